from datetime import date
from pathlib import Path

import click

from hemopool.bench.intake.kits.examples import EXAMPLES, example_kit
from hemopool.bench.intake.kits.kit_file import read_kit
from hemopool.cli import options
from hemopool.errors import InputError
from hemopool.files.output import make_folder, write_new_files
from hemopool.files.tables import Source
from hemopool.present.words import printable


@click.group("kit")
def command() -> None:
    """Write and check the kit files that judge instruments' results."""


@command.command("init")
@click.argument("names", nargs=-1, metavar=f"[{'|'.join(EXAMPLES)}] [FILE]")
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="The same as FILE.")
def init(names: tuple[str, ...], output: Path | None) -> None:
    """Write a commented example to fill in from the kit's insert.

    With no kind, FILE ending in .toml gets the sandwich ELISA; a folder, or nothing, gets all four.
    """
    kinds = [name.lower() for name in names if name.lower() in EXAMPLES]
    paths = [Path(name) for name in names if name.lower() not in EXAMPLES] + ([output] if output else [])
    if len(paths) > 1:
        raise InputError(f"give one file, and one kind of {', '.join(EXAMPLES)}")
    if paths and paths[0].suffix and len(kinds) <= 1:
        targets = {kinds[0] if kinds else EXAMPLES[0]: paths[0]}
    else:
        make_folder(folder := paths[0] if paths else Path())
        targets = {kind: folder / f"{kind}.toml" for kind in kinds or EXAMPLES}
    write_new_files({path: example_kit(kind) for kind, path in targets.items()})
    click.echo(
        f"Wrote {', '.join(map(str, targets.values()))}. The figures are examples, and no maker's real constants."
    )


@command.command("check")
@click.argument("file", type=options.PATH, metavar="KIT")
def check(file: Path) -> None:
    """Read a kit file, and name every mistake in it."""
    kit = read_kit(Source.from_path(file))
    kit.check_in_date(date.today())
    controls = f"controls in {', '.join(kit.control_wells)}" if kit.controls else "no controls of its own"
    click.echo(printable(f"{kit.name} is a sound {kit.assay.upper()} kit file, with {controls}."))
