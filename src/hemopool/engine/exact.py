"""Exact outcomes: choosing the method for the ELISA stage, then adding PCR and money."""

from hemopool.engine import algebra, economics
from hemopool.engine.chain import Chain
from hemopool.engine.distribution import Distribution
from hemopool.engine.flow import Flows
from hemopool.engine.outcome import Laws, Outcome, per_million, shelf_life_left
from hemopool.engine.pcr import PcrStage
from hemopool.engine.tree import Tree
from hemopool.engine.walk import ElisaStage, following, walk
from hemopool.errors import TooLargeError
from hemopool.procedure import Strategy, sizes_divide
from hemopool.scenario import Scenario

_WIDEST_QUICK_CHAIN = 250


def exact_outcome(scenario: Scenario, strategy: Strategy, quick: bool = False) -> Outcome | None:
    """None where no exact method applies, or its state would be too large.

    `quick` is for callers with many strategies to evaluate: it gives up on a chain of middling size too.
    """
    running = strategy[: scenario.cycle_limit]
    alike = cleared_are_alike(scenario, running)
    if not alike and scenario.pcr.pool > 1:
        return None
    if unbudgeted := _certain_cycles(scenario, running):
        cycles, tests = unbudgeted
        tree, flows = Tree(scenario, cycles), Flows(scenario)
        flow = flows.of(cycles)
        discards, cut_short = flows.discards(flow.reactive), float(cycles != running)
        elisa = ElisaStage(tests, tree.discarded(), tree.stopping_cycle(), discards, flow.missed, cut_short)
        return finish(scenario, strategy, elisa, None if alike else tree.released())
    if not (scenario.elisa_is_perfect and sizes_divide(running)):
        return None
    chain = Chain(scenario)
    if quick and max(len(chain.states(size).counts.probabilities) for size in running) > _WIDEST_QUICK_CHAIN:
        return None
    try:
        return finish(scenario, strategy, walk(chain, running[0], following(running)))
    except TooLargeError:
        return None


def cleared_are_alike(scenario: Scenario, strategy: Strategy) -> bool:
    """Whether cleared units are infected independently, with one chance, whatever their number."""
    return scenario.elisa_never_misses or strategy == (1,) or scenario.prevalence == 0


def _certain_cycles(scenario: Scenario, strategy: Strategy) -> tuple[Strategy, Distribution] | None:
    """The cycles that run, with their law of tests, if chance has no say in that (beyond dropped tails)."""
    budget, dropped = scenario.budget, 0.0
    while True:
        tests = Tree(scenario, strategy).tests()
        if budget is None or tests.high <= budget:
            return strategy, Distribution(tests.low, tests.probabilities, tests.dropped + dropped)
        if tests.low <= budget:
            return None
        strategy, dropped = strategy[:-1], dropped + tests.dropped


def finish(scenario: Scenario, strategy: Strategy, elisa: ElisaStage, released: Distribution | None = None) -> Outcome:
    """`released` is needed where the cleared units are not alike; PCR is then on single units."""
    supply = scenario.supply
    cleared = algebra.scaled(elisa.discarded, -1, supply.units)
    seropositive = min(elisa.missed / cleared.mean, 1.0) if cleared.mean else 0.0
    stage = PcrStage(scenario.pcr, seropositive + (1 - seropositive) * supply.pcr_only_rate)
    pcr = stage.means(cleared)
    released = released or stage.released_law(cleared)
    components = economics.expected_components(scenario, released, elisa.tests.mean, pcr.tests)
    hours = economics.turnaround(scenario, elisa.tests.mean, elisa.stopping_cycle.mean, pcr.rounds)
    return Outcome(
        pools=strategy,
        method="exact",
        expected_profit=components.profit,
        expected_elisa_tests=elisa.tests.mean,
        expected_pcr_tests=pcr.tests,
        expected_cleared=cleared.mean,
        expected_released=released.mean,
        expected_discarded=elisa.discarded.mean,
        shortfall_probability=released.cdf(supply.demand - 1),
        expected_infected_released=pcr.infected_released,
        residual_risk=per_million(pcr.infected_released, released.mean),
        expected_healthy_discarded=elisa.discards.seronegative * (1 - supply.pcr_only_rate),
        expected_healthy_rejected=pcr.healthy_rejected,
        expected_unnamed_infected=elisa.discards.unnamed_infected,
        cut_short_probability=elisa.cut_short,
        turnaround_hours=hours,
        shelf_life_days=shelf_life_left(scenario, hours),
        components=components,
        laws=Laws(elisa.tests, cleared, released, elisa.stopping_cycle),
    )
