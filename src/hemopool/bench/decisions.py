"""What a person may decide about a run. Each function checks one decision, and gives the event for the log."""

from collections.abc import Sequence

from hemopool.bench.intake import unit_ids, unit_list
from hemopool.bench.intake.markers import marker_named
from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Entry, Operator
from hemopool.bench.ledger.facts import PCR_MARKER, Resolution, Result, Unit, word
from hemopool.bench.rules import release as release_rules
from hemopool.bench.rules.state import Run
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, Problem, condensed, plural, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.shapes import squeezed


def for_the_record(text: str, place: str) -> str:
    text = " ".join(str(text).split())
    if not text or len(text) > 1000 or not text.isprintable():
        raise InputError(f"{shown(text)} will not do for the record; give 1 to 1,000 printable characters", place)
    return text


def resolve(now: Snapshot, pool_id: str, action: Resolution, reason: str) -> events.Resolved:
    if action not in ("retest", "accept", "discard"):
        raise InputError(f"{shown(action)} is not known; use retest, accept or discard", "action")
    pool, held = now.run.find(pool_id), now.review.held
    if pool not in held:
        others = f"the held pools are {', '.join(test.id for test in held)}" if held else "no pool is held"
        raise InputError(f"pool {pool.id} is not held, so there is nothing to resolve; {others}")
    return events.Resolved(pool.id, action, for_the_record(reason, "reason"))


def correct(now: Snapshot, pool_id: str, result: str, marker: str | None, reason: str) -> events.Corrected:
    verdict = verdict_of(result) if result.strip() else None
    if verdict is None:
        raise InputError(f"{shown(result)} is not known; use reactive, non-reactive or invalid", "result")
    reactive = None if verdict == "no result" else verdict == "reactive"
    run, test = now.run, now.run.find(pool_id)
    markers = run.markers(test)
    if marker and test.kind != "pcr":
        markers = (marker_named(run.settings, marker),)
    if len(markers) > 1:
        raise InputError(f"is missing; say which of {', '.join(markers)} to correct", "marker")
    recorded = run.result(test.id, markers[0])
    if recorded is None:
        raise InputError(f"pool {test.id} has no {markers[0]} result to correct; enter it with run record")
    if recorded == reactive:
        raise InputError(f"pool {test.id} is already {word(recorded)}; check the pool's ID and the result")
    correction = Result(test.id, markers[0], reactive, result[:100], None)
    return events.Corrected(correction, recorded, for_the_record(reason, "reason"))


def void(now: Snapshot, plate_id: str, marker: str | None, reason: str) -> events.Voided:
    """Its reactive results stand."""
    run, plate = now.run, now.run.find_plate(plate_id)
    only = marker_named(run.settings, marker) if marker and run.plates[plate][0].kind != "pcr" else None
    withdrawn = []
    for test in run.plates[plate]:
        clear = [name for name, reactive in run.results.get(test.id, {}).items() if not reactive]
        if test.id in run.clear_pcr_markers and run.result(test.id, PCR_MARKER) is None:
            clear = [PCR_MARKER]
        withdrawn += [Result(test.id, name, None, "void", None) for name in clear if only in (None, name)]
    if not withdrawn:
        raise InputError(f"plate {plate} has no non-reactive result to withdraw; check the plate's ID")
    return events.Voided(plate, tuple(withdrawn), for_the_record(reason, "reason"))


def hold(now: Snapshot, unit_id: str, reason: str) -> events.Held:
    unit = _unit_in_stock(now, unit_id)
    if unit in now.run.holds:
        raise InputError(f"unit {shown(unit_id)} is already on hold ({now.run.holds[unit]}); nothing was changed")
    return events.Held(unit, for_the_record(reason, "reason"))


def lift(now: Snapshot, unit_id: str, reason: str) -> events.Lifted:
    unit = _unit_in_stock(now, unit_id)
    if unit not in now.run.holds:
        held_by_its_pool = now.review.dispositions[unit].status == "held"
        fix = "its pool is held, which needs run resolve" if held_by_its_pool else "check the ID"
        raise InputError(f"unit {shown(unit_id)} has no hold of its own to lift; {fix}")
    return events.Lifted(unit, for_the_record(reason, "reason"))


def withdraw(now: Snapshot, unit_id: str, reason: str) -> events.Withdrawn:
    return events.Withdrawn(_unit_in_stock(now, unit_id), for_the_record(reason, "reason"))


def _unit_in_stock(now: Snapshot, unit_id: str) -> int:
    unit = now.locator.listed_unit(unit_id)
    if unit in now.run.withdrawn_units:
        raise InputError(f"unit {shown(unit_id)} has been withdrawn, which is final; nothing was changed")
    return unit


def add(now: Snapshot, units: Sequence[Unit], reason: str) -> events.Added:
    run = now.run
    unit_list.check_count(len(run.units) + len(units), "the run with these units")
    listed = {unit_ids.identity(unit.id) for unit in run.units}
    taken = {(unit.rack, unit.position): unit.id for unit in run.units if unit.rack}
    problems = []
    for unit in units:
        if unit_ids.identity(unit.id) in listed:
            problems.append(Problem("", f"unit {shown(unit.id)} is already in this run; list only the late tubes"))
        elif owner := taken.get((unit.rack, unit.position)):
            place = f"rack {shown(unit.rack)}, position {unit.position}"
            problems.append(Problem("", f"{place} already holds {shown(owner)}; give {shown(unit.id)} its own place"))
    if problems:
        raise InputError(condensed(problems))
    groups = {name: _known_group(run, name) for name in {unit.group for unit in units}}
    late = tuple(unit._replace(group=groups[unit.group]) for unit in units)
    return events.Added(late, for_the_record(reason, "reason") if reason else "")


def _known_group(run: Run, name: str) -> str:
    if run.settings.rules is not None:
        return ""
    known = [*run.cycles, *(plan.name for plan in run.settings.groups)]
    for group in known:
        if squeezed(group) == squeezed(name):
            return group
    if name and run.settings.pools:
        return name
    names = ", ".join(dict.fromkeys(filter(None, known)))
    raise InputError(f"{shown(name)} is none of this run's groups; give each late tube one of {names}", "group")


def release(
    now: Snapshot, signer: Operator, unit_ids: Sequence[str] | None, reason: str
) -> tuple[events.Released, dict[int, Entry]]:
    """The event, and the units that are ready but that this signer may not release."""
    ready = release_rules.ready_for_release(now.review)
    if unit_ids is not None and not unit_ids:
        raise InputError("is empty; name at least one, or leave it out to release all that are ready", "units")
    if unit_ids is not None:
        ready = _named_and_ready(now, unit_ids)
    if not ready:
        raise InputError("no unit is ready for release; run status shows what is still owed")
    own_work = release_rules.units_with_own_work(now.run, now.entries, signer)
    barred = {unit: own_work[unit] for unit in ready if unit in own_work}
    if len(barred) == len(ready) or (barred and unit_ids is not None):
        unit, entry = next(iter(barred.items()))
        raise InputError(
            f"{shown(signer.name)} may not release {plural(len(barred), 'unit')}: "
            f"for {shown(now.run.units[unit].id)}, log entry {entry.number} is their own {entry.event.action}, "
            f"as {shown(entry.operator.name)}; a second person must sign"
        )
    units = tuple(unit for unit in ready if unit not in barred)
    return events.Released(units, for_the_record(reason, "reason") if reason else ""), barred


def _named_and_ready(now: Snapshot, names: Sequence[str]) -> list[int]:
    units = sorted({now.locator.listed_unit(name) for name in names})
    for unit in units:
        listed = now.units[unit]
        if listed.status != "passed" or listed.released:
            state = "already released" if listed.released else f"{listed.status} ({listed.reason})"
            raise InputError(f"unit {shown(listed.unit_id)} is {state}; name only units that are ready")
    return units
