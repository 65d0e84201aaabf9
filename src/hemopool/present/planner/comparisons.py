"""Protocols side by side."""

from hemopool.planning.compare import Comparison, Protocol
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.scenario import Scenario


def _pools(protocol: Protocol) -> str:
    elisa = f"{protocol.outcome.pools[0]}, adaptive" if protocol.adaptive else words.sizes(protocol.outcome.pools)
    return elisa + (f"; PCR {protocol.pcr_pool}" if protocol.pcr_pool > 1 else "")


def comparison_document(scenario: Scenario, comparison: Comparison) -> Document:
    protocols = comparison.protocols
    labels = [f"{number}{'!' * bool(p.broken_limits)}" for number, p in enumerate(protocols, start=1)]

    def counted(protocol: Protocol, name: str) -> str:
        return outcomes.figure(protocol.outcome, name, words.count, with_error=False)

    stakes = [
        (label, p.name, outcomes.profit_cell(p.outcome), outcomes.risk_cell(p.outcome), _pools(p))
        for label, p in zip(labels, protocols, strict=True)
    ]
    names = ("expected_elisa_tests", "expected_pcr_tests", "expected_discarded", "expected_unnamed_infected")
    work = [
        (label, p.name, *(counted(p, name) for name in (*names, "turnaround_hours")))
        for label, p in zip(labels, protocols, strict=True)
    ]
    money_headers = ("#", "Protocol", outcomes.profit_header(scenario), outcomes.RISK_HEADER, "Pools")
    work_headers = ("#", "Protocol", "ELISA tests", "PCR tests", "Units discarded", "Donors unnamed", "Hours")
    blocks: list[Block] = [
        Lead(_lead(protocols)),
        Grid("Profit and residual risk", money_headers, stakes, words=(0, 1, 4)),
        *_without_pcr(protocols),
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
    if any(p.outcome.sampling for p in protocols):
        legend += "Rows with ~ are simulated, and ± is one standard error. The others are exact."
    else:
        legend += "All figures are exact."
    notes = outcomes.assumption_notes(scenario, max(p.outcome.pools[0] for p in protocols))
    if scenario.pcr.never_misses and outcomes.PERFECT_PCR_NOTE not in notes:
        notes.append(outcomes.PERFECT_PCR_NOTE)
    if comparison.no_policy_because:
        notes.append(f"The adaptive policy has no row, because {comparison.no_policy_because}.")
    return Document([*blocks, Paragraph(legend)], notes)


def _lead(protocols: tuple[Protocol, ...]) -> str:
    permitted = [p for p in protocols if p.pcr_pool and not p.broken_limits]
    if not permitted:
        return "No protocol that keeps PCR stays within your limits."
    best = max(permitted, key=lambda p: round(p.outcome.expected_profit, 2))
    return f"Of the protocols that keep PCR and stay within your limits, {best.name} earns the most."


def _without_pcr(protocols: tuple[Protocol, ...]) -> list[Block]:
    (bare,) = (p.outcome for p in protocols if not p.pcr_pool)
    infected = bare.expected_infected_released
    if not infected:
        return [Alert("Skipping PCR shows no risk only because this scenario has no infection that ELISA misses.")]
    pace = f", or one in every {words.count(1 / infected)} periods" if infected < 1 else ""
    amount = outcomes.figure(bare, "expected_infected_released", words.significant, with_error=False)
    return [
        Alert(
            f"Skipping PCR lets {amount} infected units through to patients per period{pace}: "
            f"{outcomes.risk_cell(bare)} per million released. Its profit counts none of that harm."
        )
    ]
