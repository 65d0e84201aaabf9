"""Everything that the app's Plan page and the report show of a plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.plan import Plan
from hemopool.present.canvas import Chart
from hemopool.present.document import Block, Facts, Grid, Paragraph
from hemopool.present.planner import choices, outcomes, plans, policies, risks
from hemopool.present.planner.outcome_charts import law_charts, tree_chart
from hemopool.progress import Progress
from hemopool.scenario import Scenario


@dataclass(frozen=True)
class PlanView:
    lead: str
    alerts: Sequence[Block]  # go right under the lead
    trees: Sequence[Chart]
    facts: Facts
    remarks: Sequence[Block]
    notes: Sequence[str]
    breakdown: Sequence[Block]  # empty without markers and groups
    components: Grid
    details: Facts
    laws: Grid
    law_charts: Sequence[Chart]
    ranking: Grid
    card: Sequence[Block]  # empty unless adapting gains something


def plan_view(scenario: Scenario, plan: Plan, opened: Outcome | None, progress: Progress) -> PlanView:
    """`opened` is a strategy to show in place of the best."""
    outcome = opened or plan.best
    if outcome.choice == plan.best.choice:
        lead, facts = plans.recommendation(scenario, plan), plans.plan_facts(scenario, plan)
        alerts: list[Block] = [*plans.better_elsewhere(scenario, plan)]
        remarks, notes = plans.plan_remarks(scenario, plan), plans.plan_notes(scenario, plan)
    else:
        lead = f"Selected strategy: {choices.sentence(scenario, outcome)}."
        facts = outcomes.outcome_facts(scenario, outcome)
        gap = plan.best.expected_profit - outcome.expected_profit
        amount = outcomes.difference(abs(gap), scenario.economics.currency, plan.best, outcome)
        best = choices.short(scenario, plan.best)
        alerts = [*outcomes.alerts(scenario, outcome)]
        remarks = [Paragraph(f"This earns {amount} {'less' if gap >= 0 else 'more'} than the recommended {best}.")]
        notes = outcomes.assumption_notes(scenario, outcomes.largest_pool(outcome))
    card: list[Block] = []
    with suppress(InputError):  # test errors, groups, or too many states
        adaptive = policy(scenario, progress=progress)
        if adaptive.gain_over_fixed >= 0.005:
            card = [Paragraph(policies.gain_sentence(scenario, adaptive)), *policies.card(adaptive)]
    drawn = [
        (part.pools[: cohort.cycle_limit], cohort.supply.units, name)
        for (name, cohort), part in zip(scenario.cohorts.items(), outcome.parts, strict=True)
        if cohort.supply.units
    ]
    return PlanView(
        lead=lead,
        alerts=alerts,
        trees=[tree_chart(*tree, with_key=tree is drawn[-1]) for tree in drawn],
        facts=facts,
        remarks=remarks,
        notes=notes,
        breakdown=risks.breakdown(scenario, outcome),
        components=outcomes.components(scenario, outcome),
        details=outcomes.details(scenario, outcome),
        laws=outcomes.laws(outcome),
        law_charts=law_charts(scenario, outcome),
        ranking=outcomes.ranking(scenario, plan.ranking, plans.ranking_title(plan)),
        card=card,
    )
