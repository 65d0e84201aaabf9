"""The columns that a caller can read, and how they are found among a file's headers."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hemopool.errors import InputError, did_you_mean, shown

NamedColumns = Mapping[str, str | Sequence[str]] | Sequence[str]  # {column: header}, or texts like "result=Outcome"


def squeezed(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, text.casefold()))


def header_key(header: str) -> str:
    """As `squeezed`, but a header such as # is all punctuation."""
    return squeezed(header) or header.strip()


def _each(texts: Iterable[str]) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts)


@dataclass(frozen=True)
class ColumnChoices:
    """What a lab says of its own headers: which column each one is, and which are harmless."""

    named: tuple[tuple[str, str], ...] = ()  # (column, header)
    ignored: tuple[str, ...] = ()

    @classmethod
    def from_flags(cls, named: NamedColumns, ignored: Iterable[str] = ()) -> "ColumnChoices":
        if isinstance(named, Mapping):
            named = [f"{column}={header}" for column, headers in named.items() for header in _each(headers)]
        pairs = []
        for text in _each(named):
            column, _, header = (part.strip() for part in text.partition("="))
            if not (column and header):
                raise InputError(f"{shown(text)} is not COLUMN=HEADER; write it like result=Outcome", "--column")
            pairs.append((column, header))
        return cls(tuple(pairs), _each(ignored))

    def among(self, columns: Collection[str]) -> list[tuple[str, str]]:
        """Each (column, header), with the column as `columns` spells it. The two may be given either way round."""
        known = {squeezed(name): name for name in columns}
        pairs: dict[str, tuple[str, str]] = {}
        for column, header in self.named:
            if squeezed(column) not in known and squeezed(header) in known:
                column, header = header, column
            if squeezed(column) not in known:
                raise InputError(f"{shown(column)} is no column; {did_you_mean(column, columns)}", "--column")
            name = known[squeezed(column)]
            if (other := pairs.setdefault(header_key(header), (name, header))[0]) != name:
                raise InputError(f"{shown(header)} is named twice, as {other} and as {name}; keep one", "--column")
        return list(pairs.values())

    def ignores(self, header: str) -> bool:
        return header_key(header) in map(header_key, self.ignored)


@dataclass(frozen=True)
class Shape:
    """What a caller can read. Each entry of `needs` is one set of columns that is enough."""

    columns: Mapping[str, Sequence[str]]  # each column's other names
    needs: Sequence[Sequence[str]]
    plain_list: str | None = None  # the column that a headerless list of single values is
    several: Sequence[str] = ()  # columns that may stand under more than one of their names
    vague: Sequence[str] = ()  # names that give way to any other name of their column
    choices: ColumnChoices = ColumnChoices()
    may_be_absent: Sequence[str] = ()  # columns whose chosen name may stand in a cell, and not in the header
    reads_hidden_rows: bool = False  # otherwise each is a fault

    @cached_property
    def chosen(self) -> dict[str, str]:
        """The column that the lab has named, by its header."""
        return {header_key(header): column for column, header in self.choices.among(self.columns)}

    @cached_property
    def _names(self) -> dict[str, str]:
        others = {squeezed(alias): name for name, aliases in self.columns.items() for alias in aliases}
        names = others | {squeezed(name): name for name in self.columns} | self.chosen
        return {key: name for key, name in names.items() if not self.choices.ignores(key)}

    def recognise(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """Where each known column stands. The lab's choice wins, then the column's own name, then its others."""
        found: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if cell and (name := self._names.get(header_key(cell))):
                found.setdefault(name, []).append(index)
        for name, places in found.items():
            if name not in self.several:
                ranks = [self._rank(name, header_key(cells[index])) for index in places]
                found[name] = [index for index, rank in zip(places, ranks, strict=True) if rank == min(ranks)]
        return found

    def _rank(self, column: str, key: str) -> int:
        if key in self.chosen:
            return 0
        if key == squeezed(column):
            return 1
        return 3 if key in map(squeezed, self.vague) else 2

    def names_column(self, cell: str) -> bool:
        return header_key(cell) in self._names

    def is_header(self, cells: Sequence[str]) -> bool:
        found = self.recognise(cells)
        return any(all(name in found for name in names) for names in self.needs)
