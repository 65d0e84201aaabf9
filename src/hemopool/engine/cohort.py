"""One donor group's figures without simulation: choosing the method for ELISA, then adding PCR and the window."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra, alike
from hemopool.engine.chain import Chain
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.engine.flow import Flows
from hemopool.engine.outcome import GroupOutcome, Laws, per_million, risks_by_marker
from hemopool.engine.pcr import PcrMeans, pcr_means, released_law
from hemopool.engine.stage import ElisaStage
from hemopool.engine.tree import Tree
from hemopool.engine.window import Windows
from hemopool.errors import TooLargeError
from hemopool.procedure import Strategy, sizes_divide
from hemopool.scenario import Scenario

_WIDEST_QUICK_CHAIN = 250


class Means(NamedTuple):
    """What follows ELISA. Each array has an entry for each PCR pool size."""

    cleared: Distribution
    infected_chance: float  # that a cleared unit holds an infection that PCR can see
    pcr_only: float  # such units with no marker
    pcr: PcrMeans
    windows: Floats
    released: Floats
    infected: Floats
    errors: alike.Errors | None  # None where the cleared units are alike


class Part(NamedTuple):
    """A group's share of an outcome."""

    figures: GroupOutcome
    no_retest: float  # the chance that no PCR pool reacts
    errors: alike.Errors | None  # of single numbers; None if the figures are exact


class CohortModel:
    """Keeps what it has worked out, for a search to use again. `pcr_pools` are in rising order."""

    def __init__(self, cohort: Scenario, pcr_pools: Ints, quick: bool = False) -> None:
        """`quick` is for callers with many strategies to evaluate: it gives up on a chain of middling size too."""
        self.cohort, self.pcr_pools, self._quick = cohort, pcr_pools, quick
        self.flows, self.windows = Flows(cohort, pcr_pools), Windows(cohort, pcr_pools)
        self._tree, self._chain = Tree(cohort, self.flows.panel), Chain(cohort)
        self._released_law = cache(partial(released_law, cohort.pcr))
        self.unbudgeted_tests = cache(self._tree.tests)
        self.elisa, self.means, self.part = cache(self._elisa), cache(self._means), cache(self._part)

    def _elisa(self, strategy: Strategy) -> ElisaStage | None:
        """None where only simulation will do."""
        running = strategy[: self.cohort.cycle_limit]
        return (
            self._with_certain_cycles(running, 0.0)
            or self._by_chain(running)
            or self._with_certain_cycles(running, alike.NEGLIGIBLE_UNITS / self.cohort.supply.units)
        )

    def _with_certain_cycles(self, strategy: Strategy, negligible: float) -> ElisaStage | None:
        """Where chance has no say in which cycles run, beyond dropped tails and a `negligible` chance."""
        budget, cycles, dropped, doubt = self.cohort.budget, strategy, 0.0, 0.0
        while budget is not None:
            law = self.unbudgeted_tests(cycles)
            fits, overruns = law.cdf(budget), float(law.probabilities[max(budget + 1 - law.low, 0) :].sum())
            if overruns <= negligible:
                doubt += overruns
                break
            if fits > negligible:
                return None
            cycles, dropped, doubt = cycles[:-1], dropped + law.dropped, doubt + fits

        def tests() -> Distribution:
            law = self.unbudgeted_tests(cycles)
            kept = law.probabilities if budget is None else law.probabilities[: budget + 1 - law.low]
            return Distribution(law.low, kept / kept.sum() if doubt else kept, law.dropped + dropped + doubt)

        flow = self.flows.of(cycles)
        return ElisaStage(
            flow,
            self.flows.discards(flow.reactive),
            cut_short=doubt if cycles == strategy else 1.0,
            discarded=self._tree.discarded(cycles),
            tests=cache(tests),
            stopping_cycle=cache(lambda: self._tree.stopping_cycle(cycles)),
            cycles=cycles,
            exact=not doubt,
        )

    def _by_chain(self, strategy: Strategy) -> ElisaStage | None:
        if not (self.cohort.elisa_is_perfect and sizes_divide(strategy)):
            return None
        widest = max(len(self._chain.states(size).counts.probabilities) for size in strategy)
        if self._quick and widest > _WIDEST_QUICK_CHAIN:
            return None
        from hemopool.engine.walk import following, walk  # only a binding budget needs it

        try:
            return walk(self._chain, strategy[0], following(strategy))
        except TooLargeError:
            return None

    def _means(self, strategy: Strategy) -> Means | None:
        stage = self.elisa(strategy)
        return stage and self.after(stage, strategy)

    def after(self, stage: ElisaStage, strategy: Strategy) -> Means:
        cohort, panel, pools = self.cohort, self.flows.panel, self.pcr_pools
        law = algebra.scaled(stage.discarded, -1, cohort.supply.units)
        total = law.mean
        seen, hidden = (float(stage.flow.missed @ sets) for sets in (panel.seen_by_pcr, panel.hidden_from_pcr))
        pcr_only = max(total - seen - hidden, 0) * cohort.supply.pcr_only_rate
        chance = min((seen + pcr_only) / total, 1.0) if total else 0.0
        pcr = plain = pcr_means(cohort.pcr, pools, law, np.full(len(pools), chance))
        errors = None
        if pools[-1] > 1 and not alike.are_alike(cohort, stage.cycles or strategy):
            crowded = stage.flow.crowded * share_beyond_chance(cohort, seen, total)
            pcr = pcr_means(cohort.pcr, pools, law, np.maximum(chance - crowded / max(total, 1e-300), 0))
            cleared = alike.Cleared(total, seen, hidden, crowded / max(seen, 1e-300))
            errors = alike.errors(cohort, stage.cycles or strategy, pools, cleared, pcr)
        released = total * (chance * pcr.infected_passes + (1 - chance) * (1 - plain.clean_fails))
        windows = self.windows.chances(strategy[0])
        infected = (seen + pcr_only) * pcr.infected_passes + hidden * (1 - pcr.clean_fails)
        return Means(law, chance, pcr_only, pcr, windows, released, infected + released * windows.sum(axis=0), errors)

    def _part(self, strategy: Strategy, pcr_pool: int) -> Part | None:
        stage, means = self.elisa(strategy), self.means(strategy)
        return stage and means and self.finished(stage, means, strategy, pcr_pool)

    def finished(self, stage: ElisaStage, means: Means, strategy: Strategy, pcr_pool: int) -> Part:
        cohort, panel, at = self.cohort, self.flows.panel, int(self.pcr_pools.searchsorted(pcr_pool))
        if pcr_pool == 1 and stage.cycles and not alike.are_alike(cohort, stage.cycles):
            law = self._tree.released(stage.cycles)
        else:
            law = self._released_law(pcr_pool, means.infected_chance, means.cleared)
        pcr = PcrMeans(*(float(figure[at]) for figure in means.pcr))  # type: ignore[arg-type]
        missed = stage.flow.missed * np.where(panel.seen_by_pcr, pcr.infected_passes, 1 - pcr.clean_fails)
        released, infected, tests = law.mean, float(means.infected[at]), stage.tests()
        healthy = means.cleared.mean - stage.flow.missed.sum() - means.pcr_only
        figures = GroupOutcome(
            units=cohort.supply.units,
            pools=strategy,
            pcr_pool=pcr_pool,
            expected_elisa_tests=tests.mean,
            expected_pcr_tests=float(pcr.tests),
            expected_cleared=means.cleared.mean,
            expected_released=released,
            expected_discarded=stage.discarded.mean,
            expected_infected_released=infected,
            expected_healthy_discarded=float(stage.discards.seronegative) * (1 - cohort.supply.pcr_only_rate),
            expected_healthy_rejected=float(max(healthy, 0) * pcr.clean_fails),
            expected_unnamed_infected=float(stage.discards.unnamed_infected),
            expected_held_pools=float(stage.flow.held),
            expected_follow_up_tests=float(stage.discards.pooled),
            cut_short_probability=stage.cut_short,
            residual_risk=per_million(infected, released),
            pcr_only_risk=per_million(float(means.pcr_only * pcr.infected_passes), released),
            risk_by_marker=risks_by_marker(cohort, missed @ panel.carries, means.windows[:, at] * released, released),
            laws=Laws(tests, means.cleared, law, stage.stopping_cycle()),
        )
        errors = None
        if means.errors and pcr_pool > 1:
            errors = alike.Errors(*(error[at] for error in means.errors))
        elif not stage.exact:
            errors = alike.Errors(*np.zeros(len(alike.Errors._fields)))
        return Part(figures, float(pcr.no_retest), errors)


def share_beyond_chance(cohort: Scenario, seen: Floats | float, cleared: Floats | float) -> Floats:
    """Units that are alike share PCR pools by chance too. This is the share of the crowding that is beyond that."""
    before = sum(infection.prevalence for infection in cohort.panel if infection.pcr)
    return np.asarray(np.maximum(1 - seen / np.maximum(cleared * before, 1e-300), 0))
