"""Reading an analyser's file must take time in proportion to its messages."""

import statistics
import time
from collections.abc import Callable

from table import heading, row

from hemopool.files.tables import Source
from hemopool.instruments.exports import read_export

FEW, MANY, TARGET = 1_000, 10_000, 12
REPEATS = 7


def astm(number: int) -> list[str]:
    test = "^^^561^Syphilis^UNDILUTED^P^LOT1^001^^"
    results = [f"R|1|{test}F|0.{number % 90 + 10}|S/CO||||F", f"R|2|{test}I|Nonreactive|||||F"]
    return ["H|\\^&|||Analyser|||||||P|1", "P|1", f"O|1|S{number}||^^^561", *results, "L|1|N"]


def plain_astm(number: int) -> bytes:
    return "".join(f"{record}\r" for record in astm(number)).encode()


def framed_astm(number: int) -> bytes:
    bodies = [f"{place % 8}{record}\r\x03".encode() for place, record in enumerate(astm(number), 1)]
    return b"\x05" + b"".join(b"\x02%s%02X\r\n" % (body, sum(body) % 256) for body in bodies) + b"\x04"


def hl7(number: int) -> bytes:
    header = f"MSH|^~\\&|Analyser||LIS||20260105||OUL^R22|m{number}|P|2.5"
    results = (f"OBX|{n}|ST|{test}||ValueNotSet|||NR|||F" for n, test in enumerate(("HIV", "HBV", "HCV"), 1))
    return "\r".join(["\x0b" + header, f"SPM||S{number}||PLAS|||||||L", "OBR|1|||MPX", *results, "\x1c\r"]).encode()


def seconds(message: Callable[[int], bytes]) -> tuple[float, float]:
    """Processor time for the small file and the large, measured in turn. The small one is read ten times over, so
    that both are exposed to the machine's noise for as long."""
    sources = [Source(b"".join(map(message, range(count))), "messages") for count in (FEW, MANY)]
    times: list[list[float]] = [[], []]
    for _ in range(REPEATS):
        for source, taken, reads in zip(sources, times, (MANY // FEW, 1), strict=True):
            started = time.process_time()
            for _ in range(reads):
                read_export(source)
            taken.append((time.process_time() - started) / reads)
    return statistics.median(times[0]), statistics.median(times[1])


def main() -> None:
    heading("Reading messages", f"Seconds for {FEW:,}", f"Seconds for {MANY:,}", "Ratio", "Target")
    for name, message in (("ASTM", plain_astm), ("ASTM, framed", framed_astm), ("HL7", hl7)):
        few, many = seconds(message)
        row(name, many / few <= TARGET, f"{few:.3f}", f"{many:.2f}", f"{many / few:.1f}", str(TARGET))


if __name__ == "__main__":
    main()
