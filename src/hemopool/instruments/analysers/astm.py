"""ASTM E1394 (LIS2-A2). Fields are numbered as the standard does, with the record's letter as 1.

No message here quotes a record, since a damaged one could hold a patient's name anywhere.
"""

import re
from collections import Counter
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.files.text import decode
from hemopool.instruments.analysers import frames
from hemopool.instruments.analysers.results import (
    COMMENTS,
    INCOMPLETE,
    Collector,
    Result,
    Scope,
    counted,
    figure_in,
    without_names,
)
from hemopool.instruments.damage import CUT_SHORT
from hemopool.instruments.reading import Export, Reading, Status

_MARK = r"[!-/:-@\[-`{-~]"
_HEADER = re.compile(rf"H({_MARK})(?!\1)({_MARK})(?!\1|\2)({_MARK})(?!\1|\2|\3)({_MARK})(?=\1|$)", re.MULTILINE)
_START = re.compile(rf"(?:^ *|(?:\x02|<STX>)\d|[\x04-\x06]){_HEADER.pattern}", re.MULTILINE)
_STATUSES: dict[str, Status] = {
    "F": "final",
    "V": "final",  # verified by the operator
    "C": "corrected",
    "R": "repeated",
    "P": "preliminary",
    "I": "preliminary",
    "S": "preliminary",
    "X": "unobtainable",
}
_ORDER_STATUSES: dict[str, Status] = _STATUSES | {"Q": "unstated"}  # Q answers a query
_GRAVEST_FIRST: tuple[Status, ...] = ("unknown", "unobtainable", "preliminary", "corrected", "final", "repeated")
_ABBOTT = {"F": "value", "I": "interpretation", "P": "response"}
_AGAIN = "export the file again"


class _Record(NamedTuple):
    fields: list[str]
    marks: str  # between fields, repeats and components, and around an escape

    def raw(self, number: int) -> str:
        return self.fields[number - 1].strip() if number <= len(self.fields) else ""

    def decoded(self, text: str) -> str:
        escape = self.marks[3]
        if escape not in text:
            return text.strip()
        meant = dict(zip("FRSE", self.marks, strict=True))
        return re.sub(f"{re.escape(escape)}([FRSE]){re.escape(escape)}", lambda match: meant[match[1]], text).strip()

    def text(self, number: int) -> str:
        return self.decoded(self.raw(number))

    def repeats(self, number: int) -> list[str]:
        return [text for each in self.raw(number).split(self.marks[1]) if (text := self.decoded(each))]

    def components(self, number: int) -> list[str]:
        return [self.decoded(each) for each in self.raw(number).split(self.marks[2])]

    def runs_on(self) -> bool:
        """Whether a lost line break has joined another record to this one."""
        tail = "|".join(self.fields[4:]) if self.fields[0] in ("O", "R", "C") else ""
        joined = re.search(rf"P\|\d{{1,4}}\||R\|\d{{1,4}}\|{re.escape(self.marks[2] * 3)}", tail)
        return bool(joined) or f"H{self.marks}" in self.marks[0].join(self.fields)


def recognises(head: str) -> bool:
    return bool(_START.search(head[:2000]))


def read(source: Source, text: str) -> Export:
    if "\x02" in text or "<STX>" in text:
        wide = b"\0" in source.content[:200]  # the checksums were taken before it was saved as UTF-16
        content = frames.with_control_codes(text.encode() if wide else source.content)
        text = decode(frames.unframed(content, source.name), source.name, None if wide else source.encoding)
    lines = text.split("\n")
    reader = _Reader(source.name)
    for number, line in enumerate(lines, 1):
        line = line.strip(" \t\x04\x05\x06")
        if line and number == len(lines) and not line.startswith("L"):
            raise InputError(CUT_SHORT, f"record {number}", source.name)
        if line:
            reader.take(line, number)
    reader.close()
    return Export("ASTM", "analyser", reader.collector.readings(), tuple(counted(reader.tally)))


class _Reader:
    """Follows the nesting of message, patient, order and result."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.collector = Collector(file)
        self.results: list[Result] = []  # of the open message
        self.tally: Counter[str] = Counter()
        self.marks = ""
        self.message: Scope | None = None
        self.patient = Scope()
        self.order: Scope | None = None
        self.orders = 0
        self.personal: tuple[str, ...] = ()
        self.subject: Scope | Result = self.patient  # what a comment would be about
        self.seen_orders: set[tuple[str, ...]] = set()
        self.seen_results: set[tuple[str, ...]] = set()
        self.panther = False
        self.line = 0

    def fault(self, message: str) -> InputError:
        return InputError(f"{message}; {_AGAIN}", f"record {self.line}", self.file)

    def take(self, line: str, number: int) -> None:
        self.line = number
        if header := _HEADER.match(line):
            self.close()
            self.marks = "".join(header.groups())
            self.open(_Record(line.split(self.marks[0]), self.marks))
            return
        if self.message is None and (self.marks[:1] or "|") not in line:
            self.tally["Lines passed over between messages"] += 1
            return
        if self.message is None:
            raise self.fault("stands outside any message, so an H record is missing")
        record = _Record(line.split(self.marks[0]), self.marks)
        kind = record.fields[0].upper()
        if kind not in ("P", "O", "R", "C", "L", "M", "Q", "S") or record.runs_on():
            raise self.fault("is damaged, or is no ASTM record")
        if kind == "P":
            self.take_patient(record)
        elif kind == "O":
            self.take_order(record)
        elif kind == "R":
            self.take_result(record, self.message)
        elif kind == "C":
            self.take_comment(record)
        elif kind == "L":
            if record.text(3) not in ("", "N", "F", "I"):
                self.message.doubt(f"termination code={record.text(3)}")
            self.message = None
            self.close()
        else:
            self.tally["Manufacturer's, scientific and query records passed over"] += 1

    def open(self, header: _Record) -> None:
        self.message = Scope(control=header.text(12) == "Q")
        if header.text(12) in ("T", "D"):
            self.message.doubt(f"processing ID={header.text(12)}")
        self.panther = "panther" in header.text(5).casefold()
        self.patient, self.order, self.personal, self.subject = Scope(), None, (), self.message
        self.seen_orders = set()

    def close(self) -> None:
        """A message with no L record may have lost the very record that spoke against its results."""
        if self.message is not None:
            self.message.doubt(INCOMPLETE)
            self.tally["Messages with no closing L record, whose results do not count"] += 1
        self.collector.add(self.results)
        self.results = []

    def take_patient(self, record: _Record) -> None:
        self.patient = Scope(sample=record.components(4)[0])
        self.order, self.personal, self.subject = None, (record.raw(6), record.raw(8)), self.patient
        self.seen_orders = set()

    def take_order(self, record: _Record) -> None:
        sample = record.components(3)[0] or record.components(4)[0]
        self.seen_results = set()
        if not sample:
            self.check_new(self.seen_orders, (record.raw(2), record.raw(5)), "a P record")
        self.order = Scope(sample=sample, control="Q" in record.repeats(12))
        self.orders += 1
        self.subject = self.order
        for code in record.repeats(26):
            self.order.note_status("order status", code, _ORDER_STATUSES)
        if "C" in record.repeats(12):
            self.order.doubt("action code=C", "withdrawn")

    def check_new(self, seen: set[tuple[str, ...]], key: tuple[str, ...], missing: str) -> None:
        """A lost record would leave what follows it under the sample before."""
        if key in seen:
            raise self.fault(f"has the number and the test of an earlier record, so {missing} may be missing")
        seen.add(key)

    def take_result(self, record: _Record, message: Scope) -> None:
        if self.order is None:
            raise self.fault("is a result with no O record above it")
        test = record.components(3)
        channel = test[3] if len(test) > 3 and test[3] else next(filter(None, test), None)
        statuses = {_STATUSES.get(code, "unknown") for code in record.repeats(9)}
        status: Status = next((each for each in _GRAVEST_FIRST if each in statuses), "unstated")
        self.check_new(
            self.seen_results, (record.raw(2), record.raw(3), "C" if status == "corrected" else ""), "an O record"
        )
        figure, flags = figure_in(record.components(4))
        flags += [flag for each in record.repeats(7) for flag in each.split(self.marks[2]) if flag]
        if status == "unknown":
            flags.append(f"status={record.text(9)}")
        reading = Reading(None, None, None, channel, record.text(4), None, "word", self.line)._replace(
            quantity=self.quantity(test), unit=record.text(5), status=status, order=self.orders, time=record.text(13)
        )
        self.results.append(Result(reading, (self.order, self.patient, message), figure, flags))
        self.subject = self.results[-1]

    def quantity(self, test: list[str]) -> str:
        if len(test) > 4 and (self.panther or (len(test) == 7 and not test[5] and test[6].isdigit())):
            return test[4]
        return _ABBOTT.get(test[-1], "") if len(test) > 4 else ""

    def take_comment(self, record: _Record) -> None:
        from_instrument = record.text(5) == "I" or (not record.text(5) and record.text(3) == "I")
        if not any(record.components(4)):
            return
        text = without_names(record.text(4), self.personal)
        if from_instrument and self.subject is not self.patient:
            self.subject.flags.append(text)
        else:
            self.subject.comments.append(text)
            self.tally[COMMENTS] += 1
