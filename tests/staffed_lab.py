"""A lab with people in it, and the ways in which they reach it."""

import re
import subprocess
import sys
from contextlib import contextmanager
from html.parser import HTMLParser
from unittest import mock

import httpx
from argon2 import PasswordHasher

from hemopool.bench.intake.unit_list import listed_units
from hemopool.files.tables import Source
from hemopool.lab import made_up, passwords
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import create_lab
from hemopool.lab.plans import Layout
from hemopool.lab.roles import User

PASSWORD = "four unrelated words here"
VIEWER, TECH, OTHER_TECH = User("viewer-a", "viewer"), User("tech-a", "technician"), User("tech-b", "technician")
SUPERVISOR = User("super-a", "supervisor")


def staffed_lab(folder):
    """A hash names its own cost, so these passwords are also quick to check."""
    lab = create_lab(folder)
    with mock.patch.object(passwords, "_HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)):
        for user in (VIEWER, TECH, OTHER_TECH, SUPERVISOR):
            lab.users.add(user.name, user.role, PASSWORD, by="test")
    lab.kits.save("elisa", made_up.kit_file("sandwich", "L1"), by="test")
    return lab


def ids(count, prefix="U"):
    return [f"{prefix}{number:03}" for number in range(count)]


def start(lab, name="run", units=None, user=TECH, reason="", **layout):
    listed = listed_units(units or ids(8), isbt=False)
    return lab.admissions.start(name, Layout(**{"pools": "4,1"} | layout).draft(listed, lab.kits), user, reason).after


def table_for(now, infected=(), tests=None):
    """The true results of the tests that are owed."""
    rows = [
        f"{test.id},{'reactive' if any(now.run.units[unit].id in infected for unit in test.units) else 'NR'}\n"
        for test in (now.review.outstanding if tests is None else tests)
    ]
    return "".join(["pool_id,result\n", *rows]).encode()


def answer(lab, name="run", infected=(), user=TECH):
    return lab.record(name, Source(table_for(lab.runs.read(name), infected), "results.csv"), operator_for(user)).after


def finish(lab, name="run", infected=(), user=TECH):
    while lab.runs.read(name).review.outstanding:
        answer(lab, name, infected, user)
    return lab.runs.read(name)


def hold(lab, unit, name="run", reason="a leak"):
    return lab.runs.change(name, lambda run: run.hold(unit, operator=operator_for(TECH), reason=reason)).after


def bearer(lab, user):
    return {"Authorization": f"Bearer {lab.tokens.issue(user.name, by='test')}"}


@contextmanager
def served(folder, *flags):
    """Yields the server's process and its address."""
    command = [sys.executable, "-m", "hemopool", "serve", "--lab", str(folder), "--port", "0", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, re.search(r"https?://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        finally:
            server.kill()


class Page(HTMLParser):
    """An answer as a browser without scripts has it: its words, its tags, and what each form would send."""

    def __init__(self, client: httpx.Client, response: httpx.Response):
        super().__init__()
        self.client, self.response, self.status = client, response, response.status_code
        self.tags, self.forms, self._words, self._fields, self._open = [], {}, [], {}, None
        if "html" in response.headers.get("content-type", ""):
            self.feed(response.text)
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.tags.append((tag, given))
        self._words.append("" if tag in ("a", "b", "span") else " ")
        if tag == "form":
            self._fields = {}
            self.forms[given.get("id", given["action"])] = (given["action"], self._fields)
        elif tag in ("select", "textarea"):
            self._open = (tag, given["name"])
        elif tag == "option" and ("selected" in given or self._open[1] not in self._fields):
            self._fields[self._open[1]] = [given["value"]]
        elif tag == "input" and (given.get("type") not in ("checkbox", "radio", "file") or "checked" in given):
            self._fields.setdefault(given["name"], []).append(given.get("value") or "")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None

    def handle_data(self, data):
        self._words.append(data)
        if self._open and self._open[0] == "textarea":
            self._fields[self._open[1]] = [data.removeprefix("\n")]

    def send(self, form, file=None, **typed):
        action, fields = self.forms[form]
        files = {"file": file} if file else None
        return Page(self.client, self.client.post(action, data=fields | typed, files=files, follow_redirects=True))

    def link(self, **wanted):
        return next(given["href"] for tag, given in self.tags if tag == "a" and wanted.items() <= given.items())

    def open(self, path):
        return visit(self.client, path)


def visit(client, path):
    return Page(client, client.get(path, follow_redirects=True))


def sign_in(client, user, password=PASSWORD):
    return visit(client, "/sign-in").send("/sign-in", name=user.name, password=password)
