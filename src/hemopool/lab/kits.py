"""The lab's kit files, in a folder of their own, where the command line can use them too."""

from pathlib import Path
from typing import NamedTuple

from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.kits.kit_file import read_kit
from hemopool.bench.ledger.store import digest
from hemopool.errors import InputError, shown
from hemopool.files.output import make_folder, write_file
from hemopool.files.tables import Source
from hemopool.lab import names
from hemopool.lab.database import Database
from hemopool.lab.refusals import ConflictError, NotFoundError

FOLDER_NAME = "kits"
_SUFFIX = ".toml"


class ShelvedKit(NamedTuple):
    name: str  # of its file
    kit: Kit | None
    trouble: str = ""


class Kits:
    def __init__(self, lab_folder: Path, database: Database) -> None:
        self._folder, self._database = lab_folder / FOLDER_NAME, database

    def names(self) -> list[str]:
        found = (path.stem for path in self._folder.glob(f"*{_SUFFIX}") if path.is_file() and not path.is_symlink())
        return sorted(filter(names.is_a_file_name, found), key=str.casefold)

    def all(self) -> list[ShelvedKit]:
        shelf = []
        for name in self.names():
            try:
                shelf.append(ShelvedKit(name, read_kit(self.source(name))))
            except InputError as error:
                shelf.append(ShelvedKit(name, None, str(error)))
        return shelf

    def source(self, name: str) -> Source:
        """By its file's name, with or without the ending."""
        path = self._path(name)
        return Source.from_path(path)._replace(name=path.name)

    def save(self, name: str, content: bytes, *, by: str, replace: bool = True) -> None:
        """Only a sound kit is kept. Runs hold the text of each kit that judged them, so they lose nothing."""
        known = self.names()
        if name not in known:
            names.check_new_name(name)
        read_kit(Source(content, f"{name}{_SUFFIX}"))
        if name in known and self.source(name).content == content:
            return
        if not (replace and name in known) and name.casefold() in map(str.casefold, known):
            raise ConflictError(f"this lab already has a kit {shown(name)}; edit it, or choose another name", "name")
        make_folder(self._folder)
        write_file(names.file_in(self._folder, name, _SUFFIX), content, overwrite=name in known)
        self._database.note(by, "kit saved", f"{name} (SHA-256 {digest(content)[:12]})")

    def remove(self, name: str, *, by: str) -> None:
        self._path(name).unlink(missing_ok=True)
        self._database.note(by, "kit removed", name)

    def _path(self, name: str) -> Path:
        known = self.names()
        for stem in (name, name.removesuffix(_SUFFIX)):
            if stem in known:
                return names.file_in(self._folder, stem, _SUFFIX)
        raise NotFoundError(f"this lab has no kit {shown(name)}; it has {', '.join(known) or 'none yet'}", "kit")
