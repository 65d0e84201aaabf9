"""Writes the centres of the planner's targets into a folder. A quarter of the seeded ones have a tight budget."""

import json
import math
import random
import sys
from pathlib import Path

from hemopool import Scenario, load_scenario, plan

COUNT = 50


def large(groups: int = 2, markers: int = 4, units: int = 10_000) -> Scenario:
    """`us-centre` with ELISA pools to 24, PCR pools to 96 and a risk limit that pooled ELISA can meet."""
    scenario = load_scenario("us-centre")
    changes: dict[str, object] = {
        "supply.units": units,
        "supply.demand": round(0.98 * units),
        "pcr.sensitivity": {1: 0.995, 96: 0.85},
        "limits.max_pcr_pool": 96,
        "limits.max_residual_risk": 15,
    }
    for number, name in enumerate(["HTLV", "Chagas"][: markers - 4], start=1):
        changes[f"markers.{name}"] = {"prevalence": 2e-5 * number, "cost": 1, "pcr": False}
    if groups == 4:
        changes |= {
            "groups.repeat.share": 0.6,
            "groups.lapsed": {"share": 0.15, "markers": {"HCV": {"prevalence": 6e-4}}},
            "groups.replacement": {"share": 0.1, "markers": {"HBV": {"prevalence": 2e-3}}},
        }
    return scenario.replace(changes)


def realistic(seed: int) -> Scenario:
    rng = random.Random(seed)
    units, burden = round(10 ** rng.uniform(3.2, 4.7)), 10 ** rng.uniform(-0.3, 1.3)
    largest = rng.choice([8, 12, 16, 24])
    base = load_scenario("us-centre")
    changes: dict[str, object] = {
        "supply.units": units,
        "supply.demand": round(units * rng.choice([0.9, 0.98, 0.99, 0.995, 1])),
        "elisa.sensitivity": {1: 0.999, 24: rng.uniform(0.9, 0.98)},
        "elisa.specificity": rng.uniform(0.998, 0.9999),
        "pcr.cost": rng.uniform(10, 45),
        "pcr.sensitivity": {1: 0.995, 96: rng.uniform(0.8, 0.95)},
        "economics.penalty": rng.choice([10, 50, 200]),
        "economics.harm": rng.choice([0, 1e4, 1e5]),
        "limits.max_pool": largest,
        "limits.max_pcr_pool": rng.choice([None, 16, 24, 48, 96]),
        "limits.max_residual_risk": None,
    }
    for name, marker in base.markers.items():
        changes[f"markers.{name}.prevalence"] = marker.prevalence * burden * rng.uniform(0.5, 2)
    changes |= dict.fromkeys(rng.choice([[], [], ["markers.syphilis"], ["groups"]]))
    scenario = base.replace(changes)
    if seed % 4 == 0:
        # Near what the best plan without a budget would use.
        name, cohort = list(scenario.cohorts.items())[-1]
        first_cycle = math.ceil(cohort.supply.units / largest)
        used = plan(scenario, 1).best.parts[-1].expected_elisa_tests
        key = f"groups.{name}.limits.max_tests" if name else "limits.max_tests"
        scenario = scenario.replace({key: max(round(used * rng.uniform(0.95, 1.1)), first_cycle + 1)})
    if rng.random() < 0.6:
        limit = plan(scenario, 1).best.residual_risk * (rng.uniform(0.3, 0.9) if seed % 4 else rng.uniform(1, 1.1))
        safest = 0 if seed % 4 == 0 else plan(scenario.replace({"limits.max_pool": 1}), 1).best.residual_risk
        scenario = scenario.replace({"limits.max_residual_risk": float(f"{max(limit, 1.05 * safest):.3g}")})
    return scenario


def write_all(folder: Path) -> None:
    scenarios = {"usual": large(), "wide": large(groups=4, markers=6), "tenfold": large(units=100_000)}
    scenarios |= {f"realistic-{seed}": realistic(seed) for seed in range(COUNT)}
    for name, scenario in scenarios.items():
        (folder / f"{name}.json").write_text(json.dumps(scenario.to_dict()), encoding="utf-8")


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
