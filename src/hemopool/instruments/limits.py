"""How large an export may be. Its size in bytes is limited as any table's is."""

from hemopool.errors import TooLargeError

MOST_LINES = 500_000
MOST_CELLS = 5_000_000
MOST_READINGS = 500_000
MOST_LIST_COLUMNS = 200
MOST_FLAGS = 200
MOST_GRIDS = 2_000


def check_limit(count: int, limit: int, things: str, name: str) -> None:
    if count > limit:
        message = f"has more than the limit of {limit:,} {things}; export less at a time"
        raise TooLargeError(message, source=name)
