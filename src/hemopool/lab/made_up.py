"""Made-up donations and kits, to practise on. No figure here comes from a real kit or donor."""

from datetime import date

from hemopool.bench.intake.kits.examples import example_kit


def donation_numbers(first: int, count: int) -> list[str]:
    """In the form of ISBT 128."""
    return [f"Z9999{date.today():%y}{number:06}" for number in range(first, first + count)]


def kit_file(example: str, lot: str) -> bytes:
    text = example_kit(example).decode()
    text = text.replace('# lot = "A1234" ', f'lot = "{lot}" ')
    return text.replace("# expiry = 2030-12-31 ", f"expiry = {date.today().year + 5}-12-31 ").encode()
