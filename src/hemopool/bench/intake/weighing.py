"""Weighing a file's claims against each other and against the record. When in doubt, a test stays owed."""

from collections import defaultdict
from collections.abc import Sequence

from hemopool.bench.intake.claims import Claim, Intake
from hemopool.bench.ledger.facts import PCR_MARKER, Result, word
from hemopool.bench.rules.state import Run
from hemopool.errors import shown


class Scales:
    """`repeat` vouches that the file's results are new tests, and not old rows over again."""

    def __init__(self, run: Run, intake: Intake, repeat: bool) -> None:
        self._run, self._intake, self._repeat = run, intake, repeat

    def weigh(self) -> None:
        by_marker = defaultdict[tuple[str, str], list[Claim]](list)
        for claim in self._intake.claims:
            by_marker[claim.result.test, claim.result.marker].append(claim)
        by_test = defaultdict[str, list[Claim]](list)
        for (test_id, _), claims in by_marker.items():
            by_test[test_id].append(self._unless_withdrawn(self._of_all_parts(claims)))
        for test_id, claims in by_test.items():
            if self._run.tests[test_id].kind == "pcr":
                claims = [self._one_pcr_result(test_id, claims)]
            for claim in claims:
                self._against_the_record(claim)
        self._intake.check()

    def _of_all_parts(self, claims: list[Claim]) -> Claim:
        """Parts may rightly differ. A marker is reactive if any is, and non-reactive if all are."""
        if len(claims) == 1:
            return claims[0]
        parts = defaultdict[str, list[Claim]](list)
        for claim in claims:
            parts[claim.part].append(claim)
        settled = [self._most_alarming(self._latest(each)) for each in parts.values()]
        first = {claim.result.reactive: claim for claim in reversed(settled)}
        return first.get(True) or first.get(None) or first[False]

    def _latest(self, claims: list[Claim]) -> list[Claim]:
        """Leaves out what the instrument has corrected, and a failed test that was run again."""
        corrections = [claim for claim in claims if claim.correction]
        if corrections:
            last = corrections[-1]
            earlier = [claim for claim in claims if _row(claim) < _row(last)]
            claims = [claim for claim in claims if _row(claim) >= _row(last)]
            if self._clears_a_reactive_result(last, earlier):
                return [last.without_result("a correction of a reactive result, which a person must enter")]
        valid = [claim for claim in claims if claim.result.reactive is False]
        if not valid:
            return claims
        newest = max(valid, key=lambda claim: (claim.time, _row(claim)))
        return [claim for claim in claims if not (claim.failed and self._is_rerun(newest, claim))]

    def _clears_a_reactive_result(self, correction: Claim, earlier: Sequence[Claim]) -> bool:
        result = correction.result
        if result.reactive is not False or self._run.result(result.test, self._recorded_under(result)) is not None:
            return False
        return any(claim.result.reactive for claim in earlier)

    def _is_rerun(self, valid: Claim, failed: Claim) -> bool:
        """Two rows side by side may as well be duplicate wells, so something must show that one came later."""
        if valid.unit != failed.unit:
            return False
        if valid.time and failed.time and valid.time != failed.time:
            return valid.time > failed.time
        if _row(valid) <= _row(failed):
            return False
        seen_before = (failed.result.test, self._recorded_under(failed.result)) in self._run.invalid_results
        return valid.testing != failed.testing or seen_before or self._repeat

    def _most_alarming(self, claims: Sequence[Claim]) -> Claim:
        """An empty cell claims nothing."""
        if len(claims) == 1:
            return claims[0]
        first = {claim.result.reactive: claim for claim in reversed(claims) if claim.result.text}
        if True in first and False in first:
            one, other = sorted((first[True], first[False]), key=_row)
            message = f"{self._name(one.result)} is {shown(other.result.text)} here but {shown(one.result.text)}"
            self._intake.faults.append((_row(other), f"{message} in row {_row(one)}; keep the right one"))
        if True in first:
            return first[True]
        if None in first and False in first and first[None].failed and _row(first[None]) < _row(first[False]):
            why = f"{first[None].why_none}; if row {_row(first[False])} is its rerun, add --repeat"
            return first[None]._replace(why_none=why)
        return first.get(None) or first.get(False) or claims[0]

    def _unless_withdrawn(self, claim: Claim) -> Claim:
        """A cumulative export may still hold the very result that was withdrawn."""
        result = claim.result
        withdrawn = (result.test, self._recorded_under(result)) in self._run.withdrawn_results
        if withdrawn and result.reactive is False and not (self._repeat or claim.fresh):
            return claim.without_result("for a result that was withdrawn; if it is a new test, add --repeat")
        return claim

    def _one_pcr_result(self, test_id: str, claims: list[Claim]) -> Claim:
        overall = [claim for claim in claims if claim.result.marker == PCR_MARKER]
        by_marker = [claim for claim in claims if claim.result.marker != PCR_MARKER and claim.result.text]
        if by_marker:
            return self._most_alarming([*overall, self._pcr_from_markers(test_id, by_marker)])
        return overall[0] if overall else Claim(Result(test_id, PCR_MARKER, None, "", _row(claims[0])))

    def _pcr_from_markers(self, test_id: str, claims: list[Claim]) -> Claim:
        """Reactive if any marker is, and non-reactive once all are, in whichever files."""
        run = self._run
        text = ", ".join(f"{claim.result.marker} {claim.result.text}" for claim in claims)

        def whole(claim: Claim) -> Claim:
            return claim._replace(result=claim.result._replace(marker=PCR_MARKER, text=text))

        if reactive := [claim for claim in claims if claim.result.reactive]:
            return whole(reactive[0])
        known = run.clear_pcr_markers.get(test_id, set())
        clear = [
            claim.result for claim in claims if claim.result.reactive is False and claim.result.marker not in known
        ]
        needed = self._intake.pcr_markers or run.settings.pcr_markers or run.settings.markers
        missing = [marker for marker in needed if marker not in known.union(result.marker for result in clear)]
        recorded = run.result(test_id, PCR_MARKER)
        if recorded is None and missing:
            self._intake.new += clear
        if doubtful := [claim for claim in claims if claim.result.reactive is None]:
            return whole(doubtful[0])
        if missing and recorded is not False:
            return whole(claims[0]).without_result("not a result for every marker")
        return whole(claims[0])

    def _against_the_record(self, claim: Claim) -> None:
        intake, result, row = self._intake, claim.result, _row(claim)
        recorded, name = self._run.result(result.test, result.marker), self._name(result)
        if not result.text:
            if recorded is None:
                intake.blank += 1
        elif result.reactive is not True and not self._is_wanted_for(result):
            return
        elif recorded is None:
            intake.new.append(result)
            if result.reactive is None:
                intake.still_owed.append((row, f"{name}: {shown(result.text)} is {claim.why_none}"))
        elif result.reactive == recorded:
            intake.already_recorded += 1
        elif result.reactive is None and not claim.correction:
            intake.warnings.append(
                f"Row {row}: {name} is {shown(result.text)} here, which is {claim.why_none}. "
                f"It stays {word(recorded)} as recorded. To withdraw that result, use run correct."
            )
        else:
            now = "was corrected by the instrument to" if claim.correction else "is"
            message = f"{name} {now} {word(result.reactive)} here, which contradicts the recorded {word(recorded)}"
            intake.faults.append((row, f"{message}; a person must decide, and if the record is wrong, use run correct"))

    def _is_wanted_for(self, result: Result) -> bool:
        """A repeat is for one marker. Its others matter only if they react."""
        return result.marker in self._run.markers(self._run.tests[result.test])

    def _recorded_under(self, result: Result) -> str:
        return PCR_MARKER if self._run.tests[result.test].kind == "pcr" else result.marker

    def _name(self, result: Result) -> str:
        several = len(self._run.settings.markers) > 1 and result.marker != PCR_MARKER
        return f"{result.test} {result.marker}" if several else result.test


def _row(claim: Claim) -> int:
    return claim.result.row or 0
