"""From the bench back to the planner."""

import shutil
from collections import defaultdict
from pathlib import Path

import pytest
from cases import paper
from lab import table

from hemopool import InputError, RunFile, estimate, load_scenario, plan
from hemopool.files.scenario_file import scenario_text

SMALL = {"limits.max_pool": 8, "limits.min_pool": 1, "supply.units": 60, "supply.demand": 50}
MARKERS = {"supply.prevalence": None, "markers.HBV.prevalence": 0.01, "markers.HIV.prevalence": 0.001}
GROUPS = {"groups.first_time.share": 0.25, "groups.repeat.share": 0.75}


def one_of(pools, size, reactive=1):
    return pytest.approx(1 - (1 - reactive / pools) ** (1 / size))


@pytest.fixture
def weeks(shell):
    """Two runs, each of 10 first-time donors singly and 5 pools of 6 repeat donors."""
    for name, carriers in (("a.run", {"HBV": {0, 1, 12}, "HIV": {1}}), ("b.run", {"HBV": {3}, "HIV": set()})):
        rows = (f"U{number},{'first_time' if number < 10 else 'repeat'}\n" for number in range(40))
        Path("units.csv").write_text("unit_id,group\n" + "".join(rows))
        shell(f"run start {name} --units units.csv --pools first_time=1 --pools repeat=6,1 --markers HBV,HIV")
        members = defaultdict(set)
        for row in table(shell(f"run worklist {name}").stdout):
            members[row["pool_id"]].add(int(row["unit_id"][1:]))
        lines = [
            ",".join([pool, *("R" if units & carriers[marker] else "NR" for marker in carriers)])
            for pool, units in members.items()
        ]
        Path("results.csv").write_text("\n".join(["pool_id,HBV,HIV", *lines]))
        shell(f"run record {name} results.csv")
    return ["a.run", "b.run"]


def test_runs_are_added_up_by_marker_and_donor_group(shell, weeks):
    found = shell.json("estimate a.run b.run")
    assert {name: group["estimate"] for name, group in found["groups"].items()} == {
        "HBV / first_time": one_of(20, 1, 3),
        "HIV / first_time": one_of(20, 1),
        "HBV / repeat": one_of(10, 6),
        "HIV / repeat": 0,
    }
    assert (found["pools"], found["reactive"], found["units"]) == (30, 4, 80)
    assert list(estimate(weeks, by="marker").groups) == ["HBV", "HIV"]
    assert estimate(weeks, where={"marker": "HBV"}).difference.estimate == pytest.approx(0.15 - 1 + 0.9 ** (1 / 6))
    by_week = estimate(weeks, by="run", where={"marker": "HBV", "group": "first_time"})
    assert {name: group.reactive for name, group in by_week.groups.items()} == {"a.run": 2, "b.run": 1}
    assert "a run has no 'site'" in shell.refuses("estimate a.run --by site")
    assert "needs one table" in shell.refuses("estimate a.run --regress group")


def test_a_run_may_be_given_as_its_run_file(weeks):
    assert estimate(map(RunFile, weeks)) == estimate(weeks)
    assert estimate(RunFile("a.run")) == estimate("a.run")
    with pytest.raises(InputError, match="hash that was noted"):
        estimate(RunFile("a.run", holds="0" * 64))


def test_the_same_run_never_counts_twice(shell, weeks):
    shutil.copy("a.run", "copy.run")
    shell("run hold copy.run U5 --operator kim --reason 'donor rang'")
    assert "same run as a.run" in shell.refuses("estimate a.run b.run copy.run")
    assert "same file as a.run" in shell.refuses("estimate a.run a.run")


def test_next_weeks_scenario_has_the_estimates_and_no_zero(shell, weeks):
    centre = paper(SMALL).replace(MARKERS | GROUPS)
    Path("centre.toml").write_text(scenario_text(centre))
    line = "estimate a.run b.run --scenario centre.toml -o next.toml"
    printed = shell(line).stdout
    assert "Wrote next.toml" in printed and "no figure to plan on" in printed
    written, found = load_scenario("next.toml"), estimate(weeks, scenario=centre)
    assert written == found.scenario
    assert {name: [each.prevalence for each in cohort.panel] for name, cohort in written.cohorts.items()} == {
        "first_time": [one_of(20, 1, 3), one_of(20, 1)],
        "repeat": [one_of(10, 6), 0.001],
    }
    assert written.replace({key: change.old for key, change in found.changes.items()}).cohorts == centre.cohorts
    upper = centre.replace({key: change.rate.upper for key, change in found.changes.items()})
    assert found.plan.points["upper"].best.choice == plan(upper).best.choice
    assert found.plan.chosen.expected_profit == pytest.approx(plan(written).best.expected_profit)
    assert "already exists" in shell.refuses(line)
    assert shell.json("estimate a.run --scenario centre.toml")["plan"]["pools"] is None


def test_a_scenario_keeps_its_own_shape(weeks):
    found = estimate(weeks, scenario=paper(SMALL))
    assert found.scenario.supply.prevalence == pytest.approx(found.estimate)
    assert "any of them" in found.warnings[-2] and "all together" in found.warnings[-1]
    by_group = estimate(weeks, scenario=paper(SMALL | GROUPS)).scenario
    assert by_group.cohorts["first_time"].prevalence == one_of(20, 1, 3)


def test_a_group_without_results_is_not_given_anothers(weeks):
    centre = paper(SMALL).replace(MARKERS | GROUPS)
    found = estimate(weeks, scenario=centre, where={"group": "first_time"})
    assert found.scenario.cohorts["repeat"] == centre.cohorts["repeat"]
    assert "no results for 'repeat'" in found.warnings[-1]
    with pytest.raises(InputError, match="name them alike"):
        estimate(weeks, scenario=paper(SMALL | {"groups.new.share": 0.5, "groups.old.share": 0.5}))


@pytest.mark.parametrize(
    ("old", "reactive", "use", "basis"),
    [
        (0.01, 0, "estimate", "kept"),
        (0.2, 0, "estimate", "upper"),
        (0, 0, "estimate", "upper"),
        (0.01, 20, "estimate", "lower"),
        (0.01, 20, "upper", "lower"),
        (0.01, 2, "upper", "upper"),
    ],
)
def test_what_is_written_where_the_results_only_bound_the_rate(old, reactive, use, basis):
    found = estimate([(5, 20, reactive)], scenario=paper(SMALL | {"supply.prevalence": old}), use=use)
    assert found.changes["supply.prevalence"].basis == basis
    assert found.scenario.supply.prevalence == pytest.approx(old if basis == "kept" else getattr(found, basis))


def test_results_that_cannot_fill_a_scenario_say_why():
    with pytest.raises(InputError, match="the results name none of them"):
        estimate(donations=100, elisa_positive=1, scenario=paper(SMALL).replace(MARKERS))
    with pytest.raises(InputError, match="has one prevalence"):
        estimate({"size": [5, 5], "target": ["HBV", "HIV"], "result": [1, 0]}, scenario=paper(SMALL))


def test_false_positives_are_not_written_as_infections_in_silence():
    scenario = paper(SMALL | {"elisa.specificity": 0.99})
    assert "give --specificity" in estimate([(1, 500, 9)], scenario=scenario).warnings[-1]
    assert not estimate([(1, 500, 9)], scenario=scenario, specificity=0.99).warnings
