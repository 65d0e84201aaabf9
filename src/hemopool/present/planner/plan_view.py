"""Everything that the app's Plan page and the report show of a plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.plan import Plan
from hemopool.present import words
from hemopool.present.canvas import Chart
from hemopool.present.document import Block, Facts, Grid, Paragraph
from hemopool.present.planner import outcomes, plans, policies
from hemopool.present.planner.outcome_charts import law_charts, tree_chart
from hemopool.progress import Progress
from hemopool.scenario import Scenario


@dataclass(frozen=True)
class PlanView:
    lead: str
    tree: Chart
    facts: Facts
    remarks: Sequence[Block]
    notes: Sequence[str]
    components: Grid
    details: Facts
    laws: Grid
    law_charts: Sequence[Chart]
    ranking: Grid
    card: Sequence[Block]  # empty unless adapting gains something


def plan_view(scenario: Scenario, plan: Plan, opened: Outcome | None, progress: Progress) -> PlanView:
    """`opened` is a strategy to show in place of the best."""
    outcome = opened or plan.best
    if outcome.pools == plan.best.pools:
        lead, facts = plans.recommendation(plan), plans.plan_facts(scenario, plan)
        remarks, notes = plans.plan_remarks(scenario, plan), plans.plan_notes(scenario, plan)
    else:
        lead = f"Selected strategy: {words.sentence(outcome.pools)}."
        facts = Facts([*outcomes.key_facts(scenario, outcome), ("Method", outcomes.method_text(outcome))])
        gap = plan.best.expected_profit - outcome.expected_profit
        amount = outcomes.difference(abs(gap), scenario.economics.currency, plan.best, outcome)
        versus = (
            f"This earns {amount} {'less' if gap >= 0 else 'more'} than the recommended {words.sizes(plan.best.pools)}."
        )
        remarks = [*outcomes.alerts(scenario, outcome), Paragraph(versus)]
        notes = outcomes.assumption_notes(scenario, outcome.pools[0])
    card: list[Block] = []
    with suppress(InputError):  # test errors, or too many states
        adaptive = policy(scenario, progress=progress)
        if adaptive.gain_over_fixed >= 0.005:
            card = [Paragraph(policies.gain_sentence(scenario, adaptive)), *policies.card(adaptive)]
    return PlanView(
        lead=lead,
        tree=tree_chart(outcome.pools[: scenario.cycle_limit], scenario.supply.units),
        facts=facts,
        remarks=remarks,
        notes=notes,
        components=outcomes.components(scenario, outcome),
        details=outcomes.details(scenario, outcome),
        laws=outcomes.laws(outcome),
        law_charts=law_charts(scenario, outcome),
        ranking=outcomes.ranking(scenario, plan.ranking, plans.ranking_title(plan)),
        card=card,
    )
