"""Simulated outcomes, with standard errors, gathered from chunks of bounded size."""

from collections.abc import Sequence

import numpy as np

from hemopool.engine.choice import Choice, PcrPools, Pools, choice_of
from hemopool.engine.outcome import Outcome
from hemopool.engine.panel import Panel
from hemopool.engine.play import Chunk
from hemopool.engine.tally import Sample, Tally
from hemopool.engine.walk import Chooser
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario

MOST_PERIODS = 10_000_000
MOST_EVENTS = 2_000_000_000
MOST_EVENTS_PER_PERIOD = 2_000_000
_CHUNK_EVENTS = 100_000


def simulate(
    scenario: Scenario,
    pools: Pools,
    *,
    pcr_pool: PcrPools | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Outcome:
    """Plays the procedure. By default for 100,000 periods, or fewer where each is much work."""
    return sample(scenario, [choice_of(scenario, pools, pcr_pool)], periods, seed, progress)[0].outcome


def events_per_period(scenario: Scenario) -> float:
    """A measure of one period's work that holds for every strategy."""
    events = 0.0
    for cohort in scenario.cohorts.values():
        false_alarms = sum(1 - assay.specificity for assay in (cohort.pcr, *(each.elisa for each in cohort.panel)))
        events += 1 + cohort.supply.units * min(cohort.prevalence + cohort.supply.pcr_only_rate + false_alarms, 1)
    return events


def affordable_periods(scenario: Scenario, events: float, most: int) -> int:
    return max(min(int(events / events_per_period(scenario)), most), 30)


def sample(
    scenario: Scenario,
    choices: Sequence[Choice],
    periods: int | None,
    seed: int,
    progress: Progress = silent,
    adaptive: Chooser | None = None,
) -> list[Sample]:
    """Plays every choice on the same donations. What several have in common is played once."""
    periods = affordable_periods(scenario, 1e7, 100_000) if periods is None else periods
    check_request(scenario, periods, seed)
    per_chunk = max(int(_CHUNK_EVENTS / events_per_period(scenario)), 1)
    groups = [(cohort, Panel(cohort)) for cohort in scenario.cohorts.values()]
    tallies = [Tally(scenario, choice) for choice in choices]
    for number, done in enumerate(range(0, periods, per_chunk)):
        count = min(per_chunk, periods - done)
        chunks = [Chunk(*group, count, (seed, number, index)) for index, group in enumerate(groups)]
        for played, (choice, tally) in enumerate(zip(choices, tallies, strict=True)):
            progress((done + count * played / len(choices)) / periods)
            tally.add([chunk.play(*setting, adaptive) for chunk, setting in zip(chunks, choice, strict=True)])
    return [tally.result(seed) for tally in tallies]


def check_request(scenario: Scenario, periods: int, seed: int, runs: int = 1) -> None:
    if not isinstance(periods, int | np.integer) or not 2 <= periods <= MOST_PERIODS:
        raise InputError(f"{shown(periods)} is out of range; use 2 to {MOST_PERIODS:,}", "periods")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise InputError(f"{shown(seed)} is out of range; use a whole number from 0 to 2^63 - 1", "seed")
    events = events_per_period(scenario)
    if events > MOST_EVENTS_PER_PERIOD:
        raise TooLargeError(
            f"{scenario.supply.units:,} units hold about {events:,.0f} infections and false alarms, and a "
            f"simulation takes at most {MOST_EVENTS_PER_PERIOD:,} a period; use a shorter period",
            "supply.units",
        )
    if runs * periods * events > MOST_EVENTS:
        most = int(MOST_EVENTS / events / runs)
        raise TooLargeError(f"{periods:,} would take too long for this scenario; use at most {most:,}", "periods")
