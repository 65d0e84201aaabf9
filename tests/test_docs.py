"""The examples in the docs run, and say what the product says."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from hemopool.bench.intake.kits.kit_file import read_kit
from hemopool.files.scenario_file import read_scenario
from hemopool.files.tables import Source

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


@pages_with("console")
def test_shell_examples(page, tmp_path):
    steps = [
        step.split("\n", 1) for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]
    ]
    script = 'hemopool() { "$PYTHON" -m hemopool "$@"; }\n' + "".join(f"{line}\nprintf '\\0'\n" for line, _ in steps)
    output = subprocess.check_output(
        ["bash", "-c", script], cwd=tmp_path, env=os.environ | {"PYTHON": sys.executable}, stderr=subprocess.STDOUT
    ).decode()
    if started := re.search(r"Started run (\w+)", output):
        output = output.replace(started[1], "CODE")
    for (line, expected), printed in zip(steps, output.split("\0")[:-1], strict=True):
        assert doctest.OutputChecker().check_output(expected, printed, FLAGS), f"$ {line}\n{printed}"


@pages_with("pycon")
def test_python_examples(page):
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pages_with("toml")
def test_scenario_and_kit_examples(page):
    for text in blocks(page, "toml"):
        if text.startswith("[kit]"):
            assert read_kit(Source(text.encode(), page.name))
        else:
            assert read_scenario(text.encode(), page.name)


def test_each_safety_rule_names_tests_that_exist():
    rules = re.findall(r"^\| \d+ \|.*", (ROOT / "docs" / "safety.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert len(rules) > 30
    for rule in rules:
        named = re.findall(r"`([\w/]+\.py)::(\w+)`", rule)
        assert named, rule
        for file, test in named:
            assert re.search(rf"\b{test}\b", (ROOT / "tests" / file).read_text(encoding="utf-8")), test


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run make docs"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "](" in page.read_text(encoding="utf-8")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text(encoding="utf-8").lower(), anchor
