"""An immutable probability law on the integers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

# Spelt out, because importing numpy.typing slows every start.
Floats = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Ints = np.ndarray[tuple[Any, ...], np.dtype[np.int64]]
Flags = np.ndarray[tuple[Any, ...], np.dtype[np.bool_]]


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """`probabilities[i]` is the chance of `low + i`. At most `dropped` mass lies outside that window."""

    low: int
    probabilities: Floats
    dropped: float = 0.0

    def __post_init__(self) -> None:
        own = np.array(self.probabilities, dtype=float)
        own.flags.writeable = False
        object.__setattr__(self, "probabilities", own)

    @property
    def high(self) -> int:
        return self.low + len(self.probabilities) - 1

    @property
    def values(self) -> Ints:
        return np.arange(self.low, self.high + 1)

    @property
    def mean(self) -> float:
        return self.low + self._mean_offset()

    @property
    def sd(self) -> float:
        distances = np.arange(len(self.probabilities)) - self._mean_offset()
        return math.sqrt(self.probabilities @ distances**2)

    def pmf(self, value: float) -> float:
        if not self.low <= value <= self.high or value != int(value):
            return 0.0
        return float(self.probabilities[int(value) - self.low])

    def cdf(self, value: float) -> float:
        """The chance of `value` or less."""
        if value < self.low:
            return 0.0
        return min(float(self.probabilities[: math.floor(min(value, self.high)) - self.low + 1].sum()), 1.0)

    def quantile(self, level: float) -> int:
        """The smallest value whose cdf reaches `level`."""
        if not 0 <= level <= 1:
            raise ValueError(f"a quantile's level lies from 0 to 1, not {level}")
        if level == 1:
            return self.high
        # The margin keeps a cdf that meets the level exactly from missing it by a rounding error.
        index = np.searchsorted(np.cumsum(self.probabilities), level * (1 - 1e-13))
        return min(self.low + int(index), self.high)

    def _mean_offset(self) -> float:
        return float(self.probabilities @ np.arange(len(self.probabilities)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution):
            return NotImplemented
        return self.low == other.low and np.array_equal(self.probabilities, other.probabilities)

    def __hash__(self) -> int:
        return hash((self.low, self.probabilities.tobytes()))

    def __repr__(self) -> str:
        return f"Distribution(mean={self.mean:.6g}, sd={self.sd:.4g}, from {self.low} to {self.high})"
