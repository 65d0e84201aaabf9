"""Weighing a file's claims against each other and against the record. When in doubt, a test stays owed."""

from collections import defaultdict
from dataclasses import dataclass, field

from hemopool.bench.intake.result_rows import Claim, ResultRows
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.rules.state import PCR_MARKER, Reading, Run
from hemopool.errors import InputError, shown
from hemopool.files.tables import Source, Table

Claims = defaultdict[tuple[str, str], list[Claim]]


@dataclass
class Results:
    new: list[Reading] = field(default_factory=list)  # results, and cells that explain why there is none
    already_recorded: int = 0
    blank: int = 0
    controls: int = 0
    still_owed: list[tuple[int, str]] = field(default_factory=list)  # by row
    warnings: list[str] = field(default_factory=list)


def word(reactive: bool | None) -> str:
    return "no result" if reactive is None else "reactive" if reactive else "non-reactive"


def read_results(source: Source, run: Run, interpreter: Interpreter, marker: str | None, repeat: bool) -> Results:
    """`repeat` vouches that results for withdrawn tests are new ones, not the old rows over again."""
    rows = ResultRows(source, run, interpreter, marker)
    table, claims = rows.table, Claims(list)
    for claim in rows.claims():
        claims[claim.reading.test, claim.reading.marker].append(claim)
    results = Results(controls=rows.controls)
    merged = {key: _merged(run, found, table, repeat) for key, found in claims.items()}
    for claim in _with_one_result_per_pcr_test(run, merged, table, results, repeat):
        _weigh(run, claim, table, results)
    table.check()
    if not table.rows:
        raise InputError("has a header but no results; check that it is the right file", source=table.name)
    results.warnings += table.unread_sheets_note()
    return results


def _name(run: Run, reading: Reading) -> str:
    several = len(run.settings.markers) > 1 and reading.marker != PCR_MARKER
    return f"{reading.test} {reading.marker}" if several else reading.test


def _merged(run: Run, claims: list[Claim], table: Table, repeat: bool) -> Claim:
    """The most alarming of the claims about one marker of one test. An empty cell claims nothing."""
    by_verdict = {claim.reading.reactive: claim for claim in reversed(claims) if claim.reading.text}
    if True in by_verdict and False in by_verdict:
        first, second = sorted((by_verdict[True].reading, by_verdict[False].reading), key=lambda r: r.row or 0)
        message = f"{_name(run, first)} is {shown(second.text)} here but {shown(first.text)} in row {first.row}"
        table.problems.append((second.row or 0, f"{message}; keep the right one"))
    claim = by_verdict.get(True) or by_verdict.get(None) or by_verdict.get(False) or claims[0]
    reading = claim.reading
    marker = PCR_MARKER if run.tests[reading.test].kind == "pcr" else reading.marker
    if reading.reactive is False and (reading.test, marker) in run.withdrawn and not repeat:
        return Claim(
            reading._replace(reactive=None), "for a result that was withdrawn; if it is a new test, add --repeat"
        )
    return claim


def _with_one_result_per_pcr_test(
    run: Run, merged: dict[tuple[str, str], Claim], table: Table, results: Results, repeat: bool
) -> list[Claim]:
    """PCR given by marker is reactive if any marker is, and non-reactive once all are, in whichever files."""
    by_test = defaultdict[str, list[Reading]](list)
    for test_id, marker in list(merged):
        if (
            marker != PCR_MARKER
            and run.tests[test_id].kind == "pcr"
            and (claim := merged.pop((test_id, marker))).reading.text
        ):
            by_test[test_id].append(claim.reading)
    for test_id, readings in by_test.items():
        known = run.clear_pcr_markers.get(test_id, set())
        clear = [reading for reading in readings if reading.reactive is False and reading.marker not in known]
        missing = [m for m in run.settings.markers if m not in known and m not in {r.marker for r in clear}]
        verdicts = {reading.reactive for reading in readings}
        if (recorded := run.results.get(test_id, {}).get(PCR_MARKER)) is False:
            missing = []
        elif recorded is None and missing:
            results.new += clear
        reactive = True if True in verdicts else None if missing or None in verdicts else False
        text = ", ".join(f"{reading.marker} {reading.text}" for reading in readings)
        claim = Claim(Reading(test_id, PCR_MARKER, reactive, text, readings[0].row), "not a result for every marker")
        overall = merged.get((test_id, PCR_MARKER))
        merged[test_id, PCR_MARKER] = _merged(run, [overall, claim], table, repeat) if overall else claim
    return list(merged.values())


def _weigh(run: Run, claim: Claim, table: Table, results: Results) -> None:
    reading, name, row = claim.reading, _name(run, claim.reading), claim.reading.row or 0
    recorded = run.results.get(reading.test, {}).get(reading.marker)
    if not reading.text:
        results.blank += recorded is None
    elif recorded is None:
        results.new.append(reading)
        if reading.reactive is None:
            results.still_owed.append((row, f"{name}: {shown(reading.text)} is {claim.why_none}"))
    elif reading.reactive is None:
        results.warnings.append(
            f"Row {row}: {name} is {shown(reading.text)} here, but stays {word(recorded)} as recorded. "
            "To withdraw that result, use run correct."
        )
    elif reading.reactive == recorded:
        results.already_recorded += 1
    else:
        message = f"{name} is {word(reading.reactive)} here, which contradicts the recorded {word(recorded)}"
        table.problems.append((row, f"{message}; if the record is wrong, use run correct"))
