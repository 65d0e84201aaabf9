"""The first-cycle pools of runs, as findings by marker and donor group."""

from collections.abc import Iterator, Sequence

from hemopool.bench.first_cycle import FirstCyclePool, first_cycle_pools
from hemopool.errors import InputError, shown
from hemopool.history.sources import RunPath
from hemopool.prevalence.columns import role_of
from hemopool.prevalence.findings import UNNAMED, Findings, kept, summed
from hemopool.prevalence.likelihood import Tally
from hemopool.prevalence.pool_table import MARKER, Reading
from hemopool.prevalence.scenario_keys import GROUP

_RUN = "run"
_COLUMNS = (MARKER, GROUP, _RUN, "pool_size")
_ONLY_MARKER = "ELISA"


def from_runs(runs: Sequence[RunPath], reading: Reading, by: Sequence[str]) -> dict[str, Findings]:
    """By file name. Unless `by` says otherwise, donor groups are kept apart."""
    pools = {run.name: first_cycle_pools(run.path) for run in runs}
    _check_distinct(pools)
    if not by and any(pool.group for own in pools.values() for pool in own):
        by = [GROUP]
    return {name: _findings(name, own, reading, by) for name, own in pools.items()}


def _check_distinct(pools: dict[str, list[FirstCyclePool]]) -> None:
    """A pool's ID begins with its run's random code, so a copy is known under any name, and at any later stage."""
    owners: dict[str, str] = {}
    for name, own in pools.items():
        for pool in own:
            if owners.setdefault(pool.id, name) != name:
                message = f"is the same run as {owners[pool.id]}, and would count twice; give only the newer copy"
                raise InputError(message, source=name)


def _column(name: str, flag: str, run: str) -> str:
    column = role_of(name) or name.casefold()
    if column not in _COLUMNS:
        raise InputError(f"a run has no {shown(name)}; use one of {', '.join(_COLUMNS)}", f"--{flag}", run)
    return column


def _findings(run: str, pools: Sequence[FirstCyclePool], reading: Reading, by: Sequence[str]) -> Findings:
    tests = [(index, marker) for index, pool in enumerate(pools) for marker in pool.reactive]
    labels = {
        MARKER: [UNNAMED if marker == _ONLY_MARKER else marker for _, marker in tests],
        GROUP: [pools[index].group or UNNAMED for index, _ in tests],
        _RUN: [run] * len(tests),
        "pool_size": [str(pools[index].size) for index, _ in tests],
    }
    filtered = {name: labels[_column(name, "where", run)] for name in reading.where}
    keep = kept(filtered, reading.where, len(tests))
    by = [MARKER if _column(name, "by", run) == MARKER else name for name in by]
    columns = {MARKER: labels[MARKER], GROUP: labels[GROUP]} | {name: labels[_column(name, "by", run)] for name in by}
    chosen = [
        (key, index, pools[index].reactive[marker])
        for key, (index, marker), wanted in zip(zip(*columns.values(), strict=True), tests, keep, strict=True)
        if wanted
    ]

    def any_marker() -> Iterator[tuple[tuple[str, ...], Tally]]:
        reacted = {index for _, index, reactive in chosen if reactive}
        for index, key in {index: key for key, index, _ in chosen}.items():
            yield (UNNAMED, *key[1:]), Tally(pools[index].size, 1, int(index in reacted))

    each_marker = ((key, Tally(pools[index].size, 1, int(reactive))) for key, index, reactive in chosen)
    present = {name: list(dict.fromkeys(found)) for name, found in filtered.items()}
    names = list(columns)
    return Findings(summed(names, each_marker), summed(names, any_marker()), tuple(dict.fromkeys(by)), (), present)
