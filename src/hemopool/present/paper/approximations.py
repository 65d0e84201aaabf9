"""The Poisson approximation next to the exact figures, and the verdict on the paper's tables."""

from collections.abc import Sequence

from hemopool.engine.outcome import Outcome
from hemopool.paper.poisson import Approximation
from hemopool.paper.reproduction import Reproduction
from hemopool.paper.verdict import checks
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.scenario import Scenario


def _against_exact(scenario: Scenario, result: Approximation) -> Facts:
    currency, exact = scenario.economics.currency, result.exact
    share = f" ({result.error / abs(exact.expected_profit):+.3%})" if exact.expected_profit else ""
    label = "Exact profit" if exact.method == "exact" else "Simulated profit"
    profit, *rest = outcomes.key_facts(scenario, result.approximate)
    return Facts(
        [
            profit,
            (label, outcomes.figure(exact, "expected_profit", lambda amount: words.money(amount, currency))),
            ("Approximation error", outcomes.difference(result.error, currency, exact) + share),
            *rest,
            ("Method", "the paper's Poisson approximation (Case III); ~ marks approximate figures"),
        ]
    )


def approximation_document(scenario: Scenario, result: Approximation) -> Document:
    outcome = result.approximate
    lead = Lead(f"{words.capitalised(words.sentence(outcome.pools))}.")
    blocks: list[Block] = [lead, *outcomes.alerts(scenario, outcome), _against_exact(scenario, result)]
    return Document(
        [*blocks, outcomes.components(scenario, outcome)], outcomes.assumption_notes(scenario, outcome.pools[0])
    )


def approximate_plan_document(scenario: Scenario, ranking: Sequence[Approximation], optimum: Outcome) -> Document:
    best = ranking[0]
    blocks: list[Block] = [
        Lead(f"Best by the approximation: {words.sentence(best.approximate.pools)}."),
        _against_exact(scenario, best),
    ]
    if optimum.expected_profit < 0:
        blocks.append(Alert("Every strategy loses money at these prices."))
    if optimum.pools == best.exact.pools:
        blocks.append(Paragraph("The exact method makes the same choice."))
    else:
        lost = optimum.expected_profit - best.exact.expected_profit
        amount = outcomes.difference(lost, scenario.economics.currency, optimum, best.exact)
        blocks.append(Paragraph(f"The exact method chooses {words.sizes(optimum.pools)}, which earns {amount} more."))
    rows = [
        (
            str(rank),
            words.sizes(result.exact.pools),
            outcomes.profit_cell(result.approximate),
            outcomes.profit_cell(result.exact),
            outcomes.difference(result.error, "", result.exact),
        )
        for rank, result in enumerate(ranking, start=1)
    ]
    blocks.append(Grid("Ranking", ("#", "Pools", "Approximate profit", "Exact profit", "Error"), rows, words=(1,)))
    return Document(blocks, outcomes.assumption_notes(scenario, best.exact.pools[0]))


def verdict_document(reproduction: Reproduction) -> Document:
    results = checks(reproduction)
    agreeing, values = sum(check.agreeing for check in results), sum(check.values for check in results)
    rows = [
        (
            check.subject,
            f"{check.agreeing} of {check.values}",
            f"{check.largest_difference:.2g}",
            f"{check.tolerance:g}",
        )
        for check in results
    ]
    table = reproduction.table
    printed, stated = max(row.profit_as_printed for row in table), max(row.profit_as_stated for row in table)
    tied = sum(printed - row.profit_as_printed < 0.05 for row in table)
    best = max(table, key=lambda row: row.profit_exact)
    single = max(row.profit_exact for row in table if len(row.pools) == 1)
    return Document(
        [
            Lead(f"{agreeing} of {values} published values agree with the computed ones, within the paper's rounding."),
            Grid("", ("Values", "Agree", "Largest difference", "Allowed"), rows),
            Paragraph(
                "Table 1 comes out only with three departures from its text: a demand of 6,720, the Poisson sum "
                f"cut at 10, and ELISA charged at its maximal count. Its best profit is {printed:,.1f} as printed "
                f"(a tie of {tied}), and {stated:,.1f} as stated."
            ),
            Paragraph(
                f"Computed exactly, the best is {words.sizes(best.pools)} at {best.profit_exact:,.2f}. Recycling "
                f"gains {best.profit_exact - single:,.2f} over the table's best single cycle."
            ),
        ]
    )
