"""What an instrument's export holds: as plates or a table for people, and as tidy rows for programs."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from hemopool.files.output import Cell
from hemopool.instruments.reading import Export, Reading, State
from hemopool.present.document import Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.instruments.plate import EMPTY, fitted, plate_grid
from hemopool.present.records import Record
from hemopool.present.words import plural

_MOST_PLATES = 24
_MOST_ROWS = 200
_MOST_FLAGS = 12
_MOST_WELLS = 8
_DIGITS = 5
_MARKS: dict[State, str] = {
    "over-range": "OVER",
    "masked": "MASK",
    "unread": "MISS",
    "failed": "ERR",
    "no amplification": "no Ct",
}
_FORMATS = {"grid": "Labelled grid", "list": "List"}
_COLUMNS = ("plate", "well", "sample", "channel", "text", "value", "state", "control", "flags", "line")
_ANALYSER_COLUMNS = ("quantity", "unit", "status", "order", "time")


def export_record(export: Export) -> Record:
    return {
        "format": export.format,
        "family": export.family,
        "blank_subtracted": export.blank_subtracted,
        "notes": export.notes,
        "readings": [_without_comments(reading) for reading in export.readings],
    }


def _without_comments(reading: Reading) -> Record:
    record = reading._asdict()
    del record["comments"]
    return record


def tidy_table(export: Export) -> tuple[Sequence[str], list[list[Cell]]]:
    headers = _COLUMNS + _ANALYSER_COLUMNS if export.family == "analyser" else _COLUMNS
    rows = []
    for reading in export.readings:
        cells = reading._asdict() | {"control": str(reading.control).lower(), "flags": "; ".join(reading.flags)}
        rows.append([cells[header] for header in headers])
    return headers, rows


def export_document(export: Export, width: int) -> Document:
    """`width` is the terminal's, in characters."""
    readings = export.readings
    on_plates = all(reading.well for reading in readings)
    source = _FORMATS.get(export.format, f"{export.format} export")
    counts = [plural(len(readings), "reading")]
    if on_plates:
        counts.append(plural(len({reading.plate for reading in readings}), "plate"))
    else:
        counts.append(plural(len({reading.sample for reading in readings} - {None}), "sample"))
    lead = Lead(f"{source}: {' from '.join(counts)}.")
    return Document([lead, *(_plates(readings, width) if on_plates else _table(export))], export.notes)


def _plates(readings: Sequence[Reading], width: int) -> list[Block]:
    groups: dict[tuple[str | None, str | None], list[Reading]] = defaultdict(list)
    for reading in readings:
        groups[reading.plate, reading.channel].append(reading)
    blocks: list[Block] = []
    for (plate, channel), own in list(groups.items())[:_MOST_PLATES]:
        name = plate if plate is None or plate.casefold().startswith("plate") else f"Plate {plate}"
        title = ", ".join(filter(None, [name, channel]))
        blocks += fitted(plate_grid(title, {str(reading.well): _short(reading) for reading in own}), width)
        blocks += _flags(own)
    if len(groups) > _MOST_PLATES:
        blocks.append(Paragraph(f"These are the first {_MOST_PLATES} of {len(groups):,} grids; --csv lists them all."))
    states = Counter(reading.state for reading in readings)
    key = [(mark, f"{state} ({states[state]:,})") for state, mark in _MARKS.items() if states[state]]
    if any(len(own) not in (96, 384) for own in groups.values()):
        key.append((EMPTY, "nothing in the file"))
    if key:
        blocks.append(Facts(key, "Key"))
    if any(reading.value is not None and float(_short(reading)) != reading.value for reading in readings):
        blocks.append(Paragraph("Figures are rounded to fit; --csv gives them in full."))
    return blocks


def _short(reading: Reading) -> str:
    if reading.value is None:
        return _MARKS.get(reading.state, reading.text)
    written = reading.text.replace(",", ".")
    if len(written) <= _DIGITS and written.replace(".", "", 1).isdecimal() and float(written) == reading.value:
        return written
    decimals = _DIGITS - 1 - len(f"{reading.value:.0f}")
    return f"{reading.value:.{max(decimals, 0)}f}"


def _flags(readings: Sequence[Reading]) -> list[Block]:
    wells: dict[str, list[str]] = defaultdict(list)
    for reading in readings:
        for flag in reading.flags:
            wells[flag].append(str(reading.well))
    rows = [[flag, _some(listed)] for flag, listed in list(wells.items())[:_MOST_FLAGS]]
    if len(wells) > _MOST_FLAGS:
        rows.append([f"and {len(wells) - _MOST_FLAGS:,} more", ""])
    return [Grid("", ["Flag", "Wells"], rows, words=(0, 1))] if rows else []


def _some(wells: Sequence[str]) -> str:
    more = f" and {len(wells) - _MOST_WELLS} more" if len(wells) > _MOST_WELLS else ""
    return " ".join(wells[:_MOST_WELLS]) + more


def _table(export: Export) -> list[Block]:
    rows = [
        [
            (reading.sample or "") + (" (control)" if reading.control else ""),
            " ".join(filter(None, [reading.channel, reading.quantity])),
            " ".join(filter(None, [reading.text, reading.unit])),
            reading.status if export.family == "analyser" else reading.state,
            "; ".join(reading.flags),
        ]
        for reading in export.readings[:_MOST_ROWS]
    ]
    headers = ["Sample", "Test", "Result", "Status" if export.family == "analyser" else "State", "Flags"]
    blocks: list[Block] = [Grid("", headers, rows, words=range(len(headers)))]
    if len(export.readings) > _MOST_ROWS:
        blocks.append(Paragraph(f"These are the first {_MOST_ROWS}; --csv lists them all."))
    return blocks
