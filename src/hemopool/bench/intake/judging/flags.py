"""What an instrument's flags say about the reading that carries them."""

from collections.abc import Iterator, Mapping

from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.doubts import Alarm, alarming_words
from hemopool.bench.intake.headers import role_of
from hemopool.bench.intake.side_values import SideValues
from hemopool.bench.intake.values import Interpreter
from hemopool.errors import shown
from hemopool.files import numbers
from hemopool.instruments.reading import Reading

_SIDE_VALUES = SideValues(Interpreter(), numbers.readings)


def objections(reading: Reading, known: Mapping[str, bool | None]) -> Iterator[Objection]:
    """`known` says of some flags, in lower case, whether they mean reactive. The rest must be plainly harmless."""
    for flag in reading.flags:
        if flag.casefold() in known:
            if known[flag.casefold()]:
                yield Objection("reactive", flag, "as its flag")
        elif alarm := _alarm(flag):
            yield Objection(alarm, flag, "as its flag", _if_harmless(flag))
    for comment in reading.comments:
        for word in alarming_words(comment):
            if known.get(f"comment={word}", True) is not None:
                yield Objection("doubt", word, "in a comment", _if_harmless(f"comment={word}"))


def _if_harmless(flag: str) -> str:
    return f"if it is harmless, say so under the kit's [flags]: {shown(flag)} = 'harmless'"


def _alarm(flag: str) -> Alarm | None:
    name, equals, text = flag.partition("=")
    if not equals:
        return _SIDE_VALUES.alarm("flag", "warning", flag)
    role = role_of(name)
    # A plate's signals are judged by its kit, so the instrument's own sums from them add nothing.
    if role in ("result", "ct") and numbers.readings(text):
        return None
    return _SIDE_VALUES.alarm(name, role, text)
