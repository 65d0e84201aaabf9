"""From an analyser's messages to claims. Only final or corrected results count, and nothing unknown is non-reactive."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hemopool.bench.intake import locating, markers
from hemopool.bench.intake.claims import Claim, Intake, heeding
from hemopool.bench.intake.judging.analyser_values import claim_of
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.named_controls import check_control
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import DEFAULT_MARKER, PCR_MARKER, Assay, Test
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.instruments.reading import Export, Reading

Records = list[Reading]  # all that one testing of one sample says under one test code


class AnalyserJudge:
    def __init__(self, run: Run, kit: Kit | None, read_as: ReadAs, name: str) -> None:
        self._run, self._settings, self._read_as, self._locator = run, run.settings, read_as, locating.Locator(run)
        self._assay = kit.assay if kit else read_as.assay
        self._kit = kit or Kit("", "", "", "elisa")
        self._intake = Intake(name)

    def intake(self, export: Export) -> Intake:
        intake = self._intake
        intake.format, intake.notes = export.format, list(export.notes)
        by_sample: dict[tuple[int, str], list[Reading]] = {}
        for reading in export.readings:
            if reading.channel not in self._kit.ignore:
                by_sample.setdefault((reading.order, reading.sample or ""), []).append(reading)
        by_code: dict[tuple[str, str], dict[str, list[Claim]]] = {}
        for (_, sample), readings in by_sample.items():
            try:
                for code, claim in self._claims(sample, readings):
                    by_code.setdefault((claim.result.test, claim.result.marker), {}).setdefault(code, []).append(claim)
            except InputError as error:
                intake.faults.append((readings[0].line, str(error)))
        needed = self._codes_needed(by_code)
        for (test_id, marker), found in by_code.items():
            intake.claims += _of_every_code(found, needed[self._run.tests[test_id].assay, marker])
        codes = dict.fromkeys(reading.channel or "" for reading in export.readings)
        intake.columns_read = [code for code in codes if code not in self._kit.ignore]
        intake.columns_ignored = [code for code in codes if code in self._kit.ignore]
        return intake

    def _claims(self, sample: str, readings: Sequence[Reading]) -> Iterator[tuple[str, Claim]]:
        test = self._test(sample, readings)
        if test is None:
            return
        for records in _by_test_code(readings):
            code = records[0].channel or ""
            claim, objections = claim_of(test, self._marker(test, code), records, self._interpreter(code), self._kit)
            yield code, self._by_status(heeding([claim], objections)[0], records)

    def _test(self, sample: str, readings: Sequence[Reading]) -> Test | None:
        """None for a control, or a sample from outside the run."""
        is_ours = self._locator.has_our_code(sample) or self._locator.unit(sample) is not None
        marked_as_control = any(reading.control for reading in readings)
        if marked_as_control and is_ours:
            raise InputError(f"{shown(sample)} is of this run, but was tested as a control; test it as a sample")
        if marked_as_control or (not is_ours and locating.names_a_control(sample)):
            texts = [
                text
                for reading in readings
                if reading.quantity != "response"
                for text in (reading.text, *reading.flags)
            ]
            check_control(sample, texts, Interpreter(), numbers.readings)
            self._intake.controls += 1
            return None
        implied = {markers.assay_implied(self._settings, reading.channel or "") for reading in readings}
        assays = {assay for assay in (self._assay, *implied) if assay}
        by_donation = is_ours and not self._locator.has_our_code(sample)
        if by_donation:
            assays |= self._assays_of_codes(sample, readings)
        test = self._locator.by_sample(sample, min(assays, default=None))
        if test is None and not self._read_as.other_samples:
            raise locating.not_of_this_run(self._run, sample)
        if test is None:
            self._intake.other_samples.append(sample)
        elif other := assays - {test.assay}:
            raise InputError(f"{test.id} is no {other.pop().upper()} test; check the ID and the kit")
        elif by_donation:
            self._intake.keyed_by_donation.add(test.assay)
        return test

    def _assays_of_codes(self, donation: str, readings: Sequence[Reading]) -> set[Assay]:
        """A donation has other tests too, such as its blood group. So its number alone does not show what this is."""
        assays: set[Assay] = set()
        for code in {reading.channel or "" for reading in readings} - self._kit.tests.keys():
            is_a_marker = markers.find_marker(self._settings, code) is not None
            mentioned = set() if is_a_marker else markers.assays_mentioned(code)
            if not (mentioned or is_a_marker or markers.is_screened_for(code) or self._assay):
                fix = "give --assay, or list the code under the kit's [tests] or in its ignore"
                raise InputError(f"test code {shown(code)} of donation {shown(donation)} may be any test; {fix}")
            assays |= mentioned if len(mentioned) == 1 else set()
        return assays

    def _marker(self, test: Test, code: str) -> str:
        settings, kit = self._settings, self._kit
        name = kit.tests[code].marker if code in kit.tests else code
        if settings.markers == (DEFAULT_MARKER,) and (
            code in kit.tests or not kit.tests or markers.names_an_infection(code)
        ):
            return self._run.markers(test)[0]
        if test.kind == "pcr" and markers.assay_named(name) == "pcr":
            return PCR_MARKER
        if marker := markers.find_marker(settings, name):
            return marker
        said = self._read_as.marker or kit.marker
        if said and code not in kit.tests and not markers.names_an_infection(code):
            return (
                PCR_MARKER if markers.assay_named(said) == "pcr" == test.assay else markers.marker_named(settings, said)
            )
        raise InputError(
            f"test code {shown(code)} is for none of {', '.join(settings.markers)}; "
            "give its marker under the kit's [tests], or list it in the kit's ignore"
        )

    def _interpreter(self, code: str) -> Interpreter:
        kit, typed = self._kit, Interpreter.of(self._read_as)
        threshold = kit.tests[code].threshold if code in kit.tests else kit.threshold
        interpreter = threshold.interpreter(threshold.cutoff.value({})) if threshold.cutoff else typed
        return replace(interpreter, codes=(*kit.words.items(), *typed.codes))

    def _by_status(self, claim: Claim, records: Records) -> Claim:
        statuses = {record.status for record in records}
        time = max(record.time for record in records)
        claim = claim._replace(testing=records[0].line, time=(time,) if time else ())
        if "withdrawn" in statuses:
            return claim.without_result("withdrawn by the instrument", failed=True)._replace(correction=True)
        if doubtful := statuses - {"final", "corrected", *self._kit.also_accept}:
            status = min(doubtful)
            fix = (
                f'; to count it, give a kit with also_accept = ["{status}"]'
                if status in ("unstated", "repeated")
                else ""
            )
            # Such a result counts for nothing. Yet if it is reactive, no later one may quietly take its place.
            return claim.without_result(f"not final (its status is {status}){fix}", failed=not claim.result.reactive)
        return claim._replace(correction="corrected" in statuses)

    def _codes_needed(self, by_code: dict[tuple[str, str], dict[str, list[Claim]]]) -> dict[tuple[str, str], set[str]]:
        """A marker needs every code that the kit lists for it, or that the file gives for it on any sample."""
        needed: dict[tuple[str, str], set[str]] = {}
        for (test_id, marker), found in by_code.items():
            test = self._run.tests[test_id]
            if (test.assay, marker) not in needed:
                needed[test.assay, marker] = {code for code in self._kit.tests if self._maps_to(test, code) == marker}
            needed[test.assay, marker].update(found)
        return needed

    def _maps_to(self, test: Test, code: str) -> str | None:
        try:
            return self._marker(test, code)
        except InputError:
            return None


def _by_test_code(readings: Sequence[Reading]) -> list[Records]:
    """A quantity that comes again under one code begins another result, such as a correction or a replicate."""
    results: list[Records] = []
    latest: dict[str | None, Records] = {}
    for reading in readings:
        records = latest.get(reading.channel)
        if records is None or any(_is_another_result(record, reading) for record in records):
            records = latest[reading.channel] = []
            results.append(records)
        records.append(reading)
    return results


def _is_another_result(earlier: Reading, later: Reading) -> bool:
    """A figure and a word with one status are two sides of one result."""
    two_sides = earlier.status == later.status and (earlier.state == "word") != (later.state == "word")
    return earlier.quantity == later.quantity and not two_sides


def _of_every_code(found: dict[str, list[Claim]], needed: set[str]) -> list[Claim]:
    claims = [claim._replace(part=code) for code, each in found.items() for claim in each]
    if missing := sorted(needed - set(found)):
        claims.append(
            claims[0]
            .without_result(f"not a result for {', '.join(missing)}")
            ._replace(part=missing[0], correction=False)
        )
    return claims
