"""One strategy's outcome in words and tables."""

from collections.abc import Callable, Iterable, Sequence

from hemopool.engine.outcome import Outcome
from hemopool.planning.limits import broken_limits
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.planner import choices, risks
from hemopool.scenario import Scenario
from hemopool.scenario.keys import value_of

LARGEST_STUDIED_POOL = 6
PERFECT_PCR_NOTE = "PCR is taken to miss nothing, even in pools, so a risk of 0 is an assumption: set pcr.sensitivity."
RISK_HEADER = "Risk per million"


def figure(outcome: Outcome, name: str, form: Callable[[float], str], with_error: bool = True) -> str:
    """A figure that is not exact carries its standard error, or else a tilde."""
    text = form(getattr(outcome, name))
    if outcome.sampling and with_error:
        error = outcome.sampling.standard_error[name]
        return f"{text} ± {words.significant(100 * error, 2) + '%' if form is words.percent else form(error)}"
    return text if outcome.method == "exact" or text.startswith(("<", ">")) else f"~{text}"


def profit_cell(outcome: Outcome) -> str:
    decimals = 0 if outcome.sampling and abs(outcome.expected_profit) >= 1000 else 2
    return figure(outcome, "expected_profit", lambda amount: words.money(amount, decimals=decimals))


def risk_cell(outcome: Outcome) -> str:
    return figure(outcome, "residual_risk", words.significant, with_error=False)


def difference(amount: float, currency: str, *sides: Outcome | None) -> str:
    """An amount worked out from outcomes, which is exact only if they all are."""
    rough = any(side and side.method != "exact" for side in sides)
    return "~" * rough + words.money(amount, currency)


def has_errors(scenario: Scenario) -> bool:
    return not (scenario.elisa_is_perfect and scenario.pcr.perfect)


def has_risk(scenario: Scenario) -> bool:
    in_window = any(each.incidence for cohort in scenario.cohorts.values() for each in cohort.panel)
    return in_window or has_errors(scenario)


def largest_pool(outcome: Outcome) -> int:
    return int(max(part.pools[0] for part in outcome.parts))


def method_legend(shown: Iterable[Outcome | None]) -> Paragraph:
    methods = {outcome.method for outcome in shown if outcome}
    if "simulation" in methods:
        rough = "approximate or simulated" if "approximation" in methods else "simulated"
        return Paragraph(f"Figures with ~ or ± (one standard error) are {rough}, so a close choice may be noise.")
    if "approximation" in methods:
        return Paragraph("Figures with ~ are approximate, with counts and risks good to 0.5%. The others are exact.")
    return Paragraph("All figures are exact.")


def method_text(outcome: Outcome) -> str:
    if sampling := outcome.sampling:
        return f"simulation of {sampling.periods:,} periods, seed {sampling.seed}; ± is one standard error"
    if outcome.method == "approximation":
        return "approximation (~), with counts and risk good to 0.5%"
    return "exact"


def _tests_text(outcome: Outcome) -> str:
    law = outcome.laws.elisa_tests
    if law.low == law.high and outcome.method == "exact":
        return f"{law.low:,} in every period"
    return f"{figure(outcome, 'expected_elisa_tests', words.count)} on average; 95th percentile {law.quantile(0.95):,}"


def key_facts(scenario: Scenario, outcome: Outcome) -> list[tuple[str, str]]:
    currency = scenario.economics.currency
    rows = [("Expected profit", figure(outcome, "expected_profit", lambda amount: words.money(amount, currency)))]
    if has_risk(scenario):
        risk = figure(outcome, "residual_risk", words.significant)
        rows.append(("Residual risk", f"{risk} infected units per million released"))
    rows += [
        ("ELISA tests", _tests_text(outcome)),
        ("Units discarded", f"{figure(outcome, 'expected_discarded', words.count)} of {scenario.supply.units:,}"),
        ("Chance of a shortfall", figure(outcome, "shortfall_probability", words.percent)),
    ]
    if any(cohort.budget is not None for cohort in scenario.cohorts.values()):
        rows.append(("Budget stops a cycle", f"{figure(outcome, 'cut_short_probability', words.percent)} of periods"))
    return rows


def work_facts(scenario: Scenario, outcome: Outcome) -> list[tuple[str, str]]:
    """The work at the bench that the profit leaves out."""
    held, follow_ups = (figure(outcome, f"expected_{name}", words.count) for name in ("held_pools", "follow_up_tests"))
    rows = [] if scenario.elisa_is_perfect else [("Held pools", f"{held} (split, with no part reactive)")]
    return [*rows, ("Follow-up tests", f"{follow_ups} (units in discarded pools)")]


def details(scenario: Scenario, outcome: Outcome) -> Facts:
    def counted(name: str) -> str:
        return figure(outcome, name, words.count)

    rows = [
        ("Units cleared by ELISA", counted("expected_cleared")),
        ("PCR tests", counted("expected_pcr_tests")),
        ("Units released", counted("expected_released")),
        ("Healthy units discarded", counted("expected_healthy_discarded")),
        ("Infected donors left unnamed", counted("expected_unnamed_infected")),
    ]
    if has_errors(scenario):
        rows.append(("Healthy units rejected by PCR", counted("expected_healthy_rejected")))
    if has_risk(scenario):
        rows.append(("Infected units released", figure(outcome, "expected_infected_released", words.significant)))
    else:
        rows.append(("Residual risk", "0 by assumption: perfect tests"))
    rows.append(("Turnaround", f"{counted('turnaround_hours')} hours"))
    rough = "~" * (outcome.method != "exact")
    rows += [
        (f"Shelf life left, {name.replace('_', ' ')}", f"{rough}{days:.1f} days")
        for name, days in outcome.shelf_life_days.items()
    ]
    return Facts(rows, "Per period, on average")


def _titled(title: str, outcome: Outcome) -> str:
    return title if outcome.method == "exact" else f"{title} (by {outcome.method})"


def components(scenario: Scenario, outcome: Outcome) -> Grid:
    labels = ("Sales in periods with no surplus", "Sales in periods with a surplus")
    costs = dict(zip(("Purchase", "ELISA", "PCR", "Shortfall penalty"), outcome.components[2:], strict=True))
    if scenario.economics.harm:
        costs["Harm"] = outcome.components.harm
    amounts = [*outcome.components[:2], *(-cost for cost in costs.values()), outcome.expected_profit]
    rows = [
        (label, words.money(amount, scenario.economics.currency))
        for label, amount in zip((*labels, *costs, "Expected profit"), amounts, strict=True)
    ]
    return Grid(_titled("Where the profit comes from", outcome), ("Component", "Amount"), rows)


def laws(outcome: Outcome) -> Grid:
    names = ("ELISA tests", "Units cleared", "Units released", "Stopping cycle")
    rows = [
        (name, f"{law.mean:,.2f}", f"{law.sd:,.2f}", *(f"{law.quantile(level):,}" for level in (0.05, 0.5, 0.95)))
        for name, law in zip(names, outcome.laws, strict=True)
    ]
    return Grid(_titled("From period to period", outcome), ("Count", "Mean", "SD", "5%", "Median", "95%"), rows)


def ranking(scenario: Scenario, outcomes: Sequence[Outcome], title: str) -> Grid:
    with_risk, groups = has_risk(scenario), list(scenario.groups) or ["Pools"]
    rows = [
        (
            str(rank),
            *choices.cells(scenario, outcome),
            profit_cell(outcome),
            *[risk_cell(outcome)] * with_risk,
            difference(outcomes[0].expected_profit - outcome.expected_profit, "", outcome) if rank > 1 else "",
            figure(outcome, "expected_elisa_tests", words.count, with_error=False),
            figure(outcome, "expected_discarded", words.count, with_error=False),
            figure(outcome, "shortfall_probability", words.percent, with_error=False),
        )
        for rank, outcome in enumerate(outcomes, start=1)
    ]
    headers = ("#", *groups, profit_header(scenario), *[RISK_HEADER] * with_risk, "Behind by", "Tests")
    return Grid(title, (*headers, "Discarded", "Shortfall"), rows, words=range(1, 1 + len(groups)))


def profit_header(scenario: Scenario) -> str:
    return f"Profit ({scenario.economics.currency})" if scenario.economics.currency else "Profit"


def limit_names(scenario: Scenario, keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {words.plain(value_of(scenario, key))}" for key in keys)


def assumption_notes(scenario: Scenario, largest_pool: int) -> list[str]:
    notes = []
    undiluted = [each for each in scenario.panel if not isinstance(each.elisa.sensitivity, tuple)]
    if largest_pool > LARGEST_STUDIED_POOL and undiluted:
        assumed = (
            "misses nothing" if all(each.elisa.never_misses for each in undiluted) else "is as sensitive as on one unit"
        )
        if len(undiluted) < len(scenario.panel):
            assumed += f" for {', '.join(each.name for each in undiluted)}"
        notes.append(
            f"This assumes that ELISA on a pool of {largest_pool} {assumed}, but dilution lowers sensitivity, and most "
            f"studies stop at pools of {LARGEST_STUDIED_POOL}: validate the size and enter elisa.sensitivity "
            "by pool size."
        )
    if scenario.pcr.never_misses and not scenario.elisa_never_misses:
        notes.append(PERFECT_PCR_NOTE)
    return notes


def alerts(scenario: Scenario, outcome: Outcome) -> list[Alert]:
    broken, found = broken_limits(scenario, outcome), []
    if "limits.max_residual_risk" in broken and outcome.residual_risk <= (scenario.limits.max_residual_risk or 0):
        broken.remove("limits.max_residual_risk")
        rough = "simulated" if outcome.sampling else "approximate"
        found.append(Alert(f"The {rough} risk is too close to your limit to tell whether this strategy meets it."))
    return found + [Alert(f"This strategy breaks your limits: {limit_names(scenario, broken)}.")] * bool(broken)


def outcome_facts(scenario: Scenario, outcome: Outcome) -> Facts:
    return Facts([*key_facts(scenario, outcome), *work_facts(scenario, outcome), ("Method", method_text(outcome))])


def outcome_document(scenario: Scenario, outcome: Outcome, adaptive: bool = False) -> Document:
    lead = (
        f"The adaptive policy, starting with pools of {outcome.pools[0]}"
        if adaptive
        else choices.sentence(scenario, outcome)
    )
    blocks: list[Block] = [
        Lead(f"{words.capitalised(lead)}."),
        *alerts(scenario, outcome),
        outcome_facts(scenario, outcome),
    ]
    for (name, cohort), part in zip(scenario.cohorts.items(), outcome.parts, strict=True):
        if (cycles := cohort.cycle_limit) and cycles < len(part.pools):
            allowed = words.plural(cycles, "cycle") + (f" for {name}" if name else "")
            blocks.append(Paragraph(f"Your limits allow {allowed}, so the later ones never run."))
    blocks += risks.breakdown(scenario, outcome)
    blocks += [details(scenario, outcome), components(scenario, outcome), laws(outcome)]
    if outcome.sampling:
        quantiles = outcome.sampling.profit_quantiles
        row = [words.money(amount, decimals=0) for amount in quantiles.values()]
        blocks.append(Grid("Quantiles of simulated profit", [f"{float(q):.0%}" for q in quantiles], [row], words=()))
    return Document(blocks, assumption_notes(scenario, largest_pool(outcome)))
