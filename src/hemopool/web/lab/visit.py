"""One request for a page: who asks, what they sent, and what was wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment

from hemopool.bench import plates
from hemopool.bench.ledger.events import Operator
from hemopool.bench.run_file import Change
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, Problem, plural
from hemopool.files.tables import SIZE_LIMIT, Source
from hemopool.lab import passwords
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import Lab
from hemopool.lab.roles import User
from hemopool.present.bench.status import listed
from hemopool.present.html import environment
from hemopool.web.caller import CALLER
from hemopool.web.lab import wording
from hemopool.web.lab.choices import Kind
from hemopool.web.lab.views.plate_maps import SIGNS

_HERE = Path(__file__).parent


def address(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def run_address(name: str, page: str = "", **query: object) -> str:
    return address(f"/runs/{quote(name, safe='')}/{page}".rstrip("/"), **query)


def go_to(target: str) -> RedirectResponse:
    return RedirectResponse(target, 303)


@dataclass
class Visit:
    request: Request
    texts: Mapping[str, Sequence[str]]  # the form's fields, or else the address's
    files: Mapping[str, Source] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    status: int = 200

    @property
    def lab(self) -> Lab:
        lab: Lab = self.request.app.state.lab
        return lab

    @property
    def user(self) -> User:
        caller = CALLER.get()
        assert caller is not None
        return caller.user

    @property
    def name(self) -> str:
        """Of the run."""
        return str(self.request.path_params["name"])

    @property
    def client(self) -> str:
        return self.request.client.host if self.request.client else "an unknown address"

    @property
    def operator(self) -> Operator:
        """Each form has a key of its own. With other contents, as after Back, it is another request."""
        sent = sorted((name, values) for name, values in self.texts.items() if name != "password")
        return operator_for(self.user, f"form {passwords.digest_of(repr(sent))[:32]}")

    @property
    def wants_json(self) -> bool:
        return self.request.headers.get("accept") == "application/json"

    def __getitem__(self, name: str) -> str:
        return next(iter(self.texts.get(name, ())), "")

    def number(self, name: str, default: int = 0) -> int:
        return int(self[name]) if self[name].isdecimal() and len(self[name]) < 10 else default

    def choices(self, kind: type[Kind]) -> Kind:
        """A choice that takes several values has one on each line."""
        given = {name: self.texts[name] for name in kind.model_fields if name in self.texts}
        return kind.from_texts({name: "\n".join(values).splitlines() for name, values in given.items()})

    def fill_in(self, **texts: str) -> None:
        self.texts = {**self.texts, **{name: [text] for name, text in texts.items()}}

    def keep_file(self) -> None:
        """So that the form can come back, or go on to its next step, without the file being chosen again."""
        if file := self.files.get("file"):
            self.fill_in(upload=self.lab.uploads.keep(self.user, file), kept=file.name)

    def upload(self) -> Source | None:
        """The file that was kept for this form."""
        key = self["upload"]
        try:
            return self.lab.uploads.fetch(self.user, key) if key else None
        except InputError:
            self.fill_in(upload="")
            raise

    def check_signature(self) -> None:
        self.lab.sessions.check_signature(self.user, self["password"], self.client)

    def refuse(self, error: InputError, status: int) -> None:
        self.status = status
        self.problems = [
            Problem(wording.place_for_a_page(error.source, place), wording.for_a_page(message))
            for place, message in error.problems
        ]

    def blames(self, name: str) -> bool:
        label = wording.place_for_a_page("", name)
        return any(place.endswith(label) or f"“{label}”" in message for place, message in self.problems)

    def html(self, template: str, **context: Any) -> str:
        shared = {"visit": self, "page": "", "key": passwords.new_key()[:32]}
        return _templates().get_template(f"{template}.html").render(shared | context)

    def show(self, template: str, **context: Any) -> HTMLResponse:
        return HTMLResponse(self.html(template, **context).encode(errors="replace"), self.status)

    def show_run(self, template: str, now: Snapshot, **context: Any) -> HTMLResponse:
        """Within the frame that all of a run's pages share."""
        number = self.number("saved")
        return self.show(
            template,
            name=self.name,
            now=now,
            recalls=self.lab.recalls.waiting(self.name, now) if now.status.recall else [],
            saved=now.log[number - 1] if 1 <= number <= len(now.entries) else None,
            **context,
        )

    def after(self, change: Change, page: str = "", **query: object) -> RedirectResponse:
        return go_to(run_address(self.name, page, saved=change.entry, reinstated=len(change.reinstated), **query))


def compile_templates() -> None:
    """Ahead of need, or the first scan of the day would wait for it."""
    for path in (_HERE / "templates").glob("*.html"):
        _templates().get_template(path.name)


@cache
def _templates() -> Environment:
    templates = environment(_HERE / "templates", _HERE.parent / "templates")
    templates.auto_reload = False
    templates.globals |= {
        "current_caller": CALLER.get,
        "address": address,
        "run_address": run_address,
        "plural": plural,
        "size_limit": SIZE_LIMIT,
        "plate_rows": plates.ROWS,
        "signs": SIGNS,
        "plate_columns": plates.COLUMNS,
        "time_zone": wording.time_zone,
    }
    templates.filters |= {
        "for_a_page": wording.for_a_page,
        "local": wording.local_time,
        "as_choices": lambda values: [(value, value) for value in values],
        "listed": listed,
        "short": wording.short_id,
        "figure": "{:,}".format,
    }
    return templates
