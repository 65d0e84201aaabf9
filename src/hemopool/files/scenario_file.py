"""Loading and writing scenario files, and the bundled examples."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from hemopool.errors import InputError, did_you_mean, shown
from hemopool.files import scenario_syntax
from hemopool.files.text import check_size, decode, read_bytes
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS, SECTIONS, Key, named_keys, value_of, with_changes
from hemopool.scenario.model import validate

SIZE_LIMIT = 100_000
EXAMPLES_FOLDER = Path(__file__).parent.parent / "examples"
EXAMPLES = ("paper", "low-prevalence", "high-prevalence", "us-centre", "high-burden-centre")
_BY_SIZE = {"sensitivity": "{ 1 = 0.999, 6 = 0.97, 24 = 0.94 }", "window": "{ 1 = 2.9, 16 = 6.3 }"}
_HOW_TO_ADD = {
    "markers": (
        "# For several infections and their window periods, remove supply.prevalence and add a section for each.",
        "# hemopool init --example us-centre explains their keys.",
        "# [markers.HIV]",
        '# prevalence = "1.65/100000"',
    ),
    "groups": (
        "# For donor groups that are pooled apart, add a section for each, with shares that add up to 1.",
        "# [groups.first_time]",
        '# share = "15%"',
    ),
}


def load_scenario(
    source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None, *, encoding: str | None = None
) -> Scenario:
    """From a TOML or JSON file, or a bundled example's name. `overrides` has dotted keys."""
    name = os.fspath(source)
    path = Path(name)
    # Unlike Path's methods, os.path answers False for a name that no file could have.
    if name in EXAMPLES and not os.path.isfile(name):  # noqa: PTH113
        path = example_path(name)
    elif not os.path.exists(name):  # noqa: PTH110
        hint = did_you_mean(name, EXAMPLES)
        raise InputError(f"no such file or example; check the path, or for an example {hint}", source=name)
    return read_scenario(read_bytes(path, SIZE_LIMIT), name, overrides, encoding)


def example_path(name: str) -> Path:
    return EXAMPLES_FOLDER / f"{name}.toml"


def load_example(name: str) -> Scenario:
    """A bundled example, even where a file in the working folder has its name."""
    if name not in EXAMPLES:
        raise InputError(f"{shown(name)} is no example; {did_you_mean(name, EXAMPLES)}")
    return load_scenario(example_path(name))


def read_scenario(
    content: bytes, name: str, overrides: Mapping[str, object] | None = None, encoding: str | None = None
) -> Scenario:
    check_size(content, SIZE_LIMIT, name)
    data, problems = scenario_syntax.parse(decode(content, name, encoding), name)
    if overrides and isinstance(data, dict):
        data = with_changes(data, overrides)
        problems = [problem for problem in problems if problem.place not in overrides]
        name += " with its overrides"
    return validate(data, problems, name)


def scenario_text(scenario: Scenario) -> str:
    """TOML with every key explained. Keys that are not set appear as comments."""
    lines = ["# A hemopool scenario. Edit the figures, then run: hemopool plan FILE"]
    lines += ['# A chance may be written 0.00068, "0.068%" or "68/100000".']
    for section in SECTIONS:
        lines += _section(scenario, section, KEYS.values(), explained=True)
    named = named_keys(scenario.markers, scenario.groups)
    for kind, names in (("markers", scenario.markers), ("groups", scenario.groups)):
        for number, name in enumerate(names):
            lines += _section(scenario, f"{kind}.{name}", named, explained=number == 0)
        if not names:
            lines += ["", *_HOW_TO_ADD[kind]]
    return "\n".join(lines) + "\n"


def _section(scenario: Scenario, section: str, keys: Iterable[Key], explained: bool) -> list[str]:
    lines = ["", f"[{_dotted(section)}]"]
    for key in keys:
        if not key.name.startswith(f"{section}."):
            continue
        name, value = _dotted(key.name.removeprefix(f"{section}.")), value_of(scenario, key.name)
        if explained:
            lines.append(f"# {key.label}{f' ({key.unit})' if key.unit else ''}. {key.help}")
            if key.kind in _BY_SIZE:
                lines.append(f"# By pool size it looks like {_BY_SIZE[key.kind]}.")
        if value is not None:
            lines.append(f"{name} = {_toml(value)}")
        elif explained:
            lines.append(f"# {name} =")
    return lines


def _dotted(key: str) -> str:
    return ".".join(map(_name, key.split(".")))


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: object) -> str:
    if isinstance(value, tuple):
        return "{ " + ", ".join(f"{_name(str(name))} = {_toml(entry)}" for name, entry in value) + " }"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)
