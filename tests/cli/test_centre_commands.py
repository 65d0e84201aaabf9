import csv
import pkgutil
import re
from pathlib import Path

import pytest

import hemopool


def test_an_outcome_with_groups_has_the_contracts_keys(shell):
    outcome = shell.json("evaluate us-centre --pools first_time=1 --pools repeat=12,3 --pcr-pool repeat=8")
    assert (outcome["pools"], outcome["pcr_pool"], outcome["components"]["harm"]) == (None, None, 0)
    settings = {name: (group["units"], group["pools"], group["pcr_pool"]) for name, group in outcome["groups"].items()}
    assert settings == {"first_time": (1500, [1], 6), "repeat": (8500, [12, 3], 8)}
    risks = sum(risk["missed"] + risk["window"] for risk in outcome["risk_by_marker"].values())
    assert risks == pytest.approx(outcome["residual_risk"], rel=1e-4)
    assert min(outcome["expected_held_pools"], outcome["expected_follow_up_tests"]) > 0


def test_simulate_plays_the_planned_pcr_pools_unless_pools_are_given(shell):
    def pcr_pools(outcome):
        return [group["pcr_pool"] for group in outcome["groups"].values()]

    assert pcr_pools(shell.json("simulate us-centre --periods 10")) == pcr_pools(shell.json("plan us-centre")["best"])
    assert pcr_pools(shell.json("simulate us-centre --periods 10 --pools 4,1")) == [6, 6]


def test_a_plan_that_practice_beats_says_so_at_the_top(shell):
    assert "Today's common practice beats this plan" in shell("plan low-prevalence").stdout.split("\n\n")[1]
    assert "limits.max_pcr_pool" in shell("plan low-prevalence --json").stderr
    assert "beats" not in shell("plan low-prevalence --set limits.max_pcr_pool=16").stdout
    shell("report low-prevalence")
    assert "common practice beats this plan" in Path("report.html").read_text().split("<figure>")[0]


def test_the_headline_leaves_out_the_tail_mass(shell):
    assert re.search(r"Method +exact\n", shell("plan paper").stdout)


def test_the_frontier_marks_practice_and_the_recommendation(shell):
    table = shell("frontier us-centre --chart f.png").stdout
    assert re.search(r"1; PCR 16 +recommended\n", table)
    assert re.search(r"1; PCR 6 +today's practice\n", table)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    rows = list(csv.DictReader(shell("frontier us-centre --csv").stdout.splitlines()))
    assert (rows[0]["cost_per_infection_averted"], f"of its {len(rows)} points" in table) == ("", True)


def test_compare_gives_one_row_to_protocols_that_share_an_optimum(shell):
    table = shell("compare low-prevalence").stdout
    assert table.count("296,053.84") == table.count("602,252.25") == 1
    assert "Row 5 is also the best form of RIIP to single units." in table


@pytest.mark.parametrize("name", ["us-centre", "high-burden-centre"])
@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_init_writes_a_centre(shell, name, suffix):
    shell(f"init mine.{suffix} --example {name}")
    assert hemopool.load_scenario(f"mine.{suffix}") == hemopool.load_scenario(name)


def test_the_report_of_a_centre_shows_its_risks_frontier_and_inputs(shell):
    shell("report high-burden-centre --set limits.max_pool=2 --set limits.max_pcr_pool=3")
    page = Path("report.html").read_text()
    assert set(re.findall("<h2>(.*?)</h2>", page)) >= {"Risk and work", "What safety costs"}
    assert "groups.repeat.markers.HIV.prevalence" in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("policy us-centre", "groups: the adaptive policy follows one group's pools"),
        ("policy paper --set limits.max_pcr_pool=8", "chooses only ELISA pools"),
        ("policy us-centre --set groups=none --set limits.max_pcr_pool=none", "elisa.sensitivity: this table allows"),
        ("plan us-centre --method poisson", "has markers and groups"),
        ("evaluate us-centre --pools repeat=4 --method poisson", "one infection, one kind of donor"),
        ("evaluate us-centre --pools repeat=4", "--pools: no sizes are given for first_time"),
        ("evaluate paper --pools repeat=4", "it has none, so leave the name out"),
        ("evaluate paper --pools 4 --pcr-pool x", "--pcr-pool: 'x' is not a number"),
    ],
)
def test_what_cannot_take_a_centre_says_why(shell, line, message):
    assert message in shell.refuses(line)


def test_a_brief_plan_sets_the_recommendation_beside_practice(shell):
    brief = shell("plan us-centre --brief").stdout
    assert re.search(r"This plan +623,970.41 +1.48 .*\n Today's practice +592,823.39 +1.25 ", brief)
    assert len(brief.splitlines()) < 10
    assert "common practice beats this plan" in shell("plan paper --brief").stdout


def test_the_headline_gives_no_orders_for_an_empty_group(shell):
    table = shell("plan us-centre --set groups.first_time.share=0 --set groups.repeat.share=1").stdout
    assert table.startswith("Best strategy: for repeat, test every unit singly")


def test_the_frontier_warns_of_points_that_only_discard_more(shell):
    assert "Point 39 releases fewer infections only by discarding" in shell("frontier high-burden-centre").stdout
    table = shell("frontier us-centre").stdout
    assert "only by discarding" not in table
    points = shell.json("frontier us-centre")["points"]
    at = next(at for at, point in enumerate(points) if point["is_recommended"])
    cost = re.search(r"The next costs \$([\d,]+)\.", table)[1].replace(",", "")
    assert float(cost) == pytest.approx(points[at + 1]["cost_per_infection_averted"], rel=0.005)


def test_harm_is_ranked_only_where_it_is_priced(shell):
    def keys(line):
        return {entry["key"] for entry in shell.json(line)["inputs"]}

    assert keys("sweep paper --set economics.harm=5") - keys("sweep paper") == {"economics.harm"}


def test_the_library_sweeps_by_key_or_as_the_flag_does():
    scenario = hemopool.load_scenario("paper")
    forms = ({"elisa.cost": [1, 2, 3]}, {"elisa.cost": "1:3:3"}, "elisa.cost=1,2,3", ["elisa.cost=1:3:3"])
    profits = {tuple(point.best.expected_profit for point in hemopool.sweep(scenario, vary).points) for vary in forms}
    each = (hemopool.plan(scenario.replace({"elisa.cost": cost})).best.expected_profit for cost in (1, 2, 3))
    assert profits == {tuple(each)}
    with pytest.raises(hemopool.InputError, match="give values by key"):
        hemopool.sweep(scenario, None)


def test_no_submodule_can_shadow_a_public_name():
    assert not {module.name for module in pkgutil.iter_modules(hemopool.__path__)} & set(hemopool.__all__)
