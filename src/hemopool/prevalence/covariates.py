"""A table's columns as the design of a regression."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files import numbers
from hemopool.files.tables import Row
from hemopool.files.workbook import NumberCell
from hemopool.prevalence import cells
from hemopool.prevalence.fitting import Design
from hemopool.prevalence.likelihood import Floats
from hemopool.prevalence.pool_table import PoolTable, Tested

INTERCEPT = "intercept"
MOST_COEFFICIENTS = 200
_MOST_CELLS = 20_000_000
_MANY = 20
_CATEGORY = ":category"


class Model(NamedTuple):
    design: Design
    names: list[str]  # of the coefficients
    baselines: dict[str, str]  # each category's level that has no coefficient
    warnings: list[str]


def bare_name(covariate: str) -> str:
    return covariate.removesuffix(_CATEGORY)


def model_of(pools: PoolTable, tested: Sequence[Tested], covariates: Sequence[str]) -> Model:
    """A pool is left out whole if a member lacks a covariate, since the member was in it all the same."""
    columns = {name: _texts(pools, tested, bare_name(name)) for name in covariates}
    tested, columns, warnings = _complete(tested, columns)
    rows = [row for each in tested for row in each.rows]
    terms, baselines = {INTERCEPT: np.ones(len(rows))}, {}
    for covariate, texts in columns.items():
        name = bare_name(covariate)
        if len(set(texts)) == 1:
            raise InputError(f"{shown(name)} is {shown(texts[0])} throughout, so it has no effect; omit it", "regress")
        as_words = covariate != name or pools.is_marker(name) or pools.layout.place_of(name) is None
        values = None if as_words else _numbers(pools, name, texts, rows)
        if values is not None:
            _check_room(name, len(terms) + 1, len(rows))
            terms[name] = values
            continue
        baselines[name], *levels = _levels(texts, tested)
        _check_room(name, len(terms) + len(levels), len(rows))
        cell_array = np.array(texts)
        terms |= {f"{name}={level}": (cell_array == level).astype(float) for level in levels}
    sizes, counts, reactive = np.array([each.tally for each in tested], dtype=float).T
    lengths = np.array([len(each.rows) for each in tested])
    units = np.ones(len(rows)) if pools.layout.pool_by else sizes
    design = Design(np.column_stack(list(terms.values())), units, np.cumsum(lengths) - lengths, counts, reactive)
    _check_independent(design, list(terms))
    return Model(design, list(terms), baselines, warnings)


def _levels(texts: Sequence[str], tested: Sequence[Tested]) -> list[str]:
    """The baseline first. Against a level with one kind of result, no other would have a finite coefficient."""
    tallies = [each.tally for each in tested for _ in each.rows]
    reacted = {text for text, tally in zip(texts, tallies, strict=True) if tally.reactive}
    quiet = {text for text, tally in zip(texts, tallies, strict=True) if tally.reactive < tally.pools}
    levels = sorted(set(texts), key=lambda text: (numbers.readings(text), text.casefold(), text))
    baseline = next((level for level in levels if level in reacted and level in quiet), levels[0])
    return [baseline, *(level for level in levels if level != baseline)]


def _texts(pools: PoolTable, tested: Sequence[Tested], name: str) -> list[str]:
    if name == INTERCEPT:
        raise InputError(f"{INTERCEPT} is the name of the constant, which is always fitted; omit it", "regress")
    if pools.is_marker(name):
        return [each.marker for each in tested for _ in each.rows]
    if pools.layout.place_of(name) in pools.layout.results:
        raise InputError(f"{shown(name)} is the result itself; name other columns", "regress")
    texts = pools.texts(name, "regress")
    return [texts[row.number] for each in tested for row in each.rows]


def _complete(
    tested: Sequence[Tested], columns: dict[str, list[str]]
) -> tuple[Sequence[Tested], dict[str, list[str]], list[str]]:
    gaps = {name: {text for text in set(texts) if cells.is_missing(text)} for name, texts in columns.items()}
    if not any(gaps.values()):
        return tested, columns, []
    owners = [(index, row) for index, each in enumerate(tested) for row in each.rows]
    lacking = [
        (*owner, name)
        for name, texts in columns.items()
        for owner, text in zip(owners, texts, strict=True)
        if text in gaps[name]
    ]
    dropped = {index for index, _, _ in lacking}
    example = f"{shown(bare_name(lacking[0][2]))} in row {lacking[0][1].number}"
    if len(dropped) == len(tested):
        raise InputError(f"every pool lacks a covariate, such as {example}; fill it in, or omit it", "regress")
    left_out, total = (sum(tested[index].tally.pools for index in which) for which in (dropped, range(len(tested))))
    return (
        [each for index, each in enumerate(tested) if index not in dropped],
        {
            name: [text for (index, _), text in zip(owners, texts, strict=True) if index not in dropped]
            for name, texts in columns.items()
        },
        [f"{left_out:,} of {total:,} pools were left out for a missing covariate, such as {example}."],
    )


def _numbers(pools: PoolTable, name: str, texts: Sequence[str], rows: Sequence[Row]) -> Floats | None:
    """None for a column of words. One that is mostly numbers, or holds many, must be all numbers."""
    if not set("".join(texts)) - set("0123456789+-.eE"):
        try:
            values = np.array(list(map(float, texts)))
        except ValueError:
            pass
        else:
            if (np.abs(values) < 1e100).all():
                return values
    distinct = set(texts)
    mark = numbers.decimal_mark(distinct)
    meanings = {text: numbers.readings(text, "." if isinstance(text, NumberCell) else mark) for text in distinct}
    if 2 * sum(1 for text in texts if meanings[text]) < len(texts) and sum(map(bool, meanings.values())) < _MANY:
        return None
    for row, text in zip(rows, texts, strict=True):
        if len(meanings[text]) > 1:
            small, large = meanings[text]
            pools.table.fault(row, f"{name} {shown(text)} could mean {small:g} or {large:g}; write one of those")
        elif not meanings[text] or abs(meanings[text][0]) >= 1e100:
            fix = f"correct it, or if these are labels, regress on {shown(name + _CATEGORY)}"
            pools.table.fault(row, f"{name} {shown(text)} is not a usable number; {fix}")
    pools.table.check()
    return np.array([meanings[text][0] for text in texts])


def _check_room(name: str, coefficients: int, rows: int) -> None:
    most = min(MOST_COEFFICIENTS, _MOST_CELLS // rows)
    if coefficients > most:
        message = f"{shown(name)} brings the coefficients to {coefficients:,}, and the limit here is {most}; omit it"
        raise TooLargeError(message, "regress")


def _check_independent(design: Design, names: Sequence[str]) -> None:
    """Only a pool's result is seen, so the covariates must differ between pools and not only within them."""
    if len(design.pools) < len(names):
        message = f"{len(names)} coefficients need at least as many different pools, not {len(design.pools)}; use fewer"
        raise InputError(message, "regress")
    centred = design.covariates - design.covariates.mean(axis=0)
    centred[:, 0] = 1
    scale = np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    unexplained = np.abs(np.diag(np.linalg.qr(design.by_pool(centred / scale), mode="r")))
    for name, share in zip(names, unexplained, strict=True):
        if share < 1e-8:
            raise InputError(
                f"{shown(name)} does not vary between pools, or is collinear with the covariates before it, so its "
                "effect cannot be told; omit it",
                "regress",
            )
