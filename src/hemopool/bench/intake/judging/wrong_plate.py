"""Signs that a file is not of the plate it is given for, or a kit not for that plate."""

from collections.abc import Sequence

from hemopool.bench import plates
from hemopool.bench.intake import locating
from hemopool.bench.intake.claims import Intake
from hemopool.bench.intake.judging.verdicts import PlateVerdict
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.ledger.events import Entry, Recorded, Voided
from hemopool.bench.ledger.evidence import PlateRecord
from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.instruments.reading import Reading

# With fewer different signals than this, two plates might read alike by chance.
_TELLING_SIGNALS = 6


def check_kit_fits(run: Run, plate: str, kit: Kit) -> None:
    assay = run.plates[plate][0].assay
    if assay != kit.assay:
        raise InputError(
            f"plate {plate} holds {assay.upper()} tests, but the kit is for {kit.assay.upper()}; check both"
        )
    if stray := [well for well in kit.control_wells if well not in run.settings.controls]:
        kept = ", ".join(run.settings.controls) or "no wells"
        raise InputError(
            f"the kit has controls in {', '.join(stray)}, but the run keeps {kept} for them; "
            "use the kit that the run was laid out for, and start runs with --kit"
        )


def check_labels(run: Run, plate: str, readings: Sequence[Reading]) -> None:
    """Where the file says what a well holds, the run has to agree."""
    locator, seen = locating.Locator(run), set()
    for reading in readings:
        well, sample = reading.well or "", reading.sample or ""
        if not well:
            raise InputError("names no well; a kit with controls judges a plate", f"row {reading.line}")
        if (well, reading.channel) in seen:
            raise InputError(f"has a second reading of {well}; export one read of the plate", f"row {reading.line}")
        seen.add((well, reading.channel))
        test = locator.in_well(plate, well)
        if locator.has_our_code(sample) or locating.is_a_test_id(sample):
            locator.check_place(run.find(sample), plate, [well])
        elif test and (reading.control or locating.names_a_control(sample)):
            raise InputError(f"has a control in {well}, where {plate} holds {test.id}; check the plate's layout")
        elif test and not sample.isdecimal():
            locator.check_holds(test, sample)


def check_shape(readings: Sequence[Reading]) -> None:
    if beyond := [reading.well for reading in readings if not plates.well_name(reading.well or "")]:
        raise InputError(
            f"has a reading in {beyond[0]}, and the run's plates end at H12; check that it is the right file"
        )


def check_empty_wells(
    run: Run, plate: str, due: Sequence[Test], verdict: PlateVerdict, kit: Kit, intake: Intake, shared: bool
) -> None:
    """A reader reads empty wells too, so their mere presence is no sign. `shared`: the user says they hold others."""
    taken = {*kit.control_wells, *(test.well for test in run.plates[plate])}
    unused = {well: found for well, found in verdict.wells.items() if well not in taken}
    filled = [well for well, found in unused.items() if found.holds_a_sample]
    unread = [test.well for test in due if test.well not in verdict.wells]
    if shared:
        intake.other_samples += [f"{plate} {well}" for well in filled]
    elif filled and kit.threshold.reactive_below:
        # In a competitive assay, reagents alone give a high signal.
        intake.warnings.append(
            f"{plate} should be empty in {_some(filled)}, which read high. Check that it is this plate."
        )
    elif filled:
        raise InputError(
            f"has signals in {_some(filled)}, which {plate} leaves empty; check that it is this plate and the right "
            "way round, and if those wells hold samples from outside the run, add --other-samples"
        )
    elif unused and unread:
        raise InputError(
            f"has readings in {_some(list(unused))}, which {plate} leaves empty, and none in {_some(unread)}, "
            "which it fills; check that it is this plate and the right way round"
        )
    elif unused:
        intake.notes.append(f"{plate} leaves {len(unused)} of the wells read empty. None of them shows a signal.")


def check_not_used_before(entries: Sequence[Entry], record: PlateRecord, source_digest: str, repeat: bool) -> None:
    telling = len({signal.text for signal in record.signals}) >= _TELLING_SIGNALS
    for entry in entries:
        for earlier in entry.event.plates if isinstance(entry.event, Recorded) else ():
            if earlier.fingerprint != record.fingerprint or not (telling or entry.source_digest == source_digest):
                continue
            known = f"holds the very signals that log entry {entry.number} has for {earlier.plate}"
            if (earlier.plate, earlier.markers) != (record.plate, record.markers):
                raise InputError(
                    f"{known} ({', '.join(earlier.markers)}), from {shown(entry.source_name)}; check the file"
                )
            if _voided_since(entries, entry, record.plate):
                raise InputError(f"{known}, which has been voided since; run the plate again, and record its new file")
            if earlier.failed and not record.failed and not repeat:
                raise InputError(f"{known}, where it failed; if the kit file was wrong then, add --repeat")
            if earlier.cutoff != record.cutoff and not repeat:
                raise InputError(f"{known}, under another cut-off; if the kit file was wrong then, add --repeat")


def _voided_since(entries: Sequence[Entry], entry: Entry, plate: str) -> bool:
    return any(isinstance(later.event, Voided) and later.event.plate == plate for later in entries[entry.number :])


def _some(wells: Sequence[str]) -> str:
    more = f" and {len(wells) - 6} more" if len(wells) > 6 else ""
    return ", ".join(wells[:6]) + more
