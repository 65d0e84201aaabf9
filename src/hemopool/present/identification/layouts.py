"""A scheme for complete identification, in words and tables."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from hemopool.identification.layout import parse_layout, parts_of, size_of
from hemopool.identification.results import Accuracy, Identification, Layout, Placement, Scheme
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph

_ACCURACIES = ("Sensitivity", "Specificity", "Positive predictive value", "Negative predictive value")
_BOUND = "No scheme that calls every unit rightly can beat the information bound."
_MOST_LISTED = 200  # units


def identification_document(result: Identification, whole_list: str = "") -> Document:
    """`whole_list` says where to get the pools of a list that is too long to show."""
    blocks: list[Block] = [Lead(_lead(result))]
    if result.optimal is False:
        blocks.append(Alert(_unproved(result)))
    blocks.append(_facts(result))
    if len(result.diseases) > 1:
        rows = zip(_ACCURACIES, *map(_accuracies, result.diseases), strict=True)
        blocks.append(Grid("Accuracy", ("", "Disease 1", "Disease 2"), list(rows)))
    blocks.append(Grid("If everything reacts", ("Stage", "Tests"), list(_stages(result)), (0, 1)))
    if result.comparison:
        blocks += _comparison(result)
    if len(result.ranking) > 1:
        blocks.append(_ranking(result))
    if result.assignment:
        blocks += _assignment(result, whole_list)
    return Document(blocks, [*result.file_notes, *_notes(result)])


def _compact(layout: object) -> str:
    return json.dumps(layout, separators=(",", ":"))


def _name(scheme: Scheme) -> str:
    if scheme.design == "single":
        return "no pooling"
    if scheme.side:
        return f"{scheme.side} × {scheme.side}"
    if scheme.sizes is None:
        return _compact(scheme.layout)
    return _compact(scheme.sizes) if _is_short(scheme.sizes) else _first_stage(scheme.sizes)


def _is_short(tops: tuple[Layout, ...]) -> bool:
    return len(_compact(tops)) <= 50


def _first_stage(tops: tuple[Layout, ...]) -> str:
    sizes = [size_of(top) for top in tops if top != 1]
    span = str(sizes[0]) if min(sizes) == max(sizes) else f"{min(sizes)} to {max(sizes)}"
    singles = f" and {words.plural(tops.count(1), 'single unit')}" if 1 in tops else ""
    return f"{words.plural(len(sizes), 'pool')} of {span}{singles}"


def _lead(result: Identification) -> str:
    searched = result.optimal is not None
    if result.design == "single":
        return "No pooling is best: test every unit singly." if searched else "No pooling: every unit is tested singly."
    noun = "array" if result.side else "layout"
    name = {None: noun.capitalize(), True: f"Best {noun}", False: f"Best {noun} found"}[result.optimal]
    if result.side:
        return f"{name}: {_name(result)}, {'with' if result.master_pool else 'without'} a master pool."
    if result.sizes:
        return f"{name} for {result.units:,} units: {_first_stage(result.sizes)}, in {result.stages} stages."
    return f"{name}: {_name(result)}, a top pool of {result.pool_size} in {result.stages} stages."


def _unproved(result: Identification) -> str:
    gap = (result.tests_per_unit - (result.lower_bound or 0)) / result.tests_per_unit
    if gap < 1e-10:
        return "The search reached its limit on work. The first layout is the best; the runners-up are not proved."
    return (
        "The search reached its limit on work, so this layout is not proved the best. "
        f"No other can save more than {words.significant(100 * gap, 2)}% of its tests."
    )


def _chance(value: float | None) -> str:
    return "undefined: this verdict is never given" if value is None else f"{100 * value:.4f}%"


def _accuracies(disease: Accuracy) -> list[str]:
    return [_chance(value) for value in (disease.sensitivity, disease.specificity, disease.ppv, disease.npv)]


def _facts(result: Identification) -> Facts:
    whole = "Tests per array" if result.side else "Tests per top pool"
    rows = [
        ("Tests per unit", f"{result.tests_per_unit:.4f}"),
        ("Tests for the list" if result.assignment else whole, f"{result.expected_tests:,.4f}"),
    ]
    if len(result.diseases) == 1:
        rows += zip(_ACCURACIES, _accuracies(result.diseases[0]), strict=True)
    if result.min_sensitivity:
        rows.append(("Floor on sensitivity", f"{100 * result.min_sensitivity:.6g}%"))
    return Facts([*rows, ("Method", "exact")])


def _stages(scheme: Scheme) -> Iterator[tuple[str, str]]:
    for stage, sizes in enumerate(_sizes_by_stage(scheme), 1):
        if len(sizes) > 6:
            yield str(stage), f"{sizes.total():,} tests of {min(sizes)} to {max(sizes)}"
        else:
            counts = sorted(sizes.items(), reverse=True)
            yield str(stage), ", ".join(f"{words.plural(count, 'test')} of {size}" for size, count in counts)


def _sizes_by_stage(scheme: Scheme) -> Iterator[Counter[int]]:
    if scheme.side:
        if scheme.master_pool:
            yield Counter({scheme.pool_size: scheme.units // scheme.pool_size})
        yield Counter({scheme.side: 2 * scheme.units // scheme.side})
        yield Counter({1: scheme.units})
        return
    level = scheme.sizes or (parse_layout(scheme.layout),)
    while level:
        yield Counter(map(size_of, level))
        level = tuple(part for node in level for part in parts_of(node))


def _figures(scheme: Scheme, decimals: int = 4) -> tuple[str, str, str]:
    return (
        f"{scheme.tests_per_unit:.{decimals}f}",
        " / ".join(f"{100 * disease.sensitivity:.2f}%" for disease in scheme.diseases),
        " / ".join(f"{100 * disease.specificity:.3f}%" for disease in scheme.diseases),
    )


def _comparison(result: Identification) -> list[Block]:
    rows = []
    for each in result.comparison:
        if each.best is None:
            rows.append((each.name, "none reaches the floor" if each.optimal else "none found", "", "", ""))
        else:
            name = _name(each.best) if each.limits else ""
            rows.append((each.name, name if each.optimal else f"{name} (not proved)", *_figures(each.best)))
    rows.append(("Information bound", "", f"{result.information_bound:.4f}", "", ""))
    found = [(each.best.tests_per_unit, each.name.lower()) for each in result.comparison if each.best and each.limits]
    fewest, design = min(found, default=(result.tests_per_unit, ""))
    saving = 1 - fewest / result.tests_per_unit
    better = f"The {design} takes {words.significant(100 * saving, 2)}% fewer tests. " if saving > 1e-4 else ""
    searched = "; ".join(f"{each.name.lower()}, {each.limits}" for each in result.comparison if each.limits)
    return [
        Grid("Designs compared", ("Design", "Best", "Tests per unit", "Sensitivity", "Specificity"), rows, (0, 1)),
        Paragraph(f"{better}Searched: {searched}. {_BOUND}"),
    ]


def _runner_up(scheme: Scheme, best: Scheme) -> str:
    """Long lists would all look alike, so say where this one first departs from the best."""
    if not (scheme.sizes and best.sizes) or scheme.sizes == best.sizes or _is_short(scheme.sizes):
        return _name(scheme)
    place = next(
        place for place, (own, theirs) in enumerate(zip(scheme.sizes, best.sizes, strict=False)) if own != theirs
    )
    return f"{_compact(scheme.sizes[place])} in place of {_compact(best.sizes[place])} at pool {place + 1}, ..."


def _ranking(result: Identification) -> Grid:
    rows = [(str(place), _runner_up(each, result), *_figures(each, 6)) for place, each in enumerate(result.ranking, 1)]
    headers = ("Rank", "Array" if result.side else "Layout", "Tests per unit", "Sensitivity", "Specificity")
    return Grid("Ranking", headers, rows, (0, 1))


def _assignment(result: Identification, whole_list: str) -> list[Block]:
    def row(pool: str, members: Iterable[Placement]) -> tuple[str, str, str]:
        units = list(members)
        lowest, highest = (f"{words.significant(100 * pick(unit.risk for unit in units))}%" for pick in (min, max))
        return pool, lowest if lowest == highest else f"{lowest} to {highest}", ", ".join(u.unit_id for u in units)

    def place(unit: Placement) -> str:
        return " → ".join(unit.pools[1:2] if result.side else unit.pools) or "none"

    rows, listed = [], 0
    for pool, members in groupby(result.assignment, place):
        units = list(members)
        if listed and listed + len(units) > _MOST_LISTED:
            break
        if pool == "none":  # a pool is shown whole, but single units need not be
            units = units[:_MOST_LISTED]
        rows.append(row(pool, units))
        listed += len(units)
    headers = ("Row", "Risks", "Units, by column") if result.side else ("Pools", "Risks", "Units")
    blocks: list[Block] = [Grid("Who goes in which pool", headers, rows, (0, 1, 2))]
    if listed < result.units:
        blocks.append(Paragraph(f"These are the first {listed:,} of {result.units:,} units. {whole_list}".strip()))
    return blocks


def _notes(result: Identification) -> Iterator[str]:
    noun = "array" if result.side else "layout"
    if result.saves_by_missing:
        yield (
            f"This {noun} saves tests only because pools that hold an infection are sometimes missed. "
            f"At {'these risks' if result.assignment else 'this prevalence'}, test every unit singly."
        )
    elif result.tests_per_unit < result.information_bound * (1 - 1e-9):
        yield f"This {noun} is under the information bound only because it errs. Set a floor on sensitivity."
    elif result.optimal is not None and result.side and result.tests_per_unit >= 1:
        yield "No array saves tests here: test every unit singly."
    elif result.at_limit:
        yield f"The best {noun} is as large as the search allowed. A larger one may take fewer tests."
