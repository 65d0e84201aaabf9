"""Small made-up exports in each maker's layout. No two wells of a file share a value, so that a shift shows."""

import io

import xlsxwriter

from hemopool.files.tables import Source
from hemopool.instruments.exports import read_export

LETTERS = "ABCDEFGH"
COLUMNS = range(1, 13)
WELLS = [f"{letter}{column}" for letter in LETTERS for column in COLUMNS]


def signal(well, read=0):
    """B3 of read 1 is 1.2037."""
    return f"{read}.{ord(well[0]) - 64}{int(well[1:]):02}7"


def plate(read=0, wells=WELLS):
    return {well: float(signal(well, read)) for well in wells}


def row(letter, read=0):
    return [signal(f"{letter}{column}", read) for column in COLUMNS]


def grid(read=0, corner="", end=()):
    return [[corner, *map(str, COLUMNS), *end], *([letter, *row(letter, read), *end] for letter in LETTERS)]


def text(rows, delimiter=","):
    return "".join((cells if isinstance(cells, str) else delimiter.join(cells)) + "\n" for cells in rows)


def book(**sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True, "strings_to_numbers": True}) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title.replace("_", " "))
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, [cells] if isinstance(cells, str) else cells)
    return out.getvalue()


def source(content, **options):
    return Source(content.encode() if isinstance(content, str) else content, "export", **options)


def read(content, grid=None, **options):
    return read_export(source(content, **options), grid)


def values(export, **where):
    return {each.well: each.value for each in export.readings if all(getattr(each, key) == where[key] for key in where)}


def gen5(number=1, labels=("ELISA:450", "ELISA:620", "Blank ELISA:450"), first=0):
    rows = ["", ["Software Version", "3.11"], "", ["Plate Number", f"Plate {number}"], "", "Procedure Details", ""]
    rows += [["Read", "ELISA"], ["", "Wavelengths:  450, 620"], "", "Layout", grid()[0]]
    rows += [[letter, *(f"SPL{letter}{column}" for column in COLUMNS), "Well ID"] for letter in LETTERS]
    rows += ["", "Results", grid()[0]]
    for letter in LETTERS:
        rows += [["" if n else letter, *row(letter, first + n), label] for n, label in enumerate(labels)]
    return text(rows, "\t")


def softmax_header(layout="PlateFormat", name="P1", rows=(1, 8), kind="Endpoint", data="Raw"):
    settings = ["FALSE", "1", *[""] * 5, "2", "450 620 ", "1", "12", "96", *map(str, rows), ""]
    return ["Plate:", name, "1.3", layout, kind, "Absorbance", data, *settings]


def softmax_block(name="P1", letters=LETTERS, first=0):
    numbers = [*map(str, COLUMNS), ""]
    rows = [softmax_header(name=name, rows=(LETTERS.index(letters[0]) + 1, len(letters)))]
    rows.append(["", "Temperature(°C)", *numbers, *numbers, ""])
    for letter in LETTERS:
        cells = [*row(letter, first), "", *row(letter, first + 1), "", ""] if letter in letters else [""] * 27
        rows.append(["", "22.5" if letter == "A" else "", *cells])
    rows += ["", ["", "", *numbers], *(["", "", *row(letter, 9), ""] for letter in LETTERS), "~End"]
    return [*rows, "Group: Controls", ["Sample", "Well", "OD"], ["01", "A1", "0.102"], "~End "]


def softmax(*blocks):
    lines = [line for block in blocks or [softmax_block()] for line in block]
    return text(["##BLOCKS= 3", "Note: ", "Plate: as in the SOP", "~End ", *lines], "\t")


def softmax_time():
    lines = [["", "NaN", *(signal(well, read) for well in WELLS), ""] for read in (0, 1, 9)]
    header = ["", "Temperature(°C)", *WELLS, ""]
    return softmax(
        [softmax_header("TimeFormat"), header, lines[0], "", lines[1], "", ["", "", *WELLS], lines[2], "~End"]
    )


def magellan():
    rows = [["Label1", "Label2", "Well positions", "Plate"], ["0s", "0s", "", ""], ["24.1 °C", "24.3 °C", "", ""]]
    by_column = sorted(WELLS, key=lambda well: int(well[1:]))
    rows += [[signal(well), signal(well, 1), well, "BC7" if well == "A1" else ""] for well in by_column]
    rows += ["Date of measurement: 2026-01-05", "Measurement wavelength: 450 nm", "Measurement wavelength: 620 nm"]
    return [*rows, "Meas. temperature: Label1: 24.1 °C", "Meas. temperature: Label2: 24.3 °C"]


def icontrol():
    rows = [["Application: Tecan i-control", "", "", "", "2.0"], ["Plate-ID (Stacker)"], ""]
    for number, wavelength in enumerate(["450", "620"]):
        rows += [f"Label: Label{number + 1}", ["Mode", "", "", "", "Absorbance"]]
        rows += [["Measurement Wavelength", "", "", "", wavelength, "nm"], "", ["", "Temperature: 25 °C"]]
        rows += [*grid(number, "<>"), "", ["End Time:", "10:05"], ""]
    return rows


def skanit(step="Absorbance 1", first=0):
    rows = ["Measurement results", "session.skax", " ", step]
    for number in range(2):
        rows += ["Wavelength: 450 nm", " ", f"Plate {number + 1}", " ", *grid(first + number, "Abs"), ""]
        rows += [*grid(7 + number, "Sample"), ""]
    return rows


def mars(titles=("Raw Data  (450 1)", "Raw Data (620 2)", "Blank corrected based on Raw Data (450 1)")):
    rows = ["User: LAB,Path: C:\\Data,Test run no.: 7", "Test name: HBsAg,Date: 05/01/2026", "", "ID1: P1,ID2: x,"]
    for number, title in enumerate(titles):
        header, *lines = grid(number)
        rows += ["", title, "", [*header, ""], *lines]
    return text(rows)


def envision(labelled=True):
    rows = []
    for number, (plate_number, barcode, formula) in enumerate(
        [("1", "", False), ("2", "007", False), ("2", "007", True)]
    ):
        rows += ["Plate information", ["Plate", "Repeat", "Barcode", "Formula" if formula else "Label", "Measinfo", ""]]
        rows += [[plate_number, "1", f'="{barcode}"', "Calc 1: Blank" if formula else "A450(1)", "De=1st", ""], ""]
        rows += ["Background information", "Plate,Label,Result,Signal,", "1,A450,0,295000,", ""]
        if labelled:
            rows += ["Calculated results: Calc 1" if formula else "Results for A450(1) - channel 1 (A)"]
        rows += [*(grid(number, end=[""]) if labelled else ([*row(letter, number), ""] for letter in LETTERS)), ""]
    rows += ["Basic assay information", "Assay ID: ,,,,7", "", "Platemap:", "", grid()[0]]
    return text([*rows, *([letter, *["- "] * 12] for letter in LETTERS)])


QUANTSTUDIO = [
    ["Well", "Well Position", "Omit", "Sample Name", "Target Name", "Task", "CT", "Ct Mean", "Amp Status", "NOAMP"],
    ["1", "A1", "false", "NC", "HIV", "NTC", "Undetermined", "", "No Amp", "N"],
    ["1", "A1", "false", "NC", "IC", "IPC", "30.115", "30.900", "Amp", "N"],
    ["13", "B1", "false", "S1", "HIV", "UNKNOWN", "24.215", "24.900", "Inconclusive", "Y"],
    ["13", "B1", "false", "S1", "IC", "IPC", "31.315", "30.901", "Amp", "N"],
    ["25", "C1", "true", "S2", "HIV", "UNKNOWN", "25.415", "24.901", "", "N"],
    ["25", "C1", "false", "S2", "IC", "IPC", "", "", "", "N"],
    ["37", "D1", "", "", "", "", "", "", "", ""],
]


def quantstudio():
    setup = ["[Sample Setup]", ["Well", "Well Position", "Task"], ["1", "A1", "NTC"], ""]
    rows = ["* Block Type = 96-Well", "* Experiment Barcode = Q7", "", *setup, "[Results]", *QUANTSTUDIO]
    return text([*rows, "", ["Analysis Type", "Singleplex"]], "\t")


CFX = [
    ["", "Well", "Fluor", "Target", "Content", "Sample", "Cq", "Cq Mean", "Well Note"],
    ["", "A01", "FAM", "", "Neg Ctrl-01", "", "NaN", "0", ""],
    ["", "B01", "FAM", "", "Unkn", "S1", "24.215", "24.900", "bubble"],
    ["", "A01", "VIC", "IC", "Neg Ctrl-01", "", "30.115", "30.900", ""],
    ["", "B01", "VIC", "IC", "Unkn", "S1", "31.315", "30.901", ""],
]


def lightcycler(name="FAM (465-510)", cycle=2):
    rows = [
        f"Experiment: Run 7  Selected Filter: {name}",
        ["Include", "Color", "Pos", "Name", "Cp", "Standard", "Status"],
    ]
    rows += [["True", "255", "A1", "S1", f"  {cycle}.61", "0", ""], ["True", "65280", "A2", "S2", "", "0", ""]]
    rows += [
        ["False", "255", "A3", "S3", "", "0", ""],
        ["True", "255", "P24", "S4", f"3{cycle}.25", "0", "> - Late Cp"],
    ]
    return text(rows, "\t")


def astm_message(sample="S1", value="0.345", word="Nonreactive"):
    test = "^^^561^Syphilis^UNDILUTED^P^LOT1^001^^"
    return [
        "H|\\^&|||Analyser|||||||P|1",
        "P|1||||Surname^Forename||19800102",
        f"O|1|{sample}||^^^561|R||||||||||||||||||||F",
        f"R|1|{test}F|{value}|S/CO||N||F||||20260105085000",
        f"R|2|{test}I|{word}|||||F||||20260105085000",
        "L|1|N",
    ]


def framed(records, size=240):
    frames = []
    for record in records:
        data = record.encode() + b"\r"
        for start in range(0, len(data), size):
            body = b"%d" % ((len(frames) + 1) % 8) + data[start : start + size]
            body += b"\x17" if start + size < len(data) else b"\x03"
            frames.append(b"\x02" + body + b"%02X\r\n" % (sum(body) % 256))
    return frames


def hl7_header(kind="OUL^R22", processing="P", encoding=""):
    return f"MSH|^~\\&|Analyser||LIS||20260105||{kind}|m1|{processing}|2.5||||||{encoding}"


def hl7_specimen(sample="S1", value="0.345", flag="NR", status="F", role="P"):
    return [
        f"SPM||{sample}&LAB||PLAS|||||||{role}",
        "OBR|1|||MPX",
        f"OBX|1|NM|HIV^HIV^L||{value}|COI||{flag}|||{status}",
    ]


def mllp(*messages):
    return "".join("\x0b" + "\r".join(message) + "\r\x1c\r" for message in messages)


def every_text_export():
    two_messages = astm_message() + astm_message("S2", "14.25", "Reactive")
    patients = [line for n in (1, 2, 3) for line in (f"P|{n}||S{n}", "O|1|||^^^IGG", f"R|1|^^^IGG|{n},41|Ratio|")]
    specimens = [
        hl7_header(),
        "PID|1||||Surname^Forename||19800102",
        *hl7_specimen(),
        *hl7_specimen("S2", "9.875", "RR"),
    ]
    orders = [line for n in (1, 2) for line in (f"OBR|{n}|S{n}", f"OBX|1|NM|HIV||{n}.125|||N|||F", f"SPM|1|S{n}||SER")]
    partial = [[cells[0], *cells[1:4], *[""] * 9] for cells in grid()[1:]]
    return {
        "gen5": gen5() + gen5(2, first=3),
        "softmax": softmax(softmax_block(), softmax_block("P2", "CDE", 2)),
        "softmax time": softmax_time(),
        "magellan": text(magellan(), "\t"),
        "i-control": text(icontrol()),
        "skanit": text(skanit(), "\t"),
        "mars": mars(),
        "envision": envision(),
        "envision bare": envision(labelled=False),
        "grid": text(["OD 450 nm", *grid(), "", "OD 620 nm", *grid(1)], ";").replace(".", ","),
        "partial grid": text([grid()[0], *partial]),
        "list": text(["well,value", *([well, signal(well)] for well in WELLS[:30])]),
        "ct list": text(["well,target,ct", "A1,HIV,24.215", "A2,HIV,Undetermined", "A3,HIV,25.315", "A12,HIV,26.415"]),
        "quantstudio": quantstudio(),
        "cfx": text(CFX),
        "lightcycler": lightcycler() + lightcycler("HEX (533-580)", 4),
        "astm": text(two_messages),
        "astm patients": text(["H|\\^&|||", *patients, "L|1|N"]),
        "astm framed": b"".join([b"\x05", *framed(two_messages, 40), b"\x04"]).decode(),
        "hl7": text(specimens),
        "hl7 wrapped": mllp(specimens, [hl7_header(), *hl7_specimen("S3", "0.125")]),
        "hl7 oru": text([hl7_header("ORU^R01"), *orders]),
    }
