"""`identify` for a list of units, each with its own risk."""

from collections.abc import Sequence
from dataclasses import replace

from hemopool.errors import InputError
from hemopool.identification import inputs, searches
from hemopool.identification.answers import answer, best_answer
from hemopool.identification.arrays import array_stages
from hemopool.identification.best_list import MOST_LIST_STAGES, best_lists
from hemopool.identification.layout import parts_of, stages_of
from hemopool.identification.request import Request
from hemopool.identification.results import Contender, Identification, Scheme
from hemopool.identification.risk_arrays import array_placements, risk_array_scheme
from hemopool.identification.risks import Risks, list_scheme, placements
from hemopool.progress import Progress, portion, steps

Units = Sequence[tuple[str, float]]


def identify_list(listed: Units, request: Request, progress: Progress) -> Identification:
    if request.has("layout"):
        tops, order = inputs.list_layout(request.layout, listed)
        (assay,) = request.assays(max(map(stages_of, tops)))
        units = Risks.sorted_from(listed, assay)
        if order:
            risk_of = dict(listed)
            units = Risks(tuple(order), tuple(risk_of[unit_id] for unit_id in order), assay)
        return _describe(list_scheme(tops, units), units)
    if request.is_array:
        return _arrays(listed, request, progress)
    request.refuse("max_side", because="nested layouts of known risks are not compared with arrays")
    goal, limits = request.goal(), request.limits(MOST_LIST_STAGES)
    units = Risks.sorted_from(listed, request.assays(limits.stages)[0])
    ranking = best_lists(units, limits.max_pool, goal.count, goal.floor, portion(progress, 0, 0.9))
    layouts = steps(ranking.layouts, portion(progress, 0.9, 1))
    schemes = [list_scheme(parts_of(layout) or (1,), units) for layout, _ in layouts]
    found = searches.Found(schemes, ranking.optimal, ranking.lower_bound)
    result = _best(found, goal, units, searches.NESTED, limits.of_layouts)
    return replace(result, at_limit=1 < result.pool_size == limits.max_pool < len(listed))


def _arrays(listed: Units, request: Request, progress: Progress) -> Identification:
    request.refuse("stages", "max_pool", because="arrays of known risks are not compared with nested layouts")
    units = Risks.sorted_from(listed, request.assays(array_stages(request.master_pool))[0])
    count, fix = len(listed), "change the list, or use a nested layout, which takes any number"
    if request.has("side"):
        side = request.given_side()
        if count % side**2:
            raise InputError(f"{count:,} units do not fill whole arrays of {side} × {side}; {fix}", "side")
        return _describe(risk_array_scheme(side, units), units)
    goal, max_side = request.goal(), request.limits().max_side
    sides = [side for side in range(2, max_side + 1) if count % side**2 == 0]
    if not sides:
        raise InputError(f"{count:,} units fill no whole arrays with a side up to {max_side}; {fix}", "max_side")
    found = searches.best_of((risk_array_scheme(side, units) for side, _ in steps(sides, progress)), goal)
    name = searches.MASTER if request.master_pool else searches.ARRAY
    return _best(found, goal, units, name, f"sides to {max_side} that the list fills")


def _best(found: searches.Found, goal: searches.Goal, units: Risks, name: str, limits: str) -> Identification:
    single = list_scheme((1,) * len(units.ids), units)
    result = best_answer(found, goal, single, lambda best: _describe(best, units))
    rows = Contender(name, limits, found.schemes[0], found.optimal), Contender(searches.SINGLE, "", single)
    return replace(result, comparison=rows)


def _describe(scheme: Scheme, units: Risks) -> Identification:
    perfect = units.never_missing()
    if scheme.side:
        never_missing, assignment = risk_array_scheme(scheme.side, perfect), array_placements(scheme.side, units)
    else:
        tops = scheme.sizes or ()
        never_missing, assignment = list_scheme(tops, perfect), placements(tops, units)
    return replace(answer(scheme, never_missing, units.information_bound()), assignment=assignment)
