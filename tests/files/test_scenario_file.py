import json

import pytest
from cases import DATA, paper

from hemopool import InputError, load_scenario
from hemopool.files.scenario_file import EXAMPLES, example_path, read_scenario, scenario_text

TEXT = example_path("paper").read_text() + "# café\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_from_notepad_load_like_clean_ones(encoding, newline):
    assert read_scenario(TEXT.replace("\n", newline).encode(encoding), "x.toml") == paper()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_scenario_survives_being_written_as_toml_or_json(name):
    scenario = load_scenario(name, {"economics.currency": '€"\\', "shelf_life.days.fresh plasma": 365})
    assert read_scenario(scenario_text(scenario).encode(), "x") == scenario
    assert read_scenario(json.dumps(scenario.to_dict()).encode(), "x") == scenario
    assert len(scenario.shelf_life.days) == 3


def test_all_mistakes_are_reported_together():
    edits = {
        "pcr_only_rate": "pcr_only_rat",
        "cost = 2.5": "cost = 2,5",
        "0.00068": "5",
        "demand = 6700": "demand = nan",
        "cost = 40": "cost = -40",
        "min_pool = 4": "min_pool = 100\nmax_tests = 20",
        "reward = 250": "reward = 250\nreward = 251",
        "penalty = 10": "penalty = 10%",
    }
    text = TEXT
    for old, new in edits.items():
        text = text.replace(old, new)
    with pytest.raises(InputError) as caught:
        read_scenario(text.encode(), "mine.toml")
    found = dict(caught.value.problems)
    assert "decimal point, not a comma: 2.5" in found.pop("elisa.cost")
    assert "second time" in found.pop("line 19")
    assert set(found) == {
        *("supply.pcr_only_rat", "supply.prevalence", "supply.demand", "pcr.cost"),
        *("limits.min_pool", "limits.max_tests", "economics.penalty"),
    }
    assert str(caught.value).startswith("mine.toml: 9 problems")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "supply.units: is missing"),
        (b"\x00\x01\x02\xff" * 9, "save it as UTF-8"),
        (b"[supply\nunits = 1", "line 1"),
        (b'{"elisa": {"cost": 2,5}}', "decimal point"),
        (b'{"supply": 1, "supply": 2}', "given twice"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * 200_000, "larger than the limit"),
        (TEXT.replace("6720", "6.720").encode(), "write 6720"),
        (TEXT.replace("6720", "6,720").encode(), "write 6720 or 6.72,"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files_are_explained(content, message):
    with pytest.raises(InputError, match=message):
        read_scenario(content, "x")


def test_an_unknown_name_suggests_an_example():
    with pytest.raises(InputError, match="did you mean paper"):
        load_scenario("papr")


def test_a_first_release_scenario_with_every_key_still_loads():
    scenario = load_scenario(DATA / "format1" / "scenario.toml")
    assert (scenario.budget, scenario.cycle_limit, scenario.pcr.pool) == (800, 3, 6)
    assert scenario.elisa.sensitivity == ((1, 0.999), (6, 0.97), (24, 0.94))
