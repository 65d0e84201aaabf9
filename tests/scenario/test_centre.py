import ast
import graphlib
import json
import pickle
from pathlib import Path

import pytest
from cases import KINETICS, centre, paper
from hypothesis import given
from hypothesis import strategies as st

import hemopool.scenario
from hemopool import InputError, Scenario
from hemopool.files.scenario_file import read_scenario, scenario_text
from hemopool.scenario.keys import named_keys


def test_markers_and_groups_are_read_only_mappings_in_file_order():
    scenario = centre()
    assert (list(scenario.markers), list(scenario.groups)) == (["HIV", "HCV", "syphilis"], ["first_time", "repeat"])
    assert (dict(paper().markers), dict(paper().groups)) == ({}, {})
    assert not {"markers", "groups"} & set(paper().to_dict())
    with pytest.raises(TypeError):
        scenario.markers["HBV"] = scenario.markers["HIV"]
    assert {pickle.loads(pickle.dumps(scenario)), scenario} == {centre()}


def test_a_group_is_a_scenario_of_its_own():
    changes = {"groups.repeat.markers.HIV.prevalence": "1%", "groups.repeat.pcr.pool": 8}
    first, repeat = centre(changes | {"groups.repeat.limits.max_cost": 850}).cohorts.values()
    assert [infection.prevalence for infection in first.panel] == [2e-5, 3e-3, 3e-4]
    assert [infection.prevalence for infection in repeat.panel] == [0.01, 1e-4, 3e-4]
    assert (first.supply.units, first.pcr.pool, first.budget) == (1000, 1, None)
    assert (repeat.supply.units, repeat.pcr.pool, repeat.budget) == (3000, 8, 500)


@pytest.mark.parametrize(
    ("units", "shares", "counts"),
    [
        (10, ["1/3"] * 3, [4, 3, 3]),
        (7, [0.15, 0.6, 0.25], [1, 4, 2]),
        (2, [0.1, 0.9], [0, 2]),
        (100, [0.29, 0.71], [29, 71]),
    ],
)
def test_units_are_shared_out_by_largest_remainder(units, shares, counts):
    groups = {f"groups.g{number}.share": share for number, share in enumerate(shares)}
    assert [cohort.supply.units for cohort in paper(groups | {"supply.units": units}).cohorts.values()] == counts


def test_none_removes_a_key_a_table_or_a_whole_marker():
    scenario = centre({"markers.HIV": None, "markers.HCV.kinetics": None, "markers.HCV.incidence": None})
    assert (list(scenario.markers), scenario.markers["HCV"].incidence) == (["HCV", "syphilis"], 0)
    assert centre({"markers.HIV.kinetics.lod50": None, "groups.repeat.limits.max_tests": None}) == centre()


def test_a_centre_survives_being_written():
    scenario = centre({'markers.HTLV "I/II".prevalence': 1e-5, 'groups.repeat.markers.HTLV "I/II".prevalence': 0})
    assert read_scenario(scenario_text(scenario).encode(), "x") == scenario
    assert read_scenario(json.dumps(scenario.to_dict()).encode(), "x") == scenario


@pytest.mark.parametrize(
    ("changes", "key", "fix"),
    [
        ({"groups.repeat.share": "70%"}, "groups.repeat.share", 'add up to 100%; set this one to "75%"'),
        ({"groups.repeat.share": None}, "groups.repeat.share", "is missing; add it"),
        ({"markers.HIV.window_days": None}, "markers.HIV.window_days", "add it or markers.HIV.kinetics"),
        ({"markers.HIV.pcr": False}, "markers.HIV.serology_days", "incidence but no PCR; add it"),
        ({"markers.HIV.pcr": "no"}, "markers.HIV.pcr", "neither true nor false"),
        ({"markers.HIV.kinetics": KINETICS}, "markers.HIV.window_days", "keep one"),
        ({"markers.HIV.window_days": 400}, "markers.HIV.window_days", "in days"),
        ({"markers.HIV.prevalance": 0.1}, "markers.HIV.prevalance", "did you mean markers.HIV.prevalence"),
        ({"markers.HIV.lod50": 1}, "markers.HIV.lod50", "did you mean markers.HIV.kinetics.lod50"),
        ({"markers.HCV.kinetics.lod95": 3}, "markers.HCV.kinetics.lod95", "not above lod50 (3.55)"),
        ({"markers.HCV.kinetics.lod50": None}, "markers.HCV.kinetics.lod50", "is missing"),
        ({"markers.HCV.kinetics.plasma_ml": 0}, "markers.HCV.kinetics.plasma_ml", "above 0"),
        ({"markers.B.prevalence": 0, "groups.repeat.markers.B.incidence": 0.1}, "markers.B.window_days", "add it"),
        ({"markers.hiv.prevalence": 0}, "markers", "differ only in case"),
        ({f"markers.m{number}.prevalence": 0 for number in range(6)}, "markers", "at most 8"),
        ({"groups.a=b.share": 0}, "groups", "will not do as a name"),
        ({"groups.repeat.markers.hiv.prevalence": 0}, "groups.repeat.markers.hiv", "did you mean HIV"),
        ({"groups.repeat.max_pool": 4}, "groups.repeat.max_pool", "did you mean groups.repeat.limits.max_pool"),
        ({"groups.repeat.limits.max_residual_risk": 1}, "groups.repeat.limits.max_residual_risk", "whole centre"),
        ({"groups.repeat.limits.max_tests": 9}, "groups.repeat.limits.max_tests", "smallest that fits is 500"),
        ({"groups.repeat.limits.min_pool": 9}, "groups.repeat.limits.min_pool", "above limits.max_pool"),
        ({"limits.max_tests": 9}, "limits.max_tests", "as groups.first_time.limits.max_tests"),
        ({"supply.prevalence": 0.1}, "supply.prevalence", "cannot go with markers"),
        (
            {"pcr.sensitivity": 1, "groups.repeat.pcr.pool": 24},
            "groups.repeat.pcr.pool",
            "markers.HIV.window_days (16)",
        ),
    ],
)
def test_a_mistake_names_its_key_and_its_fix(changes, key, fix):
    with pytest.raises(InputError) as caught:
        centre(changes)
    ((place, text),) = caught.value.problems
    assert (place, fix in text) == (key, True), text


def test_mistakes_of_every_kind_are_reported_together():
    with pytest.raises(InputError) as caught:
        centre({"markers.HIV.cost": -1, "markers.HCV.kinetics.lod95": 1, "groups.repeat.share": 0.1, "pcr.cost": None})
    places = {"markers.HIV.cost", "markers.HCV.kinetics.lod95", "groups.repeat.share", "pcr.cost"}
    assert {place for place, _ in caught.value.problems} == places


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2) | st.integers(), inner, max_size=2),
    max_leaves=3,
)
_KEYS = [key.name for key in named_keys(["HCV", "new"], ["repeat", "other"])]
_TABLES = sorted({key.rsplit(".", depth)[0] for key in _KEYS for depth in (1, 2, 3)})


@given(st.dictionaries(st.sampled_from(_KEYS) | st.sampled_from(_TABLES), _ANYTHING, max_size=3))
def test_any_value_gives_a_centre_that_round_trips_or_an_input_error(changes):
    try:
        scenario = centre(changes)
    except InputError as error:
        assert all(place and message for place, message in error.problems)
    else:
        assert Scenario.from_dict(scenario.to_dict()).to_dict() == scenario.to_dict()


def test_the_package_has_no_import_circle():
    imports = {}
    for path in Path(hemopool.scenario.__file__).parent.glob("*.py"):
        name = f"hemopool.scenario.{path.stem}".removesuffix(".__init__")
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        imports[name] = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert list(graphlib.TopologicalSorter(imports).static_order())[-1] == "hemopool.scenario"
