"""What the records of one analyser result mean together: its value, its interpretation, its flags and the rest."""

from collections.abc import Iterator, Mapping, Sequence

from hemopool.bench.intake import doubts
from hemopool.bench.intake.claims import Claim, Objection
from hemopool.bench.intake.headers import header_words, role_of
from hemopool.bench.intake.judging import flags
from hemopool.bench.intake.kits.kit import Kit
from hemopool.bench.intake.side_values import SideValues
from hemopool.bench.intake.values import Interpreter, Meaning, Number
from hemopool.bench.ledger.facts import Result, Test
from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.files.result_words import verdict_of
from hemopool.instruments.reading import Reading

_NO_VALUE = ("", "valuenotset")
_CODE_FLAG = "code="


def claim_of(
    test: Test, marker: str, records: Sequence[Reading], interpreter: Interpreter, kit: Kit
) -> tuple[Claim, list[Objection]]:
    """Non-reactive only if something says so and nothing says otherwise. An N flag says nothing."""
    results = [record for record in records if _is_a_result(record)]
    said = [pair for record in results for pair in _words_and_codes(record, interpreter, kit)]
    has_a_word = any(meaning.reactive is not None for _, meaning in said)
    said += [pair for record in results for pair in _figure(test, record, interpreter, has_a_word)]
    first = {meaning.reactive: (text, meaning) for text, meaning in reversed(said)}
    if True in first and False in first:
        raise InputError(
            f"{test.id} is both {shown(first[True][0])} and {shown(first[False][0])} here; check the analyser"
        )
    text, meaning = first.get(True) or first.get(None) or first.get(False) or ("", Meaning(None, "no result"))
    written = ", ".join(dict.fromkeys(text for text, _ in said)) or "no value"
    result = Result(test.id, marker, meaning.reactive, written[:100], records[0].line)
    claim = Claim(result, meaning.why_none, failed=not text or doubts.is_a_failure(text))
    return claim, list(_objections(records, interpreter, kit))


def _is_a_result(record: Reading) -> bool:
    return record.quantity in ("", "value", "interpretation") or role_of(record.quantity) == "result"


def _words_and_codes(record: Reading, interpreter: Interpreter, kit: Kit) -> Iterator[tuple[str, Meaning]]:
    codes = dict(interpreter.codes)
    texts = [flag.removeprefix(_CODE_FLAG) for flag in record.flags if flag.startswith(_CODE_FLAG)]
    if record.text.casefold() in codes:
        texts.append(record.text)
    elif record.state == "word" and record.text.casefold() not in _NO_VALUE:
        texts += _coded_words(record.text, codes)
    for text in texts:
        verdict = verdict_of(text)
        if text.casefold() in codes:
            yield text, Meaning(codes[text.casefold()])
        elif verdict is None:
            yield text, Meaning(None, "not known; give its meaning under the kit's [words]")
        else:
            yield text, Meaning(None, "no result") if verdict == "no result" else Meaning(verdict == "reactive")
    for flag in record.flags:
        reactive = _flag_result(flag, kit)
        if reactive is not None:
            yield flag, Meaning(reactive)


def _coded_words(text: str, codes: Mapping[str, bool]) -> list[str]:
    """HL7 writes a coded value as code^text^system. The text decides, and a code that is known must agree."""
    code, _, rest = text.partition("^")
    words = rest.partition("^")[0]
    if not code or not words or not verdict_of(words):
        return [text]
    return [code, words] if code.casefold() in codes or verdict_of(code) else [words]


def _flag_result(flag: str, kit: Kit) -> bool | None:
    if flag.casefold() in kit.flags:
        return kit.flags[flag.casefold()]
    return {"reactive": True, "non-reactive": False}.get(verdict_of(flag) or "")


def _figure(test: Test, record: Reading, interpreter: Interpreter, has_a_word: bool) -> Iterator[tuple[str, Meaning]]:
    if record.state == "word" or record.text.casefold() in dict(interpreter.codes):
        return
    if record.value is not None:
        number: Number | None = Number("", [record.value], percent=False)
    else:
        texts = [*record.text.split("^"), record.text.replace("^", "", 1)]
        parts = (Number.parse(text.strip(), numbers.readings) for text in texts)
        number = next((part for part in parts if part and part.sign), None)
    if number is None or len(number.values) > 1:
        yield record.text, Meaning(None, "not a clear number")
    elif interpreter.cutoff is None:
        if not has_a_word or number.may_reach(1):
            yield record.text, Meaning(None, "not proved without a cut-off; give a kit with one, or --cutoff")
    elif test.kind == "pcr" and interpreter.reactive_below and number.values[0] <= 0:
        if not has_a_word:
            yield record.text, Meaning(None, "no Ct value; give its meaning under the kit's [words]")
    elif test.kind == "pcr" and interpreter.could_be_a_ct_limit and _is_a_ct(record) and not interpreter.reactive_below:
        raise InputError(f"{shown(record.text)} looks like a Ct value, which is reactive BELOW its cut-off; say so")
    else:
        yield record.text, interpreter.against_cutoff(number.sign, number.values[0])


def _is_a_ct(record: Reading) -> bool:
    return "/" not in record.unit and record.value is not None and 3 <= record.value <= 55


def _objections(records: Sequence[Reading], interpreter: Interpreter, kit: Kit) -> Iterator[Objection]:
    side_values = SideValues(interpreter, numbers.readings)
    for record in records:
        is_a_result = _is_a_result(record)
        others = [
            flag
            for flag in record.flags
            if not (is_a_result and (flag.startswith(_CODE_FLAG) or _flag_result(flag, kit) is not None))
        ]
        yield from flags.objections(record._replace(flags=tuple(others)), kit)
        if is_a_result or record.quantity in kit.ignore:
            continue
        role = "bookkeeping" if record.quantity == "response" else role_of(record.quantity)
        if role == "internal control" and "sco" in header_words(record.quantity):
            role = "bookkeeping"  # the analyser judges this ratio itself, in another record
        if alarm := side_values.alarm(record.quantity, role, record.text):
            fix = "if that is harmless, list it in the kit's ignore"
            yield Objection(alarm, record.text, f"as its {shown(record.quantity)}", fix)
