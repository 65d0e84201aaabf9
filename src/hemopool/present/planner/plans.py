"""A plan, as a lab director reads it."""

from hemopool.engine.outcome import Outcome
from hemopool.planning.limits import broken_limits
from hemopool.planning.plan import Plan
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.planner import choices, outcomes, risks
from hemopool.scenario import Scenario

_ADVICE = {
    "max_pool": "larger pools may pay, if your assay allows them",
    "max_pcr_pool": "larger PCR pools may pay, if your assay allows them",
    "min_pool": "splitting further may save units",
    "max_cycles": "another cycle may pay",
}


def recommendation(scenario: Scenario, plan: Plan) -> str:
    return f"{'Best strategy' if plan.proven else 'Best strategy found'}: {choices.sentence(scenario, plan.best)}."


def better_elsewhere(scenario: Scenario, plan: Plan) -> list[Alert]:
    """What beats the plan from outside its search."""
    best, pooled, practice = plan.best, plan.better_with_pooled_pcr, plan.practice

    def versus(other: Outcome) -> str:
        gain = outcomes.difference(
            other.expected_profit - best.expected_profit, scenario.economics.currency, other, best
        )
        if not outcomes.has_risk(scenario):
            return f"{gain} more"
        return f"{gain} more, at a risk of {outcomes.risk_cell(other)} per million against {outcomes.risk_cell(best)}"

    sentences = []
    if plan.practice_is_better:
        sentences.append(
            f"Today's common practice beats this plan: {choices.spelled_out(practice)} earn {versus(practice)}."
        )
        if broken := broken_limits(scenario, practice):
            sentences.append(f"That lies outside your limits ({outcomes.limit_names(scenario, broken)}).")
    if pooled:
        if not (plan.practice_is_better and pooled.choice == practice.choice):
            sentences.append(f"Pooled PCR would do better: {choices.spelled_out(pooled)} earn {versus(pooled)}.")
        sentences.append("Set limits.max_pcr_pool to plan the pooled PCR too.")
    return [Alert(" ".join(sentences))] if sentences else []


def _against_practice(scenario: Scenario, best: Outcome, practice: Outcome) -> str:
    if practice.choice == best.choice:
        return "This is today's common practice."
    gap = practice.expected_profit - best.expected_profit
    amount = outcomes.difference(abs(gap), scenario.economics.currency, best)
    earnings = "the same" if abs(gap) < 0.005 else f"{amount} {'more' if gap > 0 else 'less'}"
    risk = f", at a risk of {outcomes.risk_cell(practice)}" if outcomes.has_risk(scenario) else ""
    return f"Today's common practice, {choices.spelled_out(practice)}, earns {earnings}{risk}."


def plan_facts(scenario: Scenario, plan: Plan) -> Facts:
    rows, single, best = outcomes.key_facts(scenario, plan.best), plan.best_single_cycle, plan.best
    currency = scenario.economics.currency
    if single is None or plan.gain_over_single_cycle is None:
        gain = "no single cycle meets the risk limit"
    elif single is best:
        gain = "none: your limits allow only one" if scenario.cycle_limit == 1 else "none: a single cycle is best"
    else:
        amount = outcomes.difference(plan.gain_over_single_cycle, currency, best, single)
        gain = amount if scenario.groups else f"{amount} (vs pools of {single.pools[0]})"
    rows.append(("Gain over a single cycle", gain))
    return Facts([*rows, *outcomes.work_facts(scenario, best), ("Method", outcomes.method_text(best))])


def plan_remarks(scenario: Scenario, plan: Plan) -> list[Block]:
    remarks: list[Block] = []
    if plan.best.expected_profit < 0:
        within = " within the risk limit" if plan.best_without_risk_limit else ""
        remarks.append(Alert(f"Every strategy{within} loses money at these prices. This one loses the least."))
    if scenario.plans_pcr and not plan.practice_is_better:
        remarks.append(Paragraph(_against_practice(scenario, plan.best, plan.practice)))
    if (limit := scenario.limits.max_residual_risk) is not None:
        text = f"The risk limit of {words.plain(limit)} per million costs "
        if bolder := plan.best_without_risk_limit:
            cost = outcomes.difference(plan.risk_limit_cost, scenario.economics.currency, plan.best, bolder)
            rival = choices.spelled_out(bolder) if scenario.groups else choices.short(scenario, bolder)
            text += f"{cost}: without it the best is {rival}, at a risk of {outcomes.risk_cell(bolder)}."
        else:
            text += "nothing: the most profitable strategy meets it."
        remarks.append(Paragraph(text))
    if plan.close_outcomes:
        rivals = " / ".join(choices.short(scenario, other) for other in plan.close_outcomes)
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
    tables = [key for key in plan.binding_limits if "limits" not in key.split(".")]
    for key in plan.binding_limits:
        if key not in tables:
            advice = _ADVICE.get(key.rpartition(".")[2], "a larger allowance may pay")
            notes.append(f"The optimum sits on a limit, {outcomes.limit_names(scenario, [key])}; {advice}.")
    if tables:
        notes.append(f"The optimum sits on the largest size in {', '.join(tables)}; measuring larger pools may pay.")
    if outcomes.has_risk(scenario) and scenario.limits.max_residual_risk is None and not scenario.economics.harm:
        notes.append("Nothing here weighs risk against profit: set economics.harm or limits.max_residual_risk.")
    return notes + outcomes.assumption_notes(scenario, outcomes.largest_pool(plan.best))


def ranking_title(plan: Plan) -> str:
    return f"The top {len(plan.ranking)} of {words.plural(plan.strategies, 'strategy', 'strategies')}"


def plan_document(scenario: Scenario, plan: Plan) -> Document:
    blocks = [
        Lead(recommendation(scenario, plan)),
        *better_elsewhere(scenario, plan),
        plan_facts(scenario, plan),
        *plan_remarks(scenario, plan),
        *risks.breakdown(scenario, plan.best),
        outcomes.ranking(scenario, plan.ranking, ranking_title(plan)),
    ]
    return Document(blocks, plan_notes(scenario, plan))


def brief_document(scenario: Scenario, plan: Plan) -> Document:
    """The recommendation beside today's practice, and only the warnings that qualify it."""
    with_risk = outcomes.has_risk(scenario)
    counts = ("expected_elisa_tests", "expected_pcr_tests", "expected_discarded")
    rows = [
        (
            name,
            outcomes.profit_cell(outcome),
            *[outcomes.risk_cell(outcome)] * with_risk,
            *(outcomes.figure(outcome, count, words.count, with_error=False) for count in counts),
        )
        for name, outcome in (("This plan", plan.best), ("Today's practice", plan.practice))
    ]
    headers = ("Per period", outcomes.profit_header(scenario), *[outcomes.RISK_HEADER] * with_risk)
    blocks: list[Block] = [
        Lead(recommendation(scenario, plan)),
        *better_elsewhere(scenario, plan),
        Grid("", (*headers, "ELISA tests", "PCR tests", "Discarded"), rows),
    ]
    if not plan.practice_is_better:
        blocks.append(Paragraph(_against_practice(scenario, plan.best, plan.practice)))
    if plan.best.method != "exact":
        blocks.append(outcomes.method_legend([plan.best]))
    return Document(blocks, outcomes.assumption_notes(scenario, outcomes.largest_pool(plan.best)))
