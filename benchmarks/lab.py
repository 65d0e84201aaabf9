"""The lab's targets, measured over HTTP against a real server."""

import http.client
import json
import re
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlencode

from measure import BASELINE, hemopool, once
from table import heading, row

from hemopool.bench.intake.unit_list import listed_units
from hemopool.bench.ledger.events import Operator
from hemopool.files.tables import Source
from hemopool.lab.folder import Lab, create_lab
from hemopool.lab.plans import Layout

UNITS = 6720
USERS = [f"tech-{number}" for number in range(10)]
PASSWORD = "only for a benchmark"


class Browser:
    def __init__(self, port: int, user: str) -> None:
        self.port, self.cookie, self.csrf = port, "", ""
        self.get("/sign-in")
        self.post("/sign-in", name=user, password=PASSWORD)
        self.get("/runs")

    def get(self, path: str) -> str:
        page = self._send("GET", path, None, {})
        self.csrf = re.search(r'name="csrf" value="(\w+)"', page)[1]
        return page

    def post(self, path: str, accept: str = "text/html", **fields: str) -> str:
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Accept": accept}
        return self._send("POST", path, urlencode({"csrf": self.csrf, **fields}), headers)

    def scan(self, path: str, **fields: str) -> None:
        answer = json.loads(self.post(path, "application/json", **fields))
        if not answer["right"]:
            raise RuntimeError(answer["line"])

    def _send(self, method: str, path: str, body: str | None, headers: dict[str, str]) -> str:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, body, {"Cookie": self.cookie, **headers})
        response = connection.getresponse()
        text = response.read().decode()
        connection.close()
        if response.status >= 400:
            raise RuntimeError(f"{method} {path}: {response.status}")
        self.cookie = response.getheader("Set-Cookie", self.cookie).partition(";")[0]
        return text


@contextmanager
def served(lab: Lab) -> Iterator[int]:
    with subprocess.Popen(hemopool(f"serve --lab {lab.folder} --port 0"), stdout=subprocess.PIPE, text=True) as server:
        try:
            yield int(re.search(r":(\d+)/", server.stdout.readline())[1])
        finally:
            server.terminate()


def new_lab(folder: str, users: int) -> Lab:
    lab = create_lab(folder)
    for name in USERS[:users]:
        lab.users.add(name, "technician", PASSWORD, by="benchmark")
    return lab


def start(lab: Lab, name: str, units: int, pools: str) -> None:
    listed = listed_units([f"{name}-{number}" for number in range(units)], isbt=False)
    lab.admissions.start(name, Layout(pools=pools).draft(listed, lab.kits), lab.users.named(USERS[0]))


def answer(lab: Lab, name: str) -> None:
    """Every test that is owed. One unit in 1,471 is infected."""
    owed = lab.runs.read(name).review.outstanding
    rows = "".join(f"{test.id},{any(unit % 1471 == 1470 for unit in test.units)}\n" for test in owed)
    lab.record(name, Source(f"pool_id,result\n{rows}".encode(), "results.csv"), Operator("tech-0"))


def seconds_of(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def against_baseline(
    name: str, target: float, action: Callable[[], object], before: Callable[[], object] = int
) -> None:
    baselines, times = [], []
    for _ in range(7):
        baselines.append(once(BASELINE)[0])
        for _ in range(3):
            before()
            times.append(seconds_of(action))
    seconds = statistics.median(times)
    ratio = seconds / statistics.median(baselines)
    row(name, ratio <= target, f"{1000 * seconds:.0f}", f"{ratio:.2f}", f"{target:g}")


def one_large_run() -> None:
    lab = new_lab("large", len(USERS))
    start(lab, "first", UNITS, "64,16,4")
    start(lab, "later", UNITS, "64,16,4")
    answer(lab, "later")
    with lab.database.writing() as connection:
        tubes = [(USERS[0], f"tray-{number}", f"tray-{number}") for number in range(UNITS)]
        connection.executemany("INSERT INTO tray VALUES (NULL, ?, ?, ?, '')", tubes)
    numbers = iter(range(UNITS))
    with served(lab) as port:
        browser = Browser(port, USERS[0])

        def scan(run: str, plate: str) -> Callable[[], None]:
            tests = lab.runs.read(run).run.plates[lab.runs.read(run).run.find_plate(plate)]
            units = (f"{run}-{unit}" for test in tests for unit in test.units)
            return lambda: browser.scan(f"/runs/{run}/scan", plate=plate, scan=next(units))

        def hold() -> None:
            browser.post("/runs/later/hold", unit=f"later-{UNITS - 1 - next(numbers)}", reason="a leak")

        heading(f"Lab, with {UNITS:,} units", "ms", "× baseline", "Target")
        against_baseline("A run's page, first cycle", 1, lambda: browser.get("/runs/first"))
        against_baseline("A run's page, PCR issued", 1, lambda: browser.get("/runs/later"))
        against_baseline("The same, just after a change", 1, lambda: browser.get("/runs/later"), hold)
        against_baseline("A scan into a pool", 0.25, scan("first", "PL001"))
        against_baseline("A scan for PCR", 0.25, scan("later", "PL004"))
        against_baseline("A scan on Start", 0.25, lambda: browser.scan("/start/scan", scan=f"new-{next(numbers)}"))
        ten_users(lab, port)


def ten_users(lab: Lab, port: int) -> None:
    """All on one run: each signs in, and then scans, holds and looks at pages without a pause."""
    start(lab, "shared", UNITS, "64,16,4")

    def work(number: int) -> list[float | None]:
        browser, times = Browser(port, USERS[number]), list[float | None]()
        for turn in range(20):
            unit = f"shared-{turn * len(USERS) + number}"
            steps = [lambda unit=unit: browser.scan("/runs/shared/scan", plate="PL001", scan=unit)]
            if turn % 5 == 0:
                steps.append(lambda unit=unit: browser.post("/runs/shared/hold", unit=unit, reason="a leak"))
                steps += [lambda: browser.get("/runs/shared"), lambda: browser.get("/runs")]
            for step in steps:
                try:
                    times.append(seconds_of(step))
                except (RuntimeError, OSError):
                    times.append(None)
        return times

    with ThreadPoolExecutor(len(USERS)) as pool:
        outcomes = [seconds for times in pool.map(work, range(len(USERS))) for seconds in times]
    now, times = lab.runs.verify("shared"), [seconds for seconds in outcomes if seconds is not None]
    lost = 24 * len(USERS) - len(now.run.holds) - lab.pooling.progress("shared", now, "PL001").scanned
    errors = len(outcomes) - len(times)
    heading("Lab, all at once", "Requests", "Errors (target 0)", "Changes lost", "Median ms", "Slowest ms")
    figures = (len(outcomes), errors, lost, 1000 * statistics.median(times), 1000 * max(times))
    row("Ten users on one run", errors == lost == 0, *(f"{figure:,.0f}" for figure in figures))


def finished_lab(count: int) -> Lab:
    lab = new_lab(f"runs-{count}", 1)
    for name in (f"run-{number}" for number in range(count)):
        start(lab, name, 24, "8,1")
        answer(lab, name)
        answer(lab, name)
        lab.runs.change(name, lambda run: run.release(operator="supervisor"))
    return lab


def many_runs() -> None:
    with served(finished_lab(50)) as few, served(finished_lab(500)) as many:
        browsers = [Browser(port, USERS[0]) for port in (few, many)]
        turns = [[seconds_of(lambda each=each: each.get("/runs")) for each in browsers] for _ in range(60)]
    with_few, with_many = map(statistics.median, zip(*turns, strict=True))
    heading("Lab, with finished runs", "50 runs: ms", "500 runs: ms", "Ratio (target 2)")
    cells = (f"{1000 * with_few:.1f}", f"{1000 * with_many:.1f}", f"{with_many / with_few:.2f}")
    row("The Runs page", with_many <= 2 * with_few, *cells)


def main() -> None:
    one_large_run()
    many_runs()
