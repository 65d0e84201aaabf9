"""Estimated rates: overall, by group, and as a scenario's new figures."""

from collections.abc import Mapping

from hemopool.files.numbers import readings
from hemopool.history.estimate import Prevalence
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.prevalence.phrases import ESTIMATOR_NAMES, INTERVAL_NAMES, given, percent
from hemopool.prevalence.estimators import Estimate
from hemopool.prevalence.pool_table import MARKER
from hemopool.prevalence.rates import Rates
from hemopool.prevalence.scenario_keys import Change

_BASES = {"estimate": "the estimate", "upper": "the upper limit", "lower": "the lower limit", "kept": "as it was"}
_ALIKE = "The overall figure treats all groups as one population. "


def rates_document(found: Prevalence, written_to: str | None = None) -> Document:
    blocks: list[Block] = [_lead(found), *map(Alert, found.warnings)]
    blocks += _groups(found) if found.groups else _whole(found)
    notes: list[str] = []
    if found.scenario and found.plan:
        from hemopool.present.prevalence.plans import plan_blocks, plan_notes

        blocks += plan_blocks(found.scenario, found.plan)
        notes = plan_notes(found.scenario, found.plan)
    if written_to:
        blocks += _changes(found.changes, written_to)
    return Document(blocks, notes)


def _lead(rates: Rates) -> Lead:
    if not (main := rates.overall):
        return Lead("Estimated prevalence by target.")
    which = " of any marker" if rates.markers else " overall" if rates.groups else ""
    span = f"{percent(main.lower)} to {percent(main.upper)}"
    return Lead(f"Estimated prevalence{which}: {percent(main.estimate)} ({given(main.level)} interval {span}).")


def _tested(main: Estimate) -> str:
    tested = words.plural(main.pools, "donation" if main.units == main.pools else "pool")
    held = "" if main.units == main.pools else f", holding {main.units:,} units,"
    return f"Of {tested}{held} {main.reactive:,} reacted. "


def _whole(rates: Rates) -> list[Block]:
    main = rates.overall
    assert main
    rows = [
        (
            name,
            *(words.significant(value, 4) for value in (rate.estimate, rate.lower, rate.upper)),
            words.count(1e5 * rate.estimate),
        )
        for name, rate in (("supply.prevalence", main), ("supply.pcr_only_rate", rates.pcr_only_rate))
        if rate
    ]
    methods = f"Estimator: {ESTIMATOR_NAMES[main.estimator]}. Interval: {INTERVAL_NAMES[main.interval]}."
    return [Grid("", ("Rate", "Estimate", "Lower", "Upper", "Per 100,000"), rows), Paragraph(_tested(main) + methods)]


def _groups(rates: Rates) -> list[Block]:
    groups = list(rates.groups.values())
    intervals = list(dict.fromkeys(group.interval for group in groups))
    headers = [*rates.by, "Pools", "Reactive", "Units", "Estimate", "Lower", "Upper"]
    rows = [
        [
            *group.labels.values(),
            *(f"{count:,}" for count in (group.pools, group.reactive, group.units)),
            *map(percent, (group.estimate, group.lower, group.upper)),
            *([group.interval] if len(intervals) > 1 else []),
        ]
        for group in groups
    ]
    worded = [*range(len(rates.by)), len(headers)]
    methods = (
        f"Estimator: {ESTIMATOR_NAMES[groups[0].estimator]}. "
        f"{given(groups[0].level)} intervals: {' or '.join(INTERVAL_NAMES[name] for name in intervals)}."
    )
    if rates.overall:
        methods = _tested(rates.overall) + (_ALIKE if set(rates.by) - {MARKER} else "") + methods
    return [
        Grid("", headers + (["Interval"] if len(intervals) > 1 else []), rows, worded),
        Paragraph(methods),
        *_difference(rates, given(groups[0].level)),
    ]


def _difference(rates: Rates, level: str) -> list[Block]:
    if not (gap := rates.difference):
        others = {tuple(group.labels[name] for name in rates.by if name != MARKER) for group in rates.groups.values()}
        hint = "For the difference between the two groups, choose one marker with --where marker=NAME."
        return [Paragraph(hint)] if len(others) == 2 else []
    # A bare 0 or 2024 would read as a figure.
    first, second = (f"{rates.by[0]} {name}" if readings(name) else name for name in (gap.first, gap.second))
    estimate, lower, upper = (words.significant(100 * value) for value in (gap.estimate, gap.lower, gap.upper))
    verdict = "The interval includes 0, so these results do not show which is higher."
    if gap.lower > 0 or gap.upper < 0:
        verdict = f"The interval leaves out 0: the prevalence is higher in {first if gap.lower > 0 else second}."
    if rates.markers and MARKER in rates.by:
        verdict += " This takes the two infections to be independent."
    return [
        Lead(f"{first} minus {second}: {estimate} percentage points ({level} interval {lower} to {upper})."),
        Paragraph(f"{verdict} Interval: {INTERVAL_NAMES[gap.interval]}."),
    ]


def _changes(changes: Mapping[str, Change], path: str) -> list[Block]:
    rows = [
        (key, f"{change.rate.reactive:,}", percent(change.old), percent(change.new), _BASES[change.basis])
        for key, change in changes.items()
    ]
    blocks: list[Block] = [Grid(f"Wrote {path}", ("Key", "Reactive", "Was", "Now", "Which is"), rows, words=(0, 4))]
    if any(change.rate.estimate in (0, 1) for change in changes.values()):
        blocks.append(
            Alert(
                "An estimate of 0 or 1 is no figure to plan on, and was not written. There the old figure stays if "
                "it is within the interval, and otherwise the interval's limit takes its place."
            )
        )
    return blocks
