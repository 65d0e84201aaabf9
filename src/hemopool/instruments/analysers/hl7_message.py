"""One HL7 message: which specimen and order each of its results belongs to."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.instruments.analysers.results import COMMENTS, Result, Scope, figure_in, without_names
from hemopool.instruments.reading import Reading, Status

STATUSES: dict[str, Status] = {
    "F": "final",
    "U": "final",  # made final without being sent again
    "C": "corrected",
    **dict.fromkeys("RPIS", "preliminary"),
    **dict.fromkeys("DW", "withdrawn"),
    **dict.fromkeys("XN", "unobtainable"),
}
_ORDER_STATUSES: dict[str, Status] = STATUSES | {"A": "preliminary", "O": "preliminary"}
_CANCELLED = ("CA", "OC", "CR", "DC", "OD", "DR", "ER", "HD", "OH")
_CONTROL_ROLES = ("Q", "C")
_PERSONAL_TYPES = ("XPN", "PN", "XAD", "AD", "XTN", "TN", "XCN", "DT")
_PERSONAL_TEST = re.compile(r"birth|\bdob\b|(patient|donor)\W?name|21112-8", re.IGNORECASE)
_UNREAD = ("PV1", "PV2", "PD1", "NK1", "TQ1", "TQ2", "TCD", "SID", "SFT", "UAC", "CTD", "CTI", "FT1", "DSC", "PRT")


class Segment(NamedTuple):
    fields: list[str]
    marks: str  # between fields, components and repeats, around an escape, and between subcomponents
    line: int

    @property
    def name(self) -> str:
        return self.fields[0]

    def raw(self, number: int) -> str:
        return self.fields[number].strip() if number < len(self.fields) else ""

    def decoded(self, text: str) -> str:
        escape = self.marks[3]
        if escape in text:
            meant = dict(zip("FSRET", self.marks, strict=True))
            text = re.sub(f"{re.escape(escape)}([FSRET]){re.escape(escape)}", lambda match: meant[match[1]], text)
        return "" if text.strip() == '""' else text.strip()

    def text(self, number: int) -> str:
        return self.decoded(self.raw(number))

    def components(self, number: int) -> list[str]:
        return [self.decoded(each) for each in self.raw(number).split(self.marks[1])]

    def first(self, number: int, component: int = 1) -> str:
        """The first subcomponent of one component, in the field's first repeat."""
        components = self.raw(number).split(self.marks[2])[0].split(self.marks[1])
        return self.decoded(components[component - 1].split(self.marks[4])[0]) if component <= len(components) else ""

    def codes(self, number: int) -> list[str]:
        """Each repeat as written, or its code alone where it also names a coding system."""
        repeats = [each.split(self.marks[1]) for each in self.raw(number).split(self.marks[2])]
        texts = (parts[0] if len(parts) > 2 and parts[0] else self.marks[1].join(parts) for parts in repeats)
        return [text for each in texts if (text := self.decoded(each.strip(self.marks[1])))]


class MessageReader:
    """In OUL a specimen comes before its orders. In ORU it follows its order, and even that order's results."""

    def __init__(self, segments: Sequence[Segment], orders: int, tally: Counter[str], file: str) -> None:
        self.segments, self.orders, self.tally, self.file = segments, orders, tally, file
        names = [segment.name for segment in segments if segment.name in ("SPM", "SAC", "OBR", "OBX")] or [""]
        by_specimen = segments[0].first(9, component=2) in ("R21", "R22", "R23")
        self.specimen_first = by_specimen or names[0] in ("SPM", "SAC")
        if self.specimen_first and not by_specimen and names[-1] == "SPM" and "OBX" in names:
            raise self.fault(segments[0], "has specimens both before and after its results, which could be of either")
        self.has_specimens = "SPM" in names
        self.message, self.specimen, self.container, self.order = Scope(), Scope(), Scope(), Scope()
        self.results: list[Result] = []
        self.patient = Scope()
        self.subject: Scope | Result = self.message  # what a note would be about
        self.personal: tuple[str, ...] = ()
        self.waiting: list[str] = []  # what an ORC says of the OBR that follows it
        self.seen: set[tuple[str, ...]] = set()
        self.request = ""

    def fault(self, segment: Segment, message: str) -> InputError:
        return InputError(f"{message}; export the file again", f"segment {segment.line}", self.file)

    def read(self) -> list[Result]:
        if (processing := self.segments[0].first(11)) in ("T", "D"):
            self.message.doubt(f"processing ID={processing}")
        takers = {
            "PID": self.take_patient,
            "SPM": self.take_specimen,
            "SAC": self.take_container,
            "OBR": self.take_order,
            "OBX": self.take_result,
            "NTE": self.take_note,
            "INV": self.take_inventory,
        }
        for index, segment in enumerate(self.segments[1:], 1):
            if segment.name == "ORC":
                self.take_control(segment, self.segments[index - 1].name, self.segments[index + 1 : index + 2])
            elif segment.name in takers:
                takers[segment.name](segment)
            elif segment.name not in _UNREAD:
                self.tally["Makers' own and unknown segments passed over"] += 1
        return self.results

    def start_specimen(self) -> None:
        self.specimen, self.container, self.order = Scope(), Scope(), Scope()
        self.seen, self.request = set(), ""

    def take_patient(self, segment: Segment) -> None:
        if self.results:
            self.start_specimen()
        self.personal, self.patient = (segment.raw(5), segment.raw(7)), Scope()
        self.subject = self.patient

    def take_specimen(self, segment: Segment) -> None:
        sample = segment.first(2) or segment.first(2, component=2)
        if self.specimen_first:
            self.start_specimen()
        elif self.specimen.sample not in ("", sample):
            raise self.fault(segment, "is a second specimen of one order, so the results could be of either")
        self.specimen.sample, self.subject = sample, self.specimen
        self.specimen.control = any(role in _CONTROL_ROLES for role in (segment.first(11), *segment.codes(11)))
        self.specimen.flags += [f"specimen condition={code}" for code in segment.codes(24)]
        for code in segment.codes(21):
            self.specimen.doubt(f"specimen rejected={code}", "unobtainable")

    def take_container(self, segment: Segment) -> None:
        if self.specimen_first and not self.has_specimens:
            self.start_specimen()
        elif self.specimen_first:
            self.container = Scope()
        self.container.sample = self.container.sample or segment.first(3)
        self.container.control = segment.first(6, component=7) in _CONTROL_ROLES
        self.subject = self.container

    def take_control(self, segment: Segment, before: str, after: Sequence[Segment]) -> None:
        flags = [f"order control={code}" for code in (segment.first(1), segment.first(5)) if code in _CANCELLED]
        if before == "OBR" and not (after and after[0].name == "OBR"):
            for flag in flags:
                self.order.doubt(flag, "withdrawn")
        else:
            self.waiting = flags

    def take_order(self, segment: Segment) -> None:
        sample = segment.first(2) or segment.first(3)
        # Where orders carry their container's ID, one with another ID is of another container.
        moved_on = not self.has_specimens and self.container.sample == self.order.sample and sample
        if not self.specimen_first or (moved_on and sample != self.container.sample):
            self.start_specimen()
        self.order = Scope(sample=sample, control=segment.first(15, component=7) in _CONTROL_ROLES)
        self.orders += 1
        self.request, self.subject = "|".join(segment.fields[1:5]), self.order
        self.order.note_status("order status", segment.first(25), _ORDER_STATUSES)
        for flag in self.waiting:
            self.order.doubt(flag, "withdrawn")
        self.waiting = []

    def take_result(self, segment: Segment) -> None:
        if segment.text(2) in _PERSONAL_TYPES or _PERSONAL_TEST.search(segment.raw(3)):
            self.tally["Observations about the person passed over"] += 1
            self.subject = self.patient
            return
        code = segment.text(11)
        status = STATUSES.get(code, "unknown") if code else "unstated"
        key = (self.request, *segment.fields[1:5], code)
        if key in self.seen and segment.raw(1):
            raise self.fault(segment, "has the number and the test of an earlier result, so a specimen may be missing")
        if not self.request and not self.seen:
            self.orders += 1
        self.seen.add(key)
        figure, flags = _figure(segment)
        flags += segment.codes(8)
        if status == "unknown":
            flags.append(f"status={code}")
        channel = segment.first(3) or segment.first(3, component=2) or None
        text = segment.text(5)
        if segment.text(2) in ("TX", "FT"):
            text = without_names(text, self.personal)
        reading = Reading(None, None, None, channel, text, None, "word", segment.line)._replace(
            unit=segment.first(6), status=status, order=self.orders, time=segment.first(19) or segment.first(14)
        )
        scopes = (self.specimen, self.container, self.order, self.patient, self.message)
        self.results.append(Result(reading, scopes, figure, flags))
        self.subject = self.results[-1]

    def take_note(self, segment: Segment) -> None:
        text = without_names(segment.text(3), self.personal)
        if text and segment.first(4) == "I" and self.subject is not self.patient:
            self.subject.flags.append(text)
        elif text:
            self.subject.comments.append(text)
            self.tally[COMMENTS] += 1

    def take_inventory(self, segment: Segment) -> None:
        scope = self.order if self.request else self.specimen
        scope.flags += [f"{segment.first(1)} status={code}" for code in segment.codes(2) if code != "OK"]


def _figure(segment: Segment) -> tuple[str, list[str]]:
    kind, parts = segment.text(2), segment.components(5)
    if kind == "SN" and len(parts) > 1:  # a comparator and a number; any more makes a range or a ratio
        return ("" if any(parts[2:]) else parts[0].removeprefix("=") + parts[1]), []
    if kind in ("CE", "CWE", "CNE", "NA"):  # a code or an array, though it be all digits
        return "", []
    return figure_in([part.strip() for part in segment.text(5).split(segment.marks[1])])
