"""A table's rows as tested pools, whether a row is a pool, a count of pools, or an individual."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from unicodedata import normalize

from hemopool.errors import InputError, shown
from hemopool.files.result_words import Verdict
from hemopool.files.shapes import ColumnChoices, header_key
from hemopool.files.tables import Row, Source, says_total
from hemopool.prevalence import cells
from hemopool.prevalence.columns import infection_in, read_layout, role_of
from hemopool.prevalence.likelihood import Tally

LARGEST_POOL = 10_000
MOST_POOLS = 10**10
MARKER = "marker"
BLANK = "(blank)"
_ASSAY_HEADERS = ("assay", "assayname", "test", "testname", "testtype", "primer", "primerset")
_MOST_ASSAYS = 20
_DOUBTS = ("invalid", "fail", "failed", "void", "rejected", "inhibited", "inconclusive", "equivocal")


@dataclass(frozen=True)
class Reading:
    """What the user says of the files: their columns, and which rows count."""

    choices: ColumnChoices = field(default_factory=ColumnChoices)
    pool_by: Sequence[str] = ()
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)


class Tested(NamedTuple):
    """The result of a pool, or of a count of like pools, for one marker. The marker is "" if none is named."""

    rows: Sequence[Row]
    marker: str
    tally: Tally


class PoolTable:
    """`tested` holds every pool with a result. `asked` names the columns that the analysis will want."""

    def __init__(self, source: Source, reading: Reading, asked: Sequence[str]) -> None:
        self.layout = read_layout(source, reading.choices, reading.pool_by, asked)
        self.table = self.layout.table
        self.warnings = self.table.unread_sheets_note()
        self._drop_totals()
        self._asked = {self.layout.place_of(name) for name in asked}
        self._verdicts = {place: cells.verdicts(self._column(place)) for place in self.layout.results}
        self._wholes: dict[tuple[str, str, int], int | None] = {}
        self._marker_place = self._find_marker(named=any(role_of(role) == MARKER for role, _ in reading.choices.named))
        self._check_cycles()
        results: Sequence[int | None] = self.layout.results
        found = [self._tested(rows, place) for rows in self._pools() for place in results or [None]]
        self.table.check()
        self.tested = [tested for tested in found if tested]
        self._warn_of_readings()
        self._warn_of_unread_columns()
        if unread := len(found) - len(self.tested):
            what = "pool tests" if len(self.layout.results) > 1 else "pools"
            self.warnings.append(f"{unread:,} of {len(found):,} {what} had no result and were left out.")

    def is_marker(self, name: str) -> bool:
        place = self.layout.place_of(name)
        return role_of(name) == MARKER if place is None else place == self._marker_place

    def texts(self, name: str, flag: str) -> Mapping[int, str]:
        """A column's cells by row number. DATE:month is the month of each date, and likewise year and week."""
        header, _, period = name.rpartition(":")
        dated = header and period in cells.PERIODS and self.layout.place_of(name) is None
        place = self.layout.find(header if dated else name, flag)
        if not dated:
            return {row.number: row.cells[place] for row in self.table.rows}
        try:
            labels = cells.periods(set(self._column(place)), period)
        except ValueError as error:
            raise InputError(str(error), header, self.table.name) from None
        for row in self.table.rows:
            if row.cells[place] not in labels and not cells.is_missing(row.cells[place]):
                self.table.fault(row, f"{header} {shown(row.cells[place])} is no date; write it like 2026-03-31")
        self.table.check()
        return {row.number: labels.get(row.cells[place], "") for row in self.table.rows}

    def labels(self, name: str, flag: str) -> list[str]:
        """For each of `tested`. The members of a pool must agree."""
        if self.is_marker(name):
            return [tested.marker for tested in self.tested]
        texts = self.texts(name, flag)
        for tested in self.tested:
            first = tested.rows[0].number
            if other := next((row for row in tested.rows if texts[row.number] != texts[first]), None):
                self.table.fault(
                    other,
                    f"{name} {shown(texts[other.number])} differs from {shown(texts[first])} in row {first}, of the "
                    f"same pool; --{flag} needs whole pools, so compare individuals with --regress",
                )
        self.table.check()
        return [normalize("NFC", texts[tested.rows[0].number]) or BLANK for tested in self.tested]

    def _column(self, place: int) -> list[str]:
        return [row.cells[place] for row in self.table.rows]

    def _drop_totals(self) -> None:
        """They would count twice. Among counts they may stand anywhere; under pools, only alone at the foot."""
        rows = self.table.rows
        if self.layout.results and not any(map(says_total, rows[-1].cells if rows else ())):
            return
        totals = {row.number for row in rows if any(map(says_total, row.cells))}
        if 0 < len(totals) < len(rows) and (len(totals) == 1 or not self.layout.results):
            self.table.rows = [row for row in rows if row.number not in totals]
            more = f" and {len(totals) - 1:,} more" if len(totals) > 1 else ""
            self.warnings.append(f"Left out as a total of other rows: row {min(totals)}{more}.")

    def _find_marker(self, named: bool) -> int | None:
        """The column that says what each row was tested for: known by its header, or else by its cells."""
        if len(self.layout.results) > 1:
            return None
        place = self.layout.places.get(MARKER)
        if place is None:
            spare = (place for place in self.layout.spare() if place not in self._asked or not self.layout.pool_by)
            place = next((place for place in spare if self._names_infections(place)), self._assay_of_each_row())
        if place is None or named:
            return place
        texts = set(self._column(place))
        if all(cells.verdicts(texts).values()):
            return None  # a column such as Infection may hold yes and no
        if self._names_only_finds(place):
            found = ", ".join(map(shown, sorted(text for text in texts if not cells.is_missing(text))[:10]))
            self.warnings.append(
                f"{shown(self.table.heading(place))} names a marker only where a pool reacted ({found}), so the "
                "estimate is for any of them. For one marker each, give the file a result column for each."
            )
            return None
        return place

    def _names_infections(self, place: int) -> bool:
        texts = set(self._column(place))
        named = [name for text in texts if (name := infection_in(text))] if len(texts) <= 50 else []
        return len(set(named)) > 1 and 2 * len(named) >= len(texts)

    def _assay_columns(self) -> list[int]:
        """Those that may name a target, or only the kit that was used."""
        headed = (place for place in self.layout.spare() if header_key(self.table.headers[place]) in _ASSAY_HEADERS)
        return [place for place in headed if 1 < len(set(self._column(place))) <= _MOST_ASSAYS]

    def _assay_of_each_row(self) -> int | None:
        """Where one pool has a row for each of several assays."""
        if self.layout.pool_by or "pool_id" not in self.layout.places:
            return None
        ids = self._column(self.layout.places["pool_id"])
        assays = self._assay_columns()
        return next((at for at in assays if len(set(zip(ids, self._column(at), strict=True))) > len(set(ids))), None)

    def _names_only_finds(self, place: int) -> bool:
        for result, verdicts in self._verdicts.items():
            quiet = {row.cells[place] for row in self.table.rows if verdicts[row.cells[result]] == "non-reactive"}
            if quiet and all(text.casefold() == "none" or cells.verdicts([text])[text] for text in quiet):
                return True
        return False

    def _check_cycles(self) -> None:
        for row in self.table.rows if "cycle" in self.layout.places else ():
            cycle = self.table.text(row, "cycle")
            if any(number != 1 for number in self.table.readings(cycle)):
                self.table.fault(row, f"cycle {shown(cycle)} would bias the estimate; keep only the rows of cycle 1")

    def _pools(self) -> Collection[Sequence[Row]]:
        if not self.layout.pool_by:
            return [[row] for row in self.table.rows]
        places = [*self.layout.pool_by, *([] if self._marker_place is None else [self._marker_place])]
        members: defaultdict[tuple[str, ...], list[Row]] = defaultdict(list)
        for key, row in zip(zip(*map(self._column, places), strict=True), self.table.rows, strict=True):
            members[key].append(row)
        for key, rows in members.items():
            if any(map(cells.is_missing, key[: len(self.layout.pool_by)])):
                for row in rows:
                    self.table.fault(row, "names no pool; fill it in, or remove the row")
        return members.values()

    def _tested(self, rows: Sequence[Row], result: int | None) -> Tested | None:
        first = rows[0]
        if result is None:
            pools = self._whole(first, "pools", 0, MOST_POOLS)
            reactive = self._whole(first, "reactive", 0, MOST_POOLS if pools is None else pools)
        elif (verdict := self._verdict(rows, result)) != "no result":
            pools, reactive = 1, int(verdict == "reactive")
        else:
            return None
        size = self._count(rows) if self.layout.pool_by else self._whole(first, "pool_size", 1, LARGEST_POOL)
        if size is None or pools is None or reactive is None:
            return None
        marker = "" if self._marker_place is None else first.cells[self._marker_place]
        if result is not None and (len(self.layout.results) > 1 or self._heads_an_infection(result)):
            marker = self.table.heading(result)
        return Tested(rows, marker, Tally(size, pools, reactive))

    def _heads_an_infection(self, place: int) -> bool:
        return self._marker_place is None and place in self.table.columns.get("infections", ())

    def _whole(self, row: Row, role: str, low: int, high: int) -> int | None:
        key = role, self.table.text(row, role), high
        if self._wholes.get(key) is None:
            self._wholes[key] = self.table.whole(row, role, low, high)
        return self._wholes[key]

    def _count(self, rows: Sequence[Row]) -> int:
        """The members of a pool. If the file also states its size, some rows might be missing."""
        place = self.layout.places.get("pool_size")
        if place is not None and place not in self._asked and header_key(self.table.headers[place]) != "size":
            stated = self._whole(rows[0], "pool_size", 1, LARGEST_POOL)
            if stated not in (None, len(rows)):
                message = f"its pool has the size {stated} but {len(rows)} rows; list every member, or omit --pool-by"
                self.table.fault(rows[0], message)
        return len(rows)

    def _verdict(self, rows: Sequence[Row], place: int) -> Verdict:
        """A pool's result may stand beside each of its members, or beside some."""
        found: Verdict = "no result"
        for row in rows:
            text = row.cells[place]
            verdict = self._verdicts[place][text]
            if verdict is None:
                counted = "; a count needs a pools column" if place == self.layout.places.get("reactive") else ""
                words = "reactive or non-reactive, TRUE or FALSE, + or -, 1 or 0"
                self.table.fault(row, f"result {shown(text)} is not known; write {words}{counted}")
            elif found == "no result":
                found = verdict
            elif verdict not in (found, "no result"):
                self.table.fault(
                    row,
                    f"result {shown(text)} differs from that of the same pool in row {rows[0].number}; give each "
                    "member its pool's result, and if pool names recur, name more columns, as in --pool-by site,pool",
                )
        return found

    def _warn_of_readings(self) -> None:
        if any(map(cells.dash_is_a_guess, self._verdicts.values())):
            self.warnings.append("A dash was read as non-reactive, since no other result says non-reactive.")
        if self.layout.places.get("reactive") in self.layout.results:
            self.warnings.append(
                "Each row was read as one pool, since no column counts pools. If one does, give --column pools=HEADER."
            )
        if len(self.layout.results) == 1 and (others := self._other_results()):
            self.warnings.append(
                f"The results are those of {shown(self.table.heading(self.layout.results[0]))}, and "
                f"{', '.join(map(shown, others))} went unread. To choose, give --column result=HEADER for each."
            )

    def _warn_of_unread_columns(self) -> None:
        unread = [place for place in self.layout.spare() if place not in {*self._asked, self._marker_place}]
        assays = self._assay_columns() if self._marker_place is None and len(self.layout.results) <= 1 else []
        for place in unread:
            heading, texts = self.table.heading(place), set(self._column(place))
            if place in assays:
                self.warnings.append(
                    f"Rows that differ in {shown(heading)} were added together. If that names the target, give "
                    f"--column {shown(f'marker={heading}')}."
                )
            if doubts := sorted(text for text in texts if text.casefold() in _DOUBTS):
                self.warnings.append(
                    f"Some rows say {shown(doubts[0])} under {shown(heading)}, and their results were counted all "
                    "the same. To leave them out, choose the others with --where."
                )

    def _other_results(self) -> list[str]:
        headings = [self.table.heading(place) for place in self.layout.spare() if place not in self._asked]
        return [heading for heading in headings if infection_in(heading)]

    def repeats_warning(self, keys: Sequence[object]) -> list[str]:
        """`keys` says, for each of `tested`, in which estimate it counts; None for none."""
        place = self.layout.places.get("pool_id")
        if place is None or self.layout.pool_by:
            return []
        named = [
            (key, tested.rows[0].cells)
            for key, tested in zip(keys, self.tested, strict=True)
            if key is not None and tested.rows[0].cells[place]
        ]
        if len({(key, row[place]) for key, row in named}) == len(named):
            return []
        warning = "Some pool IDs stand in several rows, and each row was counted as a pool of its own."
        for other in self.layout.spare():
            parts_them = len({(key, row[place], row[other]) for key, row in named}) == len(named)
            if parts_them and 2 * len({row[other] for _, row in named}) <= len(named):
                heading = self.table.heading(other)
                flag = shown(f"marker={heading}")
                return [f"{warning} They differ in {shown(heading)}: if that names the target, give --column {flag}."]
        return [warning]
