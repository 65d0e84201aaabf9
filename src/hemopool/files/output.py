"""Writing files whole or not at all, and tables whose text a spreadsheet cannot take for formulas."""

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hemopool.errors import InputError

Cell = str | int | float | None
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def staged(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place if the block ends well."""
    scratch = path.parent / f".hemopool-{os.urandom(6).hex()}.part"
    try:
        yield scratch
        if overwrite:
            scratch.replace(path.resolve())
        else:
            _claim(scratch, path)
        _sync_folder(path.resolve().parent)
    except FileExistsError:
        raise already_exists(path) from None
    except OSError as error:
        message = f"cannot be written ({error.strerror}); check the folder, its permissions and its free space"
        raise InputError(message, source=str(path)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def already_exists(path: Path) -> InputError:
    return InputError("already exists, and is left as it is; choose another name", source=str(path))


def _claim(scratch: Path, path: Path) -> None:
    try:
        os.link(scratch, path)
    except FileExistsError:
        raise
    except OSError:  # a file system without hard links, such as a memory stick's
        path.touch(exist_ok=False)
        scratch.replace(path)


def _sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is on the disk. Windows cannot open a folder to do so."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_file(path: Path, content: str | bytes, overwrite: bool = True) -> None:
    data = content.encode() if isinstance(content, str) else content
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110
        try:  # a device or a pipe is written to, never replaced
            path.write_bytes(data)
        except OSError as error:
            raise InputError(f"cannot be written ({error.strerror}); choose a file", source=str(path)) from None
        return
    with staged(path, overwrite) as scratch, scratch.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def write_new_files(files: Mapping[Path, bytes]) -> None:
    """Writes none of them if one is there already."""
    for path in files:
        if os.path.lexists(path):
            raise already_exists(path)
    for path, content in files.items():
        write_file(path, content, overwrite=False)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder ({error.strerror}); choose another", source=str(path)) from None


def csv_text(headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Text that begins like a formula gets an apostrophe in front."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (headers, *rows):
        writer.writerow(
            [f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell for cell in row]
        )
    return out.getvalue()


def xlsx_bytes(headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """Text goes into cells of text format, so that IDs keep their zeros even when edited."""
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        text, heading = book.add_format({"num_format": "@"}), book.add_format({"bold": True})
        for column, header in enumerate(headers):
            sheet.write_string(0, column, header, heading)
            sheet.set_column(column, column, max(len(header) + 3, 20))
        for number, row in enumerate(rows, start=1):
            for column, cell in enumerate(row):
                if isinstance(cell, str):
                    sheet.write_string(number, column, cell, text)
                elif cell is not None:
                    sheet.write(number, column, cell)
        sheet.freeze_panes(1, 0)
    return out.getvalue()
