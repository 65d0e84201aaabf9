"""Results as plain data: the JSON of the commands and the API, and the rows of their CSV."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Record = dict[str, Any]


def flat_table(records: Sequence[Record]) -> tuple[list[str], list[list[Any]]]:
    """Headers and rows. Nested keys are joined by dots, and lists by spaces."""

    def cells(record: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            if isinstance(value, Mapping):
                yield from cells(value, "" if key == "values" else f"{prefix}{key}.")
            else:
                yield prefix + key, " ".join(map(str, value)) if isinstance(value, list | tuple) else value

    rows = [dict(cells(record)) for record in records]
    headers = list(dict.fromkeys(key for row in rows for key in row))
    return headers, [[row.get(header) for header in headers] for row in rows]
