"""What every format becomes."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from hemopool.errors import InputError

Family = Literal["plate reader", "cycler", "analyser"]

State = Literal[
    "number",  # the only state with a value
    "bound",  # such as "<0.1" or ">8"
    "word",  # an analyser's text, which may be empty
    "over-range",
    "masked",  # or omitted, by whoever ran the instrument
    "unread",
    "failed",  # an error mark, or any text where a number belongs
    "no amplification",
]

Status = Literal["final", "corrected", "repeated", "preliminary", "withdrawn", "unobtainable", "unstated", "unknown"]


class Reading(NamedTuple):
    """One raw measurement. `plate`, `well`, `sample` and `channel` are None where the file has none."""

    plate: str | None
    well: str | None  # as B3
    sample: str | None
    channel: str | None  # a wavelength, a target or a test code
    text: str  # as written
    value: float | None
    state: State
    line: int  # the file's row or record, for messages
    control: bool = False  # the file itself marks it as a control or a calibrator
    flags: tuple[str, ...] = ()  # whatever else the instrument says of it, as written
    # The rest come from analysers alone.
    quantity: str = ""  # which of a test's several records this is
    unit: str = ""
    status: Status = "unstated"
    order: int = 0  # the same for the records of one testing of one sample, and rising through the file
    time: str = ""
    comments: tuple[str, ...] = ()  # free text, which may name a person, and so is never shown or stored


class Remark(NamedTuple):
    """Text beside a plate's readings. It may name a person, so it is passed on only where it is alarming."""

    text: str
    line: int
    plates: tuple[str | None, ...] = ()  # those that it may be about; none for any
    well: str | None = None  # where its place shows the well
    label: str = ""  # of the grid that it stands in


@dataclass(frozen=True)
class Export:
    format: str
    family: Family
    readings: tuple[Reading, ...]
    notes: tuple[str, ...] = ()  # what was passed over or assumed
    blank_subtracted: bool = False  # the file says so of the signals that were read
    remarks: tuple[Remark, ...] = ()


class NotRecognisedError(InputError):
    """The file is in no instrument's format that we know."""
