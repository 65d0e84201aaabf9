"""What a result says, apart from how it is drawn. The terminal, the app and the report all render this."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class _Prose:
    text: str


class Lead(_Prose):
    """The answer, in one sentence."""


class Paragraph(_Prose):
    pass


class Alert(_Prose):
    """A part of the result that must not be overlooked."""


@dataclass(frozen=True)
class Facts:
    rows: Sequence[tuple[str, str]]
    title: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. Columns are figures, set to the right, except those listed in `words`."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)


Block = Lead | Paragraph | Alert | Facts | Grid


@dataclass(frozen=True)
class Document:
    """`notes` are advice about the result, which the command line sends to stderr."""

    blocks: Sequence[Block]
    notes: Sequence[str] = field(default_factory=tuple)
