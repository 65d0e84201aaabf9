"""A pretend lab that drives a run through the command line."""

import csv
from collections import Counter, defaultdict
from pathlib import Path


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
