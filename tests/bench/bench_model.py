"""The bench's rules as the manual gives them, worked out slowly for one unit at a time.

It takes from a run only which tests were issued and which pools were given up. It shares no code with the rules.
"""


class Model:
    def __init__(self, markers, duplicate_repeat):
        self.markers, self.duplicate_repeat = markers, duplicate_repeat
        self.results, self.accepted, self.discarded = {}, {}, set()
        self.holds, self.withdrawn, self.released = set(), set(), set()
        self.worked_on = set()  # (person, unit)

    def note_issued(self, run):
        self.tests, self.given_up, self.count = dict(run.tests), set(run.stopped), len(run.units)

    # What people do. Each says whether it is allowed.

    def record(self, test_id, marker, value, person):
        self.results[test_id, marker] = value
        self._touch(self.tests[test_id], value, person)

    def correct(self, test_id, marker, value, person):
        self._change(test_id, marker, value)
        self._touch(self.tests[test_id], value, person)

    def void(self, plate):
        clear = [key for key, value in self.results.items() if self.tests[key[0]].plate == plate and not value]
        for key in clear:
            self._change(*key, None)
        return bool(clear)

    def resolve(self, pool_id, action, person):
        pool = self.tests[pool_id]
        if action == "retest" and all(self._standing(part) for part in self._current_parts(pool)):
            return False
        self.accepted.pop(pool_id, None)
        if action == "accept":
            self.accepted[pool_id] = self._reactive(pool)
            self.worked_on |= {(person, unit) for unit in pool.units}
        if action == "discard":
            self.discarded.add(pool_id)
        return True

    def decide(self, action, unit):
        if unit in self.withdrawn or (action != "withdraw" and (unit in self.holds) != (action == "lift")):
            return False
        {"hold": self.holds.add, "lift": self.holds.remove, "withdraw": self.withdrawn.add}[action](unit)
        return True

    def release(self, person):
        passed = {unit for unit in range(self.count) if self._status(unit) == "passed"}
        units = {unit for unit in passed - self.released if (person, unit) not in self.worked_on}
        self.released |= units
        return units

    def _change(self, test_id, marker, value):
        self.results[test_id, marker] = value
        self.results = {key: result for key, result in self.results.items() if result is not None}
        for pool_id in list(self.accepted):
            parts = [test.id for test in self.tests.values() if test.parent == pool_id]
            repeats = [test.id for test in self.tests.values() if test.kind == "repeat" and test.parent in parts]
            if test_id in (pool_id, *parts, *repeats):
                del self.accepted[pool_id]

    def _touch(self, test, value, person):
        explained = [
            pool
            for pool in self.tests.values()
            for part in self._parts(pool)
            if value and (part == test or (test.kind == "repeat" and test.parent == part.id))
        ]
        self.worked_on |= {(person, unit) for each in (test, *explained) for unit in each.units}

    # What follows from it.

    def statuses(self):
        statuses = [self._status(unit) for unit in range(self.count)]
        self.released = {unit for unit in self.released if statuses[unit] == "passed"}
        return [(status, unit in self.released) for unit, status in enumerate(statuses)]

    def _status(self, unit):
        tests = [test for test in self.tests.values() if unit in test.units and self._counts(test)]
        singles, pools = [t for t in tests if len(t.units) == 1], [t for t in tests if len(t.units) > 1]
        reactive_pools = [pool for pool in pools if self._reactive(pool)]
        if unit in self.withdrawn or any(map(self._standing, singles)):
            return "discarded"
        if any(pool.id in self.given_up | self.discarded for pool in reactive_pools):
            return "discarded"
        open_pools = [pool for pool in reactive_pools if self._unexplained(pool)]
        waiting = [pool for pool in open_pools if not self._parts_are_done(pool)]
        held = [
            p for p in open_pools if p not in waiting and not self._unexplained(p) <= self.accepted.get(p.id, set())
        ]
        if unit in self.holds or held:
            return "held"
        screening = [test for test in tests if test.kind in ("elisa", "pcr")]
        if waiting or any(map(self._in_doubt, singles)) or not all(map(self._complete, screening)):
            return "in_testing"
        proofs = {test.kind for test in screening if test not in reactive_pools}
        return "passed" if proofs == {"elisa", "pcr"} else "in_testing"

    def _reactive(self, test):
        return {marker for marker in (*self.markers, "PCR") if self.results.get((test.id, marker))}

    def _complete(self, test):
        needed = ["PCR"] if test.kind == "pcr" else [test.marker] if test.marker else self.markers
        return all((test.id, marker) in self.results for marker in needed)

    def _counts(self, test):
        if self._reactive(test):
            return True
        replaced = any(other.replaces == test.id for other in self.tests.values())
        return not replaced and (test.parent is None or bool(self._reactive(self.tests[test.parent])))

    def _repeat_results(self, test, marker):
        repeats = [other for other in self.tests.values() if other.kind == "repeat" and other.parent == test.id]
        return [self.results.get((repeat.id, marker)) for repeat in repeats]

    def _is_repeated(self, test):
        return self.duplicate_repeat and len(test.units) == 1 and test.kind in ("elisa", "follow-up")

    def _standing(self, test):
        return {m for m in self._reactive(test) if not self._is_repeated(test) or True in self._repeat_results(test, m)}

    def _in_doubt(self, test):
        unconfirmed = self._reactive(test) - self._standing(test)
        return any(self._repeat_results(test, marker).count(False) < 2 for marker in unconfirmed)

    def _parts(self, pool):
        return [test for test in self.tests.values() if test.parent == pool.id and test.kind == pool.kind]

    def _current_parts(self, pool):
        parts = self._parts(pool)
        return [part for part in parts if not any(other.replaces == part.id for other in parts)]

    def _unexplained(self, pool):
        return self._reactive(pool).difference(*map(self._standing, self._parts(pool)))

    def _parts_are_done(self, pool):
        parts = self._current_parts(pool)
        return bool(parts) and all(self._complete(part) and not self._in_doubt(part) for part in parts)
