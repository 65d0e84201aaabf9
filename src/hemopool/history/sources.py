"""What a caller may hand over as past results, and the options that say how to read them."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable

from hemopool.errors import InputError, shown
from hemopool.files.database import is_sqlite
from hemopool.files.shapes import ColumnChoices, NamedColumns
from hemopool.files.tables import SIZE_LIMIT, Source
from hemopool.files.text import read_bytes
from hemopool.prevalence.pool_table import Reading

FileName = str | os.PathLike[str]
Names = str | Sequence[str]
Conditions = Mapping[str, Any] | Sequence[str]
_TUPLE_HEADERS = {2: ("pool_size", "result"), 3: ("pool_size", "pools", "reactive")}


@runtime_checkable
class OpenRun(Protocol):
    """The library's RunFile, described here so that a table need not load the bench."""

    @property
    def path(self) -> FileName: ...

    @property
    def holds(self) -> str | None: ...

    def read(self) -> object: ...


Data = FileName | OpenRun | Source | Iterable[Any]


class RunPath(NamedTuple):
    path: Path

    @property
    def name(self) -> str:
        return str(self.path)


def sources_of(data: Data, encoding: str | None, sheet: str | None) -> list[Source | RunPath]:
    if isinstance(data, Source):
        if is_sqlite(data.content):
            raise InputError("is a run file; give it to `hemopool estimate` on the command line", source=data.name)
        return [data]
    data = _path_of(data)
    if isinstance(data, str | os.PathLike):
        return [_from_path(Path(data), encoding, sheet)]
    if columns := getattr(data, "items", None):  # a mapping of columns, or a data frame
        return [_from_columns(dict(columns()))]
    rows: list[Any] = list(map(_path_of, data)) if isinstance(data, Iterable) else []
    if not rows or not all(isinstance(row, str | os.PathLike) for row in rows):
        return [_from_rows(rows)]
    seen: dict[str, Path] = {}
    for path in map(Path, rows):
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"is the same file as {seen[real]}, and would count twice; give it once", source=str(path))
        seen[real] = path
    return [_from_path(path, encoding, sheet) for path in seen.values()]


def _path_of(given: Any) -> Any:
    """Of a RunFile. Anything else is left as it is."""
    if not (hasattr(given, "holds") and isinstance(given, OpenRun)):  # the second test alone is slow on many rows
        return given
    if given.holds:
        given.read()  # which refuses a log that lacks that hash
    return given.path


def _from_path(path: Path, encoding: str | None, sheet: str | None) -> Source | RunPath:
    """A run may be larger than a table is allowed to be, so it is known by its first bytes."""
    if os.path.isfile(path) and os.access(path, os.R_OK):  # noqa: PTH113
        with path.open("rb") as file:
            if is_sqlite(file.read(16)):
                return RunPath(path)
    return Source(read_bytes(path, SIZE_LIMIT), str(path), encoding, sheet)


def _from_columns(columns: Mapping[object, Any]) -> Source:
    try:
        return _as_table(list(columns), list(zip(*columns.values(), strict=True)))
    except (TypeError, ValueError):
        raise InputError("its columns must be lists of one length", "data") from None


def _from_rows(rows: Sequence[Any]) -> Source:
    if rows and all(isinstance(row, Mapping) for row in rows):
        headers = list(dict.fromkeys(header for row in rows for header in row))
        return _as_table(headers, [[row.get(header) for header in headers] for row in rows])
    widths = {len(row) if hasattr(row, "__len__") and not isinstance(row, str) else 0 for row in rows}
    if len(widths) == 1 and (width := widths.pop()) in _TUPLE_HEADERS:
        return _as_table(getattr(rows[0], "_fields", _TUPLE_HEADERS[width]), rows)
    raise InputError(
        "is no table; give paths, a mapping of columns, rows as mappings, or rows as (pool_size, result) or "
        "(pool_size, pools, reactive)",
        "data",
    )


def _as_table(headers: Sequence[object], rows: Iterable[Iterable[object]]) -> Source:
    """Data in memory go through the reader of files, and so meet the same rules. The header is row 1."""
    out = io.StringIO()
    csv.writer(out, delimiter="\t").writerows([headers, *rows])
    return Source(out.getvalue().encode(errors="replace"), "data")


def names_in(names: Names) -> list[str]:
    """From a list, in which a text is one name, or from one text with commas."""
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names) if name.strip()]


def _conditions(where: Conditions) -> dict[str, list[str]]:
    """From texts like A=B, or from a mapping whose values may be lists."""
    if isinstance(where, Mapping):
        lists = {key: value if isinstance(value, list | tuple | set) else [value] for key, value in where.items()}
        return {key: list(map(str, values)) for key, values in lists.items()}
    wanted: dict[str, list[str]] = {}
    for text in [where] if isinstance(where, str) else where:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{shown(text)} is not COLUMN=VALUE; write it like target=WNV", "where")
        wanted.setdefault(name, []).append(value)
    return wanted


def reading_of(columns: NamedColumns, ignore_columns: Names, pool_by: Names, where: Conditions) -> Reading:
    return Reading(ColumnChoices.from_flags(columns, ignore_columns), names_in(pool_by), _conditions(where))
