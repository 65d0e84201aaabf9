import re
from pathlib import Path

import pytest

import hemopool
from hemopool.present import words


def test_the_report_is_whole_self_contained_and_escaped(shell):
    shell("report paper -o r.html --set limits.max_tests=150 --set limits.max_pool=48 --set economics.currency=<b>")
    page = Path("r.html").read_text()
    sections = ("Recommendation", "Ranking", "Adaptive policy", "Comparison of protocols", "Sensitivity", "Inputs")
    assert set(re.findall("<h2>(.*?)</h2>", page)) >= {*sections, "Assumptions", "Method"}
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert len(re.findall(r'<img src="[^"]+" alt="[^"]{30,}"', page)) == 5
    assert ("<b>" in page, "&lt;b&gt;" in page, hemopool.__version__ in page) == (False, True, True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (words.money(-1234.5, "$"), "-$1,234.50"),
        (words.money(-0.001, "CHF"), "CHF 0.00"),
        (words.percent(1e-9), "<0.1%"),
        (words.percent(0.9999), ">99.9%"),
        (words.significant(0.00024949), "0.000249"),
        (words.printable("a\x1b[2J"), "a\\x1b[2J"),
    ],
)
def test_figures_in_words(text, expected):
    assert text == expected


def test_a_narrow_terminal_never_cuts_a_figure(shell, monkeypatch):
    monkeypatch.setattr("hemopool.present.terminal._PIPE_WIDTH", 80)
    lines = shell("plan low-prevalence").stdout.splitlines()
    assert any("296,053.84" in line and "0.249" in line for line in lines)
    assert not any("…" in line for line in lines)
