"""Tecan i-control, and SparkControl, which writes the same layout: a label's settings, then its grids."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.grids import Block, blocks_in
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.titles import Kind

_SETTING = r"(?: ?\[nm\])?:? (\d{3})\b"
_MEASURED = re.compile(rf"(?:(?:Measurement |Emission )?Wavelength|(?:Mess)?wellenlänge){_SETTING}", re.IGNORECASE)
_REFERENCE = re.compile(rf"(?:Reference Wavelength|Referenzwellenlänge){_SETTING}", re.IGNORECASE)


class _Label(NamedTuple):
    name: str = ""
    wavelength: str | None = None
    reference: str | None = None


def recognises(sheet: Sheet) -> bool:
    return sheet.opens_with(r"(Application|Programm): ?(Tecan i-control|SparkControl)", within=10)


def find(sheets: Sequence[Sheet]) -> Found:
    filled = [
        (sheet, blocks) for sheet in sheets if (blocks := [each for each in blocks_in(sheet) if each.corner == "<>"])
    ]
    sets = []
    for sheet, blocks in filled:
        plate = sheet.title if len(filled) > 1 else None
        label = _Label()
        waiting: list[_Label] = []  # some versions list the settings of every label before the first grid
        for block in blocks:
            plate = next((line[19:] for line in block.titles if line.startswith("Plate-ID (Stacker) ")), plate)
            waiting = _labels(block) or waiting
            role = _role(block)
            if waiting and (role == "measurement" or _labels(block)):
                label = waiting.pop(0)
            kind, channel = _meaning(role, label)
            name = " ".join(filter(None, [label.name, role if role != "measurement" else "", channel])) or "grid"
            if block.measured or kind == "raw":
                sets.append(DataSet(sheet, name, kind, plate, channel, block.entries))
    return Found(sets)


def _labels(block: Block) -> list[_Label]:
    labels, name = [], ""
    for line in reversed(block.titles):
        if line.startswith("Label:"):
            name = line.removeprefix("Label:").strip()
        elif re.match("Mod(e|us) (?!Kinetic)", line):
            labels.append(_Label(name))
        elif match := _MEASURED.match(line):
            started = labels.pop() if labels and labels[-1].wavelength is None else _Label(name)
            labels.append(started._replace(wavelength=match[1]))
        elif labels and (match := _REFERENCE.match(line)):
            labels[-1] = labels[-1]._replace(reference=match[1])
    return labels


def _role(block: Block) -> str:
    titles = (line.casefold() for line in block.titles if not re.match("Temperatur|Start ?[Tt]ime|Startzeit", line))
    title = next(titles, "")
    if "differen" in title:
        return "difference"
    is_reference = re.search(r"^referen|\breference\)?$", title) and not _REFERENCE.match(title)
    return "reference" if is_reference else "measurement"


def _meaning(role: str, label: _Label) -> tuple[Kind, str | None]:
    if role == "difference":
        return "net", f"{label.wavelength}-{label.reference}" if label.wavelength and label.reference else None
    return "raw", label.reference if role == "reference" else label.wavelength or label.name or None
