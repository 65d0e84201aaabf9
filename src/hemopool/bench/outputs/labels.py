"""Code 128 labels for a worklist's plates and pools: sheets of A4 as PDF, or ZPL for a label printer."""

import io
from collections.abc import Iterable, Iterator
from functools import cache
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any, NamedTuple

from hemopool.bench.ledger.facts import Test
from hemopool.bench.outputs.worklists import Worklist
from hemopool.errors import plural

if TYPE_CHECKING:
    from reportlab.pdfgen.canvas import Canvas

FORMATS = ("pdf", "zpl")
_POINTS_PER_MM = 72 / 25.4
# A common sheet, in mm: 3 across and 8 down, each 70 by 37, with no gaps.
_ACROSS, _DOWN, _WIDTH, _HEIGHT = 3, 8, 70, 37
_BAR_MM = 0.254  # three dots at 300 dpi, and six at 600
_BAR_HEIGHT_MM = 13
_ASSAYS = {"elisa": "ELISA", "pcr": "PCR", "follow-up": "Follow-up", "repeat": "Repeat"}


class Label(NamedTuple):
    """Both are of our own making, so neither can hold a printer's commands."""

    code: str
    detail: str


def labels_of(worklist: Worklist) -> Iterator[Label]:
    """Each plate, and then its pools."""
    by_plate: dict[str, list[Test]] = {}
    for test in worklist.tests:
        by_plate.setdefault(test.plate, []).append(test)
    for plate, tests in by_plate.items():
        yield Label(plate, f"PLATE: {_ASSAYS[tests[0].kind]}, {plural(len(tests), 'test')}")
        for test in tests:
            place = f"{plate.rpartition('-')[2]} {test.well}"
            yield Label(test.id, f"{_ASSAYS[test.kind]}, {plural(len(test.units), 'unit')}, {place}")


def labels_file(worklist: Worklist, file_format: str) -> bytes:
    labels = list(labels_of(worklist))
    return _zpl(labels) if file_format == "zpl" else _pdf(labels)


def _zpl(labels: list[Label]) -> bytes:
    """For labels of 3 by 1 inches at 203 dpi. Bars of two dots leave the quiet zones free with any of our IDs."""
    return "".join(
        f"^XA^PW609^LL203^LH0,0^FO50,20^BY2^BCN,90,N,N,N^FD{label.code}^FS"
        f"^FO50,120^A0N,32,32^FD{label.code}^FS^FO50,158^A0N,26,26^FD{label.detail}^FS^XZ\r\n"
        for label in labels
    ).encode("ascii")


def _pdf(labels: list[Label]) -> bytes:
    from reportlab import rl_config
    from reportlab.lib.pagesizes import A4
    from reportlab.pdfgen.canvas import Canvas

    rl_config.useA85 = False  # a text encoding of the pages, which is slow and makes the file larger
    out, mm = io.BytesIO(), _POINTS_PER_MM
    canvas = Canvas(out, pagesize=A4, invariant=True)
    canvas.setTitle("Labels")
    places = [((x + 0.5) * _WIDTH * mm, A4[1] - (y + 1) * _HEIGHT * mm) for y in range(_DOWN) for x in range(_ACROSS)]
    for first in range(0, len(labels), len(places)):
        sheet = list(zip(labels[first : first + len(places)], places, strict=False))
        for label, (middle, bottom) in sheet:
            canvas.addLiteral(_barcode(label.code, middle, bottom + 17 * mm))
        _write(canvas, "Helvetica-Bold", 12, [(label.code, x, y + 12 * mm) for label, (x, y) in sheet])
        _write(canvas, "Helvetica", 9, [(label.detail, x, y + 7.5 * mm) for label, (x, y) in sheet])
        canvas.showPage()
    canvas.save()
    return out.getvalue()


def _write(canvas: "Canvas", font: str, size: int, centred: Iterable[tuple[str, float, float]]) -> None:
    block = canvas.beginText()
    block.setFont(font, size)
    for text, middle, baseline in centred:
        block.setTextOrigin(middle - canvas.stringWidth(text, font, size) / 2, baseline)
        block.textLine(text)
    canvas.drawText(block)


def _barcode(code: str, middle: float, bottom: float) -> str:
    """PDF operators. reportlab's own drawing takes a call for each bar, which is too slow for a whole batch."""
    from reportlab.graphics.barcode.code128 import Code128

    bars: Any = Code128(code)
    bars.validate()
    bars.encode()
    pattern = bars.decompose()
    symbols = [_symbol(pattern[start : start + 6]) for start in range(0, len(pattern), 6)]
    module, height = _BAR_MM * _POINTS_PER_MM, _BAR_HEIGHT_MM * _POINTS_PER_MM
    left = middle - module * sum(width for _, width in symbols) / 2
    return f"q {module:.4f} 0 0 {height:.2f} {left:.2f} {bottom:.2f} cm {' '.join(drawn for drawn, _ in symbols)} Q"


@cache
def _symbol(pattern: str) -> tuple[str, int]:
    """Draws one symbol's bars and moves past it. In `pattern`, A is a bar one module wide, and b a space of two."""
    rectangles, width = [], 0
    for letter in pattern:
        modules = ascii_lowercase.index(letter.lower()) + 1
        if letter.isupper():
            rectangles.append(f"{width} 0 {modules} 1 re")
        width += modules
    return f"{' '.join(rectangles)} f 1 0 0 1 {width} 0 cm", width
