"""Flags that several commands share, so that each means the same everywhere."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from hemopool.errors import InputError, shown

if TYPE_CHECKING:
    from hemopool.scenario import Scenario

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)


class _Chance(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "chance"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from hemopool.scenario.values import probability

        try:
            return probability(value)
        except ValueError as error:
            self.fail(str(error), param, ctx)


CHANCE = _Chance()


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


settings = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a scenario key, as in limits.max_tests=150."
)
encoding = click.option("--encoding", metavar="NAME", help="The file's text encoding, if not Unicode or Windows-1252.")
sheet = click.option("--sheet", metavar="NAME", help="The sheet to read, where an xlsx file has several.")
table_reading = together(
    click.option("--column", "columns", multiple=True, metavar="COLUMN=HEADER", help="Say which header a column has."),
    click.option(
        "--ignore-column", "ignore_columns", multiple=True, metavar="HEADER", help="Declare a column harmless."
    ),
    encoding,
    sheet,
)
scenario = together(click.argument("source", metavar="SCENARIO"), settings, encoding)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
as_csv = click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV.")
formats = together(as_json, as_csv)
sampling = together(
    click.option("--periods", type=int, help="Periods to play where simulation is used.  [default: by workload]"),
    click.option("--seed", type=int, default=0, help="Seed for simulation."),
)
method = click.option(
    "--method",
    type=click.Choice(["exact", "poisson"]),
    default="exact",
    help="exact falls back on a labelled approximation or simulation; poisson is the paper's approximation.",
)
chart = click.option("--chart", type=PATH, metavar="FILE", help="Also draw a chart: .png, .svg or .pdf.")


def pools(help_text: str = "Pool sizes by cycle, such as 64,16,4.", required: bool = False) -> Callable[[F], F]:
    return click.option("--pools", metavar="SIZES", required=required, help=help_text)


def _by_group(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> str | None:
    return "; ".join(given) if given else None


def pools_by_group(help_text: str, required: bool = False) -> Callable[[F], F]:
    """--pools and --pcr-pool, each of which can be given once for every donor group."""
    shared: dict[str, Any] = {"multiple": True, "callback": _by_group}
    for_groups = "With donor groups, repeat it as GROUP=SIZES; plain sizes are for every other group."
    pcr_help = "The PCR pool to go with them, likewise.  [default: the scenario's]"
    return together(
        click.option("--pools", metavar="SIZES", required=required, help=f"{help_text} {for_groups}", **shared),
        click.option("--pcr-pool", metavar="SIZE", help=pcr_help, **shared),
    )


def load(source: str, changes: Sequence[str], file_encoding: str | None = None, units: int | None = None) -> "Scenario":
    from hemopool.files.scenario_file import load_scenario
    from hemopool.files.scenario_syntax import parse_value

    overrides = {}
    for change in changes:
        key, equals, value = change.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{shown(change)} is not KEY=VALUE; write it like limits.max_tests=150", "--set")
        overrides[key.strip()] = parse_value(value)
    if units is not None:
        overrides["supply.units"] = units
    return load_scenario(source, overrides, encoding=file_encoding)


def chart_format(path: Path | None) -> str:
    """Checked before the work starts."""
    suffix = path.suffix.lower().lstrip(".") if path else "svg"
    if suffix not in ("png", "svg", "pdf"):
        raise InputError(f"{shown(str(path))} is no chart format; end the name with .png, .svg or .pdf", "--chart")
    return suffix
