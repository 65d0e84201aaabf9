"""How figures and strategies are put into words, the same way everywhere."""

import math
from collections.abc import Sequence

from hemopool.errors import plural as plural

DISCLAIMER = (
    "hemopool is decision support and record keeping, not an approved medical device. "
    "Validate any pool size on your own assay."
)


def printable(text: str) -> str:
    """Users' text without the control characters that could steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def money(amount: float, currency: str = "", decimals: int = 2) -> str:
    digits = f"{abs(amount):,.{decimals}f}"
    sign = "-" if amount < 0 and digits.strip("0.") else ""
    return f"{sign}{currency}{' ' * currency[-1:].isalpha()}{digits}"


def significant(value: float, digits: int = 3) -> str:
    """In plain decimals where they stay readable."""
    if value == 0 or abs(value) < 1e-7:
        return f"{value:.{digits - 1}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def count(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 1 else significant(value, 2)


def plain(value: float) -> str:
    """An input, with no digits invented."""
    return f"{value:,.12f}".rstrip("0").rstrip(".") if value == 0 or abs(value) >= 1e-8 else f"{value:g}"


def percent(chance: float) -> str:
    if 0 < chance < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= chance < 1 - 1e-12 else f"{100 * chance:.1f}%"


def sizes(strategy: Sequence[int]) -> str:
    return ", ".join(map(str, strategy))


def sentence(strategy: Sequence[int]) -> str:
    first, *later = strategy
    if first == 1:
        return "test every unit singly; discard what reacts"
    if not later:
        return f"pool {first}; discard what reacts"
    cuts = ", then ".join("single units" if size == 1 else str(size) for size in later)
    return f"pool {first}; split reactive pools into {cuts}; discard what still reacts"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
