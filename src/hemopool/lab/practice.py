"""A lab to practise in, with made-up runs at every stage and the files to carry on with."""

import random
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path

from hemopool.bench.intake.unit_list import listed_units
from hemopool.bench.made_up import instrument_file
from hemopool.errors import InputError
from hemopool.files.output import make_folder, write_file
from hemopool.files.tables import Source
from hemopool.lab import database, made_up, passwords
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import Lab, create_lab
from hemopool.lab.plans import Layout
from hemopool.lab.roles import ROLES, User

SAMPLES = "samples"
_BY = "(practice)"
_KITS = {"elisa": "practice-elisa", "pcr": "practice-pcr"}
_LAYOUT = Layout(pools="8,1", pcr_pool=6, kits=list(_KITS.values()), isbt=True)
_TECHNICIAN, _SUPERVISOR = User("technician", "technician"), User("supervisor", "supervisor")


def practice_lab(folder: Path) -> dict[str, str]:
    """New passwords, by user. A practice lab that is already there keeps its runs."""
    if (folder / database.FILE_NAME).exists():
        lab = Lab(folder)
        if not lab.database.is_practice:
            raise InputError("is a real lab, and is left as it is; choose another folder", source=str(folder))
    elif folder.is_dir() and any(folder.iterdir()):
        raise InputError("holds other files, and is left as it is; name a new folder", source=str(folder))
    else:
        lab = create_lab(folder, practice=True)
        _furnish(lab)
    known, given = {user.name for user in lab.users.all()}, dict[str, str]()
    for role in ROLES:
        given[role] = passwords.made_up_password()
        if role in known:
            lab.users.change(role, password=given[role], by=_BY)
        else:
            lab.users.add(role, role, given[role], by=_BY)
    return given


def _furnish(lab: Lab) -> None:
    chance = random.Random(1)
    lab.kits.save(_KITS["pcr"], made_up.kit_file("qpcr", "P2207"), by=_BY)
    for number in range(1, 13):
        lot, gain = ("E1041", 1.0) if number <= 6 else ("E1187", 1.15)
        lab.kits.save(_KITS["elisa"], made_up.kit_file("sandwich", lot), by=_BY)
        name, units = f"batch-{number:02}", made_up.donation_numbers(number * 1000, chance.randrange(90, 200))
        _start(lab, name, units)
        for _ in _play(lab, name, chance.sample(units, 2), chance, gain, first_fails=number == 4):
            pass
        if number < 12:
            lab.runs.change(name, lambda run: run.release(operator=operator_for(_SUPERVISOR)))
    lab.plans.save("Practice: pools of 8", _LAYOUT, by=_BY)
    today = made_up.donation_numbers(13_000, 480)
    _start(lab, "batch-13", today)
    _write_samples(lab, "batch-13", today, chance)
    _write_samples(lab, "new-batch", made_up.donation_numbers(14_000, 24), chance)


def _start(lab: Lab, name: str, units: list[str]) -> None:
    lab.admissions.start(name, _LAYOUT.draft(listed_units(units, isbt=True), lab.kits), _TECHNICIAN)


def _play(
    lab: Lab, name: str, infected: Collection[str], chance: random.Random, gain: float, first_fails: bool
) -> Iterator[Source]:
    """Records every plate of the run, and yields each file."""
    now, fails = lab.runs.read(name), first_fails
    while now.review.outstanding:
        test = now.review.outstanding[0]
        content = instrument_file(now.run, test.plate, infected, chance, fails, gain)
        short_plate = test.plate.rpartition("-")[2]
        source = Source(content, f"{short_plate}-{test.assay}{'-controls-fail' if fails else ''}.csv")
        kit = lab.kits.source(_KITS[test.assay])
        now, fails = lab.record(name, source, operator_for(_TECHNICIAN), kit=kit, plate=test.plate).after, False
        yield source


def _write_samples(lab: Lab, name: str, units: list[str], chance: random.Random) -> None:
    """The files come from a rehearsal elsewhere. They fit any run of these units, in this order, on the plan."""
    folder = lab.folder / SAMPLES / name
    make_folder(folder)
    write_file(folder / "donations.csv", "".join(f"{line}\n" for line in ("unit_id", *units)))
    with tempfile.TemporaryDirectory() as scratch:
        stage = create_lab(scratch)
        for kit in _KITS.values():
            stage.kits.save(kit, lab.kits.source(kit).content, by=_BY)
        _start(stage, name, units)
        infected = chance.sample(units, 1 + len(units) // 200)
        for number, source in enumerate(_play(stage, name, infected, chance, 1.15, first_fails=True), start=1):
            write_file(folder / f"{number}-{source.name}", source.content)
