"""Code 128 labels for a worklist's plates and pools: sheets of A4 as PDF, or ZPL for a label printer."""

import io
from collections.abc import Iterator
from typing import NamedTuple

from hemopool.bench.ledger.facts import Test
from hemopool.bench.outputs.worklists import Worklist
from hemopool.errors import plural

FORMATS = ("pdf", "zpl")
_POINTS_PER_MM = 72 / 25.4
# A common sheet, in mm: 3 across and 8 down, each 70 by 37, with no gaps.
_ACROSS, _DOWN, _WIDTH, _HEIGHT = 3, 8, 70, 37
_BAR_MM = 0.254  # three dots at 300 dpi, and six at 600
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
    from reportlab.graphics.barcode.code128 import Code128
    from reportlab.lib.pagesizes import A4
    from reportlab.pdfgen.canvas import Canvas

    out, mm = io.BytesIO(), _POINTS_PER_MM
    canvas = Canvas(out, pagesize=A4, invariant=True)
    canvas.setTitle("Labels")
    for number, label in enumerate(labels):
        row, column = divmod(number % (_ACROSS * _DOWN), _ACROSS)
        if number and not row and not column:
            canvas.showPage()
        middle, bottom = (column + 0.5) * _WIDTH * mm, A4[1] - (row + 1) * _HEIGHT * mm
        bars = Code128(label.code, barWidth=_BAR_MM * mm, barHeight=13 * mm, quiet=False)
        bars.drawOn(canvas, middle - bars.width / 2, bottom + 17 * mm)
        canvas.setFont("Helvetica-Bold", 12)
        canvas.drawCentredString(middle, bottom + 12 * mm, label.code)
        canvas.setFont("Helvetica", 9)
        canvas.drawCentredString(middle, bottom + 7.5 * mm, label.detail)
    canvas.showPage()
    canvas.save()
    return out.getvalue()
