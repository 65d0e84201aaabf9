"""Signs that a text export was cut short or has lost a delimiter, either of which could misplace a value."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from hemopool.instruments.sheets import SPACES, Sheet, cell_at
from hemopool.instruments.signals import CYCLER_MARKS, READER_MARKS, is_signal, values_of

CUT_SHORT = "ends without a line break, and may have been cut short; export it again or, if it is whole, add the break"
_UNEVEN = "has {} cells than the rows around it, so its values may be in the wrong places; export the file again"


def check_end(sheet: Sheet, rows: Sequence[int], width: int, by_column: bool) -> None:
    """A last row with no line break passes only if its last cell is as complete as those like it."""
    if not sheet.open_end or not rows or rows[-1] != len(sheet.rows) - 1:
        return
    *above, last = (sheet.rows[row] for row in rows)
    if by_column or len(last) > width:
        peers = [cell_at(cells, len(last) - 1) for cells in above]
    else:
        peers = [cell for cells in [*above, last[:-1]] for cell in cells[1:width]]
    long_enough = len(last) >= max([width, *(len(cells) for cells in above if cells and cells[-1])])
    # In a grid, a last cell that is cut away whole is only a well with no reading.
    whole = _looks_whole(last[-1], peers) or not (by_column or last[-1])
    if not (long_enough and peers and whole):
        raise sheet.fault(rows[-1], CUT_SHORT)


def _looks_whole(text: str, peers: Sequence[str]) -> bool:
    if not text:
        return not any(peers)
    if len(set(peers)) == 1 and text == peers[0]:
        return True
    is_a_label = peers.count(text) > 1 and not any(map(_decimals, peers))
    if is_a_label and not _begins_another(text, peers):
        return True
    if values_of(text) and _decimals(text):
        others = [peer for peer in peers if values_of(peer)]
        fixed = not any("e" in peer.lower() for peer in others)
        return bool(others) and fixed and _decimals(text) >= max(map(_decimals, others))
    word = "".join(text.casefold().split())
    known = {"".join(peer.casefold().split()) for peer in peers} | READER_MARKS.keys() | CYCLER_MARKS.keys()
    if word in known and not values_of(text):
        return not _begins_another(word, known)
    outlines = {re.sub(r"\d", "9", peer) for peer in peers}
    outline = re.sub(r"\d", "9", text)
    return not values_of(text) and outline in outlines and not _begins_another(outline, outlines)


def _begins_another(text: str, others: Iterable[str]) -> bool:
    return any(other != text and other.startswith(text) for other in others)


def _decimals(text: str) -> int:
    match = re.search(r"[.,](\d+)$", text)
    return len(match[1]) if match else 0


def check_widths(sheet: Sheet, rows: Sequence[int], width: int, grid: bool) -> None:
    """`width` counts the cells of a full row. Some programs leave out the empty cells that would end one."""
    if sheet.delimiter is None or not rows:
        return
    cells = {row: sheet.rows[row] for row in rows}
    lengths = Counter(map(len, cells.values()))
    short = [row for row in rows if len(cells[row]) < width]
    if short:
        padded = any(not (each[-1] and each[width - 1]) for each in cells.values() if len(each) >= width)
        alone = len(short) == 1 and len(rows) > 2
        # Cells that have run together are no longer numbers.
        merged = grid and any(cell and not is_signal(cell) for row in short for cell in cells[row][1:])
        if padded or alone or merged or sheet.delimiter == SPACES:
            raise sheet.fault(short[0], _UNEVEN.format("fewer"))
    elif len(lengths) > 1 and not all(each[width - 1] for each in cells.values()):
        usual = lengths.most_common(1)[0][0]
        odd = next(row for row in rows if len(cells[row]) != usual)
        raise sheet.fault(odd, _UNEVEN.format("more" if len(cells[odd]) > usual else "fewer"))
