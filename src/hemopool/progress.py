"""Long computations report the fraction done to a callback, which may raise to cancel them."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Progress = Callable[[float], None]
T = TypeVar("T")


def silent(fraction: float) -> None:
    """The callback for callers that do not care."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for a step that makes up `start` to `end` of the whole."""
    return lambda fraction: progress(start + (end - start) * fraction)


def steps(items: Sequence[T], progress: Progress) -> Iterator[tuple[T, Progress]]:
    """Each item, with the callback for its equal share of the work."""
    for done, item in enumerate(items):
        progress(done / len(items))
        yield item, portion(progress, done / len(items), (done + 1) / len(items))
