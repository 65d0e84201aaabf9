"""Past results from any source, reduced to tallies by marker and label."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from unicodedata import normalize

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.tables import Source
from hemopool.prevalence.likelihood import Tally
from hemopool.prevalence.pool_table import MARKER, PoolTable, Reading, Tested

UNNAMED = "(unnamed)"
_MOST_SIZES = 2000


class Entry(NamedTuple):
    """Pools that share their labels, by column. Among those is always the marker."""

    labels: Mapping[str, str]
    tally: Tally


@dataclass(frozen=True)
class Findings:
    """`any_marker` has each pool once, as reactive if any marker was; None if the source cannot tell that."""

    entries: Sequence[Entry]
    any_marker: Sequence[Entry] | None
    by: tuple[str, ...]  # the labels to report by, with MARKER in place of its other names
    warnings: tuple[str, ...] = ()
    present: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the labels before a filter, by column

    @property
    def markers(self) -> list[str]:
        return list(dict.fromkeys(entry.labels[MARKER] for entry in self.entries))


def listed(names: Collection[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, list(names)[:most])) + more


def by_size(entries: Iterable[Entry]) -> list[Tally]:
    totals: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])
    for _, (size, pools, reactive) in entries:
        totals[size][0] += pools
        totals[size][1] += reactive
    if len(totals) > _MOST_SIZES:
        raise TooLargeError(f"there are {len(totals):,} different pool sizes; the limit is {_MOST_SIZES:,}")
    return [Tally(size, *totals[size]) for size in sorted(totals)]


def summed(names: Sequence[str], labelled: Iterable[tuple[tuple[str, ...], Tally]]) -> list[Entry]:
    """One entry for each size under each set of labels, in order of first appearance."""
    totals: defaultdict[tuple[tuple[str, ...], int], list[int]] = defaultdict(lambda: [0, 0])
    for labels, (size, pools, reactive) in labelled:
        total = totals[labels, size]
        total[0] += pools
        total[1] += reactive
    return [
        Entry(dict(zip(names, labels, strict=True)), Tally(size, *total))
        for (labels, size), total in totals.items()
        if total[0]
    ]


def kept(columns: Mapping[str, Sequence[str]], where: Mapping[str, Sequence[str]], count: int) -> list[bool]:
    """Which of `count` pools pass the filter. `columns` has their labels."""
    passing = {name: set(map(str.casefold, wanted)) for name, wanted in where.items()}
    return [all(columns[name][index].casefold() in passing[name] for name in where) for index in range(count)]


def check_filter(where: Mapping[str, Sequence[str]], present: Mapping[str, Iterable[str]]) -> None:
    """A value that nothing has is probably mistyped."""
    for name, wanted in where.items():
        labels = {label.casefold(): label for label in present[name]}
        if absent := [value for value in wanted if value.casefold() not in labels]:
            choices = listed(labels.values(), 20)
            raise InputError(f"no pool has {name} {shown(absent[0])}; use one of {choices}", "where")


def of_counts(donations: int, positive: int) -> Findings:
    entries = [Entry({MARKER: UNNAMED}, Tally(1, donations, positive))]
    return Findings(entries, entries, ())


def from_table(source: Source, reading: Reading, by: Sequence[str]) -> Findings:
    pools = PoolTable(source, reading, [*by, *reading.where])
    if not any(tested.tally.pools for tested in pools.tested):
        raise InputError("holds no pool with a result; add a row for each pool tested", source=source.name)
    filtered = {name: pools.labels(name, "where") for name in reading.where}
    keep = kept(filtered, reading.where, len(pools.tested))
    by = tuple(dict.fromkeys(MARKER if pools.is_marker(name) else name for name in by))
    columns = {MARKER: _markers(pools.tested)} | {name: pools.labels(name, "by") for name in by if name != MARKER}
    columns |= {name: labels for name, labels in filtered.items() if not pools.is_marker(name)}
    keys = [key if wanted else None for key, wanted in zip(zip(*columns.values(), strict=True), keep, strict=True)]
    chosen = [(key, tested) for key, tested in zip(keys, pools.tested, strict=True) if key is not None]
    entries = summed(list(columns), ((key, tested.tally) for key, tested in chosen))
    markers = {entry.labels[MARKER] for entry in entries}
    if MARKER in by and markers == {UNNAMED}:
        raise InputError("no column names a marker; name it with --column marker=HEADER", "--by", source.name)
    any_marker = entries if len(markers) <= 1 else None
    if len(markers) > 1 and len(pools.layout.results) > 1:
        any_marker = summed(list(columns), _any_marker(chosen, len(markers)))
    present = {name: list(dict.fromkeys(labels)) for name, labels in filtered.items()}
    return Findings(entries, any_marker, by, (*pools.warnings, *pools.repeats_warning(keys)), present)


def _markers(tested: Sequence[Tested]) -> list[str]:
    """A marker written in two cases, or in two forms of the same letters, is one."""
    spellings: dict[str, str] = {"": UNNAMED}
    return [spellings.setdefault(normalize("NFKC", each.marker).casefold(), each.marker) for each in tested]


def _any_marker(
    chosen: Sequence[tuple[tuple[str, ...], Tested]], markers: int
) -> Iterable[tuple[tuple[str, ...], Tally]]:
    """Of the pools that have a result for every marker."""
    by_pool = defaultdict(list)
    for labels, tested in chosen:
        by_pool[tested.rows[0].number, labels[1:]].append(tested.tally)
    for (_, labels), tallies in by_pool.items():
        if len(tallies) == markers:
            yield (UNNAMED, *labels), max(tallies, key=lambda tally: tally.reactive)


def joined(parts: Sequence[Findings], names: Sequence[str], where: Mapping[str, Sequence[str]]) -> Findings:
    """Sources that tested different markers have no common "any marker"."""
    check_filter(where, {name: [label for part in parts for label in part.present[name]] for name in where})
    entries = [entry for part in parts for entry in part.entries]
    if not entries:
        raise InputError("no pool meets all of these conditions; drop one", "where")
    panels = {frozenset(part.markers) for part in parts if part.entries}
    alike = len(panels) == 1 and all(part.any_marker is not None for part in parts)
    any_marker = [entry for part in parts for entry in part.any_marker or ()] if alike else None
    warnings = [
        f"{name}: {warning}" if len(parts) > 1 else warning
        for name, part in zip(names, parts, strict=True)
        for warning in part.warnings
    ]
    by = max((part.by for part in parts), key=len)
    if any(name not in entry.labels for entry in entries for name in by):
        raise InputError("a table has no donor groups to match those of the runs; give --by group, or --by marker")
    return Findings(entries, any_marker or None, by, tuple(warnings))
