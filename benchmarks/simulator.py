"""Prints the simulator's periods per second, and those of plain NumPy that draws every unit."""

import time

import numpy as np

import hemopool

POOLS = (64, 16, 4)


def plain_numpy(scenario: hemopool.Scenario, periods: int) -> float:
    """The mean units released, with the tests counted too, in batches that suit the processor's cache."""
    supply, rng = scenario.supply, np.random.default_rng(0)
    released = tests = 0
    for _ in range(periods // 50):
        infected = rng.random((50, supply.units)) < supply.prevalence
        reactive = [infected.reshape(50, -1, size).any(axis=2).sum(axis=1) for size in POOLS]
        tests += (supply.units // 64 + 4 * reactive[0] + 4 * reactive[1]).sum()
        released += rng.binomial(supply.units - 4 * reactive[2], 1 - supply.pcr_only_rate).sum()
    return released / periods


if __name__ == "__main__":
    paper, simulate = hemopool.load_scenario("paper"), hemopool.simulate
    started = time.perf_counter()
    ours = simulate(paper, POOLS, periods=1_000_000).expected_released
    halfway = time.perf_counter()
    theirs = plain_numpy(paper, 20_000)
    assert abs(ours - theirs) < 0.5, "the two simulations disagree"
    print(1_000_000 / (halfway - started), 20_000 / (time.perf_counter() - halfway))
