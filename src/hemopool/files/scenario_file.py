"""Loading and writing scenario files, and the bundled examples."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

from hemopool.errors import InputError, did_you_mean, shown
from hemopool.files import scenario_syntax
from hemopool.files.text import check_size, decode, read_bytes
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS, SECTIONS, with_changes
from hemopool.scenario.model import validate

SIZE_LIMIT = 100_000
EXAMPLES_FOLDER = Path(__file__).parent.parent / "examples"
EXAMPLES = ("paper", "low-prevalence", "high-prevalence")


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
    data = scenario.to_dict()
    lines = ["# A hemopool scenario. Edit the figures, then run: hemopool plan FILE"]
    lines += ['# A chance may be written 0.00068, "0.068%" or "68/100000".']
    for section in SECTIONS:
        lines += ["", f"[{section}]"]
        for key in KEYS.values():
            if key.section == section:
                name = key.name.partition(".")[2]
                lines.append(f"# {key.label}{f' ({key.unit})' if key.unit else ''}. {key.help}")
                if key.kind == "sensitivity":
                    lines.append("# By pool size it looks like { 1 = 0.999, 6 = 0.97, 24 = 0.94 }.")
                value = data[section].get(name)
                lines.append(f"# {name} =" if value is None else f"{name} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, dict):
        entries = (
            f"{key if key.isascii() and key.replace('_', '').isalnum() else _toml(key)} = {_toml(entry)}"
            for key, entry in value.items()
        )
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)
