import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.errors import InputError
from hemopool.lab.roles import ROLES, Role
from hemopool.present.document import Document, Grid
from hemopool.present.words import plural, printable

if TYPE_CHECKING:
    from hemopool.lab.folder import Lab

_BY = "(command line)"
_folder = click.argument("folder", type=options.PATH)
_user = options.together(_folder, click.argument("name"))
_role = click.option("--role", type=click.Choice(ROLES), required=True, help="What the user may do.")
_password = click.option("--password-stdin", is_flag=True, help="Read the password from the first line of stdin.")


def _lab(folder: Path) -> "Lab":
    from hemopool.lab.folder import Lab

    return Lab(folder)


def _new_password(from_stdin: bool) -> tuple[str, str]:
    """The password, and what to say of it."""
    from hemopool.lab.passwords import made_up_password

    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n"), ""
    if sys.stdin is not None and sys.stdin.isatty():
        return click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True), ""
    password = made_up_password()
    return password, f" The password is {password}"


@click.group("lab")
def command() -> None:
    """Set up a lab for serve --lab: its folder, users and tokens."""


@command.command("init")
@_folder
def init(folder: Path) -> None:
    """Make a lab, with no users yet."""
    from hemopool.lab.folder import create_lab

    create_lab(folder)
    click.echo(printable(f"Made a lab in {folder}. Next: hemopool lab user add {folder} NAME --role supervisor"))


@command.command("practice")
@_folder
def practice(folder: Path) -> None:
    """Make a lab of made-up runs to practise in, and print its new passwords."""
    from hemopool.lab.practice import SAMPLES, practice_lab

    with progress_bar("Making up runs"):
        passwords = practice_lab(folder)
    click.echo(printable(f"The practice lab is in {folder}. Sign in as one of these:"))
    for name, password in passwords.items():
        click.echo(f"  {name:<12}{password}")
    click.echo(printable(f"Donation lists and instrument files to try are in {folder / SAMPLES}."))


@command.group("user")
def user() -> None:
    """Add, list and change users."""


@user.command("add")
@_user
@_role
@_password
def add(folder: Path, name: str, role: Role, password_stdin: bool) -> None:
    """Add a user. A terminal is asked for the password; elsewhere one is made up and printed."""
    lab = _lab(folder)
    password, remark = _new_password(password_stdin)
    click.echo(f"Added {lab.users.add(name, role, password, by=_BY).name} as a {role}.{remark}")


@user.command("list")
@_folder
def list_users(folder: Path) -> None:
    """List the users."""
    rows = [(each.name, each.role, "disabled" if each.disabled else "active") for each in _lab(folder).users.all()]
    emit(Document([Grid("", ("Name", "Role", "State"), rows, words=range(3))]))


@user.command("password")
@_user
@_password
def set_password(folder: Path, name: str, password_stdin: bool) -> None:
    """Give a user a new password, which signs them out."""
    lab = _lab(folder)
    name = lab.users.named(name).name
    password, remark = _new_password(password_stdin)
    lab.users.change(name, password=password, by=_BY)
    click.echo(f"Changed the password of {name}.{remark}")


@user.command("role")
@_user
@_role
def set_role(folder: Path, name: str, role: Role) -> None:
    """Change what a user may do."""
    _lab(folder).users.change(name, role, by=_BY)
    click.echo(printable(f"{name} is a {role}."))


@user.command("disable")
@_user
def disable(folder: Path, name: str) -> None:
    """Shut a user out at once, and revoke their tokens."""
    _lab(folder).users.change(name, disabled=True, by=_BY)
    click.echo(printable(f"{name} is disabled."))


@user.command("enable")
@_user
def enable(folder: Path, name: str) -> None:
    """Let a disabled user sign in again."""
    _lab(folder).users.change(name, disabled=False, by=_BY)
    click.echo(printable(f"{name} is enabled."))


@command.command("token")
@_user
@click.option("--label", metavar="TEXT", default="", help="What the token is for.")
def token(folder: Path, name: str, label: str) -> None:
    """Print a new API token that acts as this user."""
    click.echo(_lab(folder).tokens.issue(name, label, by=_BY))


@command.command("tokens")
@_folder
def tokens(folder: Path) -> None:
    """List the tokens in force."""
    rows = [tuple(map(str, each)) for each in _lab(folder).tokens.all()]
    emit(Document([Grid("", ("Number", "User", "Label", "Made"), rows, words=(1, 2, 3))]))


@command.command("revoke")
@_folder
@click.argument("number", type=int)
def revoke(folder: Path, number: int) -> None:
    """Revoke the token that lab tokens lists under NUMBER."""
    _lab(folder).tokens.revoke(number, by=_BY)
    click.echo(f"Revoked token {number}.")


@command.command("journal")
@_folder
@click.option("--last", type=click.IntRange(1, 10**9), default=50, help="How many lines.")
@options.formats
def journal(folder: Path, last: int, as_json: bool, as_csv: bool) -> None:
    """Show sign-ins, failed ones too, and changes to users, kits and plans."""
    lines = _lab(folder).database.journal(last)[::-1]
    grid = Grid("", ("Time", "User", "Action", "Detail"), [line[1:] for line in lines], words=range(4))
    emit(Document([grid]), lambda: {"lines": [line._asdict() for line in lines]}, as_json, as_csv, rows="lines")


@command.command("backup")
@_folder
@click.argument("destination", type=options.PATH, required=False)
@click.option("-o", "--output", type=options.PATH, metavar="DESTINATION", help="The same as DESTINATION.")
def backup(folder: Path, destination: Path | None, output: Path | None) -> None:
    """Copy the lab to a new folder, even while it is being served."""
    from hemopool.lab.backup import back_up

    target = destination or output
    if target is None or (destination and output):
        raise InputError("give one new folder to copy the lab to")
    with progress_bar("Copying"):
        done = back_up(_lab(folder), target)
    click.echo(printable(f"Copied the lab to {target}, with {plural(done.runs, 'run')}."))
    for trouble in done.troubles:
        note(trouble)
    if done.troubles:
        raise SystemExit(1)
