"""Whether the plan holds across the intervals of the estimates."""

from hemopool.planning.sweep import Point
from hemopool.present import words
from hemopool.present.document import Alert, Block, Grid, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.present.planner.sweeps import method_legend, pools_of, regret_cell
from hemopool.present.prevalence.phrases import percent
from hemopool.prevalence.robustness import Robustness
from hemopool.scenario import Scenario


def plan_notes(scenario: Scenario, robustness: Robustness) -> list[str]:
    if robustness.chosen is None:
        problem = robustness.points["estimate"].problem
        return [f"At the estimate: {problem}"] if problem else []
    notes = [f"At the {end} end: {point.problem}" for end, point in robustness.points.items() if point.problem]
    return [*notes, *outcomes.assumption_notes(scenario, max(part.pools[0] for part in robustness.chosen.parts))]


def plan_blocks(scenario: Scenario, robustness: Robustness) -> list[Block]:
    if robustness.chosen is None:
        return [Alert("At the estimate, no strategy meets the scenario's limits.")]
    choice, points = pools_of(robustness.chosen, scenario.plans_pcr), robustness.points
    shown = [outcome for point in points.values() for outcome in (point.best, point.kept)]
    if robustness.holds:
        blocks: list[Block] = [
            Lead(f"The choice holds: {choice} is best at the estimate and at both ends of the interval.")
        ]
    else:
        cost = outcomes.difference(robustness.largest_regret, scenario.economics.currency, *shown)
        risked = f"; keeping it risks up to {cost} per period" if robustness.largest_regret else ""
        blocks = [
            Lead(f"The choice does not hold: {choice} is best at the estimate, but not across the interval{risked}.")
        ]
    blocks += [
        Alert(f"At the {end} end, {choice} breaks {outcomes.limit_names(scenario, point.kept_breaks)}.")
        for end, point in points.items()
        if point.kept_breaks
    ]
    rows = [
        (
            end,
            percent(_prevalence(scenario, point)),
            outcomes.profit_cell(point.kept) if point.kept else "",
            outcomes.risk_cell(point.kept) if point.kept else "",
            outcomes.figure(point.kept, "shortfall_probability", words.percent, False) if point.kept else "",
            regret_cell(point),
            pools_of(point.best, scenario.plans_pcr),
        )
        for end, point in points.items()
    ]
    kept = (outcomes.profit_header(scenario), outcomes.RISK_HEADER, "Shortfall", "Regret")
    headers = ("At", "Prevalence", *kept, "Best pools there")
    blocks += [Grid(f"If you keep {choice}", headers, rows, words=(0, 6)), method_legend(shown)]
    if scenario.markers or scenario.groups:
        together = "Every rate moves to the same end at once, which is a wider range than any one interval gives."
        zero = "In place of an estimate of 0, the middle row takes the scenario's figure, up to the upper limit."
        blocks.append(Paragraph(f"The prevalence is that of any marker, over all donors. {together} {zero}"))
    return blocks


def _prevalence(scenario: Scenario, point: Point) -> float:
    cohorts = scenario.replace(point.values).cohorts.values()
    return sum(cohort.prevalence * cohort.supply.units for cohort in cohorts) / scenario.supply.units
