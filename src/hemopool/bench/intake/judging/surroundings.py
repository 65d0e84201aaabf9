"""Heeding what a plate's file says beside its readings: of the run as a whole, or of one well."""

import re
from collections.abc import Iterator, Sequence

from hemopool.bench import plates
from hemopool.bench.intake import doubts, remarks
from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.judging import flags
from hemopool.bench.intake.judging.verdicts import PlateVerdict
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.ledger.facts import Test
from hemopool.errors import shown
from hemopool.instruments.reading import Remark

_CURVE_MARK = re.compile(r"Range\?|\?{3,}")
_DECIMAL = re.compile(r"\d[.,]\d")


def heeded(verdict: PlateVerdict, around: Sequence[Remark], tests: Sequence[Test], kit: Kit) -> PlateVerdict:
    failed, wells = list(verdict.failed), dict(verdict.wells)
    places = {test.id: test.well for test in tests} | {test.well: test.well for test in tests}
    for remark in map(_without_curve_fitting, around):
        names = [remark.well] if remark.well else remarks.names_in(remark.text.upper())
        named = {places[key] for name in names if (key := plates.well_name(name) or name) in places}
        for well in named & wells.keys():
            wells[well] = wells[well]._replace(objections=(*wells[well].objections, *_objections(remark, kit)))
        is_of_a_well = any(map(plates.well_name, names)) and not remarks.speaks_of_the_whole(remark.text)
        if not remark.well and not named and not is_of_a_well:
            failed += _failures(remark, kit)
    return verdict._replace(failed=tuple(dict.fromkeys(failed)), wells=wells)


def _without_curve_fitting(remark: Remark) -> Remark:
    """A reader's software marks figures that its own standard curve cannot give. The kit uses none of them."""
    is_of_a_curve = len(_DECIMAL.findall(remark.text)) > 1 and not remark.well
    text = _CURVE_MARK.sub("", remark.text)
    return remark._replace(text=re.sub(r"\bFAIL\b", "", text) if is_of_a_curve else text)


def _objections(remark: Remark, kit: Kit) -> Iterator[Objection]:
    where = f"in row {remark.line}"
    if flags.is_a_reactive_ratio(remark.label, remark.text, kit):
        yield Objection("abnormal", remark.text, f"as its own signal / cut-off, {where}")
    elif remark.well and doubts.alarm_in(remark.text) and not doubts.alarming_words(remark.text):
        yield Objection("doubt", remark.text, where)
    elif remark.well or "control" not in remark.text.casefold():
        yield from flags.comment_objections(remark.text, where, kit)


def _failures(remark: Remark, kit: Kit) -> Iterator[str]:
    words = remarks.doubt_on_the_run(remark.text)
    if words and not flags.is_a_harmless_comment(words, kit):
        fix = flags.if_harmless(f"comment={words}")
        yield f"the file says {shown(remark.text)} in row {remark.line}; {fix}"
