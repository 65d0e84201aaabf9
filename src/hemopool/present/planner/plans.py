"""A plan, as a lab director reads it."""

from hemopool.planning.plan import Plan
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.scenario import Scenario

_ADVICE = {
    "limits.max_pool": "larger pools may pay, if your assay allows them",
    "limits.min_pool": "splitting further may save units",
    "limits.max_cycles": "another cycle may pay",
}


def recommendation(plan: Plan) -> str:
    return f"{'Best strategy' if plan.proven else 'Best strategy found'}: {words.sentence(plan.best.pools)}."


def plan_facts(scenario: Scenario, plan: Plan) -> Facts:
    rows, single = outcomes.key_facts(scenario, plan.best), plan.best_single_cycle
    if single is None or plan.gain_over_single_cycle is None:
        gain = "no single cycle meets the risk limit"
    elif len(plan.best.pools) == 1:
        gain = "none: your limits allow only one" if scenario.cycle_limit == 1 else "none: a single cycle is best"
    else:
        amount = outcomes.difference(plan.gain_over_single_cycle, scenario.economics.currency, plan.best, single)
        gain = f"{amount} (vs pools of {single.pools[0]})"
    return Facts([*rows, ("Gain over a single cycle", gain), ("Method", outcomes.method_text(plan.best))])


def plan_remarks(scenario: Scenario, plan: Plan) -> list[Block]:
    remarks: list[Block] = []
    if plan.best.expected_profit < 0:
        within = " within the risk limit" if plan.best_without_risk_limit else ""
        remarks.append(Alert(f"Every strategy{within} loses money at these prices. This one loses the least."))
    if (limit := scenario.limits.max_residual_risk) is not None:
        text = f"The risk limit of {words.plain(limit)} per million costs "
        if bolder := plan.best_without_risk_limit:
            cost = outcomes.difference(plan.risk_limit_cost, scenario.economics.currency, plan.best, bolder)
            rival = f"{words.sizes(bolder.pools)}, at a risk of {outcomes.risk_cell(bolder)}"
            text += f"{cost}: without it the best is {rival}."
        else:
            text += "nothing: the most profitable strategy meets it."
        remarks.append(Paragraph(text))
    if plan.too_close_to_call:
        rivals = "; ".join(map(words.sizes, plan.too_close_to_call))
        remarks.append(Paragraph(f"The simulation cannot tell this strategy apart from: {rivals}. More periods may."))
    if not plan.proven:
        remarks.append(
            Paragraph(
                f"No exact search covers this scenario. All {plan.strategies:,} strategies were screened "
                "roughly and the most promising compared in full, so the optimum is not proven."
            )
        )
    return remarks


def plan_notes(scenario: Scenario, plan: Plan) -> list[str]:
    notes = []
    for key in plan.binding_limits:
        if key == "elisa.sensitivity":
            notes.append("The optimum sits on the largest size in elisa.sensitivity; measuring larger pools may pay.")
        else:
            advice = _ADVICE.get(key, "a larger allowance may pay")
            notes.append(f"The optimum sits on a limit, {outcomes.limit_names(scenario, [key])}; {advice}.")
    return notes + outcomes.assumption_notes(scenario, plan.best.pools[0])


def ranking_title(plan: Plan) -> str:
    return f"The top {len(plan.ranking)} of {words.plural(plan.strategies, 'strategy', 'strategies')}"


def plan_document(scenario: Scenario, plan: Plan) -> Document:
    ranking = outcomes.ranking(scenario, plan.ranking, ranking_title(plan))
    blocks = [Lead(recommendation(plan)), plan_facts(scenario, plan), *plan_remarks(scenario, plan), ranking]
    return Document(blocks, plan_notes(scenario, plan))
