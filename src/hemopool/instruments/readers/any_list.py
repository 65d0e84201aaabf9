"""A list of wells and their signals or cycles, from a maker that we do not know."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.instruments.cyclers.ct_table import is_control, is_omitted
from hemopool.instruments.datasets import DataSet, Entry, Found
from hemopool.instruments.limits import MOST_READINGS, check_limit
from hemopool.instruments.lists import WELL, Listing, check_listing, listing_at, names_in, well_columns
from hemopool.instruments.reading import State
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import CYCLER_MARKS, is_signal, mostly_signals, values_of
from hemopool.instruments.titles import Kind, kind_of, plate_in, wavelength_in
from hemopool.instruments.wells import well_name

_PLATE = ("plate", "plateid", "platename", "platebarcode", "platenumber", "plateno")
_SAMPLE = ("sampleid", "sample", "samplename", "specimenid", "specimen")
_TARGET = ("target", "targetname", "genename", "detector", "detectorname")
_CHANNEL = (*_TARGET, "wavelength", "wavelengthnm", "channel", "filter", "nm", "dye", "fluor", "reporter")
_OMIT = ("omit", "omitted", "exclude", "excluded")
_PLAIN_ROLES = {"", "unknown", "unkn", "sample"}
_ROLE = ("task", "content", "type", "sampletype", "welltype")
_VALUE = ("value", "values", "reading", "measurement", "measured", "result", "data")
_CYCLES = re.compile(r"(?<![a-z])(c[tqpт]|crt)(?![a-z])(?:[ _]?values?)?|^c\(t\)", re.IGNORECASE)
_OF_CYCLES = re.compile(r"conf|thresh|dev|error|\bse\b|min|max|comment|flag|call|status|limit", re.IGNORECASE)
_COUNTS = re.compile(r"(no|nr|number|time|temp\w*|cycle|date|well|row|col\w*|pos\w*)\b|#", re.IGNORECASE)
_STATISTIC = re.compile(r"\b(mean|average|avg|sd|std|stdev|cv)\b", re.IGNORECASE)
_OF_RESULTS = {"result", "results", "interpretation", "poolid", "testid", "unitid"}
_HEADINGS = {*WELL, "row", "wellrow", *_SAMPLE}


class _Figures(NamedTuple):
    column: int
    kind: Kind
    channel: str | None
    cycles: bool = False


def recognises(sheet: Sheet) -> bool:
    return any(_figures(listing) for listing in _listings(sheet))


def find(sheets: Sequence[Sheet]) -> Found:
    sets: list[DataSet] = []
    notes: list[str] = []
    cycles = set()
    for sheet in sheets:
        end, plate = 0, plate_in(sheet.title)
        for listing in _listings(sheet):
            titles = [line for _, line in sheet.lines(end, listing.top)][::-1]
            plate = next(filter(None, map(plate_in, titles)), plate)
            end = max(listing.wells, default=listing.top) + 1
            if figures := _figures(listing):
                check_listing(listing)
                sets += _sets(listing, figures, plate, titles)
                notes += listing.notes
                notes += [
                    f"Passed over the column {shown(name)}, which may name people." for name in listing.personal()
                ]
                cycles.add(figures[0].cycles)
            else:
                notes.append(f"Passed over the table in row {listing.top + 1}, which has no column of signals.")
    if len(cycles) > 1:
        raise InputError("holds both cycles and other signals; keep the table to be read", source=sheets[0].file)
    return Found(sets, notes, "cycler", CYCLER_MARKS) if True in cycles else Found(sets, notes)


def _listings(sheet: Sheet) -> Iterator[Listing]:
    tops = {}
    for row, cells in enumerate(sheet.rows):
        if any(map(well_name, cells[:3])) or not (names_in(cells) & _HEADINGS or "<>" in cells):
            continue
        columns = well_columns(sheet, row)
        if columns or (names_in(cells) & set(_SAMPLE) and any(map(_names_cycles, cells))):
            tops[row] = columns
    for top, stop in zip(tops, [*list(tops)[1:], len(sheet.rows)], strict=False):
        yield listing_at(sheet, top, stop, tops[top])
    first = next((cells for cells in sheet.rows if any(cells)), [])
    if not tops and len(first) > 1 and well_name(first[0]) and is_signal(first[1]) and not any(first[2:]):
        yield listing_at(sheet, -1, len(sheet.rows), [0], ["well", "value"])


def _names_cycles(header: str) -> bool:
    return bool(_CYCLES.search(header)) and kind_of(header) != "derived" and not _OF_CYCLES.search(header)


def _target_in(header: str) -> str | None:
    """HIV in `HIV Ct`, but nothing in `Ct (dRn)`, which names a kind of fluorescence."""
    rest = _CYCLES.sub("", header).strip(" _-:()[]")
    return None if re.fullmatch("[d∆Δ]?Rn?|", rest) else rest


def _understood(listing: Listing) -> tuple[int | None, int | None, int | None]:
    """The columns of the plate, the sample and the channel. A bare `Name` may be a person's, and is never read."""
    return listing.column(*_PLATE), listing.column(*_SAMPLE), listing.column(*_CHANNEL)


def _figures(listing: Listing) -> list[_Figures]:
    """The columns that may hold the measurements. None do in a table of results that are already judged."""
    rest = listing.others(_understood(listing))
    if cycles := [column for column in rest if _names_cycles(listing.headers[column])]:
        targets = [_target_in(listing.headers[column]) for column in cycles]
        return [_Figures(column, "raw", target, cycles=True) for column, target in zip(cycles, targets, strict=True)]
    figures = [
        _Figures(column, kind_of(listing.headers[column]), wavelength_in(listing.headers[column]))
        for column in rest
        if _holds_signals(listing, column)
    ]
    if named := [each for each in figures if each.kind != "unclear" or listing.names[each.column] in _VALUE]:
        figures = named
    elif set(listing.names) & _OF_RESULTS or any(_has_verdicts(listing.texts(column)) for column in rest):
        return []
    if any(each.kind == "raw" for each in figures):
        figures = [each for each in figures if listing.names[each.column] != "result"]
    return figures if any(each.kind != "derived" for each in figures) else []


def _holds_signals(listing: Listing, column: int) -> bool:
    header, texts = listing.headers[column], listing.texts(column)
    if kind_of(header) != "unclear":
        return mostly_signals(texts)
    return mostly_signals(texts) and any(map(values_of, texts)) and not (_has_verdicts(texts) or _COUNTS.match(header))


def _has_verdicts(texts: Sequence[str]) -> bool:
    return any(verdict_of(text) in ("reactive", "non-reactive") for text in set(texts))


def _remarks(listing: Listing, read: Sequence[int | None]) -> list[int]:
    """The columns that are not understood. Whatever they say goes with each reading."""
    return [
        column
        for column in listing.others(read)
        if listing.names[column] not in (*WELL, *_CHANNEL)
        and not (_STATISTIC.search(listing.headers[column]) and mostly_signals(listing.texts(column)))
    ]


def _sets(listing: Listing, figures: Sequence[_Figures], plate: str | None, titles: Sequence[str]) -> list[DataSet]:
    plates, samples, channels = _understood(listing)
    role, omit, include = (
        listing.column(*_ROLE),
        listing.column(*_OMIT),
        listing.column("include"),
    )
    signals = [each.column for each in figures if each.kind != "derived"]
    check_limit(len(listing.wells) * len(signals), MOST_READINGS, "readings", listing.sheet.file)
    plain_roles = role is None or all(
        text.casefold() in _PLAIN_ROLES or is_control(text) for text in listing.texts(role)
    )
    remarks = _remarks(listing, [plates, samples, channels, omit, include, role if plain_roles else None, *signals])
    flags = {row: listing.flags(row, remarks) for row in listing.wells}
    stated = None if figures[0].cycles or len(signals) > 1 else next(filter(None, map(wavelength_in, titles)), None)
    title_kind = kind_of(titles[0]) if titles else "unclear"
    sets = []
    for each in figures:
        groups: dict[tuple[str | None, str | None], list[Entry]] = defaultdict(list)
        named = plate
        for row in listing.wells:
            named = str(listing.text(row, plates)) or named
            written = str(listing.text(row, channels))
            channel = each.channel or (written if each.cycles else wavelength_in(written) or written) or stated
            entry = listing.entry(row, each.column, samples, [])._replace(flags=flags[row])
            if channels is not None and not (written or entry.text or entry.flags):
                continue  # a well that was never set up
            state: State | None = "masked" if is_omitted(listing, row, omit, include) else None
            groups[named, channel].append(entry._replace(control=is_control(listing.text(row, role)), state=state))
        kind = "blanked" if title_kind == "blanked" and each.kind != "derived" else each.kind
        label = listing.headers[each.column] or "values"
        sets += [DataSet(listing.sheet, label, kind, *place, entries) for place, entries in groups.items()]
    return sets
