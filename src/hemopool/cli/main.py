"""The entry point. A command's module is imported only when that command runs."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from hemopool.errors import InputError, Problem
from hemopool.present.words import DISCLAIMER, printable
from hemopool.version import __version__

SECTIONS = {
    "For a director, to plan": (
        *("init", "plan", "compare", "frontier", "sweep", "evaluate", "simulate", "policy", "report", "serve"),
    ),
    "For a technician, at the bench": ("run", "read", "kit", "lab"),
    "For a researcher": ("estimate", "survey", "identify", "paper"),
}
COMMANDS = tuple(name for names in SECTIONS.values() for name in names)
# These make many lasting objects and few cycles. The planner's cycles hold large arrays, and must be freed promptly.
_READ_LARGE_FILES = ("run", "read", "estimate")


class BadInput(click.ClickException):
    exit_code = 2


def _as_flag(place: str, command: click.Command | None) -> str:
    """The library blames an argument, which the user gave as a flag."""
    flag = f"--{place}".replace("_", "-")
    commands = command.commands.values() if isinstance(command, click.Group) else filter(None, [command])
    return flag if any(flag in option.opts for each in commands for option in each.params) else place


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for title, names in SECTIONS.items():
            commands = {name: command for name in names if (command := self.get_command(ctx, name))}
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), each.get_short_help_str(200)) for name, each in commands.items()]
                )

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"hemopool.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            result = super().invoke(ctx)
            sys.stdout.flush()
            return result
        except InputError as error:
            problems = (
                Problem(
                    printable(
                        place if error.source else _as_flag(place, self.get_command(ctx, ctx.invoked_subcommand or ""))
                    ),
                    printable(message),
                )
                for place, message in error.problems
            )
            raise BadInput(str(InputError(problems, source=printable(error.source)))) from None
        except BrokenPipeError:
            raise
        except MemoryError:
            raise BadInput("ran out of memory; close other programs, or split the input") from None
        except OSError as error:
            raise BadInput(f"{error.filename or 'output'}: {error.strerror}; check the path and the disk") from None


@click.group(
    "hemopool",
    cls=_Commands,
    epilog=DISCLAIMER,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="hemopool", message="%(prog)s %(version)s")
def cli() -> None:
    """Plan and run pooled screening of blood donations.

    To plan, start with `hemopool plan us-centre`, then `hemopool init` for your own figures. To practise at the
    bench, start with `hemopool run sample --with-plates`.
    """
    if not gc.isenabled():
        gc.freeze()
        if click.get_current_context().invoked_subcommand in _READ_LARGE_FILES:
            gc.set_threshold(100_000)
        gc.enable()


def main() -> None:
    # Both save start-up time, and our matrices are too small to gain from more threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.disable()  # until the command is loaded: imports make many objects and hardly any garbage
    atexit.register(gc.freeze)  # and a last collection at exit would free nothing that matters
    _prepare_stdout()
    try:
        cli(prog_name="hemopool")
    except SystemExit as stop:
        if stop.code:
            _drop_unwritten_output()
        raise


def _prepare_stdout() -> None:
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    # Without a buffer (python -u), a write that the disk only half takes is reported to nobody.
    if isinstance(sys.stdout.buffer, io.FileIO):
        buffer = io.BufferedWriter(io.FileIO(sys.stdout.fileno(), "w", closefd=False))
        sys.stdout = io.TextIOWrapper(buffer, sys.stdout.encoding, line_buffering=True)
    sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")


def _drop_unwritten_output() -> None:
    """The failure has been reported. Python would otherwise try the write again at exit, and print its own error."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
