"""What a sheet's XML says that the workbook reader drops: errors, formulas, formats, hidden rows and notes."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

UNCALCULATED = "#UNCALCULATED"
STRUCK_OUT = "struck out"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_OFF = ("0", "false")
_CELL_NAME = re.compile(r"([A-Z]+)(\d+)")

Place = tuple[int, int]  # row and column, from 0


@dataclass
class SheetFacts:
    part: str  # the sheet's file within the archive
    hidden: bool
    rows: int = 0  # the extent of the cells that hold something
    columns: int = 0
    odd_dimension: bool = False
    errors: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)  # only those that change what a number says
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    notes: dict[int, list[str]] = field(default_factory=dict)  # by row


def sheet_facts(archive: ZipFile) -> dict[str, SheetFacts]:
    book = _tree(archive, "xl/workbook.xml")
    parts = {key: target for key, _, target in _relations(archive, "xl/workbook.xml")}
    settings = book.find("{*}calcPr")
    # Libraries that write formulas cannot calculate them. They store 0, and ask Excel to work it out on opening.
    never_calculated = settings is None or settings.get("fullCalcOnLoad") in ("1", "true")
    styles = _tree(archive, "xl/styles.xml") if "xl/styles.xml" in archive.namelist() else ElementTree.Element("none")
    formats, struck, found = _telling_formats(styles), _struck_out_styles(styles), {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        part = parts[next(value for name, value in sheet.items() if name.endswith("}id"))]
        facts = SheetFacts(part, hidden=sheet.get("state", "visible") != "visible")
        _Scanner(facts, formats, struck, never_calculated).scan(archive.read(part))
        _read_notes(archive, facts)
        found[sheet.attrib["name"]] = facts
    return found


def _tree(archive: ZipFile, part: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(part))


def _relations(archive: ZipFile, part: str) -> Iterator[tuple[str, str, str]]:
    folder, name = posixpath.split(part)
    if (listing := f"{folder}/_rels/{name}.rels") in archive.namelist():
        for relation in _tree(archive, listing):
            target = posixpath.normpath(posixpath.join(folder, relation.attrib["Target"])).lstrip("/")
            yield relation.attrib["Id"], relation.attrib["Type"], target


def _struck_out_styles(styles: ElementTree.Element) -> set[str]:
    marks = [font.find("{*}strike") for font in styles.iterfind("{*}fonts/*")]
    fonts = {str(number) for number, mark in enumerate(marks) if mark is not None and mark.get("val") not in _OFF}
    return {str(number) for number, style in enumerate(styles.iterfind("{*}cellXfs/*")) if style.get("fontId") in fonts}


def _telling_formats(styles: ElementTree.Element) -> dict[str, str]:
    """By style number: the formats that show a percentage, or add zeros in front."""
    own = {entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/*")}
    codes = _BUILT_IN_FORMATS | own
    found = {}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        code = re.sub(r"\[[^]]*]|_.", "", codes.get(style.get("numFmtId", ""), "").partition(";")[0])
        bare = re.sub(r'"[^"]*"|\\.', "", code)
        if "%" in bare:
            found[str(number)] = "%"
        elif re.fullmatch(r"[-#0 ]+", bare) and bare.count("0") > 1:
            found[str(number)] = code
    return found


def _read_notes(archive: ZipFile, facts: SheetFacts) -> None:
    for _, kind, target in _relations(archive, facts.part):
        if kind.endswith("/comments"):
            for note in _tree(archive, target).iterfind(".//{*}comment"):
                text = " ".join("".join(note.itertext()).split())
                facts.notes.setdefault(_place(note.attrib["ref"])[0], []).append(text)


def _place(name: str) -> Place:
    match = _CELL_NAME.fullmatch(name.upper())
    if not match:
        raise ValueError(name)
    column = 0
    for letter in match[1]:
        column = column * 26 + ord(letter) - 64
    return int(match[2]) - 1, column - 1


class _Scanner:
    """Streams through a sheet, since a tree of a large one would take gigabytes."""

    def __init__(self, facts: SheetFacts, formats: dict[str, str], struck: set[str], never_calculated: bool) -> None:
        self._struck = struck
        self._facts, self._formats, self._never_calculated = facts, formats, never_calculated
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._has_formula = self._in_value = False
        self._value = ""

    def scan(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(xml, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell, self._has_formula, self._value = attributes, False, ""
            self._row, self._column = _place(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
        elif tag in ("v", "t"):
            self._in_value = True
        elif tag == "f":
            self._has_formula = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                self._facts.hidden_rows.add(self._row)
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self._facts.merged.append((_place(first), _place(last or first)))
        elif tag == "dimension":
            self._facts.odd_dimension = not all(map(_CELL_NAME.fullmatch, attributes.get("ref", "").split(":")))

    def _text(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def _end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(":")[2] != "c" or not (self._value or self._has_formula):
            return
        facts, place, kind = self._facts, (self._row, self._column), self._cell.get("t", "n")
        facts.rows, facts.columns = max(facts.rows, self._row + 1), max(facts.columns, self._column + 1)
        if self._cell.get("s") in self._struck:
            facts.notes.setdefault(self._row, []).append(STRUCK_OUT)
        if kind == "e":
            facts.errors[place] = self._value or "#N/A"
        elif self._has_formula and kind == "n" and not self._holds_a_result():
            facts.errors[place] = UNCALCULATED
        elif code := self._formats.get(self._cell.get("s", "")):
            facts.formats[place] = code

    def _holds_a_result(self) -> bool:
        return bool(self._value.strip()) and not (self._never_calculated and float(self._value) == 0)
