"""Runs with generated contamination, strategies and budgets, and every action in any order."""

import tempfile
from pathlib import Path

import pytest
from bench_model import Model
from cases import paper, strategies_for
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from oracles import chop, elisa_paths

from hemopool import InputError, policy, start_run
from hemopool.bench.ledger.facts import Unit
from hemopool.files.tables import Source
from hemopool.procedure import Position, next_size

MARKERS = ("HBV", "HIV")
PEOPLE = {"Ann Lee": "ann", "LEE, ann": "ann", "Bob": "bob", " bob.": "bob"}
people = st.sampled_from(list(PEOPLE))


def sizes_by_policy(scenario, seropositive):
    """The policy's choices for this contamination, which make a fixed strategy in hindsight."""
    best, units = policy(scenario), range(scenario.supply.units)
    sizes = [best.first_pool]
    while True:
        ((_, tests, cycle, _, _, reactive),) = elisa_paths(scenario, sizes, [seropositive])
        full = sum(len(pool) == sizes[-1] for pool in chop(units, sizes[-1]) if seropositive.intersection(pool))
        left = scenario.budget and scenario.budget - tests
        size = next_size(best.rules, Position(cycle, sizes[-1], full, full < len(reactive), left))
        if not (reactive and size) or cycle < len(sizes):
            return sizes
        sizes.append(size)


class Bench(RuleBasedStateMachine):
    """Does everything to a real run and to the model alike, and compares them after every step."""

    def start(self, data, units, most_units, **options):
        self.folder, self.files = tempfile.TemporaryDirectory(), 0
        some = st.sets(st.integers(0, most_units - 1), max_size=4)
        self.infected = {marker: data.draw(some) for marker in (*MARKERS, "PCR")}
        self.seropositive = self.infected["HBV"] | self.infected["HIV"]
        self.infected["PCR"] |= self.seropositive
        self.file = start_run(Path(self.folder.name, "a.run"), units, operator="me", markers=MARKERS, **options)
        self.model, self.passed = Model(MARKERS, options.get("duplicate_repeat", False)), set()
        self.look()

    def look(self, change=None):
        self.now = self.file.read()
        self.model.note_issued(self.now.run)
        statuses = self.model.statuses()
        assert [(unit.status, unit.released) for unit in self.now.units] == statuses
        passed = {unit for unit, (status, _) in enumerate(statuses) if status == "passed"}
        if change:
            assert set(change.recall) == {f"U{unit}" for unit in self.passed - passed}
            assert list(change.after.units) == list(self.now.units)
        self.passed = passed

    def owed(self):
        review, run = self.now.review, self.now.run
        return [
            (test, marker) for test in (*review.outstanding, *review.follow_ups) for marker in run.missing_markers(test)
        ]

    def truth(self, test, marker):
        return bool(self.infected[marker].intersection(test.units))

    def enter(self, rows, name="Ann Lee"):
        self.files += 1
        words = {True: "reactive", False: "non-reactive", None: "Invalid"}
        rows = {(test.id, marker): value for test, marker, value in rows}
        lines = "".join(f"{test},{marker},{words[value]},{self.files}\n" for (test, marker), value in rows.items())
        change = self.file.record(Source(f"pool_id,marker,result,n\n{lines}".encode(), "f"), operator=name, repeat=True)
        for (test, marker), value in rows.items():
            if value is not None:
                self.model.record(test, marker, value, PEOPLE[name])
        self.look(change)

    @rule(data=st.data(), name=people)
    def record_some(self, data, name):
        if owed := self.owed():
            chosen = data.draw(st.lists(st.sampled_from(owed), min_size=1, max_size=25))
            self.enter([(*pair, self.truth(*pair) if data.draw(st.integers(0, 5)) else None) for pair in chosen], name)

    def record_all(self, name="Ann Lee"):
        self.enter([(*pair, self.truth(*pair)) for pair in self.owed()], name)

    def finish(self):
        while self.owed():
            self.record_all()

    def teardown(self):
        if hasattr(self, "now"):
            with self.folder:
                self.check_the_end()


class HonestLab(Bench):
    """With true results, a run must come to just what the planner's own enumeration says."""

    @initialize(data=st.data(), count=st.integers(1, 40), spare=st.none() | st.integers(0, 25), adaptive=st.booleans())
    def begin(self, data, count, spare, adaptive):
        sizes = {"supply.units": count, "limits.min_pool": 1, "limits.max_pool": 16, "supply.prevalence": 0.04}
        budget = None if spare is None else -(-count // 16) + spare
        self.scenario = paper(sizes | {"limits.max_tests": budget, "pcr.pool": data.draw(st.sampled_from([1, 3]))})
        pools = None if adaptive else data.draw(strategies_for(self.scenario, dividing=False))
        self.start(data, [f"U{n}" for n in range(count)], count, scenario=self.scenario, pools=pools, adaptive=adaptive)
        self.sizes = pools or sizes_by_policy(self.scenario, self.seropositive)

    @invariant()
    def no_contaminated_unit_has_passed(self):
        assert not self.infected["PCR"] & self.passed

    def check_the_end(self):
        self.finish()
        ((_, tests, _, _, _, pools),) = elisa_paths(self.scenario, self.sizes, [self.seropositive])
        lost, run, status = {unit for pool in pools for unit in pool}, self.now.run, self.now.status
        assert (status.elisa_tests_used, status.finished) == (tests, True)
        assert self.passed == set(range(len(run.units))) - lost - self.infected["PCR"]
        first_round = [test for test in run.tests.values() if test.kind == "pcr" and not test.parent]
        assert len(first_round) == len(chop(range(len(run.units) - len(lost)), run.settings.pcr_pool))
        assert set(status.reactive_units) == {f"U{n}" for n in self.infected["PCR"] - (lost - self.seropositive)}


class WorkingLab(Bench):
    """Holds, withdraws, voids, adds and releases, but enters only true results."""

    @initialize(data=st.data(), count=st.integers(1, 14), repeat=st.booleans(), fill=st.booleans())
    def begin(self, data, count, repeat, fill):
        strategies = st.sampled_from([(1,), (3,), (4, 1), (6, 2), (5, 2, 1)])
        self.places, self.decided = {}, {}
        self.start(
            data,
            self.new_units(data, 0, count),
            count + 4,
            pools={"new": data.draw(strategies), "old": data.draw(strategies)},
            pcr_pool={"new": 1, "old": data.draw(st.sampled_from([1, 3]))},
            duplicate_repeat=repeat,
            fill_plates=fill,
        )

    def new_units(self, data, first, count):
        return [Unit(f"U{first + n}", group=data.draw(st.sampled_from(["old", "old", "new"]))) for n in range(count)]

    def attempt(self, allowed, action, *arguments, **options):
        """The model says whether the run must take the action or refuse it."""
        if not allowed:
            with pytest.raises(InputError):
                action(*arguments, **options)
            assert self.file.read().hash == self.now.hash
            return None
        return action(*arguments, **options)

    @rule(name=people)
    def record_everything(self, name):
        if self.owed():
            self.record_all(name)

    @rule(data=st.data(), count=st.integers(1, 4))
    def add_late_tubes(self, data, count):
        before = len(self.now.units)
        change = self.file.add(self.new_units(data, before, count), operator="me")
        assert all(min(test.units) >= before for test in change.issued if test.kind == "elisa")
        self.look(change)

    @rule(data=st.data(), action=st.sampled_from(["hold", "hold", "lift", "withdraw"]))
    def decide_on_a_unit(self, data, action):
        unit = data.draw(st.sampled_from([*range(len(self.now.units)), *sorted(self.model.holds) * 5]))
        others = [status for number, status in enumerate(self.now.units) if number != unit]
        if change := self.attempt(
            self.model.decide(action, unit), getattr(self.file, action), f"U{unit}", operator="me", reason="why"
        ):
            self.look(change)
            assert [s.status for s in others] == [s.status for n, s in enumerate(self.now.units) if n != unit]

    @rule(data=st.data())
    def void_a_plate(self, data):
        plate = data.draw(st.sampled_from(list(self.now.run.plates)))
        if change := self.attempt(self.model.void(plate), self.file.void, plate, operator="me", reason="why"):
            self.look(change)

    @rule(name=st.sampled_from([*PEOPLE, "Cy", "Cy"]))
    def release(self, name):
        expected = self.model.release(PEOPLE.get(name, name))
        if change := self.attempt(expected, self.file.release, operator=name):
            assert set(change.released) == {f"U{unit}" for unit in expected}
            self.look(change)

    @rule()
    def hand_out(self):
        first = self.file.worklist(operator="me", new=True)
        self.look()
        assert not self.file.worklist(operator="me", new=True).tests
        self.decided |= {test.plate: len(self.now.run.plates[test.plate]) for test in first.tests}

    @invariant()
    def tests_keep_their_wells_and_groups_keep_apart(self):
        run = self.now.run
        for test in run.tests.values():
            assert self.places.setdefault((test.plate, test.well), test.id) == test.id
            assert len({run.units[unit].group for unit in test.units}) == 1
        assert len(self.places) == len(run.tests)
        assert all(len(run.plates[plate]) == count for plate, count in self.decided.items())

    @invariant()
    def no_contaminated_unit_has_passed(self):
        assert not self.infected["PCR"] & self.passed

    @invariant()
    def no_held_or_withdrawn_unit_has_passed_or_is_released(self):
        assert not (self.model.holds | self.model.withdrawn) & self.passed
        assert self.now.run.released <= self.passed

    def resolve_first(self, action, name="Ann Lee"):
        for pool in self.now.review.held[:1]:
            allowed = self.model.resolve(pool.id, action, PEOPLE[name])
            if change := self.attempt(allowed, self.file.resolve, pool.id, action, operator=name, reason="why"):
                self.look(change)

    def check_the_end(self):
        for unit in sorted(self.model.holds - self.model.withdrawn):
            self.model.decide("lift", unit)
            self.look(self.file.lift(f"U{unit}", operator="me", reason="why"))
        self.finish()
        while self.now.review.held:
            self.resolve_first("discard")
            self.finish()
        assert self.now.status.finished
        self.release("Cy")
        assert self.now.run.released == self.passed
        assert not self.infected["PCR"] & self.passed


class ErringLab(WorkingLab):
    """Enters wrong results too, resolves what they leave held, and corrects them all in the end."""

    @rule(data=st.data(), name=people)
    def record_blindly(self, data, name):
        if owed := self.owed():
            self.enter([(*pair, data.draw(st.sampled_from([False, False, True]))) for pair in owed], name)

    @rule(data=st.data(), withdraw=st.booleans(), name=people)
    def correct_blindly(self, data, withdraw, name):
        if self.model.results:
            test, marker = data.draw(st.sampled_from(sorted(self.model.results)))
            self.correct(test, marker, None if withdraw else not self.model.results[test, marker], name)

    def correct(self, test, marker, value, name="Ann Lee"):
        word = {True: "reactive", False: "non-reactive", None: "invalid"}[value]
        change = self.file.correct(test, word, marker=marker, operator=name, reason="why")
        self.model.correct(test, marker, value, PEOPLE[name])
        self.look(change)

    @rule(action=st.sampled_from(["retest", "accept", "accept", "discard"]), name=people)
    def resolve(self, action, name):
        self.resolve_first(action, name)

    @invariant()
    def no_contaminated_unit_has_passed(self):
        """While results may be wrong, all that can hold is the model's own agreement, which `look` checks."""
        assert self.passed == set(self.now.review.with_status("passed"))

    def check_the_end(self):
        for (test, marker), value in list(self.model.results.items()):
            if value != self.truth(self.now.run.tests[test], marker):
                self.correct(test, marker, not value)
        super().check_the_end()


TestHonestLab, TestWorkingLab, TestErringLab = HonestLab.TestCase, WorkingLab.TestCase, ErringLab.TestCase
TestHonestLab.settings = settings(stateful_step_count=12)
TestWorkingLab.settings = TestErringLab.settings = settings(stateful_step_count=35)
