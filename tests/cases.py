"""Reference data and generated scenarios."""

import csv
import json
import random
from pathlib import Path

from hypothesis import strategies as st

import hemopool

DATA = Path(__file__).parent / "data"
ERRORS = {"elisa.sensitivity": 0.95, "elisa.specificity": 0.995, "pcr.sensitivity": 0.99, "pcr.specificity": 0.9995}


def reference(name):
    text = (DATA / name).read_text()
    return json.loads(text) if name.endswith(".json") else list(csv.DictReader(text.splitlines()))


def paper(changes=None):
    return hemopool.load_scenario("paper", changes)


KINETICS = {"doubling_days": 0.45, "lod50": 3.55, "lod95": 19.1, "infectivity": 0.0856, "plasma_ml": 20}


def centre(changes=None):
    """Three markers, one of each kind of window, and two groups."""
    markers = {
        "HIV": {"prevalence": 2e-5, "cost": 1.2, "incidence": 2e-5, "window_days": {1: 2.9, 16: 6.3}},
        "HCV": {"prevalence": 1e-4, "incidence": 2e-5, "kinetics": KINETICS, "sensitivity": {1: 0.999, 12: 0.95}},
        "syphilis": {"prevalence": 3e-4, "pcr": False, "incidence": 1e-5, "serology_days": 28, "specificity": 0.999},
    }
    data = {
        "supply": {"units": 4000, "demand": 3900, "pcr_only_rate": 2e-6},
        "elisa": {"cost": 0.5, "sensitivity": {1: 0.999, 12: 0.97}, "specificity": 0.9995},
        "pcr": {"cost": 30, "sensitivity": {1: 0.995, 16: 0.93}, "specificity": 0.9998},
        "economics": {"purchase": 180, "reward": 250, "surplus_reward": 240, "penalty": 10},
        "limits": {"max_pool": 6},
        "markers": markers,
        "groups": {"first_time": {"share": 0.25, "markers": {"HCV": {"prevalence": 3e-3}}}, "repeat": {"share": 0.75}},
    }
    return hemopool.Scenario.from_dict(data).replace(changes or {})


@st.composite
def small_scenarios(draw, most_units=12, errors=False, budgets=True, most_pool=16):
    units = draw(st.integers(1, most_units))
    largest = draw(st.integers(min(4, most_pool), most_pool))
    changes = {
        "supply.units": units,
        "supply.demand": draw(st.integers(0, units + 2)),
        "supply.prevalence": draw(st.sampled_from([0.11, 0.02, 0.35, 0.9, 0, 1])),
        "supply.pcr_only_rate": draw(st.sampled_from([0.03, 0, 0.4, 1])),
        "elisa.cost": draw(st.sampled_from([2.5, 30, 0])),
        "economics.surplus_reward": draw(st.sampled_from([240, 0, 400])),
        "economics.penalty": draw(st.sampled_from([10, 0, 300])),
        "limits.min_pool": draw(st.integers(1, min(units, 2))),
        "limits.max_pool": largest,
        "limits.max_cycles": draw(st.sampled_from([None, None, None, 2, 3, 1])),
        "pcr.pool": draw(st.sampled_from([1, 1, 2, 3])),
    }
    if budgets and draw(st.integers(0, 3)):
        changes["limits.max_tests"] = -(-units // largest) + draw(st.integers(0, units + 2))
    if errors:
        changes |= {
            "elisa.sensitivity": draw(st.sampled_from([0.8, {1: 0.95, 16: 0.6}, 1])),
            "elisa.specificity": draw(st.sampled_from([0.9, 1])),
            "pcr.sensitivity": draw(st.sampled_from([0.7, {1: 0.9, 3: 0.5}, 1])),
            "pcr.specificity": draw(st.sampled_from([0.85, 1])),
        }
    return paper(changes)


@st.composite
def tiny_centres(draw, most_units=4, budgets=False):
    """Two or three markers and up to two groups, with so many units in each."""
    pick = lambda *values: draw(st.sampled_from(values))  # noqa: E731
    groups = pick(0, 2, 2, 1)
    units = draw(st.integers(1, most_units * max(groups, 1)))
    changes = {
        "supply.prevalence": None,
        "supply.units": units,
        "supply.demand": draw(st.integers(0, units + 1)),
        "supply.pcr_only_rate": pick(0.04, 0),
        "economics.harm": pick(500, 0),
        "economics.surplus_reward": pick(240, 0, 400),
        "elisa.timing": pick("per_cycle", "per_test"),
        "pcr.sensitivity": pick({1: 0.9, 3: 0.5}, 0.7, 1),
        "pcr.specificity": pick(0.9, 1),
        "limits.min_pool": 1,
        "limits.max_pool": 4,
    }
    perfect = pick(False, False, False, True)
    for name in "ABC"[: pick(2, 2, 3) if units <= 3 else 2]:
        marker = {
            "prevalence": pick(0.15, 0.4, 0.02, 0, 1),
            "cost": pick(0, 9),
            "sensitivity": 1 if perfect else pick({1: 0.95, 16: 0.6}, 0.8, 1),
            "specificity": 1 if perfect else pick(0.9, 1),
            "pcr": pick(True, False),
            "incidence": pick(0.02, 0),
            "window_days": pick({1: 3, 3: 8}, 5),
            "serology_days": pick(28, {1: 20, 16: 30}),
        }
        changes[f"markers.{name}"] = marker
    for name in ("new", "old")[:groups]:
        changes[f"groups.{name}.share"] = 1 / groups
        changes[f"groups.{name}.markers.A"] = pick({}, {"prevalence": 0.3, "incidence": 0.06})
        changes[f"groups.{name}.limits.max_cycles"] = pick(None, None, 2)
    for owner in ("groups.new.", "groups.old.")[:groups] or ("",):
        changes[f"{owner}pcr.pool"] = pick(1, 1, 1, 2, 3)
        if budgets:
            changes[f"{owner}limits.max_tests"] = pick(None, 2, 3, 5)
    return paper(changes)


def random_centre(seed, units=(1500, 4000, 12000), most_pool=6, most_pcr_pool=8):
    """Realistic figures, with demand near what can be released."""
    rng = random.Random(seed)
    burden, count = 10 ** rng.uniform(-4, -2), rng.choice(units)
    changes = {
        "supply.units": count,
        "supply.demand": round(count * (1 - rng.choice([0.1, 0, 0.002 + 4 * burden, 0.001 + 2 * burden]))),
        "economics.penalty": rng.choice([10, 300]),
        "economics.harm": rng.choice([0, 0, 20_000]),
        "pcr.cost": rng.uniform(5, 40),
        "pcr.sensitivity": {1: 0.995, 96: rng.uniform(0.8, 0.95)},
        "limits.max_pool": most_pool,
        "limits.max_pcr_pool": most_pcr_pool,
        "elisa.sensitivity": {1: 0.999, 24: rng.uniform(0.85, 0.98)},
        "markers.HCV.sensitivity": None,
        "markers.HIV.window_days": {1: 2.9, 96: 9},
        "groups.first_time.markers.HCV.prevalence": burden * rng.uniform(2, 8),
    }
    return centre(changes | {f"markers.{name}.prevalence": burden * rng.random() for name in centre().markers})


@st.composite
def strategies_for(draw, scenario, dividing, most=16):
    least = max(-(-scenario.supply.units // (scenario.budget or scenario.supply.units or 1)), 1)
    sizes = [draw(st.sampled_from(range(most, least - 1, -1)))]
    while options := [m for m in range(sizes[-1] - 1, 0, -1) if not (dividing and sizes[-1] % m)]:
        if len(sizes) == 4 or not draw(st.integers(0, 4)):
            break
        sizes.append(draw(st.sampled_from(options)))
    return tuple(sizes)
