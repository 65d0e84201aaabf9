"""Runs with generated contamination, strategies, budgets and orders of entry."""

import tempfile
from pathlib import Path

from cases import paper, strategies_for
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from oracles import chop, elisa_paths

from hemopool import policy
from hemopool.bench import actions
from hemopool.bench.intake.unit_list import Unit
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.ledger.store import open_run
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Settings
from hemopool.bench.sizing import under_scenario
from hemopool.files.tables import Source
from hemopool.procedure import Position, next_size
from hemopool.progress import silent

MARKERS = ("HBV", "HIV")


def sizes_by_policy(scenario, seropositive):
    """The policy's choices for this contamination, which make a fixed strategy in hindsight."""
    best, units = policy(scenario), range(scenario.supply.units)
    sizes = [best.first_pool]
    while True:
        ((_, tests, cycle, _, reactive),) = elisa_paths(scenario, sizes, seropositive)
        full = sum(len(pool) == sizes[-1] for pool in chop(units, sizes[-1]) if seropositive.intersection(pool))
        left = scenario.budget and scenario.budget - tests
        size = next_size(best.rules, Position(cycle, sizes[-1], full, full < len(reactive), left))
        if not (reactive and size) or cycle < len(sizes):
            return sizes
        sizes.append(size)


class HonestLab(RuleBasedStateMachine):
    @initialize(data=st.data(), count=st.integers(1, 40), spare=st.none() | st.integers(0, 25), adaptive=st.booleans())
    def begin(self, data, count, spare, adaptive):
        self.folder = tempfile.TemporaryDirectory()
        self.path, self.files = Path(self.folder.name, "a.run"), 0
        some = st.sets(st.integers(0, count - 1), max_size=4)
        self.infected = {marker: data.draw(some) for marker in (*MARKERS, "PCR")}
        self.seropositive = self.infected["HBV"] | self.infected["HIV"]
        self.infected["PCR"] |= self.seropositive
        sizes = {"supply.units": count, "limits.min_pool": 1, "limits.max_pool": 16, "supply.prevalence": 0.04}
        budget = None if spare is None else -(-count // 16) + spare
        self.scenario = paper(sizes | {"limits.max_tests": budget, "pcr.pool": data.draw(st.sampled_from([1, 3]))})
        pools = () if adaptive else data.draw(strategies_for(self.scenario, dividing=False))
        self.sizes = pools or sizes_by_policy(self.scenario, self.seropositive)
        chosen = under_scenario(
            Settings("TEST", pools, None, None, 1, MARKERS, (), None), self.scenario, adaptive, silent
        )
        actions.start(self.path, chosen, [Unit(f"U{number}") for number in range(count)], Source(b"", "units"), "me")

    @property
    def review(self):
        with open_run(self.path) as store:
            return Review(store.run)

    def owed(self):
        review = self.review
        tests, run = (*review.outstanding, *review.follow_ups), review.run
        return [(t, marker) for t in tests for marker in run.markers(t) if marker not in run.results.get(t.id, {})]

    def truth(self, test, marker):
        return "reactive" if self.infected[marker].intersection(test.units) else "non-reactive"

    def enter(self, rows):
        self.files += 1
        lines = "".join(f"{test.id},{marker},{result},{self.files}\n" for test, marker, result in rows)
        return actions.record(
            self.path, Source(f"pool_id,marker,result,n\n{lines}".encode(), "f"), Interpreter(), "me", repeat=True
        )

    @rule(data=st.data())
    def record_some(self, data):
        if owed := self.owed():
            chosen = data.draw(st.lists(st.sampled_from(owed), min_size=1, max_size=25))
            self.enter([(*pair, self.truth(*pair) if data.draw(st.integers(0, 5)) else "Invalid") for pair in chosen])

    @invariant()
    def no_contaminated_unit_has_passed(self):
        assert not self.infected["PCR"].intersection(self.review.with_status("passed"))

    def teardown(self):
        if hasattr(self, "path"):
            with self.folder:
                self.finish()
                self.no_contaminated_unit_has_passed()
                self.check_the_end(self.review)

    def finish(self):
        while owed := self.owed():
            self.enter([(*pair, self.truth(*pair)) for pair in owed])

    def check_the_end(self, review):
        ((_, tests, _, _, pools),) = elisa_paths(self.scenario, self.sizes, self.seropositive)
        lost, run = {unit for pool in pools for unit in pool}, review.run
        assert run.elisa_tests_used() == tests
        assert set(review.with_status("discarded")) == lost | self.infected["PCR"]
        assert len(review.with_status("passed")) == len(run.units) - len(lost | self.infected["PCR"])
        first_round = [test for test in run.tests.values() if test.kind == "pcr" and not test.parent]
        assert len(first_round) == len(chop(range(len(run.units) - len(lost)), run.settings.pcr_pool))
        named = {test.units[0] for test in run.tests.values() if len(test.units) == 1 and run.reactive(test.id)}
        assert named == self.infected["PCR"] - (lost - self.seropositive)


class ErringLab(HonestLab):
    """Enters wrong results too, resolves what they leave held, and corrects them all in the end."""

    def recorded(self):
        run = self.review.run
        return [
            (run.tests[test], marker, value)
            for test, by_marker in run.results.items()
            for marker, value in by_marker.items()
        ]

    @rule(data=st.data(), word=st.sampled_from(["reactive", "non-reactive"]))
    def record_blindly(self, data, word):
        if owed := self.owed():
            self.enter([(*pair, word) for pair in data.draw(st.lists(st.sampled_from(owed), min_size=1, max_size=25))])

    @precondition(lambda self: self.files)
    @rule(data=st.data(), withdraw=st.booleans())
    def correct_blindly(self, data, withdraw):
        if recorded := self.recorded():
            test, marker, value = data.draw(st.sampled_from(recorded))
            before = set(self.review.with_status("passed"))
            word = "invalid" if withdraw else "non-reactive" if value else "reactive"
            change = actions.correct(self.path, test.id, word, "me", "why", marker)
            assert set(change.recall) == {f"U{unit}" for unit in before - set(self.review.with_status("passed"))}

    @rule(action=st.sampled_from(["retest", "accept", "discard"]))
    def resolve(self, action):
        for pool in self.review.held[:1]:
            run = self.review.run
            if action != "retest" or not all(run.reactive(t.id) or t.id in run.replaced for t in run.parts[pool.id]):
                actions.resolve(self.path, pool.id, action, "me", "why")

    @invariant()
    def no_contaminated_unit_has_passed(self):
        """While results may be wrong, what must hold is that a pass rests on them."""
        review = self.review
        run = review.run
        for unit in review.with_status("passed"):
            tests = [(test, run.results.get(test.id, {})) for test in run.tests.values() if unit in test.units]
            assert any(test.kind == "elisa" and results == dict.fromkeys(MARKERS, False) for test, results in tests)
            assert any(test.kind == "pcr" and results == {"PCR": False} for test, results in tests)
            for test, results in tests:
                for marker in (marker for marker, reactive in results.items() if reactive):
                    explained = any(run.results.get(part.id, {}).get(marker) for part in run.parts[test.id])
                    assert explained or run.resolutions.get(test.id) == "accept"

    def check_the_end(self, review):
        for test, marker, value in self.recorded():
            if value != (self.truth(test, marker) == "reactive"):
                actions.correct(self.path, test.id, self.truth(test, marker), "me", "why", marker)
        self.finish()
        HonestLab.no_contaminated_unit_has_passed(self)
        assert not self.review.with_status("in_testing")


TestHonestLab, TestErringLab = HonestLab.TestCase, ErringLab.TestCase
TestHonestLab.settings = TestErringLab.settings = settings(stateful_step_count=20)
