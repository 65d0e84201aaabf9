"""What an instrument's flags and comments say about the reading that carries them."""

from collections.abc import Iterator

from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.doubts import Alarm, alarming_words
from hemopool.bench.intake.headers import names_a_ratio, role_of
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.side_values import SideValues
from hemopool.bench.intake.values import Interpreter, Number
from hemopool.errors import shown
from hemopool.files import numbers
from hemopool.instruments.reading import Reading

_SIDE_VALUES = SideValues(Interpreter(), numbers.readings)


def objections(reading: Reading, kit: Kit) -> Iterator[Objection]:
    """The kit says of some flags, in lower case, whether they mean reactive. The rest must be plainly harmless."""
    for flag in reading.flags:
        if flag.casefold() in kit.flags:
            if kit.flags[flag.casefold()]:
                yield Objection("reactive", flag, "as its flag")
        elif alarm := _alarm(flag, kit):
            yield Objection(alarm, flag, "as its flag", if_harmless(flag))
    for comment in reading.comments:
        yield from comment_objections(comment, "in a comment", kit)


def comment_objections(comment: str, where: str, kit: Kit) -> Iterator[Objection]:
    for word in alarming_words(comment):
        if not is_a_harmless_comment(word, kit):
            yield Objection("doubt", word, where, if_harmless(f"comment={word}"))


def is_a_harmless_comment(word: str, kit: Kit) -> bool:
    return kit.flags.get(f"comment={word}", True) is None


def if_harmless(flag: str) -> str:
    return f"if it is harmless, say so under the kit's [flags]: {shown(flag)} = 'harmless'"


def is_a_reactive_ratio(name: str, text: str, kit: Kit) -> bool:
    """The instrument's own signal / cut-off. If it differs from the kit's verdict, one of the two is set up wrongly."""
    number = Number.parse(text, numbers.readings) if names_a_ratio(name) else None
    return number is not None and not kit.threshold.reactive_below and number.may_reach(1)


def _alarm(flag: str, kit: Kit) -> Alarm | None:
    name, equals, text = flag.partition("=")
    if not equals:
        return _SIDE_VALUES.alarm("flag", "warning", flag)
    role = role_of(name)
    # A plate's signals are judged by its kit, so the instrument's other sums from them add nothing.
    if role in ("result", "ct") and numbers.readings(text):
        return "abnormal" if is_a_reactive_ratio(name, text, kit) else None
    return _SIDE_VALUES.alarm(name, role, text)
