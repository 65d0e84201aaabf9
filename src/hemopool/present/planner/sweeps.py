"""Sweeps and the sensitivity ranking."""

from typing import Any

from hemopool.engine.outcome import Outcome
from hemopool.planning.sensitivity import Effect, Sensitivity
from hemopool.planning.sweep import Point, Sweep
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.planner import choices, outcomes
from hemopool.present.planner.outcomes import method_legend as method_legend
from hemopool.scenario import Scenario
from hemopool.scenario.keys import find_key

_MOST_LISTED = 12


def label_of(name: str) -> str:
    key = find_key(name)
    return key.label if key else name


def pools_of(outcome: Outcome | None, with_pcr: bool = False) -> str:
    if outcome is None:
        return "none"
    parts = zip(outcome.groups or [""], outcome.parts, strict=True)
    return choices.by_group({name: choices.setting(p.pools, p.pcr_pool if with_pcr else None) for name, p in parts})


def value_text(name: str, value: Any) -> str:
    if isinstance(value, tuple):
        return "by size"
    key = find_key(name)
    is_chance = key is not None and key.kind in ("probability", "sensitivity")
    number = 100 * value if is_chance else value
    return words.plain(float(f"{number:.5g}") if number % 1 else number) + "%" * is_chance


def regret_cell(point: Point) -> str:
    if point.regret is not None:
        return outcomes.difference(point.regret, "", point.best, point.kept)
    if point.kept_breaks:
        return "breaks " + ", ".join(point.kept_breaks)
    return "cannot run"


def _place(point: Point) -> str:
    return " and ".join(f"{key} = {value_text(key, value)}" for key, value in point.values.items())


def sweep_document(scenario: Scenario, sweep: Sweep) -> Document:
    shown = [sweep.shown(point) for point in sweep.points]
    with_risk = outcomes.has_risk(scenario) or any(outcome and outcome.residual_risk for outcome in shown)
    rows = [
        (
            *(value_text(*setting) for setting in point.values.items()),
            pools_of(point.best, sweep.plans_pcr),
            outcomes.profit_cell(outcome) if outcome else "",
            *[outcomes.risk_cell(outcome) if outcome else ""] * with_risk,
            outcomes.figure(outcome, "shortfall_probability", words.percent, with_error=False) if outcome else "",
            regret_cell(point) if sweep.today else "",
        )
        for point, outcome in zip(sweep.points, shown, strict=True)
    ]
    keys, today = [label_of(axis.key) for axis in sweep.axes], choices.given(sweep.today)
    headers = (*keys, "Best pools", outcomes.profit_header(scenario), *[outcomes.RISK_HEADER] * with_risk)
    title = f"Holding the pools at {today}" if sweep.held else "Planning again at each point"
    blocks: list[Block] = [
        *_summary(scenario, sweep),
        Grid(title, (*headers, "Shortfall", "Regret"), rows, (len(keys),)),
    ]
    if sweep.today:
        blocks.append(Paragraph(f"Regret is the profit lost by keeping {today} instead of the best pools there."))
    problems = [f"At {_place(point)}: {point.problem}" for point in sweep.points if point.problem]
    if len(problems) > 3:
        problems[3:] = [f"{len(problems) - 3:,} more points have such problems; the JSON and the CSV list them."]
    return Document([*blocks, method_legend(shown)], problems)


def _summary(scenario: Scenario, sweep: Sweep) -> list[Block]:
    changes, winners = (
        sweep.changes,
        dict.fromkeys(pools_of(point.best, sweep.plans_pcr) for point in sweep.points if point.best),
    )
    if not winners:
        return [Lead("No strategy meets the limits anywhere in this range.")]
    if not changes:
        blocks: list[Block] = [Lead(f"The best strategy is {next(iter(winners))} throughout.")]
    elif len(sweep.axes) == 2:
        blocks = [Lead(f"The best strategy changes across the grid: {words.plural(len(winners), 'winner')} in all.")]
    else:
        key = sweep.axes[0].key
        rows = [
            (
                value_text(key, a.values[key]),
                value_text(key, b.values[key]),
                *(pools_of(p.best, sweep.plans_pcr) for p in (a, b)),
            )
            for a, b in changes[:_MOST_LISTED]
        ]
        title = "Where it changes" + (f" (the first {_MOST_LISTED})" if len(changes) > _MOST_LISTED else "")
        lead = Lead(f"The best strategy changes {words.plural(len(changes), 'time')} along {key}.")
        blocks = [lead, Grid(title, ("Between", "And", "From", "To"), rows, words=(2, 3))]
    worst, today = max(sweep.points, key=lambda point: point.regret or 0.0), choices.given(sweep.today)
    if barred := sum(point.regret is None for point in sweep.points) * bool(sweep.today):
        blocks.append(Alert(f"At {barred:,} of {len(sweep.points):,} points, {today} breaks a limit or cannot run."))
    if worst.regret:
        cost = outcomes.difference(worst.regret, scenario.economics.currency, worst.best, worst.kept)
        keeping = "Elsewhere, keeping" if barred else "Keeping"
        blocks.append(Paragraph(f"{keeping} {today} costs at most {cost} per period, at {_place(worst)}."))
    return blocks


def wrong_choice(effect: Effect) -> str:
    """What keeping today's pools would break."""
    if effect.unsafe:
        return f"risk of {outcomes.risk_cell(effect.unsafe)}, over the limit"
    return "breaks " + ", ".join(effect.breaks) if effect.breaks else ""


def _new_pools(scenario: Scenario, result: Sensitivity, effect: Effect) -> dict[str, str]:
    """By the end, low or high, at which they differ from today's."""
    today = pools_of(result.today, scenario.plans_pcr)
    ends = {"low": effect.low, "high": effect.high}
    pools = {side: pools_of(end, scenario.plans_pcr) for side, end in ends.items() if end}
    return {side: text for side, text in pools.items() if text != today}


def _by_side(pools: dict[str, str]) -> str:
    return ". ".join(f"If {side}: {text}" for side, text in pools.items())


def _deciding(scenario: Scenario, result: Sensitivity) -> list[Block]:
    if not (effects := result.by_regret):
        return [Lead(f"No input changes the decision when it moves by {result.change:.0%}.")]
    currency = scenario.economics.currency
    rows = [
        (
            label_of(effect.key),
            outcomes.difference(effect.regret, currency, effect.low, effect.high) if effect.regret >= 0.005 else "",
            ". ".join(
                filter(None, [words.capitalised(wrong_choice(effect)), _by_side(_new_pools(scenario, result, effect))])
            ),
        )
        for effect in effects
    ]
    return [
        Lead(f"The decision depends most on: {'; '.join(label_of(effect.key) for effect in effects[:3])}."),
        Grid(
            "What keeping today's pools would cost",
            ("Input", "Profit lost, at most", "Limits, and better pools"),
            rows,
            words=(0, 2),
        ),
    ]


def sensitivity_document(scenario: Scenario, result: Sensitivity) -> Document:
    today, with_pcr = result.today, scenario.plans_pcr

    def change(outcome: Outcome | None) -> str:
        if outcome is None:
            return "no plan"
        return outcomes.difference(outcome.expected_profit - today.expected_profit, "", outcome, today)

    def risks(*ends: Outcome | None) -> str:
        return " / ".join(outcomes.risk_cell(end) if end else "-" for end in ends)

    def new_pools(effect: Effect) -> str:
        pools = _new_pools(scenario, result, effect)
        if scenario.groups:  # theirs are too long for this table
            return "either" if len(pools) == 2 else "".join(pools)
        return "; ".join(f"{side}: {text}" for side, text in pools.items())

    rows = [
        (
            label_of(effect.key),
            " / ".join(dict.fromkeys(value_text(effect.key, v) for v in (effect.low_value, effect.high_value))),
            change(effect.low),
            change(effect.high),
            risks(effect.low, effect.high),
            new_pools(effect),
        )
        for effect in result.effects
    ]
    headers = (
        "Input",
        "Low / high",
        "Profit change if low",
        "Profit change if high",
        outcomes.RISK_HEADER,
        "New pools if" if scenario.groups else "New pools",
    )
    profit = outcomes.figure(today, "expected_profit", lambda amount: words.money(amount, scenario.economics.currency))
    return Document(
        [
            *_deciding(scenario, result),
            Paragraph(f"Profit is most sensitive to: {'; '.join(label_of(e.key) for e in result.effects[:3])}."),
            Grid(f"One input at a time, from {pools_of(today, with_pcr)} at {profit}", headers, rows, words=(0, 5)),
            Paragraph(
                f"Each input moves by {result.change:.0%} either way (a count by at least 1), and the pools are "
                f"{'held' if result.held else 'planned again'}. For a sensitivity or specificity the error rate "
                "moves instead, and a perfect one is tried at 99%. A group's share moves against the others'. "
                "Keys that are not set are left out."
            ),
            method_legend(end for effect in result.effects for end in (effect.low, effect.high)),
        ]
    )
