"""HL7 v2 result messages: ORU and OUL. Fields are numbered as the standard does.

No message here quotes a segment, since a damaged one could hold a patient's name anywhere.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.files.text import falls_back
from hemopool.instruments.analysers.hl7_message import STATUSES, MessageReader, Segment
from hemopool.instruments.analysers.results import INCOMPLETE, Collector, counted
from hemopool.instruments.damage import CUT_SHORT
from hemopool.instruments.reading import Export

_MARK = r"[!-/:-@\[-`{-~]"
_HEADER = re.compile(rf"MSH({_MARK})((?:(?!\1){_MARK}){{2,5}})\1")
_NAME = re.compile(r"[A-Z][A-Z0-9]{2}")
# A segment that has lost the line break before it. The test called RAPID is no such thing.
_RUN_ON = re.compile(r"(?<![A-Za-z]{2})(?:PID|SPM|OBR|OBX)\|\d{0,4}\|")
_OPEN, _CLOSE = "\x0b", "\x1c"  # the wrapping of MLLP
_BATCH = ("FHS", "BHS", "BTS", "FTS")
_AGAIN = "export the file again"


class _Message(NamedTuple):
    segments: list[Segment]
    whole: bool


def recognises(head: str) -> bool:
    return bool(re.search(rf"(?:^ *|{_OPEN}){_HEADER.pattern}", head[:2000], re.MULTILINE))


def declared_encoding(content: bytes) -> str | None:
    """What MSH-18 says, unless the file is plainly Unicode, as it is once an editor has saved it."""
    header = re.search(rb"MSH([^\w\s])(?:(?:(?!\1)[^\r\n]){0,300}\1){16}8859/(\d\d?)\b", content[:5000])
    known = header and int(header[2]) in (1, 2, 3, 4, 5, 6, 7, 8, 9, 15)
    return f"iso-8859-{int(header[2])}" if header and known and falls_back(content) else None


def read(source: Source, text: str) -> Export:
    collector = Collector(source.name)
    tally: Counter[str] = Counter()
    orders = 0
    for segments, whole in _messages(text, source.name, tally):
        if segments[0].first(9) not in ("ORU", "OUL"):
            tally["Messages passed over, being neither ORU nor OUL"] += 1
            continue
        reader = MessageReader(segments, orders, tally, source.name)
        results = reader.read()
        orders = reader.orders
        if not whole:
            reader.message.doubt(INCOMPLETE)
            tally["Messages whose wrapping is never closed, and whose results do not count"] += 1
        collector.add(results)
    return Export("HL7", "analyser", collector.readings(), tuple(counted(tally)))


def _messages(text: str, file: str, tally: Counter[str]) -> Iterator[_Message]:
    lines = text.split("\n")
    segments: list[Segment] = []
    marks, wrapped = "", False
    for number, written in enumerate(lines, 1):
        for part in re.split(f"([{_OPEN}{_CLOSE}])", written) if _OPEN in written or _CLOSE in written else [written]:
            line = part.strip(" \t")
            header = _HEADER.match(line)
            if segments and (header or part in (_OPEN, _CLOSE)):
                yield _Message(segments, whole=part == _CLOSE or not wrapped)
                segments, wrapped = [], False
            if part in (_OPEN, _CLOSE):
                wrapped = part == _OPEN
            elif header:
                marks = header[1] + (header[2] + "\0\0")[:4]
                segments = [Segment(["MSH", header[1], *line.split(header[1])[1:]], marks, number)]
            elif line and not line.startswith(_BATCH):
                fields = line.split(marks[:1] or "|")
                if not segments and len(fields) == 1 and number < len(lines):
                    tally["Lines passed over between messages"] += 1
                elif not segments or _damaged(line, marks):
                    raise InputError(
                        f"is damaged, or is no part of an HL7 message; {_AGAIN}", f"segment {number}", file
                    )
                else:
                    segments.append(Segment(fields, marks, number))
    if segments:
        if segments[-1].line == len(lines) and not _ends_whole(segments):
            raise InputError(CUT_SHORT, f"segment {len(lines)}", file)
        yield _Message(segments, whole=not wrapped)


def _damaged(line: str, marks: str) -> bool:
    name = line.partition(marks[0])[0]
    run_on = f"MSH{marks[:3]}" in line or _RUN_ON.search(line.replace(marks[0], "|"), 3)
    return bool(run_on) or name == "MSH" or not _NAME.fullmatch(name)


def _ends_whole(segments: Sequence[Segment]) -> bool:
    """Whether a last segment with no line break already has every field that is read from it."""
    last = segments[-1]
    if last.name == "OBX":
        return last.text(11) in STATUSES or len(last.fields) > 12
    needed = {"SPM": 3, "SAC": 4, "NTE": 4, "INV": 3}.get(last.name, 1)
    closes_results = last.name not in ("MSH", "PID", "ORC", "OBR") and any(each.name == "OBX" for each in segments)
    is_reply = last.name == "MSA"
    return is_reply or (closes_results and len(last.fields) > needed and (last.name != "NTE" or bool(last.text(4))))
