"""The one way in: for the library, the command and the web page alike."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from hemopool.errors import InputError
from hemopool.identification import inputs, searches
from hemopool.identification.answers import answer, best_answer
from hemopool.identification.arrays import array_scheme, array_stages
from hemopool.identification.inputs import Figures
from hemopool.identification.layout import nested_scheme, parse_layout, stages_of
from hemopool.identification.model import Model
from hemopool.identification.request import Request
from hemopool.identification.results import Identification, Scheme
from hemopool.progress import Progress, portion, silent

if TYPE_CHECKING:
    from hemopool.files.shapes import NamedColumns
    from hemopool.identification.risk_file import RiskList


def identify(
    prevalence: float | str | None = None,
    *,
    joint: str | Sequence[float | str] | None = None,
    risks: "RiskList | None" = None,
    sensitivity: Figures | Sequence[Figures] = 1,
    specificity: Figures | Sequence[Figures] = 1,
    design: str | None = None,
    layout: str | int | Sequence[object] | None = None,
    stages: int | None = None,
    max_pool: int | None = None,
    side: int | None = None,
    max_side: int | None = None,
    master_pool: bool = False,
    top: int | None = None,
    min_sensitivity: float | str | None = None,
    columns: "NamedColumns" = (),
    ignore_columns: Sequence[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
    progress: Progress = silent,
) -> Identification:
    """The scheme that names every infected unit with the fewest expected tests, or the figures of a given one.

    Say who is tested with one of `prevalence`; `joint`, the chances of neither of two diseases, the first only,
    the second only and both; or `risks`, a path to a table or a mapping of unit IDs to risks.

    `sensitivity` and `specificity` take one value, or one per stage. With `joint`, a pair of such lists gives
    each disease its own.

    `layout` or `side` describes one scheme. Otherwise nested layouts are searched up to `stages` (3) and
    `max_pool` (40), or with `design="array"` squares up to `max_side` (40), for the `top` few whose overall
    sensitivity is at least `min_sensitivity`.
    """
    populations = {"prevalence": prevalence, "joint": joint, "risks": risks}
    given = [name for name, value in populations.items() if value is not None]
    if not given:
        raise InputError("is needed, unless two diseases' joint chances or a list of risks is given", "prevalence")
    if len(given) > 1:
        raise InputError(f"cannot go together with {given[0]}; give one of them", given[1])
    request = Request(
        sensitivity=sensitivity,
        specificity=specificity,
        design=design,
        layout=layout,
        stages=stages,
        max_pool=max_pool,
        side=side,
        max_side=max_side,
        master_pool=bool(master_pool),
        top=top,
        min_sensitivity=min_sensitivity,
    )
    if risks is not None:
        # The table reader is slow to load.
        from hemopool.files.shapes import ColumnChoices
        from hemopool.identification.known_risks import identify_list
        from hemopool.identification.risk_file import read_risks

        listed = read_risks(risks, encoding, sheet, ColumnChoices.from_flags(columns, ignore_columns))
        return replace(identify_list(listed.units, request, progress), file_notes=listed.notes)
    for name, value in {
        "sheet": sheet,
        "encoding": encoding,
        "column": columns,
        "ignore_column": ignore_columns,
    }.items():
        if value:
            raise InputError("applies only to a file of risks; leave it out", name)
    chances = inputs.state_chances(prevalence, joint)
    if request.has("layout") or request.has("side"):
        return _describe(chances, request)
    return _search(chances, request, progress)


def _model(chances: tuple[float, ...], request: Request, stages: int) -> Model:
    return Model(chances, request.assays(stages, diseases=len(chances) // 2))


def _never_missing(scheme: Scheme, model: Model) -> Scheme:
    if scheme.side:
        return array_scheme(scheme.side, model.never_missing())
    return nested_scheme(parse_layout(scheme.layout), model.never_missing())


def _describe(chances: tuple[float, ...], request: Request) -> Identification:
    if request.is_array:
        model = _model(chances, request, array_stages(request.master_pool))
        scheme = array_scheme(request.given_side(), model)
    else:
        layout = parse_layout(request.layout)
        model = _model(chances, request, stages_of(layout))
        scheme = nested_scheme(layout, model)
    return answer(scheme, _never_missing(scheme, model), model.information_bound())


def _search(chances: tuple[float, ...], request: Request, progress: Progress) -> Identification:
    goal, limits = request.goal(), request.limits()
    if request.is_array:
        model = _model(chances, request, array_stages(request.master_pool))
        name = searches.MASTER if request.master_pool else searches.ARRAY
        max_side = limits.max_master_side if request.master_pool else limits.max_side
        if max_side < 2:
            raise InputError(f"{limits.max_pool} is too small for this array; raise it", "max_pool")
        found = searches.best_arrays(model, max_side, goal, portion(progress, 0, 0.3))
        largest, rest = max_side * max_side, portion(progress, 0.3, 1)
    else:
        model, name = _model(chances, request, limits.stages), searches.NESTED
        found = searches.best_nested(model, limits.max_pool, goal, portion(progress, 0, 0.9))
        largest, rest = limits.max_pool, portion(progress, 0.9, 1)
    result = best_answer(
        found,
        goal,
        searches.single_testing(model),
        lambda best: answer(best, _never_missing(best, model), model.information_bound()),
    )
    return replace(
        result,
        at_limit=1 < result.pool_size == largest,
        comparison=searches.comparison(model, limits, goal.floor, {name: found}, rest),
    )
