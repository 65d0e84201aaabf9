import pytest
from cases import ERRORS, centre, paper

from hemopool import InputError, evaluate, load_scenario, plan
from hemopool.planning.axes import parse_axis
from hemopool.planning.sensitivity import sensitivity
from hemopool.planning.sweep import sweep
from hemopool.scenario.keys import KEYS, value_of


def swept(*axes, changes=None, **flags):
    return sweep(paper(changes), [parse_axis(text) for text in axes], **flags)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("supply.demand=6000:6720:3", (6000, 6360, 6720)),
        ("limits.max_cycles=1:3", (1, 2, 3)),
        ("elisa.cost=0.1:0.3:3", (0.1, 0.2, 0.3)),
        ("supply.prevalence=0.01%:1%:3:log", (0.0001, 0.001, 0.01)),
        ("supply.prevalence=1%, 2/100", (0.01, 0.02)),
    ],
)
def test_ranges_lists_and_log_scales(text, values):
    assert parse_axis(text).values == values


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        (["supply.demnd=1:2"], "did you mean supply.demand"),
        (["elisa.timing=1:2"], "not a number"),
        (["supply.prevalence=0:0.1:log"], "above 0"),
        (["supply.prevalence=0,05"], "commas separate"),
        (["supply.demand"], "give a range"),
        (["limits.max_pool=64,2000"], "2000 is out of range"),
        (["elisa.cost=1:2:100", "pcr.cost=1:2:100"], "limit is 2,500"),
        (["elisa.cost=1,2", "elisa.cost=3,4"], "two different"),
    ],
)
def test_bad_sweeps_are_refused(axes, message):
    with pytest.raises(InputError, match=message):
        swept(*axes)


def test_each_point_is_a_plan_and_the_regret_is_what_todays_strategy_loses():
    result = swept("supply.prevalence=0.001,0.002,0.05", "elisa.cost=1,9")
    for point in result.points:
        best, kept = plan(paper(point.values)).best, evaluate(paper(point.values), (64, 16, 4))
        assert (point.best, point.regret) == (best, best.expected_profit - kept.expected_profit)
    assert [(a.values["supply.prevalence"], b.best.pools) for a, b in result.changes] == [(0.002, (12, 4))] * 2


def test_held_pools_are_shown_and_points_where_they_cannot_run_are_kept():
    result = swept("limits.max_tests=50,120,400", pools="48,4")
    assert [result.shown(point) and result.shown(point).pools for point in result.points] == [None, None, (48, 4)]
    assert "smallest that fits is 105" in result.points[0].problem
    assert result.points[1].best.pools[0] >= 56


def test_a_kept_strategy_that_breaks_a_limit_has_no_regret():
    (point,) = swept("limits.max_pool=32").points
    assert (point.regret, point.kept_breaks) == (None, ("limits.max_pool",))


def test_simulated_points_play_both_strategies_on_the_same_donations():
    (point,) = swept("limits.max_tests=150", changes=ERRORS, pools="64", periods=300).points
    assert point.kept.sampling.periods == point.best.sampling.periods == 300


def test_the_ranking_covers_every_numeric_input_that_is_set():
    result = sensitivity(paper())
    swings = {effect.key: effect.swing for effect in result.effects}
    numeric = {name for name, key in KEYS.items() if key.numeric and value_of(paper(), name) is not None}
    assert set(swings) == numeric - {"economics.harm"}
    assert list(swings.values()) == sorted(swings.values(), reverse=True)
    assert swings["economics.purchase"] == pytest.approx(0.4 * 180 * 6720)


def test_the_ranking_moves_error_rates_and_can_hold_the_pools():
    effects = sensitivity(paper({"elisa.sensitivity": {1: 0.99, 64: 0.9}}), "48,4", 0.5).effects
    (effect,) = (effect for effect in effects if effect.key == "elisa.sensitivity")
    assert (effect.low_value, effect.low.pools) == (((1, 0.985), (64, 0.85)), (48, 4))


def test_the_library_takes_values_by_key():
    result = sweep(paper(), {"supply.prevalence": ["0.1%", 0.05], "elisa.cost": "1:9:2"})
    assert result == swept("supply.prevalence=0.001,0.05", "elisa.cost=1,9")


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"elisa.cost": []}, "as a list"),
        ({"elisa.cost": 2}, "as a list"),
        ([1, 2], "give values by key"),
        ({"markers.HIV.pcr": [0, 1]}, "not a number"),
        ({"markers.HCW.cost": [1]}, "did you mean HCV"),
        ({"groups.repeat.markers.HBV.prevalence": [0]}, "not among the scenario's markers"),
        ({"supply.prevalence": [0.1]}, "vary one like markers.HIV.prevalence"),
        ({"markers.HIV.window_days": [3, 400]}, "longer than a year"),
    ],
)
def test_bad_values_by_key_are_refused(vary, message):
    with pytest.raises(InputError, match=message):
        sweep(centre(), vary)


def test_a_share_moves_against_the_others_and_the_planned_pcr_pools_are_kept():
    scenario = centre({"limits.max_pcr_pool": 16, "limits.max_residual_risk": 5})
    today = plan(scenario).best.groups
    (point,) = sweep(scenario, {"groups.first_time.share": [0.1]}).points
    moved = scenario.replace({"groups.first_time.share": 0.1, "groups.repeat.share": 0.9})
    assert point.best == plan(moved).best
    assert point.kept.choice == tuple((group.pools, group.pcr_pool) for group in today.values())


def test_inputs_are_ranked_by_what_choosing_wrongly_would_cost():
    result = sensitivity(paper({"supply.prevalence": 0.008}))
    effects = {effect.key: effect for effect in result.effects}
    assert (effects["economics.purchase"].regret, effects["economics.purchase"] in result.by_regret) == (0, False)
    ends = [paper({"supply.prevalence": 0.008 * factor}) for factor in (0.8, 1.2)]
    lost = max(plan(end).best.expected_profit - evaluate(end, result.today.pools).expected_profit for end in ends)
    assert effects["supply.prevalence"].regret == pytest.approx(lost)
    regrets = [effect.regret for effect in result.by_regret]
    assert regrets == sorted(regrets, reverse=True)
    assert lost > 0


def test_inputs_that_make_todays_choice_unsafe_come_first():
    first = sensitivity(load_scenario("low-prevalence")).by_regret[0]
    assert (first.breaks, first.unsafe.residual_risk > 0.25) == (("limits.max_residual_risk",), True)
