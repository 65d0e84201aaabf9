"""Estimated rates, and whether the plan holds across their intervals."""

from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.present.planner.sweeps import method_legend, pools_of, regret_cell
from hemopool.prevalence.history import Rates
from hemopool.prevalence.robustness import Robustness
from hemopool.scenario import Scenario

ESTIMATOR_NAMES = {"mle": "maximum likelihood", "firth": "Firth (less biased)"}
INTERVAL_NAMES = {"exact": "exact (Clopper-Pearson)", "score": "score", "lrt": "likelihood ratio"}


def _percent(rate: float) -> str:
    return f"{words.significant(100 * rate)}%"


def rates_document(rates: Rates, planned: tuple[Scenario, Robustness] | None = None) -> Document:
    main = rates.prevalence
    level = f"{words.plain(100 * main.level)}%"
    span = f"{_percent(main.lower)} to {_percent(main.upper)}"
    rows = [
        (
            name,
            *(words.significant(value, 4) for value in (rate.estimate, rate.lower, rate.upper)),
            words.count(1e5 * rate.estimate),
        )
        for name, rate in (("supply.prevalence", main), ("supply.pcr_only_rate", rates.pcr_only_rate))
        if rate
    ]
    tested = words.plural(main.pools, "donation" if main.units == main.pools else "pool")
    held = "" if main.units == main.pools else f", holding {main.units:,} donations,"
    blocks: list[Block] = [
        Lead(f"Estimated prevalence: {_percent(main.estimate)} ({level} interval {span})."),
        *map(Alert, main.warnings),
        Grid("", ("Rate", "Estimate", "Lower", "Upper", "Per 100,000"), rows),
        Paragraph(
            f"Of {tested}{held} {main.reactive:,} reacted. Estimator: {ESTIMATOR_NAMES[main.estimator]}. "
            f"Interval: {INTERVAL_NAMES[main.interval]}."
        ),
    ]
    if not planned:
        return Document(blocks)
    scenario, robustness = planned
    notes = [f"At the {end}: {point.problem}" for end, point in robustness.points.items() if point.problem]
    if robustness.choice:
        notes += outcomes.assumption_notes(scenario, robustness.choice[0])
    return Document(blocks + _robustness(scenario, robustness), notes)


def _robustness(scenario: Scenario, robustness: Robustness) -> list[Block]:
    if robustness.choice is None:
        return [Alert("At the estimate, no strategy meets the scenario's limits.")]
    choice, points = words.sizes(robustness.choice), robustness.points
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
            _percent(point.values["supply.prevalence"]),
            outcomes.profit_cell(point.kept) if point.kept else "",
            outcomes.risk_cell(point.kept) if point.kept else "",
            outcomes.figure(point.kept, "shortfall_probability", words.percent, False) if point.kept else "",
            regret_cell(point),
            pools_of(point.best),
        )
        for end, point in points.items()
    ]
    kept = (outcomes.profit_header(scenario), outcomes.RISK_HEADER, "Shortfall", "Regret")
    headers = ("At", "Prevalence", *kept, "Best pools there")
    return [*blocks, Grid(f"If you keep {choice}", headers, rows, words=(0, 6)), method_legend(shown)]
