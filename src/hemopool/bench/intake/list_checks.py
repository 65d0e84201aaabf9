"""Signs that a unit list is not what it seems. Any of them would start the wrong run."""

import re
from collections.abc import Sequence

from hemopool.bench.intake import unit_ids
from hemopool.bench.ledger.facts import Unit
from hemopool.bench.racks import USUAL_RACK
from hemopool.errors import InputError, shown
from hemopool.files.shapes import ColumnChoices
from hemopool.files.sheet_facts import STRUCK_OUT
from hemopool.files.tables import Row, Table, outline, squeezed

Rows = Sequence[tuple[Row, Unit]]
# What another code page, or damaged UTF-8, looks like when it is read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][\xa0-\xbf]")
_FOOTER = re.compile(
    r"(sub|grand )?totals?\b.*|(sum|count|end)\b(\W.*)?|\d+ (units|donations|rows|records)", re.IGNORECASE
)
_NAMES_A_DONATION = re.compile(r"(donation|unit|bag|isbt).*(id|number|no|nr|num|code)|.*\bdin\b.*|isbt.*")
_TAKEN_OUT = re.compile(r"(withdrawn|discard(ed)?|rejected|cancell?ed|deferred|void(ed)?|do not \w+)\b", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"0|[1-9]\d{0,4}")
_DATE_OR_DECIMAL = re.compile(r"\d+([-/.,: T]\d+)+Z?")


def check_id_column(table: Table) -> None:
    """A column called id or sample may only number the rows, while another holds the donations."""
    if not table.headers or not table.rows:
        return
    header = table.headers[table.columns["unit_id"][0]]
    if squeezed(header) == "unitid":
        return
    only_numbers = all(_ROW_NUMBER.fullmatch(table.text(row, "unit_id")) for row in table.rows)
    for index in table.unread_columns():
        cells = [row.cells[index] for row in table.rows]
        better_named = squeezed(header) in ("id", "ids") and _NAMES_A_DONATION.fullmatch(table.headers[index].lower())
        if len(set(cells)) == len(cells) and (better_named or (only_numbers and all(map(_could_be_an_id, cells)))):
            raise InputError(
                f"the donations could be under {shown(header)} or {shown(table.heading(index))}; "
                "say which, with --column unit_id=HEADER",
                source=table.name,
            )


def _could_be_an_id(text: str) -> bool:
    is_date = _DATE_OR_DECIMAL.fullmatch(text) and max(map(len, re.findall(r"\d+", text))) <= 4
    return len(text) >= 4 and bool(re.search(r"\d", text)) and not is_date


def find_garbled_text(table: Table) -> None:
    for row in table.rows:
        if _GARBLED.search(text := f"{table.text(row, 'unit_id')} {table.text(row, 'rack')}".strip()):
            table.fault(row, f"{shown(text)} looks garbled; save the file as UTF-8, or give --encoding")


def find_units_taken_out(table: Table, choices: ColumnChoices) -> None:
    """A donation that the list itself takes out must not join the run, where it could pass."""
    columns = [index for index in table.unread_columns() if not choices.ignores(table.heading(index))]
    for row in table.rows:
        if STRUCK_OUT in row.notes:
            table.fault(row, "is struck out; remove the row, or the line through it")
        for index in columns:
            if _TAKEN_OUT.match(row.cells[index]):
                heading = shown(table.heading(index))
                fix = f"remove the row, or if that column is harmless, add --ignore-column {heading}"
                table.fault(row, f"{shown(row.cells[index])} stands under {heading}; {fix}")


def find_repeats(table: Table, rows: Rows) -> None:
    scanned = {unit.id for row, unit in rows if table.text(row, "unit_id").startswith("=")}
    ids: dict[str, int] = {}
    places: dict[tuple[str, int | str], int] = {}
    for row, unit in rows:
        identity = unit_ids.identity(unit.id)
        # Some scanners leave out the = of an ISBT 128 barcode, but keep its two flag characters.
        first = ids.setdefault(identity[:-2] if identity[:-2] in scanned else identity, row.number)
        if first != row.number:
            table.fault(row, f"ID {shown(unit.id)} is also in row {first}; list each donation once")
        elif unit.rack:
            first = places.setdefault((unit.rack, USUAL_RACK.number(unit.position) or unit.position), row.number)
            if first != row.number:
                table.fault(
                    row, f"rack {shown(unit.rack)}, position {unit.position} is also in row {first}; correct one"
                )


def find_stray_text(table: Table, rows: Rows) -> None:
    """A title, a total or a scanner's remark taken for a donation would shift every pool after it."""
    if len(rows) < 2:
        return
    (first_row, first), (last_row, last), others = rows[0], rows[-1], [unit.id for _, unit in rows[1:]]
    wordy = re.search("[ ,]", first.id) and not any(re.search("[ ,]", other) for other in others)
    digitless = not re.search(r"\d", first.id) and all(re.search(r"\d", other) for other in others)
    if not table.headers and (wordy or digitless):
        table.fault(first_row, f"{shown(first.id)} looks like a title; remove it, or head the IDs with a row unit_id")
    elif _FOOTER.fullmatch(last.id) and not _FOOTER.fullmatch(first.id):
        table.fault(last_row, f"{shown(last.id)} looks like a total, not an ID; remove the row")
    else:
        words = [(row, unit) for row, unit in rows if re.fullmatch(r"[A-Za-z _-]+", unit.id)]
        numbered = [unit for _, unit in rows if re.search(r"\d", unit.id)]
        if len(numbered) >= 2 * len(words):
            for row, unit in words:
                table.fault(
                    row, f"{shown(unit.id)} has no digit, unlike the other IDs; scan it again, or remove the row"
                )


def check_other_sheets(table: Table, units: Sequence[Unit]) -> None:
    """A sheet that goes on with the list, under no header or another, must not be left behind."""
    looks, listed = {_look(unit.id) for unit in units}, {unit.id for unit in units}
    for sheet in table.other_sheets:
        cells = (cell for _, row in sheet.lines for cell in row if cell and cell not in listed)
        stranger = next((cell for cell in cells if _look(cell) in looks and not _ROW_NUMBER.fullmatch(cell)), None)
        if stranger and not sheet.hidden:
            raise InputError(
                f"sheet {shown(sheet.title)} holds more IDs, such as {shown(stranger)}; "
                "put all units on one sheet, or name the one to read with --sheet",
                source=table.name,
            )


def _look(text: str) -> str:
    return re.sub("9+", "9", outline(text))
