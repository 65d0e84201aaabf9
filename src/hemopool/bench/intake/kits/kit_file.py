"""Reading a kit's TOML file, with every mistake named by its key."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace

from hemopool.bench.intake.kits import formula, keys
from hemopool.bench.intake.kits.formula import Formula
from hemopool.bench.intake.kits.keys import Section
from hemopool.bench.intake.kits.kit import AnalyserTest, Kit, Threshold
from hemopool.bench.intake.named_controls import expected_of
from hemopool.errors import InputError, Problem, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.tables import Source
from hemopool.files.text import check_size, decode

SIZE_LIMIT = 100_000
_SECTIONS = ("kit", "controls", "outliers", "channels", "expect", "tests", "words", "flags")
_READER_KEYS = ("channel", "reference_channel", "blank", "valid")
_CYCLER_KEYS = ("max_ct", "grey_ct", "no_ct", "internal_control", "max_internal_ct", "internal_in_negatives")

Controls = Mapping[str, tuple[str, ...]]


def read_kit(source: Source) -> Kit:
    check_size(source.content, SIZE_LIMIT, source.name)
    text, problems = decode(source.content, source.name), list[Problem]()
    whole = Section("", _parsed(text, source.name), problems)
    sections = {name: Section(name, whole.get(name, lambda data: data) or {}, problems) for name in _SECTIONS}
    whole.refuse_other_keys()
    kit = _common(source.name, text, sections)
    kit = _for_analysers(_for_cyclers(_for_readers(kit, sections), sections), sections, problems)
    sections["kit"].refuse_other_keys()
    if problems:
        raise InputError(problems, source=source.name)
    return kit


def _parsed(text: str, name: str) -> object:
    try:
        return tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        located = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        fix = "write [section] or key = value, with decimal points and straight quotes"
        if not located:
            raise InputError(f"is not valid TOML ({str(error)[:100]}); {fix}", source=name) from None
        line = text.split("\n")[int(located[2]) - 1].strip()
        raise InputError(f"{shown(line)} is not TOML ({located[1]}); {fix}", f"line {located[2]}", name) from None


def _common(source_name: str, text: str, sections: Mapping[str, Section]) -> Kit:
    head, controls = sections["kit"], sections["controls"].each(keys.wells)
    head.need("name", '"Maker\'s HBsAg"')
    head.need("assay", '"elisa"')
    owners: dict[str, str] = {}
    for name, wells in controls.items():
        for well in wells:
            if owners.setdefault(well, name) != name:
                sections["controls"].blame(name, f"{well} is also a well of {owners[well]}; give each well one control")
    meanings = sections["flags"].each(keys.one_of("reactive", "non-reactive", "harmless"))
    _check_meanings(sections["flags"], meanings)
    return Kit(
        source_name,
        text,
        name=head.get("name", keys.text) or "",
        assay="pcr" if head.get("assay", keys.one_of("elisa", "pcr")) == "pcr" else "elisa",
        lot=head.get("lot", keys.text) or "",
        expiry=head.get("expiry", keys.expiry),
        marker=head.get("marker", keys.text),
        controls=controls,
        threshold=_threshold(head, controls, Threshold()),
        ignore=head.get("ignore", keys.texts) or (),
        flags={flag.casefold(): None if word == "harmless" else word == "reactive" for flag, word in meanings.items()},
    )


def _threshold(section: Section, controls: Controls, default: Threshold) -> Threshold:
    direction = section.get("reactive", keys.one_of("above", "below"))
    return Threshold(
        section.get("cutoff", _formula(controls, is_rule=False)) or default.cutoff,
        direction == "below" if direction else default.reactive_below,
        section.get("grey_zone", keys.grey_zone) or default.grey_zone,
    )


def _formula(controls: Controls, is_rule: bool, also: str | None = None) -> Callable[[object], Formula]:
    singles = [name for name, wells in controls.items() if len(wells) == 1]
    lists = [name for name in controls if name not in singles]
    return lambda value: formula.parse(str(value), [*singles, also] if also else singles, lists, is_rule)


def _for_readers(kit: Kit, sections: Mapping[str, Section]) -> Kit:
    head, read_rule = sections["kit"], _formula(kit.controls, is_rule=True, also="cutoff")
    kit = replace(
        kit,
        channel=head.get("channel", keys.text),
        reference_channel=head.get("reference_channel", keys.text),
        blank=head.get("blank", keys.text),
        valid=head.get("valid", lambda value: tuple(map(read_rule, keys.listed(value)))) or (),
        outliers=sections["outliers"].each(_formula(kit.controls, is_rule=True, also="value")),
    )
    for name in {"cutoff", "value"}.intersection(kit.controls):
        sections["controls"].blame(name, "is a word that formulas keep for themselves; choose another name")
    if kit.controls and kit.assay == "elisa":
        head.need("cutoff", '"mean(NC) + 0.1"')
    if kit.blank and kit.blank not in sections["controls"].data:
        head.blame("blank", f"{shown(kit.blank)} is not under [controls]; list its wells there")
    if kit.reference_channel and kit.reference_channel == kit.channel:
        head.blame("reference_channel", f"{shown(kit.channel)} is the channel itself; name the other wavelength")
    for name in kit.outliers:
        if len(kit.controls.get(name, ())) < 3:
            sections["outliers"].blame(name, "needs at least three wells under [controls], so that two remain")
    return kit


def _for_cyclers(kit: Kit, sections: Mapping[str, Section]) -> Kit:
    head = sections["kit"]
    kit = replace(
        kit,
        targets=head.get("targets", keys.texts) or (),
        max_ct=head.get("max_ct", keys.cycles),
        grey_ct=head.get("grey_ct", keys.cycles),
        no_ct=head.get("no_ct", keys.texts) or (),
        internal_control=head.get("internal_control", keys.text),
        max_internal_ct=head.get("max_internal_ct", keys.cycles),
        internal_in_negatives=head.get("internal_in_negatives", keys.switch) or False,
        channels=sections["channels"].each(keys.text),
    )
    if not kit.targets:
        if (kit.controls and kit.assay == "pcr") or any(key in head.data for key in _CYCLER_KEYS):
            head.blame("targets", 'is missing; list what the PCR looks for, like targets = ["HIV", "HCV", "HBV"]')
        return kit
    head.need("max_ct", "38")
    for key in (*_READER_KEYS, "cutoff", "reactive", "grey_zone"):
        if key in head.data:
            head.blame(key, "has no meaning in a kit with targets, which is judged by Ct; remove it")
    if kit.assay != "pcr":
        head.blame("assay", 'must be "pcr" in a kit with targets')
    if kit.grey_ct and kit.max_ct and kit.grey_ct <= kit.max_ct:
        head.blame("grey_ct", f"{kit.grey_ct:g} is not above max_ct; give the Ct up to which a late signal is in doubt")
    if kit.max_internal_ct or kit.internal_in_negatives:
        head.need("internal_control", '"IC"')
    if kit.internal_control in kit.targets:
        head.blame("internal_control", f"{shown(kit.internal_control)} is also a target; list it only once")
    for name in kit.channels:
        if name not in (*kit.targets, kit.internal_control):
            sections["channels"].blame(name, f"is no target; use one of {', '.join(kit.targets)}")
    return replace(kit, expect=_expectations(kit, sections["expect"]))


def _expectations(kit: Kit, section: Section) -> dict[str, tuple[str, ...]]:
    expect = section.each(keys.texts)
    for name, targets in expect.items():
        if name not in kit.controls or not set(targets) <= set(kit.targets):
            section.blame(name, f"must be a control, with some of the targets {', '.join(kit.targets)}")
    for name in kit.controls:
        if name not in section.data:
            if expected_of(name) is None:
                section.blame(name, "is missing; list the targets that this control must show, or [] for none")
            expect[name] = kit.targets if expected_of(name) else ()
    return expect


def _for_analysers(kit: Kit, sections: Mapping[str, Section], problems: list[Problem]) -> Kit:
    tests = {}
    for code, entry in sections["tests"].data.items():
        section = Section(f"tests.{code}", entry if isinstance(entry, Mapping) else {"marker": entry}, problems)
        section.need("marker", '"HBV"')
        tests[code] = AnalyserTest(section.get("marker", keys.text) or "", _threshold(section, {}, kit.threshold))
        section.refuse_other_keys()
    words = sections["words"].each(keys.one_of("reactive", "non-reactive"))
    _check_meanings(sections["words"], words)
    status = keys.one_of("repeated", "unstated")
    return replace(
        kit,
        tests=tests,
        words={word.casefold(): meaning == "reactive" for word, meaning in words.items()},
        also_accept=sections["kit"].get("also_accept", lambda value: tuple(map(status, keys.listed(value)))) or (),
    )


def _check_meanings(section: Section, meanings: Mapping[str, str]) -> None:
    """A kit may explain a maker's words, but not turn a reactive or invalid one into a pass."""
    for word, meaning in meanings.items():
        known = verdict_of(word)
        if (known == "reactive" and meaning != "reactive") or (known == "no result" and meaning == "non-reactive"):
            section.blame(word, f"means {known}, and cannot be made {meaning}; remove it")
