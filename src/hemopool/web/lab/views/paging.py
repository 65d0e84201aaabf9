"""One stretch of a long list."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Stretch(NamedTuple):
    number: int  # from 1
    size: int
    total: int

    @classmethod
    def nearest(cls, number: int, size: int, total: int) -> "Stretch":
        return cls(max(1, min(number, -(-total // size))), size, total)

    @property
    def skip(self) -> int:
        return (self.number - 1) * self.size

    @property
    def end(self) -> int:
        return min(self.skip + self.size, self.total)

    def of(self, items: Sequence[T]) -> Sequence[T]:
        return items[self.skip : self.end]
