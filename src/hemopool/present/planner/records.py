"""The planner's results as plain data."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from hemopool.engine.outcome import Outcome
from hemopool.present.records import Record

if TYPE_CHECKING:
    from hemopool.paper.poisson import Approximation
    from hemopool.planning.adaptive.policy import Policy
    from hemopool.planning.compare import Comparison
    from hemopool.planning.plan import Plan
    from hemopool.planning.sensitivity import Sensitivity
    from hemopool.planning.sweep import Point, Sweep

FIGURES = tuple(field.name for field in fields(Outcome) if field.type is float)


def outcome_record(outcome: Outcome) -> Record:
    record: Record = {"pools": list(outcome.pools), "method": outcome.method}
    record |= {name: getattr(outcome, name) for name in FIGURES}
    record |= {
        "elisa_tests_p95": outcome.laws.elisa_tests.quantile(0.95),
        "dropped_mass": outcome.laws.dropped_mass,
        "components": outcome.components._asdict(),
        "shelf_life_days": dict(outcome.shelf_life_days),
    }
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
        "too_close_to_call": [list(pools) for pools in plan.too_close_to_call],
        "best_single_cycle": optional_record(plan.best_single_cycle),
        "gain_over_single_cycle": plan.gain_over_single_cycle,
        "risk_limit_cost": plan.risk_limit_cost,
        "binding_limits": list(plan.binding_limits),
    }


def approximation_record(result: "Approximation") -> Record:
    exact = {"exact_profit": result.exact.expected_profit, "approximation_error": result.error}
    return outcome_record(result.approximate) | exact


def comparison_record(comparison: "Comparison") -> Record:
    protocols = [
        {"name": protocol.name}
        | outcome_record(protocol.outcome)
        | {"pcr_pool": protocol.pcr_pool, "adaptive": protocol.adaptive, "broken_limits": list(protocol.broken_limits)}
        for protocol in comparison.protocols
    ]
    return {"protocols": protocols}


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
        "best_pools": point.best and list(point.best.pools),
        "best_profit": point.best and point.best.expected_profit,
        "kept_profit": point.kept and point.kept.expected_profit,
        "kept_breaks": list(point.kept_breaks),
        "regret": point.regret,
        "problem": point.problem,
    }


def sweep_record(sweep: "Sweep") -> Record:
    def side(point: "Point") -> Record:
        return {"values": dict(point.values), "pools": point.best and list(point.best.pools)}

    return {
        "keys": [axis.key for axis in sweep.axes],
        "kept_pools": sweep.today and list(sweep.today),
        "points": [point_record(point, sweep.shown(point)) for point in sweep.points],
        "changes": [{"from": side(before), "to": side(after)} for before, after in sweep.changes],
    }


def sensitivity_record(result: "Sensitivity") -> Record:
    def end(value: Any, outcome: Outcome | None) -> Record:
        return {
            "value": {str(size): entry for size, entry in value} if isinstance(value, tuple) else value,
            "pools": outcome and list(outcome.pools),
            "method": outcome and outcome.method,
            "expected_profit": outcome and outcome.expected_profit,
            "residual_risk": outcome and outcome.residual_risk,
        }

    inputs = [
        {"key": e.key, "swing": e.swing, "low": end(e.low_value, e.low), "high": end(e.high_value, e.high)}
        for e in result.effects
    ]
    return {"today": outcome_record(result.today), "change": result.change, "inputs": inputs}
