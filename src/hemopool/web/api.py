"""The JSON routes. A body is a scenario plus the command's flags; the answer is the command's --json."""

import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.concurrency import run_in_threadpool

from hemopool.engine.evaluate import evaluate
from hemopool.engine.simulation import simulate
from hemopool.errors import InputError, Problem, shown
from hemopool.files import scenario_syntax
from hemopool.files.scenario_file import load_example
from hemopool.files.text import decode
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.axes import axis_of, parse_axis
from hemopool.planning.compare import compare
from hemopool.planning.frontier import frontier
from hemopool.planning.plan import best_pools, plan
from hemopool.planning.sensitivity import USUAL_CHANGE, sensitivity
from hemopool.planning.sweep import sweep
from hemopool.present.planner import records
from hemopool.present.records import Record
from hemopool.progress import Progress
from hemopool.scenario import Scenario
from hemopool.scenario.model import validate
from hemopool.web import guards

_POOLS = "Pool sizes by cycle, as [64, 16, 4] or '64,16,4'; or an object of them by donor group."
_PCR_POOL = "The PCR pool to go with the pools, or an object of them by donor group. By default the scenario's."
Pools = list[int] | str | dict[str, list[int] | str]
PcrPools = int | str | dict[str, int]


class Flags(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        raise NotImplementedError


class Sampled(Flags):
    periods: int | None = Field(None, ge=2, le=guards.MOST_PERIODS, description="Periods, where simulation is used.")
    seed: int = Field(0, ge=0, lt=2**63, description="Seed for simulation.")

    def sampling(self, progress: Progress) -> dict[str, Any]:
        return {"periods": self.periods, "seed": self.seed, "progress": progress}


class Plan(Sampled):
    """Find the most profitable pooling strategy."""

    top: int = Field(10, ge=1, le=guards.MOST_RANKED, description="How many strategies to rank.")

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        return records.plan_record(plan(scenario, self.top, **self.sampling(progress)))


class Evaluate(Sampled):
    """Work out what one strategy yields."""

    pools: Pools = Field(description=_POOLS)
    pcr_pool: PcrPools | None = Field(None, description=_PCR_POOL)

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        return records.outcome_record(evaluate(scenario, self.pools, pcr_pool=self.pcr_pool, **self.sampling(progress)))


class Compare(Sampled):
    """Put screening protocols side by side."""

    pcr_pool: int | None = Field(None, description="Pool size for the protocols that pool PCR; usually 6.")

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        return records.comparison_record(compare(scenario, self.pcr_pool, **self.sampling(progress)))


class Frontier(Sampled):
    """Show what each step toward safety costs per infection averted."""

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        return records.frontier_record(frontier(scenario, **self.sampling(progress)))


class Policy(Flags):
    """Choose each cut after seeing how many pools reacted."""

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        return records.policy_record(policy(scenario, progress=progress))


class Simulate(Sampled):
    """Play the procedure on random donations."""

    pools: Pools | None = Field(None, description=f"{_POOLS} By default the best strategy.")
    pcr_pool: PcrPools | None = Field(None, description=_PCR_POOL)
    policy: bool = Field(False, description="Play the adaptive policy instead.")

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        if self.policy and self.pools is not None:
            raise InputError("cannot go with policy, which chooses its own sizes; leave one out", "pools")
        if self.policy and self.pcr_pool is not None:
            raise InputError("cannot go with policy; set pcr.pool instead", "pcr_pool")
        if self.policy:
            return records.outcome_record(policy(scenario, progress=progress).simulate(**self.sampling(progress)))
        pools, pcr_pool = (
            best_pools(scenario, self.pcr_pool, self.seed, progress)
            if self.pools is None
            else (self.pools, self.pcr_pool)
        )
        return records.outcome_record(simulate(scenario, pools, pcr_pool=pcr_pool, **self.sampling(progress)))


class Sweep(Sampled):
    """Vary one or two inputs; without `vary`, rank all inputs."""

    vary: list[str] | str | dict[str, list[float | str] | str] = Field(
        [], description="One or two of KEY=A,B,C or KEY=FROM:TO[:POINTS][:log]; or an object of values by key."
    )
    pools: Pools | None = Field(None, description=f"{_POOLS} Held, instead of planning at each point.")
    pcr_pool: PcrPools | None = Field(None, description=_PCR_POOL)
    change: float = Field(USUAL_CHANGE, description="How far the ranking moves each input.")

    def answer(self, scenario: Scenario, progress: Progress) -> Record:
        shared = {"pcr_pool": self.pcr_pool, **self.sampling(progress)}
        if not self.vary:
            return records.sensitivity_record(sensitivity(scenario, self.pools, self.change, **shared))
        if isinstance(self.vary, dict):
            axes = [axis_of(key, values) for key, values in list(self.vary.items())[:3]]
        else:
            axes = [parse_axis(text) for text in ([self.vary] if isinstance(self.vary, str) else self.vary[:3])]
        guards.check_grid(axes)
        return records.sweep_record(sweep(scenario, axes, self.pools, **shared))


ROUTES: dict[str, type[Flags]] = {
    kind.__name__.lower(): kind for kind in (Plan, Evaluate, Compare, Frontier, Policy, Simulate, Sweep)
}


def _read(kind: type[Flags], content: bytes, query: dict[str, str]) -> tuple[Scenario, Flags]:
    try:
        body, problems = scenario_syntax.parse(decode(content, ""), ".json")
    except InputError as error:
        raise InputError(str(error.problems[0]), "body") from None
    if not isinstance(body, dict):
        raise InputError(f"{shown(body)} is not a JSON object; send a scenario's sections", "body")
    # Beside "scenario", everything is an option. Without it, all else is the scenario.
    given = {
        name: body.pop(name) for name in list(body) if name in kind.model_fields or "scenario" in body.keys() - {name}
    }
    flags = None
    try:
        flags = _flags(kind, {name: _from_query(name, text) for name, text in query.items()} | given)
    except InputError as error:
        problems += error.problems
    data = body.get("scenario", body)
    if isinstance(data, str):
        try:
            data = load_example(data).to_dict()
        except InputError as error:
            raise InputError([*problems, *error.problems]) from None
    scenario = validate(data, problems)
    assert flags is not None
    return scenario, flags


def _from_query(name: str, text: str) -> object:
    with suppress(ValueError, RecursionError):
        return text if name == "pools" and text.isdecimal() else json.loads(text)
    return text


def _flags(kind: type[Flags], given: dict[str, Any]) -> Flags:
    written = {name: json.dumps(value, default=float) for name, value in given.items()}
    try:
        return kind.model_validate_json(json.dumps(given, default=float))
    except ValidationError as error:
        faults = {str(next(iter(fault["loc"]), "body")): fault for fault in reversed(error.errors())}

    def explained(name: str) -> str:
        if faults[name]["type"] == "extra_forbidden":
            return f"is no option of this route, which takes {', '.join(kind.model_fields) or 'none'}"
        return (
            f"{written[name][:60]} will not do: {faults[name]['msg'].lower()}"
            if name in given
            else "is missing; add it"
        )

    raise InputError(Problem(name, explained(name)) for name in faults)


def _answer(kind: type[Flags], content: bytes, query: dict[str, str]) -> Response:
    try:
        scenario, flags = _read(kind, content, query)
        with guards.limited_work() as progress:
            status, data = 200, flags.answer(scenario, progress)
    except InputError as error:
        status, data = (
            422,
            {"detail": [{"field": place or "scenario", "message": text} for place, text in error.problems]},
        )
    except guards.OverloadError as error:
        status, data = error.status, {"detail": [{"field": "body", "message": str(error)}]}
    return Response(json.dumps(data, allow_nan=False), status, media_type="application/json")


def _endpoint(kind: type[Flags]) -> Callable[[Request], Any]:
    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(_answer, kind, await request.body(), dict(request.query_params))

    return endpoint


router = APIRouter()
for _name, _kind in ROUTES.items():
    router.add_api_route(f"/api/{_name}", _endpoint(_kind), methods=["POST"], operation_id=_name, summary=_kind.__doc__)
