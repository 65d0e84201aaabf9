"""A plate's figures come in sets: raw, blank-subtracted, fitted. This picks the raw ones, and reads their cells."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.files.workbook import NumberCell
from hemopool.instruments.limits import MOST_READINGS, check_limit
from hemopool.instruments.reading import Export, Family, Reading, State
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import READER_MARKS, marked_state, values_of
from hemopool.instruments.titles import Kind

_MOST_LISTED = 20
_HIGHEST_ABSORBANCE = 10


class Entry(NamedTuple):
    well: str | None
    text: str
    row: int
    sample: str | None = None
    flags: tuple[str, ...] = ()
    control: bool = False
    state: State | None = None  # where the rest of the row settles it


@dataclass(frozen=True)
class DataSet:
    """One figure for each well of one plate. `label` is the name by which a user can choose it."""

    sheet: Sheet
    label: str
    kind: Kind
    plate: str | None
    channel: str | None
    entries: Sequence[Entry]


@dataclass(frozen=True)
class Found:
    """All that a format's module makes of a file."""

    sets: Sequence[DataSet]
    notes: Sequence[str] = ()
    family: Family = "plate reader"
    marks: Mapping[str, State] = field(default_factory=lambda: READER_MARKS)


def export_of(found: Found, format_name: str, file: str, grid: str | None) -> tuple[Export, list[DataSet]]:
    """With the sets that it was made from."""
    sets = _labelled_apart(found.sets)
    chosen = _raw(sets, file) if grid is None else _named(sets, grid)
    check_limit(sum(len(each.entries) for each in chosen), MOST_READINGS, "readings", file)
    mark = _decimal_mark(chosen, found.family)
    readings = tuple(reading for each in chosen for reading in _readings(each, found.marks, mark))
    notes = [*found.notes, *_notes(sets, chosen)]
    export = Export(
        format_name,
        found.family,
        readings,
        tuple(dict.fromkeys(notes)),
        blank_subtracted=any(each.kind == "blanked" for each in chosen),
    )
    return export, chosen


def _labelled_apart(sets: Sequence[DataSet]) -> list[DataSet]:
    """Numbers the sets of one plate and channel that have the same label."""
    totals = Counter((each.plate, each.channel, each.label) for each in sets)
    seen: Counter[tuple[str | None, str | None, str]] = Counter()
    labelled = []
    for each in sets:
        key = each.plate, each.channel, each.label
        seen[key] += 1
        labelled.append(replace(each, label=f"{each.label} #{seen[key]}") if totals[key] > 1 else each)
    return labelled


def _choices(sets: Sequence[DataSet]) -> list[str]:
    return list(dict.fromkeys(each.label for each in sets))


def _listed(sets: Sequence[DataSet], numbered: bool = True) -> str:
    labels = _choices(sets)
    listed = [f"{number}: " * numbered + shown(label) for number, label in enumerate(labels[:_MOST_LISTED], 1)]
    return ", ".join(listed + ["..."] * (len(labels) > _MOST_LISTED))


def _raw(sets: Sequence[DataSet], file: str) -> list[DataSet]:
    plates: dict[str | None, list[DataSet]] = defaultdict(list)
    for each in sets:
        plates[each.plate].append(each)
    chosen = []
    for own in plates.values():
        candidates = [each for each in own if each.kind in ("raw", "unclear")]
        if any(each.kind == "raw" and "raw" in each.label.casefold() for each in own):
            candidates = [each for each in candidates if each.kind == "raw"]
        candidates = candidates or [each for each in own if each.kind == "net"]
        channels = [each.channel for each in candidates]
        if len(set(channels)) < len(channels) or (None in channels and len(channels) > 1):
            message = f"does not make clear which grid is raw; choose one with --grid: {_listed(sets)}"
            raise InputError(message, source=file)
        chosen += candidates
    if not chosen:
        message = (
            f"holds no raw signals; export those or, if one of these will do, name it with --grid: {_listed(sets)}"
        )
        raise InputError(message, source=file)
    return chosen


def _named(sets: Sequence[DataSet], grid: str) -> list[DataSet]:
    labels = _choices(sets)
    by_number = {str(number): label for number, label in enumerate(labels, 1)}
    by_name = {" ".join(label.casefold().split()): label for label in labels}
    label = grid if grid in labels else by_name.get(" ".join(grid.casefold().split())) or by_number.get(grid.strip())
    if label is None:
        raise InputError(f"{shown(grid)} is not in the file; use one of {_listed(sets)}", "--grid")
    # Choosing between two reads of one wavelength must not lose the reference wavelength, or the other plates.
    rivals = Counter((each.plate, each.channel) for each in sets if each.kind == "raw")
    contested = any(
        each.label == label and each.kind == "raw" and rivals[each.plate, each.channel] > 1 for each in sets
    )
    return [
        each
        for each in sets
        if each.label == label
        or (contested and each.kind == "raw" and each.channel and rivals[each.plate, each.channel] == 1)
    ]


def _notes(sets: Sequence[DataSet], chosen: Sequence[DataSet]) -> list[str]:
    taken = set(map(id, chosen))
    remarks: dict[Kind, str] = {
        "blanked": "The file marks these signals as already blank-subtracted",
        "net": "The reference wavelength is already subtracted from these signals",
        "derived": "These look like calculated figures, not raw signals",
    }
    notes = [
        f"{remark}: {_listed(marked, numbered=False)}."
        for kind, remark in remarks.items()
        if (marked := [each for each in chosen if each.kind == kind])
    ]
    if others := [each for each in sets if id(each) not in taken]:
        notes.append(f"Passed over: {_listed(others, numbered=False)}.")
    return notes


def _decimal_mark(sets: Sequence[DataSet], family: Family) -> str | None:
    texts = [entry.text for each in sets for entry in each.entries if not isinstance(entry.text, NumberCell)]
    if not any("," in text for text in texts):
        return "."
    if family == "cycler":  # no cycle is in the thousands
        return ","
    texts = [text for text in texts if values_of(text)]
    mark = numbers.decimal_mark(texts)
    if mark is None and all("," in text and abs(values_of(text)[0]) < _HIGHEST_ABSORBANCE for text in texts):
        return ","
    return mark


def _readings(data: DataSet, known: Mapping[str, State], mark: str | None) -> list[Reading]:
    readings = []
    rows: dict[str, int] = {}
    for entry in data.entries:
        if entry.well in rows:
            message = f"well {entry.well} is already in row {rows[entry.well] + 1}; export one endpoint read per well"
            raise data.sheet.fault(entry.row, message)
        if entry.well:
            rows[entry.well] = entry.row
        values = () if entry.state else values_of(entry.text)
        if len(values) > 1 and mark != ",":
            message = f"{shown(entry.text)} could mean {values[0]:g} or {values[1]:g}; export it with a decimal point"
            raise data.sheet.fault(entry.row, message)
        state = "number" if values else entry.state or marked_state(entry.text, known) or "failed"
        place = data.plate, entry.well, entry.sample, data.channel
        value = values[0] if values else None
        readings.append(Reading(*place, str(entry.text), value, state, entry.row + 1, entry.control, entry.flags))
    return readings
