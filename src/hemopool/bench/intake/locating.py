"""Which of the run's tests a file means, by a test's ID, a donation number, or a plate and a well."""

import re
from functools import cached_property

from hemopool.bench import plates
from hemopool.bench.intake import unit_ids
from hemopool.bench.ledger.facts import Assay, Test
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.files.shapes import squeezed

_CODE = r"[B-DF-HJ-NP-TV-XZ][B-DF-HJ-NP-TV-XZ2-79]{6}"
_ISSUED_PLATE = re.compile(rf"{_CODE}-PL\d{{3,}}", re.IGNORECASE)
_ISSUED_TEST = re.compile(rf"{_CODE}-[EPFR]\d+-\d{{4,}}", re.IGNORECASE)
_CONTROL = re.compile(
    r"(nc|pc|ntc|qc|blank|cal|calibrator|(neg|negative|pos|positive|low|high)?(ctl|ctrl|control)(neg|pos)?)\d*"
)


def plate_id_in(text: str) -> str | None:
    """The ID of a plate of any run, within a name that the lab may have added to."""
    match = _ISSUED_PLATE.search(text)
    return match[0].upper() if match else None


def is_a_test_id(text: str) -> bool:
    return bool(_ISSUED_TEST.fullmatch(text))


def names_a_control(text: str) -> bool:
    return bool(_CONTROL.fullmatch(squeezed(text)))


class Locator:
    def __init__(self, run: Run) -> None:
        self._run = run

    def has_our_code(self, sample: str) -> bool:
        return sample.upper().startswith(self._run.settings.code)

    def unit(self, text: str) -> int | None:
        """By its ID as listed, or as scanned or typed from its label."""
        text = text.strip()
        if text in self._run.unit_numbers:
            return self._run.unit_numbers[text]
        for isbt in (self._run.settings.isbt, False):
            try:
                units = self._by_identity.get(unit_ids.identity(unit_ids.normalise(text, isbt)), [])
            except ValueError:
                continue
            return units[0] if len(units) == 1 else None
        return None

    def listed_unit(self, text: str) -> int:
        unit = self.unit(text)
        if unit is None:
            raise InputError(f"unit {shown(text)} is not in this run; run units lists those that are")
        return unit

    def by_sample(self, sample: str, assay: Assay | None) -> Test | None:
        """None for a sample that is not this run's."""
        if self.has_our_code(sample):
            return self._run.find(sample)
        unit = self.unit(sample)
        return None if unit is None else self._single_test(unit, assay)

    def _single_test(self, unit: int, assay: Assay | None) -> Test:
        """A donation number names a test only if no other test of that donation alone could be meant."""
        name, singles = shown(self._run.units[unit].id), self._singles.get(unit, [])
        fitting = [test for test in singles if assay in (None, test.assay)]
        if not fitting:
            which = f"{assay.upper()} " if assay else ""
            raise InputError(f"donation {name} has no {which}test of its own in this run; give the pool's ID")
        if assay is None and self._elisa_is_ruled_out(fitting):
            fitting = [test for test in fitting if test.assay == "pcr"] or fitting
        if len(fitting) > 1:
            fix = "give the test's ID" if len({test.assay for test in fitting}) == 1 else "give its ID, or --assay"
            raise InputError(f"donation {name} could mean {' or '.join(test.id for test in fitting)}; {fix}")
        return fitting[0]

    def _elisa_is_ruled_out(self, singles: list[Test]) -> bool:
        """If ELISA results have ever come by donation number, this could be that same export over again."""
        owed = [test for test in singles if test.assay == "elisa" and self._run.missing_markers(test)]
        return not owed and "elisa" not in self._run.keyed_by_donation

    def in_well(self, plate: str, well: str) -> Test | None:
        return self._by_well.get((plate, well))

    def check_was_handed_out(self, test: Test) -> None:
        """Where plates fill up over time, a well that no worklist has listed was empty when the plate was read."""
        if self._run.settings.fill_plates and test.id not in self._run.ever_handed_out:
            raise InputError(f"{test.id} in {test.plate} {test.well} has not been handed out, so cannot have been run")

    def check_place(self, test: Test, plate: str | None, wells: list[str]) -> None:
        """Each of `wells` is a name like B3, or a number."""
        for given in wells:
            name = plates.well_name(given)
            agrees = (
                name == test.well if name else not given.isdecimal() or plates.has_number(test.well, int(given[:9]))
            )
            if not agrees:
                raise InputError(f"pool {test.id} belongs in {test.plate} {test.well}, not {given}; check the plate")
        if plate not in (None, test.plate):
            raise InputError(f"pool {test.id} belongs in {test.plate} {test.well}, not {plate}; check the plate")

    def check_holds(self, test: Test, donation: str) -> None:
        unit = self.unit(donation)
        if unit is not None and unit not in test.units:
            raise InputError(f"unit {shown(donation)} is not in pool {test.id}; check the row against the worklist")

    @cached_property
    def _by_identity(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number, unit in enumerate(self._run.units):
            found.setdefault(unit_ids.identity(unit.id), []).append(number)
        return found

    @cached_property
    def _singles(self) -> dict[int, list[Test]]:
        found: dict[int, list[Test]] = {}
        for test in self._run.tests.values():
            if len(test.units) == 1:
                found.setdefault(test.units[0], []).append(test)
        return found

    @cached_property
    def _by_well(self) -> dict[tuple[str, str], Test]:
        return {(test.plate, test.well): test for test in self._run.tests.values()}


def not_of_this_run(run: Run, sample: str) -> InputError:
    return InputError(
        f"pool {shown(sample)} is not of this run, whose IDs begin with {run.settings.code}; check that the file "
        "and the run belong together, and if it holds other samples too, add --other-samples"
    )
