"""Tables and plates as a lab would save them, and small runs to record them in."""

import csv
import io
import random
import re
from pathlib import Path

import openpyxl
from lab import Lab

from hemopool import InputError, start_run
from hemopool.files.tables import Source

ELISA = """
[kit]
name = "Test ELISA"
assay = "elisa"
lot = "L1"
expiry = 2999-01-01
cutoff = "max(mean(NC), 0.05) + 0.1"
grey_zone = [0.9, 0.99]
valid = ["max(NC) < 0.1", "min(PC) - mean(NC) >= 0.4"]
{}
[controls]
NC = ["A1", "B1", "C1"]
PC = ["D1"]
"""
CONTROLS = {"A1": 0.04, "B1": 0.05, "C1": 0.03, "D1": 1.5}
SIGNED = "--operator ann --reason why"


def grid(wells, seed=0, title=""):
    """A whole plate, with faint noise wherever `wells` says nothing."""
    noise = random.Random(seed)
    rows = (
        ",".join(
            [row, *(str(wells.get(f"{row}{column}", round(noise.uniform(0.03, 0.06), 3))) for column in range(1, 13))]
        )
        for row in "ABCDEFGH"
    )
    return "\n".join([title, "," + ",".join(map(str, range(1, 13))), *rows, ""])


class Reader(Lab):
    """Four single ELISA tests, in E1 to H1."""

    def __init__(self, shell, kit=None, flags="--pools 1", units=4):
        Path("kit.toml").write_text(kit or ELISA.format(""))
        super().__init__(shell, units, flags)

    def read(self, text, flags="--plate PL001", status=0):
        return self.enter(text, f"--kit kit.toml {flags}", status)

    def verdicts(self):
        """By unit: R, N, or ? while its ELISA is owed."""
        owed = {units[0] for units in self.owed("--assay elisa").values()}
        return "".join("?" if n in owed else "R" if s == "discarded" else "N" for n, s in enumerate(self.statuses()))


def as_csv(rows):
    csv.writer(out := io.StringIO()).writerows(rows)
    return Source(out.getvalue().encode(), "f")


def as_xlsx(rows, edit=None):
    """As Excel would store what is typed: numbers, percentages and errors as such."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell or None for cell in row])
    for cell in (cell for row in book.active for cell in row if re.fullmatch(r"\d+%", str(cell.value))):
        cell.value, cell.number_format = int(cell.value[:-1]) / 100, "0%"
    if edit:
        edit(book)
    book.save(out := io.BytesIO())
    return Source(out.getvalue(), "f")


class Batch:
    """Three first-cycle pools, and what a file would make of them."""

    def __init__(self, folder, prefix="U", **options):
        self.file = start_run(folder / "a.run", [f"{prefix}{n}" for n in range(6)], pools="2", operator="me", **options)
        self.pools = list(self.file.read().run.tests)

    def outcome(self, source, **options):
        try:
            change = self.file.record(source, operator="me", dry_run=True, **options)
        except InputError as error:
            self.error = str(error)
            return "refused"
        review = change.after.review
        return [review.may_go_to_pcr(unit) for unit in (0, 2, 4)]

    def first_row(self, header, row, others=None, **options):
        """The outcome, the same as CSV and as xlsx, where the first pool has `row` and the second `others`."""
        rows = [["pool_id", *header.split(",")], [self.pools[0], *row.split(",")]]
        rows += [[self.pools[1], *others.split(",")]] if others else []
        outcome = self.outcome(as_xlsx(rows), **options)
        assert outcome == self.outcome(as_csv(rows), **options)
        return outcome if outcome == "refused" else "cleared" if outcome[0] else "owed"
