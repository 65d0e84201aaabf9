"""Building and combining laws.

Every step cuts at most TAIL from each end of its window and adds what it cut to `dropped`. A sum of
ten million terms multiplies that by ten million, which still leaves the total under 1e-15.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from hemopool.engine.distribution import Distribution, Floats

TAIL = 1e-24
_MOST_DIRECT_PRODUCTS = 4e8


def chance_of_none(rate: float, count: int) -> float:
    return math.exp(count * math.log1p(-rate)) if rate < 1 else float(count == 0)


def chance_of_any(rate: float, count: int) -> float:
    return -math.expm1(count * math.log1p(-rate)) if rate < 1 else float(count > 0)


def point(value: int) -> Distribution:
    return Distribution(value, np.ones(1))


def trimmed(low: int, weights: Floats, dropped: float = 0.0) -> Distribution:
    """`weights` may be part of a law, and so add up to less than one."""
    skipped, kept, cut = _without_tails(weights)
    return Distribution(low + skipped, kept, dropped + cut)


def _without_tails(weights: Floats) -> tuple[int, Floats, float]:
    """How many weights are cut from the start, those that stay, and the mass that is cut."""
    if weights[0] >= TAIL and weights[-1] >= TAIL:
        return 0, weights, 0.0
    rising, falling = weights.cumsum(), weights[::-1].cumsum()
    left, right = int(rising.searchsorted(TAIL)), int(falling.searchsorted(TAIL))
    if left + right >= len(weights):
        return 0, np.zeros(1), float(rising[-1])
    cut = (rising[left - 1] if left else 0.0) + (falling[right - 1] if right else 0.0)
    return left, weights[left : len(weights) - right], float(cut)


def outward(rises: Floats, anchor: int) -> Floats:
    """Weights from the ratios of neighbours, with 1 at index `anchor`. Near the mode nothing overflows."""
    return np.concatenate([np.cumprod(1 / rises[:anchor][::-1])[::-1], [1.0], np.cumprod(rises[anchor:])])


def binomial(trials: int, chance: float, complement: float) -> Distribution:
    """Takes the complement as well, which 1 - chance would round away."""
    if trials * chance < TAIL:
        return Distribution(0, np.ones(1), trials * chance)
    if trials * complement < TAIL:
        return Distribution(trials, np.ones(1), trials * complement)
    # By Bernstein's inequality, less than exp(-70) lies beyond this reach on either side.
    reach = int(25 + math.sqrt(545 + 140 * trials * chance * complement))
    mode = min(int((trials + 1) * chance), trials)
    low, high = max(mode - reach, 0), min(mode + reach, trials)
    below = np.arange(low, high)
    weights = outward((trials - below) / (below + 1) * (chance / complement), mode - low)
    return trimmed(low, weights / weights.sum(), 2 * math.exp(-70) * (high - low < trials))


def reactive_pools(count: int, size: int, prevalence: float) -> Distribution:
    """How many of `count` pools hold a seropositive unit."""
    return binomial(count, chance_of_any(prevalence, size), chance_of_none(prevalence, size))


def scaled(law: Distribution, factor: int, offset: int = 0) -> Distribution:
    """The law of offset + factor × X, for a factor that is positive or -1."""
    if factor == -1:
        return Distribution(offset - law.high, law.probabilities[::-1], law.dropped)
    weights = np.zeros((len(law.probabilities) - 1) * factor + 1)
    weights[::factor] = law.probabilities
    return Distribution(offset + factor * law.low, weights, law.dropped)


def total(parts: Iterable[Distribution], dropped: float = 0.0) -> Distribution:
    """The law made of these disjoint parts."""
    parts = list(parts)
    low = min(part.low for part in parts)
    weights = np.zeros(max(part.high for part in parts) - low + 1)
    for part in parts:
        weights[part.low - low : part.high - low + 1] += part.probabilities
    return trimmed(low, weights, dropped + sum(part.dropped for part in parts))


def convolve(first: Distribution, second: Distribution) -> Distribution:
    """The law of the sum of two independent variables."""
    weights, noise = _convolved(first.probabilities, second.probabilities)
    return trimmed(first.low + second.low, weights, first.dropped + second.dropped + noise)


def _convolved(first: Floats, second: Floats) -> tuple[Floats, float]:
    """The weights, and the mass that is lost in noise."""
    short, long = (first, second) if len(first) <= len(second) else (second, first)
    if len(short) > 32 and np.count_nonzero(short) <= 8:
        weights = np.zeros(len(short) + len(long) - 1)
        for shift in np.flatnonzero(short):
            weights[shift : shift + len(long)] += short[shift] * long
        return weights, 0.0
    if len(short) * len(long) <= _MOST_DIRECT_PRODUCTS:
        return np.convolve(long, short).astype(float, copy=False), 0.0
    return _convolve_by_fft(short, long)


def summed(laws: Sequence[Distribution]) -> Distribution:
    """The law of the sum of independent variables."""
    return reduce(convolve, laws) if laws else point(0)


def largest(laws: Sequence[Distribution]) -> Distribution:
    """The law of the largest of independent variables that take few values."""

    def larger(first: Distribution, second: Distribution) -> Distribution:
        values = np.maximum.outer(first.values, second.values).ravel()
        weights = np.bincount(values, np.outer(first.probabilities, second.probabilities).ravel())
        return trimmed(0, weights.astype(float), first.dropped + second.dropped)

    return reduce(larger, laws)


def _convolve_by_fft(first: Floats, second: Floats) -> tuple[Floats, float]:
    """For windows too wide to convolve directly. What cannot be told from noise counts as dropped."""
    length = len(first) + len(second) - 1
    padded = 1 << length.bit_length()
    weights = np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:length]
    noise = 2e-15 * math.sqrt((first @ first) * (second @ second))
    faint = weights < noise
    weights[faint] = 0
    return weights, 2 * noise * int(faint.sum())


def repeated(law: Distribution, times: int) -> Distribution:
    """The law of the sum of `times` independent copies."""
    if times == 0:
        return point(0)
    stride = int(np.gcd.reduce(np.flatnonzero(law.probabilities))) or 1
    base = weights = law.probabilities[::stride]
    low, dropped = 0, law.dropped
    for bit in f"{times:b}"[1:]:
        weights, noise = _convolved(weights, weights)
        low, dropped = 2 * low, 2 * dropped + noise
        if bit == "1":
            weights, noise = _convolved(weights, base)
            dropped += law.dropped + noise
        skipped, weights, cut = _without_tails(weights)
        # Each squaring would double the rounding error in the total mass.
        low, weights, dropped = low + skipped, weights / weights.sum(), dropped + cut
    return scaled(Distribution(low, weights, dropped), stride, law.low * times)
