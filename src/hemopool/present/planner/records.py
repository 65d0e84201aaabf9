"""The planner's results as plain data."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from hemopool.engine.outcome import GroupOutcome, Outcome
from hemopool.present.records import Record

if TYPE_CHECKING:
    from hemopool.paper.poisson import Approximation
    from hemopool.planning.adaptive.policy import Policy
    from hemopool.planning.compare import Comparison
    from hemopool.planning.frontier import Frontier
    from hemopool.planning.plan import Plan
    from hemopool.planning.sensitivity import Effect, Sensitivity
    from hemopool.planning.sweep import Point, Sweep

FIGURES = tuple(field.name for field in fields(Outcome) if field.type is float)
GROUP_FIGURES = tuple(field.name for field in fields(GroupOutcome) if field.type is float)


def _risks(part: GroupOutcome | Outcome) -> Record:
    return {name: risk._asdict() for name, risk in part.risk_by_marker.items()}


def _group_record(group: GroupOutcome) -> Record:
    record: Record = {"units": group.units, "pools": list(group.pools), "pcr_pool": group.pcr_pool}
    record |= {name: getattr(group, name) for name in GROUP_FIGURES}
    return record | {"elisa_tests_p95": group.laws.elisa_tests.quantile(0.95), "risk_by_marker": _risks(group)}


def _pools(outcome: Outcome | None) -> list[int] | Record | None:
    """With groups, by group."""
    if outcome and outcome.groups:
        return {name: list(group.pools) for name, group in outcome.groups.items()}
    return list(outcome.pools) if outcome else None


def _pcr_pool(outcome: Outcome | None) -> int | Record | None:
    if outcome and outcome.groups:
        return {name: group.pcr_pool for name, group in outcome.groups.items()}
    return outcome.pcr_pool if outcome else None


def outcome_record(outcome: Outcome) -> Record:
    record: Record = {"pools": outcome.pools and list(outcome.pools), "method": outcome.method}
    record |= {name: getattr(outcome, name) for name in FIGURES}
    record |= {
        "elisa_tests_p95": outcome.laws.elisa_tests.quantile(0.95),
        "dropped_mass": outcome.laws.dropped_mass,
        "components": outcome.components._asdict() | {"harm": outcome.components.harm},
        "shelf_life_days": dict(outcome.shelf_life_days),
        "pcr_pool": outcome.pcr_pool,
        "risk_by_marker": _risks(outcome),
    }
    if outcome.groups:
        record["groups"] = {name: _group_record(group) for name, group in outcome.groups.items()}
    if sampling := outcome.sampling:
        record |= {
            "periods": sampling.periods,
            "seed": sampling.seed,
            "standard_error": dict(sampling.standard_error),
            "profit_quantiles": dict(sampling.profit_quantiles),
        }
    return record


def optional_record(outcome: Outcome | None) -> Record | None:
    return outcome_record(outcome) if outcome else None


def plan_record(plan: "Plan") -> Record:
    return {
        "best": outcome_record(plan.best),
        "ranking": [outcome_record(outcome) for outcome in plan.ranking],
        "strategies": plan.strategies,
        "proven": plan.proven,
        "too_close_to_call": [_pools(outcome) for outcome in plan.close_outcomes],
        "best_single_cycle": optional_record(plan.best_single_cycle),
        "gain_over_single_cycle": plan.gain_over_single_cycle,
        "risk_limit_cost": plan.risk_limit_cost,
        "binding_limits": list(plan.binding_limits),
        "practice": outcome_record(plan.practice),
        "practice_is_better": plan.practice_is_better,
        "better_with_pooled_pcr": optional_record(plan.better_with_pooled_pcr),
    }


def frontier_record(result: "Frontier") -> Record:
    recommended = result.recommended and result.recommended.choice
    points = [
        outcome_record(point.outcome)
        | {
            "profit_before_harm": point.outcome.profit_before_harm,
            "cost_per_infection_averted": point.cost_per_infection_averted,
            "is_recommended": point.outcome.choice == recommended,
            "is_practice": point.outcome.choice == result.practice.choice,
        }
        for point in result.points
    ]
    return {
        "points": points,
        "proven": result.proven,
        "recommended": optional_record(result.recommended),
        "practice": outcome_record(result.practice),
    }


def approximation_record(result: "Approximation") -> Record:
    exact = {"exact_profit": result.exact.expected_profit, "approximation_error": result.error}
    return outcome_record(result.approximate) | exact


def comparison_record(comparison: "Comparison") -> Record:
    protocols = [
        {"name": protocol.name}
        | outcome_record(protocol.outcome)
        | {"pcr_pool": protocol.pcr_pool, "adaptive": protocol.adaptive, "broken_limits": list(protocol.broken_limits)}
        | {"same_as": protocol.same_as}
        for protocol in comparison.protocols
    ]
    return {"protocols": protocols, "windows_missing": list(comparison.windows_missing)}


def policy_record(policy: "Policy") -> Record:
    return {
        "first_pool": policy.first_pool,
        "method": policy.outcome.method,
        "expected_profit": policy.expected_profit,
        "gain_over_fixed": policy.gain_over_fixed,
        "outcome": outcome_record(policy.outcome),
        "best_fixed": outcome_record(policy.best_fixed),
        "rules": [vars(rule).copy() for rule in policy.rules],
    }


def point_record(point: "Point", shown: Outcome | None) -> Record:
    return {
        "values": dict(point.values),
        **(optional_record(shown) or {"pools": None, "method": None} | dict.fromkeys(FIGURES)),
        "best_pools": _pools(point.best),
        "best_pcr_pool": _pcr_pool(point.best),
        "best_profit": point.best and point.best.expected_profit,
        "kept_profit": point.kept and point.kept.expected_profit,
        "kept_breaks": list(point.kept_breaks),
        "regret": point.regret,
        "problem": point.problem,
    }


def sweep_record(sweep: "Sweep") -> Record:
    def side(point: "Point") -> Record:
        return {"values": dict(point.values), "pools": _pools(point.best), "pcr_pool": _pcr_pool(point.best)}

    kept = {name: list(pools) for name, pools in sweep.today.pools.items()} if sweep.today else {}
    kept_pcr = dict(sweep.today.pcr_pools) if sweep.today else {}
    return {
        "keys": [axis.key for axis in sweep.axes],
        "kept_pools": kept.get("", kept or None),
        "kept_pcr_pool": kept_pcr.get("", kept_pcr or None),
        "points": [point_record(point, sweep.shown(point)) for point in sweep.points],
        "changes": [{"from": side(before), "to": side(after)} for before, after in sweep.changes],
    }


def sensitivity_record(result: "Sensitivity") -> Record:
    def end(value: Any, outcome: Outcome | None) -> Record:
        return {
            "value": {str(size): entry for size, entry in value} if isinstance(value, tuple) else value,
            "pools": _pools(outcome),
            "pcr_pool": _pcr_pool(outcome),
            "method": outcome and outcome.method,
            "expected_profit": outcome and outcome.expected_profit,
            "residual_risk": outcome and outcome.residual_risk,
        }

    def entry(effect: "Effect") -> Record:
        ends = {"low": end(effect.low_value, effect.low), "high": end(effect.high_value, effect.high)}
        return {
            "key": effect.key,
            "swing": effect.swing,
            **ends,
            "regret": effect.regret,
            "kept_breaks": list(effect.breaks),
        }

    return {
        "today": outcome_record(result.today),
        "change": result.change,
        "inputs": list(map(entry, result.effects)),
        "by_regret": [effect.key for effect in result.by_regret],
    }
