"""What the cyclers' tables have in common: a row for each well and target."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from hemopool.errors import shown
from hemopool.files.tables import squeezed
from hemopool.instruments.datasets import DataSet, Entry
from hemopool.instruments.lists import WELL, Listing, check_listing, listing_at, names_in, well_columns
from hemopool.instruments.reading import State
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import values_of

_CONTROL = re.compile(
    r"ntc|nrt|nac|std|standard|blockedipc|calibrator|(pos|neg)(itive|ative)?(ctrl|control)|control|qc"
)
_YES = ("true", "yes", "y", "1", "checked", "wahr", "vrai")
_NO = ("false", "no", "n", "0", "unchecked", "falsch", "faux")
_REMARKS = re.compile(r"call|status|note|comment|flag|issue|quality|result|interpret|error|warn")
_SETTINGS = re.compile(r"^auto|colou?r$|^(reporter|quencher|fluor|dye|well|standard)$|^bio(logicalset|group)")


class Columns(NamedTuple):
    """The names that one maker gives its columns, in order of preference."""

    cycles: Sequence[str]
    target: Sequence[str]
    sample: Sequence[str]
    role: Sequence[str] = ()


def is_control(role: str) -> bool:
    return bool(_CONTROL.fullmatch(squeezed(role).rstrip("0123456789")))


def is_omitted(listing: Listing, row: int, omit: int | None, include: int | None) -> bool:
    omitted = False
    for column, leaves_out in ((omit, _YES), (include, _NO)):
        text = listing.text(row, column)
        if text and text.casefold() not in _YES + _NO:
            raise listing.sheet.fault(row, f"{shown(text)} does not say whether the well counts; write true or false")
        omitted = omitted or text.casefold() in leaves_out
    return omitted


def header_rows(sheet: Sheet, fits: Callable[[set[str]], bool]) -> list[int]:
    return [row for row, cells in enumerate(sheet.rows) if len(cells) > 1 and fits(names_in(cells[:60]))]


def table_at(sheet: Sheet, top: int, stop: int) -> Listing:
    columns = well_columns(sheet, top)
    if not columns and names_in(sheet.rows[top]) & set(WELL):
        raise sheet.fault(top, "has no wells like A1 under it; export the results again, with the wells' positions")
    listing = listing_at(sheet, top, stop, columns)
    check_listing(listing)
    return listing


def data_sets(
    listing: Listing, names: Columns, plate: str | None, blank: State, channel: str | None = None
) -> list[DataSet]:
    """`blank` is what an empty cell means where the cycle belongs."""
    cycles, sample, role = listing.column(*names.cycles), listing.column(*names.sample), listing.column(*names.role)
    assert cycles is not None
    targets = [listing.column(name) for name in names.target]
    omit, include = listing.column("omit"), listing.column("include")
    rest = listing.others([cycles, sample, role, omit, include, *targets])
    remarks = [column for column in rest if _REMARKS.search(listing.names[column])]
    unknown = [column for column in rest if column not in remarks and not _SETTINGS.search(listing.names[column])]

    groups: dict[str | None, list[Entry]] = defaultdict(list)
    for row in listing.wells:
        entry = listing.entry(row, cycles, sample, remarks)
        target = next((str(text) for column in targets if (text := listing.text(row, column))), channel)
        if not (entry.text or entry.sample or entry.flags or target):
            continue  # a well that was never set up
        state: State | None = None
        if is_omitted(listing, row, omit, include):
            state = "masked"
        elif not entry.text:
            state = blank if listing.sheet.delimiter is None or cycles < len(listing.sheet.rows[row]) else "unread"
        flags = entry.flags + listing.flags(row, unknown, _says_something)
        groups[target].append(entry._replace(flags=flags, control=is_control(listing.text(row, role)), state=state))
    label = listing.headers[cycles]
    return [DataSet(listing.sheet, label, "raw", plate, target, entries) for target, entries in groups.items()]


def _says_something(text: str) -> bool:
    """Most of a cycler's columns are statistics, or quality flags that are not raised."""
    figure = values_of(text) or text.casefold() in ("nan", "n/a", "undetermined")
    return bool(text) and not figure and text.casefold() not in _NO
