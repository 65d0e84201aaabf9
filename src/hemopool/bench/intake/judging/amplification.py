"""Judging a cycler's Ct values: each well's targets and internal control, and then the plate's controls."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.judging import flags
from hemopool.bench.intake.judging.verdicts import PlateVerdict, WellVerdict
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.values import Number
from hemopool.bench.ledger.evidence import ControlValue
from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.files.shapes import squeezed
from hemopool.instruments.reading import Reading

_NO_CT = (0, -1)  # what some makers write where nothing amplified
# What cyclers say of any well in which a target did not amplify, or the internal control did.
_OF_A_QUIET_TARGET = dict.fromkeys(("noamp=y", "expfail=y", "tholdfail=y", "amp status=no amp", "call=absence"))
_OF_AN_INTERNAL_CONTROL = dict.fromkeys(("amp status=amp", "call=presence", "call=positive", "call=absence"))


class _Well(NamedTuple):
    named: Mapping[str, Reading]  # by target or internal control
    others: Sequence[Reading]


def judge(readings: Sequence[Reading], kit: Kit) -> PlateVerdict:
    names = _names_of_channels(readings, kit)
    by_well: dict[str, list[Reading]] = {}
    for reading in readings:
        if reading.text in kit.no_ct and reading.state in ("failed", "unread"):
            reading = reading._replace(state="no amplification")
        by_well.setdefault(reading.well or "", []).append(reading)
    wells = {
        well: _Well(
            {names[each.channel]: each for each in found if each.channel in names},
            [each for each in found if each.channel not in names and each.channel not in kit.ignore],
        )
        for well, found in by_well.items()
    }
    controls = [
        (name, well, wells.get(well, _Well({}, []))) for name, places in kit.controls.items() for well in places
    ]
    values = tuple(
        ControlValue(name, well, target, reading.text, _ct(reading))
        for name, well, found in controls
        for target, reading in found.named.items()
    )
    failed = [
        f"control {name} in {well} {fault}" for name, well, found in controls for fault in _faults(name, found, kit)
    ]
    return PlateVerdict(
        kit.max_ct, values, tuple(failed), {well: _verdict(found, kit) for well, found in wells.items()}
    )


def _names_of_channels(readings: Sequence[Reading], kit: Kit) -> dict[str | None, str]:
    found = list(dict.fromkeys(reading.channel for reading in readings))
    wanted = [*kit.targets, *filter(None, [kit.internal_control])]
    if found == [None] and len(wanted) == 1:
        return {None: wanted[0]}
    names = {squeezed(kit.channels.get(name, name)): name for name in wanted}
    matched = {channel: names[squeezed(channel or "")] for channel in found if squeezed(channel or "") in names}
    if not set(matched.values()).intersection(kit.targets):
        raise InputError(
            f"has none of the kit's targets ({', '.join(kit.targets)}), only {', '.join(map(shown, found))}; "
            "check the kit, or say under its [channels] which is which"
        )
    if len(set(matched.values())) < len(matched):
        raise InputError(f"has two channels for one target, among {', '.join(map(shown, found))}; rename one")
    return matched


def _ct(reading: Reading) -> float | None:
    return reading.value if reading.value is not None and reading.value > 0 else None


def _shows(reading: Reading | None, limit: float, grey_limit: float | None = None) -> bool | None:
    """Whether it amplified by this cycle. None where the well is missing, omitted, failed or in doubt."""
    if reading is None:
        return None
    if reading.state == "no amplification" or reading.value in _NO_CT:
        return False
    if reading.state == "bound":
        bound = Number.parse(reading.text, numbers.readings)
        if bound and bound.sign == "<" and max(bound.values) <= limit:
            return True
        return False if bound and bound.sign == ">" and min(bound.values) >= (grey_limit or limit) else None
    ct = _ct(reading)
    if ct is None or limit < ct <= (grey_limit or limit):
        return None
    return ct <= limit


def _target(well: _Well, target: str, kit: Kit) -> bool | None:
    assert kit.max_ct is not None
    return _shows(well.named.get(target), kit.max_ct, kit.grey_ct)


def _internal_control_worked(well: _Well, kit: Kit) -> bool:
    assert kit.max_ct is not None
    if kit.internal_control is None:
        return True
    return _shows(well.named.get(kit.internal_control), kit.max_internal_ct or kit.max_ct) is True


def _faults(name: str, well: _Well, kit: Kit) -> Iterator[str]:
    if not well.named:
        yield "is missing"
        return
    for target in kit.targets:
        expected = target in kit.expect[name]
        amplified_late = not expected and target in well.named and _ct(well.named[target]) is not None
        if _target(well, target, kit) is not expected or amplified_late:
            yield f"must {'show' if expected else 'be clear of'} {target} ({_written(well, target)})"
    if kit.internal_in_negatives and not kit.expect[name] and not _internal_control_worked(well, kit):
        yield f"must show the internal control ({_written(well, kit.internal_control or '')})"


def _written(well: _Well, name: str) -> str:
    if name not in well.named:
        return f"{name} missing"
    reading = well.named[name]
    if reading.state in ("number", "bound"):
        return f"{name} {reading.text if reading.value is None else format(reading.value, '.2f')}"
    if reading.state == "failed":
        return f"{name} {shown(reading.text)}, which is not in the kit's no_ct"
    return f"{name} {reading.state}"


def _verdict(well: _Well, kit: Kit) -> WellVerdict:
    everything = [*well.named.values(), *well.others]
    found = {target: _target(well, target, kit) for target in kit.targets}
    verdict = WellVerdict(
        None,
        ", ".join(_written(well, name) for name in (*kit.targets, kit.internal_control) if name),
        figure="?",
        line=min((reading.line for reading in everything), default=0),
        holds_a_sample=any(_ct(reading) for reading in everything),
        objections=tuple(_objections(well, kit)),
        reactive_targets=tuple(target for target, shows in found.items() if shows),
    )
    if verdict.reactive_targets:
        earliest = min((_ct(well.named[target]) or 0) for target in verdict.reactive_targets)
        return verdict._replace(reactive=True, figure=f"{earliest:.1f}" if earliest else "early")
    if unknown := [target for target, shows in found.items() if shows is None]:
        return verdict._replace(why_none=f"no result for {', '.join(unknown)}")
    if not _internal_control_worked(well, kit):
        return verdict._replace(figure="no IC", why_none="no result, as its internal control failed", failed=True)
    return verdict._replace(reactive=False, figure="no Ct")


def _objections(well: _Well, kit: Kit) -> Iterator[Objection]:
    for name, reading in well.named.items():
        usual = _OF_AN_INTERNAL_CONTROL if name == kit.internal_control else _OF_A_QUIET_TARGET
        for objection in flags.objections(reading, replace(kit, flags={**usual, **kit.flags})):
            # The cycler's own call knows nothing of the kit's Ct limit, so it only leaves the well in doubt.
            yield objection._replace(alarm="abnormal")
    for reading in well.others:
        if _ct(reading):
            fix = "if that channel is harmless, list it in the kit's ignore"
            yield Objection("abnormal", reading.text, f"for {shown(reading.channel)}, which the kit does not know", fix)
