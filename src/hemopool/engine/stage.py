"""What the ELISA stage hands on to PCR."""

from collections.abc import Callable
from typing import NamedTuple

from hemopool.engine.distribution import Distribution
from hemopool.engine.flow import Discards, Flow


class ElisaStage(NamedTuple):
    """A search needs the last two laws for only a few strategies, so they are worked out on request."""

    flow: Flow
    discards: Discards
    cut_short: float
    discarded: Distribution
    tests: Callable[[], Distribution]
    stopping_cycle: Callable[[], Distribution]
    cycles: tuple[int, ...] | None = None  # those that run, where no budget leaves that to chance
    exact: bool = True
