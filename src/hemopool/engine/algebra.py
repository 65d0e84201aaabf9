"""Building and combining laws.

Every step cuts at most TAIL from each end of its window and adds what it cut to `dropped`. A sum of
ten million terms multiplies that by ten million, which still leaves the total under 1e-15.
"""

import math
from collections.abc import Iterable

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
    rising, falling = weights.cumsum(), weights[::-1].cumsum()
    left, right = int(rising.searchsorted(TAIL)), int(falling.searchsorted(TAIL))
    if left + right >= len(weights):
        return Distribution(low, np.zeros(1), dropped + float(rising[-1]))
    cut = (rising[left - 1] if left else 0.0) + (falling[right - 1] if right else 0.0)
    return Distribution(low + left, weights[left : len(weights) - right], dropped + float(cut))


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
    short, long = sorted((first.probabilities, second.probabilities), key=len)
    dropped = first.dropped + second.dropped
    if len(short) > 32 and np.count_nonzero(short) <= 8:
        weights = np.zeros(len(short) + len(long) - 1)
        for shift in np.flatnonzero(short):
            weights[shift : shift + len(long)] += short[shift] * long
    elif len(short) * len(long) <= _MOST_DIRECT_PRODUCTS:
        weights = np.convolve(long, short).astype(float, copy=False)
    else:
        weights, noise = _convolve_by_fft(short, long)
        dropped += noise
    return trimmed(first.low + second.low, weights, dropped)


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
    base = result = Distribution(0, law.probabilities[::stride], law.dropped)
    for bit in f"{times:b}"[1:]:
        result = convolve(result, result)
        if bit == "1":
            result = convolve(result, base)
        # Each squaring would double the rounding error in the total mass.
        result = Distribution(result.low, result.probabilities / result.probabilities.sum(), result.dropped)
    return scaled(result, stride, law.low * times)
