"""Slow and obviously right: the procedure, unit by unit. Nothing here uses the engine."""

from collections import Counter, defaultdict
from functools import cache, partial
from itertools import product
from math import prod

from hemopool.scenario.values import at_size


def chop(units, size):
    return [units[start : start + size] for start in range(0, len(units), size)]


def verdicts(pools, chance_of_reacting):
    """Each way that these pools can test, as (chance, the reactive ones)."""
    ways = [(1.0, [])]
    for pool in pools:
        reacts = chance_of_reacting(pool)
        ways = [(c * p, r + more) for c, r in ways for p, more in ((reacts, [pool]), (1 - reacts, [])) if p]
    return ways


def reacts(assay, infected, pool):
    return assay.sensitivity_at(len(pool)) if infected & set(pool) else 1 - assay.specificity


def elisa_paths(scenario, strategy, carriers):
    """Each way that ELISA can go, as (chance, tests, stopping cycle, cut short, held pools, discarded pools)."""
    sizes = strategy[: scenario.cycle_limit]

    def any_marker(pool):
        return 1 - prod(
            1 - reacts(each.elisa, units, pool) for each, units in zip(scenario.panel, carriers, strict=True)
        )

    def onward(chance, tests, cycle, held, reactive):
        if not reactive or cycle == len(sizes):
            yield chance, tests, cycle, False, held, reactive
            return
        small = [pool for pool in reactive if cycle and len(pool) <= sizes[cycle]]
        split = [pool for pool in reactive if pool not in small]
        due = [part for pool in split for part in chop(pool, sizes[cycle])]
        if scenario.budget is not None and tests + len(due) > scenario.budget:
            yield chance, tests, cycle, True, held, reactive
            return
        for more, reacting in verdicts(due, any_marker):
            quiet = [pool for pool in split if cycle and not any(part[0] in pool for part in reacting)]
            yield from onward(chance * more, tests + len(due), cycle + 1, held + len(quiet), small + reacting)

    return onward(1.0, 0, 0, 0, [tuple(range(scenario.supply.units))])


def patterns(units, rate):
    for flags in product((False, True), repeat=len(units)):
        if chance := prod(rate if flag else 1 - rate for flag in flags):
            yield chance, {unit for unit, flag in zip(units, flags, strict=True) if flag}


@cache
def pcr_paths(pcr, pcr_only_rate, markers_by_unit, seen_markers=frozenset({0})):
    """The law of (tests, rounds, released, infected released, healthy rejected) for cleared units in order.

    With it comes the chance that each unit is released.
    """
    law, passes = Counter({(0, 0, 0, 0, 0): 1.0}), Counter()
    for pool in chop(range(len(markers_by_unit)), pcr.pool):
        one = Counter()
        for chance, pcr_only in patterns([u for u in pool if not markers_by_unit[u]], pcr_only_rate):
            infected = pcr_only | {u for u in pool if markers_by_unit[u]}
            test = partial(reacts, pcr, pcr_only | {u for u in pool if seen_markers.intersection(markers_by_unit[u])})
            for first, reacting in verdicts([pool], test):
                singles = chop(pool, 1) if reacting and len(pool) > 1 else []
                for second, rejected in verdicts(singles, test) if singles else [(1.0, reacting)]:
                    gone = {single[0] for single in rejected}
                    key = (1 + len(singles), 1 + bool(singles), len(pool) - len(gone), len(infected - gone))
                    one[(*key, len(gone - infected))] += chance * first * second
                    passes.update(dict.fromkeys(set(pool) - gone, chance * first * second))
        combined = Counter()
        for (a, p), (b, q) in product(law.items(), one.items()):
            combined[a[0] + b[0], max(a[1], b[1]), a[2] + b[2], a[3] + b[3], a[4] + b[4]] += p * q
        law = combined
    return law, passes


def profit(scenario, released, elisa_tests, pcr_tests):
    prices, demand = scenario.economics, scenario.supply.demand
    return (
        prices.reward * min(released, demand)
        + prices.surplus_price * max(released - demand, 0)
        - prices.penalty * max(demand - released, 0)
        - prices.purchase * scenario.supply.units
        - (scenario.elisa.cost + sum(marker.cost for marker in scenario.markers.values())) * elisa_tests
        - scenario.pcr.cost * pcr_tests
    )


def enumerate_group(cohort, strategy):
    """The means, and the joint law of (ELISA tests, stopping cycle, cut short, cleared, PCR rounds, released)."""
    supply, ends, means, joint = cohort.supply, Counter(), Counter(), Counter()
    for world in product(*(list(patterns(range(supply.units), each.prevalence)) for each in cohort.panel)):
        carriers = [units for _, units in world]
        markers = [tuple(k for k, units in enumerate(carriers) if unit in units) for unit in range(supply.units)]
        for more, tests, cycle, cut_short, held, pools in elisa_paths(cohort, strategy, carriers):
            chance, lost = more * prod(each for each, _ in world), {unit for pool in pools for unit in pool}
            ends[tests, cycle, cut_short, tuple(m for unit, m in enumerate(markers) if unit not in lost)] += chance
            means["expected_held_pools"] += chance * held
            for unit, pool in ((unit, each) for each in pools for unit in each):
                infected = 1 if markers[unit] else supply.pcr_only_rate
                means["expected_healthy_discarded"] += chance * (1 - infected)
                if len(pool) > 1:
                    means["expected_unnamed_infected"] += chance * infected
                    means["expected_follow_up_tests"] += chance
    seen = frozenset(k for k, each in enumerate(cohort.panel) if each.pcr)
    for (tests, cycle, cut_short, cleared), chance in ends.items():
        law, passes = pcr_paths(cohort.pcr, supply.pcr_only_rate, cleared, seen)
        for (pcr_tests, rounds, released, infected, rejected), more in law.items():
            joint[tests, cycle, cut_short, len(cleared), rounds, released] += chance * more
            counts = {"pcr_tests": pcr_tests, "infected_released": infected, "healthy_rejected": rejected}
            means.update({f"expected_{name}": chance * more * count for name, count in counts.items()})
        for unit, markers in enumerate(cleared):
            means.update({(cohort.panel[k].name, "missed"): chance * passes[unit] for k in markers})
    released = sum(chance * key[-1] for key, chance in joint.items())
    for each in cohort.panel:
        days = at_size(each.window_days, cohort.pcr.pool) if each.pcr else at_size(each.serology_days, strategy[0])
        means[each.name, "window"] = released * each.incidence * (days or 0) / 365.25
        means["expected_infected_released"] += means[each.name, "window"]
    return means, joint


def enumerate_outcome(scenario, strategy):
    """The means and the laws, over every contamination pattern and every test result.

    With groups, `strategy` is a mapping. A marker's infections released are under (name, "missed" or "window").
    """
    means, laws, joints = Counter(), defaultdict(Counter), []
    for name, cohort in scenario.cohorts.items():
        own, joint = enumerate_group(cohort, strategy[name] if name else strategy)
        means.update({key: value for key, value in own.items() if key[0]})
        joints.append(joint.items())
    for world in product(*joints):
        chance, columns = prod(each for _, each in world), zip(*(key for key, _ in world), strict=True)
        merged = (merge(column) for merge, column in zip((sum, max, max, sum, max, sum), columns, strict=True))
        tests, cycle, cut_short, cleared, rounds, released = merged
        in_a_row = tests if scenario.elisa.timing == "per_test" else cycle
        figures = {
            "expected_profit": profit(scenario, released, tests, 0),
            "expected_elisa_tests": tests,
            "expected_cleared": cleared,
            "expected_released": released,
            "expected_discarded": scenario.supply.units - cleared,
            "shortfall_probability": released < scenario.supply.demand,
            "cut_short_probability": cut_short,
            "turnaround_hours": in_a_row * scenario.elisa.hours + rounds * scenario.pcr.hours,
        }
        means.update({name: chance * value for name, value in figures.items()})
        counts = {"elisa_tests": tests, "cleared": cleared, "released": released, "stopping_cycle": cycle}
        for name, value in counts.items():
            laws[name][value] += chance
    means["expected_profit"] -= scenario.pcr.cost * means["expected_pcr_tests"]
    means["expected_profit"] -= scenario.economics.harm * means["expected_infected_released"]
    return means, laws


def figure(outcome, name):
    """An outcome's figure, by the name that `enumerate_outcome` gives it."""
    if isinstance(name, str):
        return getattr(outcome, name)
    return getattr(outcome.risk_by_marker[name[0]], name[1]) * outcome.expected_released / 1e6


def all_strategies(scenario):
    """Those of the search space whose first cycle fits."""
    limits, units = scenario.limits, scenario.supply.units
    sizes = range(limits.min_pool, min(limits.max_pool, units, scenario.largest_elisa_pool) + 1)
    found = [(m,) for m in sizes if scenario.budget is None or -(-units // m) <= scenario.budget]
    for strategy in found:
        if len(strategy) != scenario.cycle_limit:
            found += [(*strategy, m) for m in sizes if m < strategy[-1] and strategy[-1] % m == 0]
    return found


def best_adaptive_profit(scenario):
    """Expectimax over whole histories of results, with no assumption about what the state is."""
    supply = scenario.supply

    def best(worlds, reactive, size, cycle, tests):
        cleared = ((),) * (supply.units - sum(map(len, reactive)))
        law, _ = pcr_paths(scenario.pcr, supply.pcr_only_rate, cleared)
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
