"""Where the risk comes from, and what each donor group brings."""

from hemopool.engine.outcome import GroupOutcome, Outcome
from hemopool.present import words
from hemopool.present.document import Block, Grid, Paragraph
from hemopool.present.planner import choices
from hemopool.scenario import Scenario


def breakdown(scenario: Scenario, outcome: Outcome) -> list[Block]:
    """Empty for a scenario with neither markers nor groups."""
    blocks: list[Block] = [_groups(outcome)] if outcome.groups else []
    if scenario.markers and outcome.residual_risk:
        blocks += [_sources(outcome), Paragraph(_legend(scenario))]
    return blocks


def _rough(outcome: Outcome) -> str:
    return "" if outcome.method == "exact" else "~"


def _groups(outcome: Outcome) -> Grid:
    names = ("elisa_tests", "pcr_tests", "discarded", "held_pools", "follow_up_tests")
    rows = [
        (
            name,
            f"{group.units:,}",
            choices.setting(group.pools, group.pcr_pool),
            _rough(outcome) + words.significant(group.residual_risk),
            *(_rough(outcome) + words.count(getattr(group, f"expected_{figure}")) for figure in names),
        )
        for name, group in outcome.groups.items()
    ]
    headers = ("Group", "Units", "Pools", "Risk per million", "ELISA tests", "PCR tests", "Discarded", "Held pools")
    return Grid("By donor group, per period", (*headers, "Follow-up tests"), rows, words=(0, 2))


def _sources(outcome: Outcome) -> Grid:
    def rows_of(part: GroupOutcome | Outcome) -> list[tuple[str, ...]]:
        sources = [(name, *risk) for name, risk in part.risk_by_marker.items()]
        sources += [("PCR-only", part.pcr_only_risk, 0.0)] if outcome.pcr_only_risk else []
        weight = part.expected_released / outcome.expected_released / outcome.residual_risk
        return [
            (
                name,
                *(_rough(outcome) + words.significant(risk) if risk else "0" for risk in (missed, window)),
                words.percent(weight * (missed + window)),
            )
            for name, missed, window in sources
        ]

    title = "Where the risk comes from, per million released"
    headers = ("Marker", "Missed", "In the window", "Share of all infections")
    if len(outcome.groups) < 2:
        return Grid(title, headers, rows_of(outcome))
    parts: list[tuple[str, GroupOutcome | Outcome]] = [*outcome.groups.items(), ("all groups", outcome)]
    rows = [(name if number == 0 else "", *row) for name, part in parts for number, row in enumerate(rows_of(part))]
    return Grid(title, ("Group", *headers), rows, words=(0, 1))


def _legend(scenario: Scenario) -> str:
    text = "Missed units carry a marker, yet passed every test. Those in the window were infected too lately for any."
    panels = [cohort.panel for cohort in scenario.cohorts.values()]
    with_incidence = {infection.name for panel in panels for infection in panel if infection.incidence}
    if without := [name for name in scenario.markers if name not in with_incidence]:
        text += f" No incidence is given for {', '.join(without)}, so a window risk of 0 is an assumption."
    return text
