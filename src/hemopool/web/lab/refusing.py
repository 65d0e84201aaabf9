"""How the lab's refusals go out over HTTP."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from hemopool.bench.run_file import RunMovedError
from hemopool.errors import InputError, Problem, condensed, did_you_mean, shown
from hemopool.lab.refusals import ConflictError, NotAllowedError, NotFoundError, SlowedError
from hemopool.lab.roles import Role, User

Model = TypeVar("Model", bound=BaseModel)
_STATUSES = {NotAllowedError: 403, NotFoundError: 404, ConflictError: 409, RunMovedError: 409, SlowedError: 429}


def status_of(error: InputError) -> int:
    return next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)


def check_role(user: User, role: Role) -> None:
    if not user.has_role(role):
        raise NotAllowedError(f"this needs a {role}, and {user.name} is a {user.role}")


def validated(kind: type[Model], given: Mapping[str, Any]) -> Model:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        raise InputError(condensed(_problems(kind, error))) from None


def _problems(kind: type[BaseModel], error: ValidationError) -> Iterator[Problem]:
    """One for each field: a union's fault comes once for each of its members."""
    faults = {str(fault["loc"][0]) if fault["loc"] else "body": fault for fault in reversed(error.errors())}
    for name, fault in reversed(faults.items()):
        if name not in kind.model_fields:
            known = did_you_mean(name, kind.model_fields) if kind.model_fields else "leave it out"
            yield Problem(shown(name).strip("'"), f"is not known here; {known}")
        elif fault["type"] == "missing" and len(fault["loc"]) == 1:
            yield Problem(name, "is missing; add it")
        else:
            about = kind.model_fields[name].description or ""
            yield Problem(name, f"{shown(fault['input'])} will not do ({fault['msg'].lower()}). {about}".strip())
