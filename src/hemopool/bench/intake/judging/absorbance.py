"""Judging a plate reader's signals: subtraction, the controls, the cut-off, and then each well."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hemopool.bench.intake.judging import flags
from hemopool.bench.intake.judging.verdicts import PlateVerdict, WellVerdict
from hemopool.bench.intake.kits.formula import DECIMALS, Formula, Scope
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.named_controls import expected_of
from hemopool.bench.intake.values import Number
from hemopool.bench.ledger.evidence import ControlValue
from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.instruments.reading import Reading

Wells = Mapping[str, Reading]
_LOWEST_SIGNAL = 0.5  # below zero, after subtraction; readers also write the likes of -9.999 for an error


class Net(NamedTuple):
    """A signal after subtraction. An over-range one is infinite, and so lies above any cut-off."""

    value: float
    sign: str = ""  # of a bound

    @property
    def far_end(self) -> float:
        if not self.sign:
            return self.value
        return -math.inf if self.sign[0] in "<≤" else math.inf


def used_channels(readings: Sequence[Reading], kit: Kit) -> tuple[str | None, ...]:
    """The measuring channel, and the reference if the kit has one."""
    found = list(dict.fromkeys(reading.channel for reading in readings))
    listing = ", ".join(shown(channel or "unnamed") for channel in found)
    if kit.reference_channel and kit.reference_channel not in found:
        raise InputError(f"has no reference channel {shown(kit.reference_channel)}, only {listing}; check the kit")
    measuring = [channel for channel in found if channel is None or channel != kit.reference_channel]
    if kit.channel and measuring != [None]:
        measuring = [channel for channel in measuring if channel == kit.channel]
    if not measuring:
        raise InputError(f"has no channel {shown(kit.channel or 'to measure')}, only {listing}; check the kit")
    if len(measuring) > 1:
        raise InputError(
            f"has the channels {listing}; name the one to judge in the kit, like channel = {shown(found[0])}"
        )
    return (measuring[0], kit.reference_channel) if kit.reference_channel else (measuring[0],)


def judge(readings: Sequence[Reading], kit: Kit) -> PlateVerdict:
    raw, *reference = (
        {reading.well or "": reading for reading in readings if reading.channel == channel}
        for channel in used_channels(readings, kit)
    )
    nets = _less_blank(_less_reference(raw, reference[0] if reference else None, kit), kit)
    controls = _Controls(kit, raw, nets)
    cutoff = controls.cutoff
    wells = {
        well: _well(reading, nets.get(well), None if controls.failed else cutoff, kit) for well, reading in raw.items()
    }
    return PlateVerdict(cutoff, controls.values(), tuple(controls.failed), wells)


def _signal(reading: Reading) -> Net | None:
    if reading.state == "over-range":
        return Net(math.inf)
    if reading.state == "bound":
        number = Number.parse(reading.text, numbers.readings)
        return Net(number.values[0], number.sign) if number and len(number.values) == 1 else None
    return None if reading.value is None else Net(reading.value)


def _less_reference(raw: Wells, reference: Wells | None, kit: Kit) -> dict[str, Net]:
    nets = {}
    for well, reading in raw.items():
        signal, background = _signal(reading), _background(reference, well)
        if signal and background is not None:
            nets[well] = signal._replace(value=round(signal.value - background, DECIMALS))
        elif signal and signal.value == math.inf and not kit.threshold.reactive_below:
            nets[well] = signal  # reactive whatever the reference was; it could not clear a well so
    return nets


def _background(reference: Wells | None, well: str) -> float | None:
    if reference is None:
        return 0.0
    return reference[well].value if well in reference else None


def _less_blank(nets: dict[str, Net], kit: Kit) -> dict[str, Net]:
    """The blank keeps its own value, so that a rule can limit it. Without a sound blank there are no signals."""
    if not kit.blank:
        return nets
    wells = kit.controls[kit.blank]
    blanks = {well: nets[well] for well in wells if well in nets and math.isfinite(nets[well].far_end)}
    if len(blanks) < len(wells):
        return {well: net for well, net in nets.items() if well not in wells or well in blanks}
    level = statistics.fmean(net.value for net in blanks.values())
    return {well: net._replace(value=round(net.value - level, DECIMALS)) for well, net in nets.items()} | blanks


class _Controls:
    """Takes the kit's steps in order, and stops at the first that fails."""

    def __init__(self, kit: Kit, raw: Wells, nets: Mapping[str, Net]) -> None:
        self._kit, self._raw, self._nets = kit, raw, nets
        self._dropped: dict[str, str] = {}  # by control, the one well that is left out
        self.cutoff: float | None = None
        self.failed: list[str] = []
        for step in (self._find_every_well, self._drop_outliers, self._set_cutoff, self._apply_rules):
            if not self.failed:
                step()

    def values(self) -> tuple[ControlValue, ...]:
        values = []
        for name, wells in self._kit.controls.items():
            for well in wells:
                net, text = self._nets.get(well), self._raw[well].text if well in self._raw else ""
                value = net.value if net and math.isfinite(net.far_end) else None
                values.append(ControlValue(name, well, None, text, value, self._dropped.get(name) == well))
        return tuple(values)

    def _find_every_well(self) -> None:
        for name, wells in self._kit.controls.items():
            missing = [well for well in wells if well not in self._nets or self._is_flagged(well)]
            if len(missing) == 1 and name in self._kit.outliers and name != self._kit.blank:
                self._dropped[name] = missing[0]
                continue
            for well in missing:
                texts = [self._raw[well].text, *self._raw[well].flags] if well in self._raw else []
                self.failed.append(f"control {name} in {well} has no usable signal ({', '.join(texts) or 'missing'})")

    def _is_flagged(self, well: str) -> bool:
        return any(objection.alarm == "doubt" for objection in flags.objections(self._raw[well], self._kit))

    def _drop_outliers(self) -> None:
        for name, rule in self._kit.outliers.items():
            outlying = self._outlying(name, rule)
            if outlying and name not in self._dropped:
                middle = statistics.median(self._nets[well].value for well in self._kept(name))
                self._dropped[name] = max(outlying, key=lambda well: abs(self._nets[well].value - middle))
                outlying = self._outlying(name, rule)
            if outlying:
                self.failed.append(f"{rule.text} fails for more than one well of {name} ({self._figures([name])})")

    def _outlying(self, name: str, rule: Formula) -> list[str]:
        kept = self._kept(name)
        return [
            well
            for well in kept
            if not all(rule.holds({**scope, "value": [scope[name][kept.index(well)]]}) for scope in self._scopes())
        ]

    def _set_cutoff(self) -> None:
        formula = self._kit.threshold.cutoff
        assert formula is not None
        try:
            levels = {formula.value(scope) for scope in self._scopes()}
        except ArithmeticError:
            levels = set()
        if len(levels) == 1 and 0 < min(levels) < math.inf:
            self.cutoff = levels.pop()
        else:
            self.failed.append(f"{formula.text} gives no cut-off above zero ({self._figures(formula.names)})")

    def _apply_rules(self) -> None:
        assert self.cutoff is not None
        for rule in self._kit.valid:
            if not all(rule.holds({**scope, "cutoff": [self.cutoff]}) for scope in self._scopes()):
                self.failed.append(f"{rule.text} does not hold ({self._figures(rule.names)})")
        # A control that no rule mentions must still read as its name says.
        mentioned = {name for rule in self._kit.valid for name in rule.names}
        interpreter = self._kit.threshold.interpreter(self.cutoff)
        for name in self._kit.controls:
            expected = expected_of(name)
            if name not in mentioned and expected is not None:
                nets = [self._nets[well] for well in self._kept(name)]
                if any(interpreter.against_cutoff(net.sign, net.value).reactive != expected for net in nets):
                    should = "reactive" if expected else "non-reactive"
                    self.failed.append(f"control {name} is not {should} ({self._figures([name, 'cutoff'])})")

    def _kept(self, name: str) -> list[str]:
        return [well for well in self._kit.controls[name] if well != self._dropped.get(name)]

    def _scopes(self) -> list[Scope]:
        """A bound such as >3.5 could lie anywhere in its range, so both ends have to pass."""
        kept = {name: [self._nets[well] for well in self._kept(name)] for name in self._kit.controls}
        near = {name: [net.value for net in nets] for name, nets in kept.items()}
        return [near, {name: [net.far_end for net in nets] for name, nets in kept.items()}]

    def _figures(self, names: Sequence[str]) -> str:
        parts = [
            f"{name} = {', '.join(_figure(self._nets[well]) for well in self._kept(name))}"
            for name in names
            if name in self._kit.controls
        ]
        if "cutoff" in names:
            parts.append(f"cutoff = {self.cutoff:g}")
        return "; ".join(parts) or "it names no control"


def _figure(net: Net) -> str:
    return "over" if net.value == math.inf else f"{net.sign}{net.value:.3f}"


def _well(reading: Reading, net: Net | None, cutoff: float | None, kit: Kit) -> WellVerdict:
    if net is None:
        state = "without its reference" if reading.value is not None else reading.state
        return WellVerdict(None, reading.text or state, state.split()[-1], f"no result ({state})", True, reading.line)
    if cutoff is None:
        return WellVerdict(None, reading.text, _figure(net), line=reading.line)
    if not kit.threshold.reactive_below and net.value < -max(cutoff, _LOWEST_SIGNAL):
        return WellVerdict(None, reading.text, _figure(net), "too far below zero to be a signal", True, reading.line)
    meaning = kit.threshold.interpreter(cutoff).against_cutoff(net.sign, net.value)
    ratio = f"signal / cut-off {net.sign}{net.value / cutoff:.2f}" if net.value < math.inf else "above any cut-off"
    return WellVerdict(
        meaning.reactive,
        f"{reading.text} ({ratio})",
        _figure(net),
        meaning.why_none,
        line=reading.line,
        holds_a_sample=net.value >= cutoff,
        objections=tuple(flags.objections(reading, kit)),
    )
