"""The scenario: its sections, checked against each other."""

from collections.abc import Mapping, Sequence
from typing import Any

from hemopool.errors import InputError, Problem
from hemopool.scenario.conflicts import conflicts
from hemopool.scenario.inputs import Inputs
from hemopool.scenario.keys import with_changes
from hemopool.scenario.validation import validated


class Scenario(Inputs):
    """A blood centre's figures for one period."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """From nested sections, as in a scenario file. Raises InputError with every mistake."""
        return validate(data)

    def to_dict(self) -> dict[str, Any]:
        return _without_empty_sections(self.model_dump(exclude_none=True))

    def replace(self, changes: Mapping[str, object]) -> "Scenario":
        """A copy with new values, as in `{"limits.max_tests": 150}`. None removes a limit."""
        return self.from_dict(with_changes(self.to_dict(), changes))

    def model_post_init(self, context: Any, /) -> None:
        # With a context, the caller is collecting these together with other mistakes.
        if context is None and (problems := conflicts(self)):
            raise InputError(problems)


def validate(data: object, found: Sequence[Problem] = (), source: str = "") -> Scenario:
    """`found` holds mistakes that the caller met while reading; their keys are not blamed twice."""
    return validated(Scenario, data, found, source)


def _without_empty_sections(data: dict[str, Any]) -> dict[str, Any]:
    """Those that say nothing, so that a scenario has one written form."""
    for table in (*data["groups"].values(), data):
        for name in [name for name, value in table.items() if value == {}]:
            del table[name]
    return data
