"""From a plate's readings to claims. If its controls fail or are missing, nothing on it counts."""

from collections.abc import Sequence

from hemopool.bench.intake import markers
from hemopool.bench.intake.claims import Claim, Intake, JudgedPlate, heeding
from hemopool.bench.intake.judging import absorbance, amplification, surroundings, wrong_plate
from hemopool.bench.intake.judging.plate_names import matched_plates
from hemopool.bench.intake.judging.verdicts import PlateVerdict, WellVerdict
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.locating import Locator
from hemopool.bench.ledger.events import Entry, Recorded
from hemopool.bench.ledger.evidence import PlateRecord, ReadAs, Signal
from hemopool.bench.ledger.facts import DEFAULT_MARKER, PCR_MARKER, Result, Settings, Test, word
from hemopool.bench.ledger.store import digest
from hemopool.bench.rules.review import Review
from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.instruments.reading import Export, Reading, Remark


class PlateJudge:
    def __init__(self, review: Review, entries: Sequence[Entry], kit: Kit, read_as: ReadAs, source: Source) -> None:
        self._review, self._run, self._entries = review, review.run, entries
        self._kit, self._read_as, self._source = kit, read_as, source
        self._markers = _markers_of(kit, review.run.settings, read_as)

    def intake(self, export: Export) -> Intake:
        kit, intake = self._kit, Intake(self._source.name, export.format, notes=list(export.notes))
        _check_kit_suits(export, kit)
        for plate, readings in matched_plates(export.readings, self._review, kit.assay, self._read_as, intake).items():
            wrong_plate.check_kit_fits(self._run, plate, kit)
            wrong_plate.check_labels(self._run, plate, readings)
            around = [each for each in export.remarks if not each.plates or readings[0].plate in each.plates]
            self._judge(plate, readings, around, intake)
            self._warn_of_another_marker(around, intake)
        return intake

    def _judge(self, plate: str, readings: Sequence[Reading], around: Sequence[Remark], intake: Intake) -> None:
        kit, read_as, tests = self._kit, self._read_as, self._run.plates[plate]
        if kit.targets:
            verdict = amplification.judge(readings, kit)
        else:
            wrong_plate.check_shape(readings)
            verdict = absorbance.judge(readings, kit)
            channels = absorbance.used_channels(readings, kit)
            readings = [reading for reading in readings if reading.channel in channels]
        verdict = surroundings.heeded(verdict, around, tests, kit)
        record = self._record(plate, readings, verdict)
        wrong_plate.check_not_used_before(self._entries, record, digest(self._source.content), read_as.repeat)
        due = self._due(plate)
        for test in due:
            Locator(self._run).check_was_handed_out(test)
        if not verdict.failed:
            wrong_plate.check_empty_wells(self._run, plate, due, verdict, kit, intake, read_as.other_samples)
            fresh = not self._seen(record)
            for test in tests:
                try:
                    claims = self._claims(test, verdict.wells.get(test.well), test in due, intake)
                except InputError as error:
                    intake.faults.append((verdict.wells[test.well].line, f"{test.well}: {error}"))
                else:
                    intake.claims += [claim._replace(fresh=fresh) for claim in claims]
        intake.plates.append(JudgedPlate(record, self._drawing(tests, verdict, intake)))

    def _warn_of_another_marker(self, around: Sequence[Remark], intake: Intake) -> None:
        text = " ".join(remark.text for remark in around if not remark.well)
        mentioned = markers.markers_mentioned(self._run.settings, text)
        if self._kit.assay == "elisa" and mentioned and mentioned.isdisjoint(self._markers):
            intake.warnings.append(
                f"The file mentions {' and '.join(sorted(mentioned))}, but is judged as {self._markers[0]}. "
                "If it is another marker's plate, use run void."
            )

    def _due(self, plate: str) -> list[Test]:
        owed = [test for test in (*self._review.outstanding, *self._review.follow_ups) if test.plate == plate]
        return [test for test in owed if test.kind == "pcr" or self._markers[0] in self._run.missing_markers(test)]

    def _claims(self, test: Test, well: WellVerdict | None, is_due: bool, intake: Intake) -> list[Claim]:
        if well is None:
            well = WellVerdict(None, f"{test.well} not in the file", "", "no result", failed=True)
        if not is_due and not self._counts_though_not_due(test, well, intake):
            return []
        names = (PCR_MARKER,) if test.kind == "pcr" and well.reactive is not False else self._markers
        results = [Result(test.id, name, well.reactive, well.text, well.line) for name in names]
        return heeding([Claim(result, well.why_none, well.failed) for result in results], well.objections)

    def _counts_though_not_due(self, test: Test, well: WellVerdict, intake: Intake) -> bool:
        """Such a well may have been left empty, so it counts only if it reads as no empty well could."""
        recorded = self._run.result(test.id, PCR_MARKER if test.kind == "pcr" else self._markers[0])
        if well.reactive is not None and well.reactive == recorded:
            return True
        if well.reactive and self._kit.threshold.reactive_below:
            intake.warnings.append(
                f"{test.id} in {test.well} was not due, and reads as reactive, as an empty well also would. "
                "It was NOT recorded. If the well was filled, enter that with run correct."
            )
            return False
        return bool(well.reactive) or (test.kind == "pcr" and well.holds_a_sample)

    def _record(self, plate: str, readings: Sequence[Reading], verdict: PlateVerdict) -> PlateRecord:
        signals = tuple(Signal(each.well or "", each.channel, each.text, each.value) for each in readings)
        figures = sorted(
            (signal.well, str(signal.text if signal.value is None else signal.value)) for signal in signals
        )
        fingerprint = digest(repr(figures).encode())
        return PlateRecord(plate, self._markers, fingerprint, verdict.cutoff, verdict.controls, signals, verdict.failed)

    def _seen(self, record: PlateRecord) -> bool:
        recorded = (entry.event for entry in self._entries if isinstance(entry.event, Recorded))
        return any(plate.fingerprint == record.fingerprint for event in recorded for plate in event.plates)

    def _drawing(self, tests: Sequence[Test], verdict: PlateVerdict, intake: Intake) -> dict[str, tuple[str, str]]:
        claimed = {claim.result.test: word(claim.result.reactive) for claim in intake.claims}
        labels = {test.well: claimed.get(test.id, "no result" if verdict.failed else "not due") for test in tests}
        labels |= {well: name for name, wells in self._kit.controls.items() for well in wells}
        return {
            well: (label, verdict.wells[well].figure if well in verdict.wells else "") for well, label in labels.items()
        }


def _check_kit_suits(export: Export, kit: Kit) -> None:
    if not kit.controls:
        raise InputError(
            "is missing; a plate counts only with its controls, so list their wells", "controls", kit.source_name
        )
    # A bare grid or list does not say what made it, so a PCR kit may read one that it finds its targets in.
    is_anonymous = export.format in ("grid", "list") and export.family == "plate reader"
    if bool(kit.targets) != (export.family == "cycler") and not (kit.targets and is_anonymous):
        raise InputError(f"comes from a {export.family}, but the kit is for {kit.assay.upper()}; check both")
    if kit.blank and export.blank_subtracted:
        raise InputError("has had its blank subtracted, and the kit would do so again; export the raw signals")


def _markers_of(kit: Kit, settings: Settings, read_as: ReadAs) -> tuple[str, ...]:
    """What a non-reactive well is non-reactive for."""
    if kit.assay == "pcr":
        covered = [marker for target in kit.targets if (marker := markers.find_marker(settings, target))]
        needed = markers.markers_seen_by_pcr(settings)
        if set(needed) <= set(covered):
            return (PCR_MARKER,)
        if not covered:
            message = (
                f"name none of the run's {', '.join(needed)}; use those names, and give the file's under [channels]"
            )
            raise InputError(message, "kit.targets", kit.source_name)
        return tuple(dict.fromkeys(covered))
    if settings.markers == (DEFAULT_MARKER,):
        return settings.markers
    named = {markers.marker_named(settings, name) for name in (kit.marker, read_as.marker) if name}
    if len(named) > 1:
        raise InputError(f"is not the kit's marker, {kit.marker}; leave it out, or use another kit", "--marker")
    if not named and len(settings.markers) > 1:
        raise InputError(
            f"is missing; say which of {', '.join(settings.markers)} it is for", "kit.marker", kit.source_name
        )
    return tuple(named) or settings.markers
