"""Recognising an export by its content, and reading it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from hemopool.errors import InputError
from hemopool.files.tables import SIZE_LIMIT, Source
from hemopool.files.text import check_size, decode, falls_back
from hemopool.instruments.analysers import astm, hl7
from hemopool.instruments.cyclers import cfx, lightcycler, quantstudio
from hemopool.instruments.datasets import Found, export_of
from hemopool.instruments.limits import MOST_LINES, check_limit
from hemopool.instruments.readers import any_grid, any_list, envision, gen5, icontrol, magellan, mars, skanit, softmax
from hemopool.instruments.reading import Export, NotRecognisedError
from hemopool.instruments.sheets import Sheet, text_sheet, workbook_sheets
from hemopool.instruments.surroundings import remarks_around

_HEAD_CHARACTERS = 100_000
_HEAD_ROWS = 500


class _Tabular(Protocol):
    def recognises(self, sheet: Sheet) -> bool: ...

    def find(self, sheets: Sequence[Sheet]) -> Found: ...


class _Messages(Protocol):
    def recognises(self, head: str) -> bool: ...

    def read(self, source: Source, text: str) -> Export: ...


_MESSAGES: dict[str, _Messages] = {"HL7": hl7, "ASTM": astm}
# The makers' formats come first, since most of them are also grids or lists.
_TABULAR: dict[str, _Tabular] = {
    "Gen5": gen5,
    "SoftMax Pro": softmax,
    "i-control": icontrol,
    "SkanIt": skanit,
    "MARS": mars,
    "EnVision": envision,
    "Magellan": magellan,
    "QuantStudio": quantstudio,
    "CFX": cfx,
    "LightCycler": lightcycler,
    "grid": any_grid,
    "list": any_list,
}


def recognise(source: Source) -> str | None:
    """The name of the file's format, going by its first few hundred lines. None if it is no instrument's."""
    check_size(source.content, SIZE_LIMIT, source.name)
    try:
        if source.is_workbook:
            return _tabular_format(workbook_sheets(source))
        return _text_format(_decoded(source), source.name)
    except InputError:
        return None


def read_export(source: Source, grid: str | None = None) -> Export:
    """The raw readings of an export. `grid` chooses among its grids, by a name or a number that a refusal lists."""
    check_size(source.content, SIZE_LIMIT, source.name)
    if source.is_workbook:
        sheets = workbook_sheets(source)
        return _read_tabular(_known(_tabular_format(sheets), source), sheets, grid)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old or password-protected Excel file; save it as plain xlsx or CSV"
        raise NotRecognisedError(message, source=source.name)
    text = _decoded(source)
    check_limit(text.count("\n"), MOST_LINES, "lines", source.name)
    name = _known(_text_format(text, source.name), source)
    if name in _TABULAR:
        export = _read_tabular(name, [text_sheet(text, source.name)], grid)
    else:
        export = _read_messages(name, source, text, grid)
    if _names_may_be_garbled(export, source):
        note = "The file is not Unicode, so it was read as Windows-1252; if names look wrong, give --encoding."
        return replace(export, notes=(*export.notes, note))
    return export


def _names_may_be_garbled(export: Export, source: Source) -> bool:
    if source.encoding or hl7.declared_encoding(source.content) or not falls_back(source.content):
        return False
    return not all(f"{each.plate}{each.sample}{each.channel}".isascii() for each in export.readings)


def _read_messages(name: str, source: Source, text: str, grid: str | None) -> Export:
    if grid is not None:
        raise InputError(f"an {name} file has no grids; leave it out", "--grid")
    export = _MESSAGES[name].read(source, text)
    if not export.readings:
        raise InputError(f"holds {name} messages, but no results; check that it is the right file", source=source.name)
    return export


def _decoded(source: Source) -> str:
    return decode(source.content, source.name, source.encoding or hl7.declared_encoding(source.content))


def _text_format(text: str, file: str) -> str | None:
    head = text[:_HEAD_CHARACTERS]
    messages = next((name for name, module in _MESSAGES.items() if module.recognises(head)), None)
    return messages or _tabular_format([text_sheet("\n".join(head.split("\n")[:_HEAD_ROWS]), file)])


def _tabular_format(sheets: Sequence[Sheet]) -> str | None:
    heads = [Sheet(sheet.file, sheet.title, sheet.rows[:_HEAD_ROWS], sheet.delimiter) for sheet in sheets]
    return next((name for name, module in _TABULAR.items() if any(map(module.recognises, heads))), None)


def _known(name: str | None, source: Source) -> str:
    if name is None:
        message = (
            "is in no instrument's format that we know; export a grid with lettered rows and numbered columns, "
            "a list headed well,value, or ASTM or HL7 messages"
        )
        raise NotRecognisedError(message, source=source.name)
    return name


def _read_tabular(name: str, sheets: Sequence[Sheet], grid: str | None) -> Export:
    found = _TABULAR[name].find(sheets)
    if not found.sets and name in ("Gen5", "i-control", "SkanIt", "MARS", "grid"):
        # Each of these can export a list instead, and a list may come with a plate map.
        found = any_list.find(sheets)
        name = "list" if name == "grid" else name
    if not found.sets:
        message = "holds no endpoint signals or cycles; export the results of a finished read"
        raise InputError(" ".join([f"{message}.", *found.notes[:3]]) if found.notes else message, source=sheets[0].file)
    export, chosen = export_of(found, name, sheets[0].file, grid)
    return replace(export, remarks=tuple(remarks_around(sheets, chosen)))
