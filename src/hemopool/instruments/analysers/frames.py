"""ASTM E1381 framing, which a capture of the wire keeps: numbered frames, each with a checksum."""

import re

from hemopool.errors import InputError

STX = b"\x02"
_FRAME = re.compile(rb"\x02([0-7])([^\x02\x03\x17]*)([\x03\x17])([0-9A-Fa-f]{2})")
_SPELT = {"STX": 2, "ETX": 3, "EOT": 4, "ENQ": 5, "ACK": 6, "LF": 10, "CR": 13, "NAK": 21, "ETB": 23}
_AGAIN = "have the analyser send the results again"


def with_control_codes(content: bytes) -> bytes:
    """Terminal programs log them by name, as in <STX>."""
    if b"<STX>" in content:
        for name, code in _SPELT.items():
            content = content.replace(f"<{name}>".encode(), bytes([code]))
    return content


def unframed(content: bytes, name: str) -> bytes:
    """The records that the frames carry. A frame that fails its checksum must be followed by a good copy."""
    records = bytearray()
    last: tuple[int, bytes] | None = None
    failed: tuple[int, int] | None = None  # its place in the file, and the number that it should have had
    continued, end = False, 0

    def fault(place: int, message: str) -> InputError:
        return InputError(f"{message}; {_AGAIN}", f"frame {place}", name)

    place = 0
    for place, frame in enumerate(_FRAME.finditer(content), 1):
        between, end = content[end : frame.start()], frame.end()
        if re.search(rb"[\x02\x03\x17|]", between):
            raise fault(place, "is damaged")
        number, text = int(frame[1]), re.sub(rb"\r\n?|\n", b"\r", frame[2])
        # Saving a capture as text may have changed its line ends, and nothing else.
        if int(frame[4], 16) not in (sum(frame[1] + each + frame[3]) % 256 for each in (frame[2], text)):
            failed = failed or (place, number)
            continue
        if failed and failed[1] != number:
            break
        failed = None
        if (number, text) == last and b"\x05" not in between:
            continue  # sent again, because its acknowledgement was lost
        starts_message = text.startswith(b"H") and not continued
        if not starts_message and (last is None or number != (last[0] + 1) % 8):
            raise fault(place, "is out of sequence, so a frame is missing")
        continued = frame[3] == b"\x17"
        records += text if continued or text.endswith(b"\r") else text + b"\r"
        last = number, text
    if failed:
        raise fault(failed[0], "fails its checksum")
    if continued or re.search(rb"[\x02\x03\x17|]", content[end:]):
        raise fault(place + 1, "is cut short or missing")
    return bytes(records)
