"""Everything that the user has typed, on any page. It lives in the address, and nowhere on the server."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar
from urllib.parse import urlencode

from hemopool.errors import InputError, Problem
from hemopool.files.scenario_file import load_example
from hemopool.present.planner.inputs import written
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS, NAMED_SECTIONS, SECTIONS, Key, find_key, named_keys, value_of
from hemopool.web import fields
from hemopool.web.estimate_fields import ESTIMATE_FIELDS
from hemopool.web.guards import OverloadError

T = TypeVar("T")
AXIS_FIELDS = ("key", "from", "to", "points", "scale")
PAGE_FIELDS = {
    "plan": ("pools", "pcr-pools"),
    "compare": ("pcr-pool",),
    "frontier": (),
    "what-if": (*(f"{axis}-{name}" for axis in "xy" for name in AXIS_FIELDS), "hold", "hold-pcr"),
    "estimate": ESTIMATE_FIELDS,
}
_NAMES = (*KEYS, *(name for names in PAGE_FIELDS.values() for name in names))
_MOST_NAMED_FIELDS = 500
_MOST_SECTIONS = 10


class State:
    def __init__(self, given: Mapping[str, object]) -> None:
        named = [name for name in given if name not in KEYS and find_key(name)][:_MOST_NAMED_FIELDS]
        self.texts = {name: text for name in (*_NAMES, *named) if isinstance(text := given.get(name), str)}
        # More than a scenario can have are kept for the error to count, but would make the form huge.
        self.markers, self.groups = (fields.names_in(self.texts, name)[:_MOST_SECTIONS] for name in NAMED_SECTIONS)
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

    def keys_of(self, owner: str) -> list[Key]:
        """The fields of a section, a marker or a group, with their short labels."""
        keys = [*KEYS.values(), *named_keys(self.markers, self.groups)]
        unused = "supply.prevalence" if self.markers and not self["supply.prevalence"] else ""
        return [key for key in keys if key.name.startswith(f"{owner}.") and key.name != unused]

    def numeric_keys(self) -> list[Key]:
        """Those that a sweep can vary, with their full labels."""
        keys = (find_key(key.name) for section in (*SECTIONS, *NAMED_SECTIONS) for key in self.keys_of(section))
        return [key for key in keys if key and key.numeric]

    def forget(self, owner: str) -> None:
        """Drops the fields of a marker or a group, or of all "markers" or "groups"."""
        self.texts = {
            name: text
            for name, text in self.texts.items()
            if not re.match(rf"(groups\.[^.]*\.)?{re.escape(owner)}\.", name)
        }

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
        # Needed keys stay even when empty, or a new marker would be lost, and an emptied form seem a first visit.
        kept = {name: text for name, text in texts.items() if text or fields.is_needed(name)}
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
                if field or not (place in _NAMES or find_key(place)):
                    self.errors[field or ""].append(str(InputError([Problem(place, message)], source=error.source)))
                else:
                    self.errors[place].append(message)
        except OverloadError as error:
            self.status = error.status
            self.errors[""].append(str(error))
