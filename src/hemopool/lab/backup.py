"""A consistent copy of a lab, taken while it is in use."""

import os
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.files.database import transaction
from hemopool.files.output import already_exists, make_folder, write_file
from hemopool.lab import database, kits, runs
from hemopool.lab.folder import Lab
from hemopool.lab.summary import Urgency


class Backup(NamedTuple):
    runs: int
    troubles: list[str]  # runs that cannot be trusted, in the lab as in its copy


def back_up(lab: Lab, destination: Path) -> Backup:
    """The copy is itself a lab. It appears whole or not at all."""
    if destination.is_file() or (destination.is_dir() and any(destination.iterdir())):
        raise already_exists(destination)
    scratch = destination.resolve().parent / f".hemopool-{os.urandom(6).hex()}.part"
    make_folder(scratch / kits.FOLDER_NAME)
    try:
        backup = _copy_lab(lab, scratch)
        if destination.is_dir():
            destination.rmdir()
        scratch.rename(destination)
    except (OSError, sqlite3.Error) as error:
        message = f"cannot be written ({getattr(error, 'strerror', error)}); check the folder and its free space"
        raise InputError(message, source=str(destination)) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return backup


def _copy_lab(lab: Lab, folder: Path) -> Backup:
    # The database goes first. Every hash that it has noted is then in the runs, however they grow meanwhile.
    (folder / database.FILE_NAME).touch(mode=0o600)
    _copy_database(lab.database.path, folder / database.FILE_NAME)
    files = [path for path in lab.folder.glob(f"*{runs.SUFFIX}") if path.is_file() and not path.is_symlink()]
    for path in files:
        try:
            _copy_database(path, folder / path.name)
        except InputError:
            shutil.copyfile(path, folder / path.name)  # damaged, and kept for whatever can be saved from it
    for name in lab.kits.names():
        source = lab.kits.source(name)
        write_file(folder / kits.FOLDER_NAME / source.name, source.content)
    copy = Lab(folder)
    with copy.database.writing() as connection:
        connection.execute("DELETE FROM sessions")
    copy.runs.catch_up()
    troubled = copy.catalogue.listed(sys.maxsize, lowest=Urgency.UNTRUSTED)
    return Backup(len(files), [f"{run.name}{runs.SUFFIX} {run.trouble}" for run in troubled])


def _copy_database(source: Path, target: Path) -> None:
    with transaction(source, source.name, write=False) as connection, closing(sqlite3.connect(target)) as copy:
        connection.execute("SELECT count(*) FROM sqlite_master")  # takes the lock, so no writer comes between pages
        connection.backup(copy)
