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

COMMANDS = (
    *("init", "plan", "evaluate", "simulate", "compare", "policy", "sweep"),
    *("estimate", "identify", "report", "serve", "run", "paper"),
)
# The library names these as arguments; here they are flags.
_FLAGS = {
    *("pools", "top", "periods", "seed", "method", "space", "vary", "change", "layout", "stages", "max-pool"),
    *("prevalence", "sensitivity", "specificity", "estimator", "interval", "level", "donations"),
    *("elisa-positive", "pcr-only", "pcr_pool"),
}


class BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"hemopool.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            problems = (
                Problem(
                    f"--{place}".replace("_", "-") if place in _FLAGS and not error.source else printable(place),
                    printable(message),
                )
                for place, message in error.problems
            )
            raise BadInput(str(InputError(problems, source=printable(error.source)))) from None
        except BrokenPipeError:
            raise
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

    Start with `hemopool plan paper`, then `hemopool init` for your own figures.
    """
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def main() -> None:
    # Both save start-up time, and our matrices are too small to gain from more threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.disable()  # until the command is loaded: imports make many objects and hardly any garbage
    atexit.register(gc.freeze)  # and a last collection at exit would free nothing that matters
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    cli(prog_name="hemopool")
