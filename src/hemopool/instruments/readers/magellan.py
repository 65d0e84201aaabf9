"""Tecan Magellan: a list of wells, and under it a footer that alone gives the wavelengths."""

import re
from collections.abc import Sequence

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.lists import Listing, check_listing, listing_at, well_columns
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import mostly_signals
from hemopool.instruments.titles import Kind, kind_of, wavelength_in


def _header(sheet: Sheet) -> int | None:
    rows = (row for row, cells in enumerate(sheet.rows[:40]) if "Well positions" in cells)
    return next((row for row in rows if well_columns(sheet, row)), None)


def recognises(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def find(sheets: Sequence[Sheet]) -> Found:
    tops = [(sheet, top) for sheet in sheets if (top := _header(sheet)) is not None]
    sets, notes = [], []
    for sheet, top in tops:
        listing = listing_at(sheet, top, len(sheet.rows), well_columns(sheet, top))
        check_listing(listing)
        footer = "\n".join(line for _, line in sheet.lines(max(listing.wells, default=top) + 1))
        sets += _sets(listing, footer, sheet.title if len(tops) > 1 else None)
        if "Reference wavelength" in footer:
            notes.append("The method has a reference wavelength, which may already have been subtracted.")
    return Found(sets, notes)


def _sets(listing: Listing, footer: str, default_plate: str | None) -> list[DataSet]:
    plate_column = listing.column("plate", "plateid", "barcode")
    sample_column = listing.column("sampleid", "sampleids", "sampleid1")
    layout = [listing.column(name) for name in ("layout", "replicateinfo", "stripmethodnames")]
    rest = listing.others([plate_column, sample_column, *layout])
    figures = [column for column in rest if mostly_signals(listing.texts(column))]
    remarks = [column for column in rest if column not in figures]

    plates: dict[str | None, list[int]] = {}
    plate = default_plate
    for row in listing.wells:
        plate = str(listing.text(row, plate_column)) or plate  # it is written on the first rows only
        plates.setdefault(plate, []).append(row)

    sets = []
    for column in figures:
        kind, channel = _meaning(listing.headers[column], footer)
        for plate, rows in plates.items():
            every = (listing.entry(row, column, sample_column, remarks) for row in rows)
            entries = [entry for entry in every if entry.text or entry.flags]
            sets.append(DataSet(listing.sheet, listing.headers[column], kind, plate, channel, entries))
    return sets


def _meaning(header: str, footer: str) -> tuple[Kind, str | None]:
    waves = re.findall(r"^(?:Measurement|Emission) wavelength: (\d{3}) nm", footer, re.MULTILINE)
    references = re.findall(r"^Reference wavelength: (\d{3}) nm", footer, re.MULTILINE)
    labels = re.findall(r"^Meas\. temperature: (.{1,80}?): ", footer, re.MULTILINE)
    if header in labels and len(labels) == len(waves):
        return "raw", waves[labels.index(header)]
    if numbered := re.fullmatch(r"Label ?([1-9])", header):
        return "raw", waves[int(numbered[1]) - 1] if int(numbered[1]) <= len(waves) else header
    name = header.casefold()
    if len(waves) == len(references) == 1 and "difference" in name:
        return "net", f"{waves[0]}-{references[0]}"
    if len(references) == 1 and re.search(r"\breference( data)?$", name):
        return "raw", references[0]
    if re.search(r"^raw data$|\bmeasurement( data)?$", name):
        return "raw", waves[0] if len(waves) == 1 else None
    return kind_of(header), wavelength_in(header)
