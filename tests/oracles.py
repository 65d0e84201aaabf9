"""Slow and obviously right: the procedure, unit by unit. Nothing here uses the engine."""

from collections import Counter, defaultdict
from functools import cache
from itertools import product
from math import prod


def chop(units, size):
    return [units[start : start + size] for start in range(0, len(units), size)]


def verdicts(pools, infected, assay):
    """Each way that these pools can test, as (chance, the reactive ones)."""
    ways = [(1.0, [])]
    for pool in pools:
        reacts = assay.sensitivity_at(len(pool)) if infected & set(pool) else 1 - assay.specificity
        ways = [(c * p, r + more) for c, r in ways for p, more in ((reacts, [pool]), (1 - reacts, [])) if p]
    return ways


def elisa_paths(scenario, strategy, seropositive):
    """Each way that ELISA can go, as (chance, tests, stopping cycle, cut short, discarded pools)."""
    sizes = strategy[: scenario.cycle_limit]

    def onward(chance, tests, cycle, reactive):
        if not reactive or cycle == len(sizes):
            yield chance, tests, cycle, False, reactive
            return
        small = [pool for pool in reactive if cycle and len(pool) <= sizes[cycle]]
        due = [part for pool in reactive if pool not in small for part in chop(pool, sizes[cycle])]
        if scenario.budget is not None and tests + len(due) > scenario.budget:
            yield chance, tests, cycle, True, reactive
            return
        for more, reacting in verdicts(due, seropositive, scenario.elisa):
            yield from onward(chance * more, tests + len(due), cycle + 1, small + reacting)

    return onward(1.0, 0, 0, [tuple(range(scenario.supply.units))])


def patterns(units, rate):
    for flags in product((False, True), repeat=len(units)):
        if chance := prod(rate if flag else 1 - rate for flag in flags):
            yield chance, {unit for unit, flag in zip(units, flags, strict=True) if flag}


@cache
def pcr_paths(pcr, pcr_only_rate, seropositive_flags):
    """The law of (tests, rounds, released, infected released, healthy rejected) for cleared units in order."""
    law = Counter({(0, 0, 0, 0, 0): 1.0})
    for pool in chop(range(len(seropositive_flags)), pcr.pool):
        one = Counter()
        for chance, hidden in patterns([u for u in pool if not seropositive_flags[u]], pcr_only_rate):
            infected = hidden | {u for u in pool if seropositive_flags[u]}
            for first, reacting in verdicts([pool], infected, pcr):
                singles = chop(pool, 1) if reacting and len(pool) > 1 else []
                for second, rejected in verdicts(singles, infected, pcr) if singles else [(1.0, reacting)]:
                    gone = {single[0] for single in rejected}
                    key = (1 + len(singles), 1 + bool(singles), len(pool) - len(gone), len(infected - gone))
                    one[(*key, len(gone - infected))] += chance * first * second
        combined = Counter()
        for (a, p), (b, q) in product(law.items(), one.items()):
            combined[a[0] + b[0], max(a[1], b[1]), a[2] + b[2], a[3] + b[3], a[4] + b[4]] += p * q
        law = combined
    return law


def profit(scenario, released, elisa_tests, pcr_tests):
    prices, demand = scenario.economics, scenario.supply.demand
    return (
        prices.reward * min(released, demand)
        + prices.surplus_price * max(released - demand, 0)
        - prices.penalty * max(demand - released, 0)
        - prices.purchase * scenario.supply.units
        - scenario.elisa.cost * elisa_tests
        - scenario.pcr.cost * pcr_tests
    )


def enumerate_outcome(scenario, strategy):
    """The means and the laws, over every contamination pattern and every test result."""
    supply, ends = scenario.supply, Counter()
    for chance, seropositive in patterns(range(supply.units), supply.prevalence):
        for more, tests, cycle, cut_short, pools in elisa_paths(scenario, strategy, seropositive):
            lost = {unit for pool in pools for unit in pool}
            pooled = [unit in seropositive for pool in pools if len(pool) > 1 for unit in pool]
            cleared = tuple(unit in seropositive for unit in range(supply.units) if unit not in lost)
            ends[tests, cycle, cut_short, cleared, len(lost - seropositive), sum(pooled), len(pooled)] += chance * more
    means, laws = Counter(), defaultdict(Counter)
    for (tests, cycle, cut_short, cleared, negative, positive_pooled, pooled), chance in ends.items():
        for key, more in pcr_paths(scenario.pcr, supply.pcr_only_rate, cleared).items():
            pcr_tests, rounds, released, infected, rejected = key
            in_a_row = tests if scenario.elisa.timing == "per_test" else cycle
            figures = {
                "expected_profit": profit(scenario, released, tests, pcr_tests),
                "expected_elisa_tests": tests,
                "expected_pcr_tests": pcr_tests,
                "expected_cleared": len(cleared),
                "expected_released": released,
                "expected_discarded": supply.units - len(cleared),
                "shortfall_probability": released < supply.demand,
                "expected_infected_released": infected,
                "expected_healthy_discarded": negative * (1 - supply.pcr_only_rate),
                "expected_healthy_rejected": rejected,
                "expected_unnamed_infected": positive_pooled + (pooled - positive_pooled) * supply.pcr_only_rate,
                "cut_short_probability": cut_short,
                "turnaround_hours": in_a_row * scenario.elisa.hours + rounds * scenario.pcr.hours,
            }
            for name, value in figures.items():
                means[name] += chance * more * value
            counts = {"elisa_tests": tests, "cleared": len(cleared), "released": released, "stopping_cycle": cycle}
            for name, value in counts.items():
                laws[name][value] += chance * more
    return means, laws


def all_strategies(scenario):
    """Those of the search space whose first cycle fits."""
    limits, units = scenario.limits, scenario.supply.units
    sizes = range(limits.min_pool, min(limits.max_pool, units, scenario.elisa.largest_measured) + 1)
    found = [(m,) for m in sizes if scenario.budget is None or -(-units // m) <= scenario.budget]
    for strategy in found:
        if len(strategy) != scenario.cycle_limit:
            found += [(*strategy, m) for m in sizes if m < strategy[-1] and strategy[-1] % m == 0]
    return found


def best_adaptive_profit(scenario):
    """Expectimax over whole histories of results, with no assumption about what the state is."""
    supply = scenario.supply

    def best(worlds, reactive, size, cycle, tests):
        cleared = (False,) * (supply.units - sum(map(len, reactive)))
        law = pcr_paths(scenario.pcr, supply.pcr_only_rate, cleared)
        stop = sum(c for c, _ in worlds) * sum(p * profit(scenario, key[2], tests, key[0]) for key, p in law.items())
        smaller = [m for m in range(scenario.limits.min_pool, size) if size % m == 0 and cycle != scenario.cycle_limit]
        return max([stop, *(cut(worlds, reactive, m, cycle, tests) for m in smaller)])

    def cut(worlds, reactive, size, cycle, tests):
        tests += sum(len(chop(pool, size)) for pool in reactive if len(pool) > size or not cycle)
        if scenario.budget is not None and tests > scenario.budget:
            return float("-inf")
        parts, seen = [part for pool in reactive for part in chop(pool, size)], defaultdict(list)
        for chance, seropositive in worlds:
            seen[tuple(part for part in parts if seropositive.intersection(part))].append((chance, seropositive))
        return sum(best(group, reacting, size, cycle + 1, tests) for reacting, group in seen.items())

    everything = list(patterns(range(supply.units), supply.prevalence))
    firsts = {strategy[0] for strategy in all_strategies(scenario)}
    return max(cut(everything, [range(supply.units)], size, 0, 0) for size in firsts)
