"""A pretend lab that drives a run through the command line."""

import csv
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

# Runs a command after `setup`, which can hook each connection through `prepare`.
SCRIPT = """
import os, signal, sqlite3
connect = sqlite3.connect
def prepare(connection): pass
def hooked(*arguments, **options):
    connection = connect(*arguments, **options)
    prepare(connection)
    return connection
sqlite3.connect = hooked
{setup}
from hemopool.cli.main import main
main()
"""


def launch(arguments, setup=""):
    command = [sys.executable, "-c", SCRIPT.format(setup=setup), *arguments.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def table(text):
    return list(csv.DictReader(text.splitlines()))


class Lab:
    def __init__(self, shell, units=16, flags="--pools 8,2", name="a.run"):
        self.shell, self.name, self.files = shell, name, 0
        Path("units.txt").write_text("".join(f"U{number}\n" for number in range(units)))
        shell(f"run start {name} --units units.txt {flags}")

    def __call__(self, command, rest="", status=0):
        return self.shell(f"run {command} {self.name} {rest}", status)

    def owed(self, flags=""):
        """The outstanding tests, as {pool ID: unit numbers}."""
        pools = defaultdict(list)
        for row in table(self("worklist", flags).stdout):
            pools[row["pool_id"]].append(int(row["unit_id"][1:]))
        return dict(pools)

    def enter(self, text, flags="", status=0):
        self.files += 1
        Path(f"results{self.files}.csv").write_text(text)
        return self("record", f"results{self.files}.csv {flags}", status)

    def answer(self, reactive=(), flags=""):
        """Results for all that is owed: reactive where a pool holds one of these units."""
        pools = self.owed(flags)
        lines = (f"{pool},{'reactive' if set(units) & set(reactive) else 'NR'}\n" for pool, units in pools.items())
        if pools:
            self.enter("pool_id,result\n" + "".join(lines))
        return pools

    def finish(self, seropositive=(), pcr_only=()):
        while self.answer(seropositive, "--assay elisa") or self.answer([*seropositive, *pcr_only], "--assay pcr"):
            pass

    def statuses(self):
        return [row["status"] for row in table(self("units").stdout)]

    def counts(self):
        return Counter(self.statuses())

    def status(self):
        return self.shell.json(f"run status {self.name}")

    def content(self):
        return Path(self.name).read_bytes()
