"""A table's titles, footers and other sheets must not speak against the run, or against a test that it clears."""

from collections.abc import Collection, Iterable, Sequence

from hemopool.bench.intake import doubts, remarks
from hemopool.bench.intake.headers import names_a_ratio
from hemopool.bench.intake.values import Number
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.files.tables import OtherSheet, Row, Table


def check(table: Table, around: Iterable[Row], run: Run, cleared: Collection[str]) -> None:
    tests = [run.tests[test] for test in cleared]
    names = {name.upper() for test in tests for name in (test.id, *(run.units[unit].id for unit in test.units))}
    wells = {test.well for test in tests}
    for row in around:
        text = " ".join(filter(None, row.cells))
        names_a_test = _named(row.cells, names) or ("control" not in text.casefold() and _named(row.cells, wells))
        if remarks.doubt_on_the_run(text) or (names_a_test and doubts.alarming_words(text)):
            table.fault(row, f"{shown(text)} casts doubt on these results; if it does not concern them, remove it")
    for sheet in table.other_sheets:
        _check_sheet(table, sheet, cleared)


def _named(cells: Sequence[str], names: Collection[str]) -> str | None:
    return next((name for cell in cells for name in remarks.names_in(cell.upper()) if name in names), None)


def _check_sheet(table: Table, sheet: OtherSheet, cleared: Collection[str]) -> None:
    ratios: list[int] = []
    for number, cells in sheet.lines:
        text, test = " ".join(filter(None, cells)), _named(cells, cleared)
        if test:
            figures = (Number.parse(cells[index], table.readings) for index in ratios)
            alarming = any(map(doubts.alarm_in, [sheet.title, *cells])) or any(
                each and each.may_reach(1) for each in figures
            )
        else:
            ratios = [index for index, cell in enumerate(cells) if names_a_ratio(cell)] or ratios
            alarming = remarks.speaks_of_the_whole(text) and bool(remarks.doubt_on_the_run(text))
        if alarming:
            raise InputError(
                f"sheet {shown(sheet.title)} says {shown(text)} in row {number}; "
                "settle which sheet is right, then name it with --sheet",
                source=table.name,
            )
