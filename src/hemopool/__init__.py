"""Plan and run pooled screening of blood donations.

The names in `__all__`, and those of `hemopool.paper`, are the public API. The rest is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hemopool.version import __version__ as __version__

if TYPE_CHECKING:
    from hemopool.bench.ledger.facts import Unit
    from hemopool.bench.run_file import RunFile
    from hemopool.bench.starting import start_run
    from hemopool.engine.distribution import Distribution
    from hemopool.engine.evaluate import evaluate
    from hemopool.engine.outcome import Outcome
    from hemopool.engine.simulation import simulate
    from hemopool.errors import InputError
    from hemopool.files.scenario_file import load_scenario
    from hemopool.history.estimate import estimate
    from hemopool.history.regress import regress
    from hemopool.identification.identify import identify
    from hemopool.planning.adaptive.policy import policy
    from hemopool.planning.compare import compare
    from hemopool.planning.frontier import frontier
    from hemopool.planning.plan import plan
    from hemopool.planning.sweep import sweep
    from hemopool.prevalence.survey import survey
    from hemopool.scenario import Scenario

__all__ = [
    "Distribution",
    "InputError",
    "Outcome",
    "RunFile",
    "Scenario",
    "Unit",
    "compare",
    "estimate",
    "evaluate",
    "frontier",
    "identify",
    "load_scenario",
    "plan",
    "policy",
    "regress",
    "simulate",
    "start_run",
    "survey",
    "sweep",
]

# Loaded on first use, so that each command pays only for the imports it needs.
_HOMES = {
    "Distribution": "engine.distribution",
    "InputError": "errors",
    "Outcome": "engine.outcome",
    "RunFile": "bench.run_file",
    "Scenario": "scenario",
    "Unit": "bench.ledger.facts",
    "compare": "planning.compare",
    "estimate": "history.estimate",
    "evaluate": "engine.evaluate",
    "frontier": "planning.frontier",
    "identify": "identification.identify",
    "load_scenario": "files.scenario_file",
    "plan": "planning.plan",
    "policy": "planning.adaptive.policy",
    "regress": "history.regress",
    "simulate": "engine.simulation",
    "start_run": "bench.starting",
    "survey": "prevalence.survey",
    "sweep": "planning.sweep",
}


def __getattr__(name: str) -> object:
    if name == "paper":
        return import_module("hemopool.paper")
    if name not in _HOMES:
        raise AttributeError(f"module 'hemopool' has no attribute {name!r}")
    return getattr(import_module(f"hemopool.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
