"""Protocols side by side."""

from hemopool.planning.compare import Comparison, Protocol
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.planner import choices, outcomes
from hemopool.scenario import Scenario


def _pools(protocol: Protocol) -> str:
    return f"{protocol.outcome.pools[0]}, adaptive" if protocol.adaptive else choices.in_full(protocol.outcome)


def distinct_rows(comparison: Comparison) -> list[Protocol]:
    """Protocols that share an optimum make one row, under the name of the first."""
    return [protocol for protocol in comparison.protocols if protocol.same_as is None]


def comparison_document(scenario: Scenario, comparison: Comparison) -> Document:
    protocols = distinct_rows(comparison)
    labels = [f"{number}{'!' * bool(p.broken_limits)}" for number, p in enumerate(protocols, start=1)]

    def counted(protocol: Protocol, name: str) -> str:
        return outcomes.figure(protocol.outcome, name, words.count, with_error=False)

    stakes = [
        (label, p.name, outcomes.profit_cell(p.outcome), outcomes.risk_cell(p.outcome), _pools(p))
        for label, p in zip(labels, protocols, strict=True)
    ]
    names = (
        "expected_elisa_tests",
        "expected_pcr_tests",
        "expected_discarded",
        "expected_unnamed_infected",
        "expected_held_pools",
        "expected_follow_up_tests",
    )
    work = [
        (label, p.name, *(counted(p, name) for name in (*names, "turnaround_hours")))
        for label, p in zip(labels, protocols, strict=True)
    ]
    money_headers = ("#", "Protocol", outcomes.profit_header(scenario), outcomes.RISK_HEADER, "Pools")
    work_headers = (
        "#",
        "Protocol",
        "ELISA tests",
        "PCR tests",
        "Units discarded",
        "Donors unnamed",
        "Held pools",
        "Follow-up tests",
        "Hours",
    )
    blocks: list[Block] = [
        Lead(_lead(protocols)),
        Grid("Profit and residual risk", money_headers, stakes, words=(0, 1, 4)),
        *_sharing(comparison),
        *_without_pcr(scenario, protocols),
        Grid("Work, discards and turnaround per period", work_headers, work, words=(0, 1)),
    ]
    marked = [
        (label, outcomes.limit_names(scenario, p.broken_limits))
        for label, p in zip(labels, protocols, strict=True)
        if p.broken_limits
    ]
    if marked:
        blocks.append(Grid("Rows marked ! break your limits", ("#", "Breaks"), marked, words=(0, 1)))
    legend = "RIIP splits and retests reactive pools, and discards what still reacts. "
    legend += outcomes.method_legend(p.outcome for p in protocols).text
    notes = outcomes.assumption_notes(scenario, max(outcomes.largest_pool(p.outcome) for p in protocols))
    if scenario.pcr.never_misses and outcomes.PERFECT_PCR_NOTE not in notes:
        notes.append(outcomes.PERFECT_PCR_NOTE)
    if comparison.windows_missing:
        keys = " and ".join(comparison.windows_missing)
        blocks.append(Alert(f"Skipping PCR has no row, because its window risk is unknown: add {keys}."))
    if comparison.no_policy_because:
        notes.append(f"The adaptive policy has no row, because {comparison.no_policy_because}.")
    return Document([*blocks, Paragraph(legend)], notes)


def _lead(protocols: list[Protocol]) -> str:
    permitted = [p for p in protocols if p.pcr_pool != 0 and not p.broken_limits]
    if not permitted:
        return "No protocol that keeps PCR stays within your limits."
    best = max(permitted, key=lambda p: round(p.outcome.expected_profit, 2))
    return f"Of the protocols that keep PCR and stay within your limits, {best.name} earns the most."


def _sharing(comparison: Comparison) -> list[Block]:
    sentences = []
    for number, row in enumerate(distinct_rows(comparison), start=1):
        if names := [protocol.name for protocol in comparison.protocols if protocol.same_as == row.name]:
            sentences.append(f"Row {number} is also the best form of {', and of '.join(names)}.")
    return [Paragraph(" ".join(sentences))] if sentences else []


def _without_pcr(scenario: Scenario, protocols: list[Protocol]) -> list[Block]:
    if (bare := next((p.outcome for p in protocols if p.pcr_pool == 0), None)) is None:
        return []
    harm = "counts that harm at your price" if scenario.economics.harm else "counts none of that harm"
    infected = bare.expected_infected_released
    if not infected:
        return [Alert("Skipping PCR shows no risk only because this scenario has no infection that ELISA misses.")]
    pace = f", or one in every {words.count(1 / infected)} periods" if infected < 1 else ""
    amount = outcomes.figure(bare, "expected_infected_released", words.significant, with_error=False)
    return [
        Alert(
            f"Skipping PCR lets {amount} infected units through to patients per period{pace}: "
            f"{outcomes.risk_cell(bare)} per million released. Its profit {harm}."
        )
    ]
