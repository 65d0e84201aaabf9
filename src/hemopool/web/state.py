"""Everything that the user has typed, on any page. It lives in the address, and nowhere on the server."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar
from urllib.parse import urlencode

from hemopool.errors import InputError, Problem
from hemopool.files.scenario_file import load_example
from hemopool.present.planner.inputs import written
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS, Key, value_of
from hemopool.web import fields
from hemopool.web.estimate_fields import ESTIMATE_FIELDS
from hemopool.web.guards import OverloadError

T = TypeVar("T")
AXIS_FIELDS = ("key", "from", "to", "points", "scale")
PAGE_FIELDS = {
    "plan": ("pools",),
    "compare": ("pcr-pool",),
    "what-if": (*(f"{axis}-{name}" for axis in "xy" for name in AXIS_FIELDS), "hold"),
    "estimate": ESTIMATE_FIELDS,
}
_NAMES = (*KEYS, *(name for names in PAGE_FIELDS.values() for name in names))


class State:
    def __init__(self, given: Mapping[str, object]) -> None:
        self.texts = {name: text for name in _NAMES if isinstance(text := given.get(name), str)}
        self.errors: defaultdict[str, list[str]] = defaultdict(list)
        self.status = 200
        self.from_example = not any(name in self.texts for name in KEYS)
        if self.from_example:
            self.texts |= fields.texts_of(load_example("paper"))
        self._scenario: Scenario | None = None

    def __getitem__(self, name: str) -> str:
        return self.texts.get(name, "")

    def scenario(self) -> Scenario:
        self._scenario = self._scenario or fields.scenario_from(self.texts)
        return self._scenario

    def read(self, name: str, reader: Callable[[str], T]) -> T | None:
        """None for an empty field."""
        try:
            return reader(self[name].strip()) if self[name].strip() else None
        except ValueError as error:
            raise InputError(error.problems[0].message if isinstance(error, InputError) else str(error), name) from None

    def read_as(self, key: Key) -> str:
        """How a field was understood, where that is not just what was typed."""
        understood = written(key, value_of(self._scenario, key.name)) if self._scenario else ""
        return understood if understood != self[key.name].strip() else ""

    def address(self, path: str, changes: Mapping[str, str] | None = None) -> str:
        texts = self.texts | dict(changes or {})
        # One scenario key always stays, or an emptied form would be taken for a first visit.
        kept = {name: text for name, text in texts.items() if text or name == "supply.units"}
        return f"{path}?{urlencode(kept)}"

    @contextmanager
    def catching(self, field: str | None = None, **renamed: str) -> Iterator[None]:
        """Turns bad input into messages beside the fields: all beside `field`, if that is given."""
        try:
            yield
        except InputError as error:
            self.status = 422
            for place, message in error.problems:
                place = renamed.get(place, place)
                if field or place not in _NAMES:
                    self.errors[field or ""].append(str(InputError([Problem(place, message)], source=error.source)))
                else:
                    self.errors[place].append(message)
        except OverloadError as error:
            self.status = error.status
            self.errors[""].append(str(error))
