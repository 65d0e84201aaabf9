"""From schemes to the result that the user gets."""

from collections.abc import Callable
from dataclasses import fields, replace

from hemopool.errors import InputError
from hemopool.identification.results import Identification, Scheme
from hemopool.identification.searches import Found, Goal


def answer(scheme: Scheme, never_missing: Scheme, information_bound: float) -> Identification:
    """`never_missing` is the same scheme with a sensitivity of 1."""
    return Identification(
        **{field.name: getattr(scheme, field.name) for field in fields(Scheme)},
        information_bound=information_bound,
        saves_by_missing=scheme.design != "single" and scheme.tests_per_unit < 1 <= never_missing.tests_per_unit,
    )


def best_answer(
    found: Found, goal: Goal, single: Scheme, describe: Callable[[Scheme], Identification]
) -> Identification:
    if not found.schemes:
        verdict = "nothing within these limits reaches" if found.optimal else "the search found nothing that reaches"
        reached = " and ".join(f"{100 * disease.sensitivity:.6g}%" for disease in single.diseases)
        raise InputError(
            f"{verdict} a sensitivity of {100 * (goal.floor or 0):.6g}%, and single testing has {reached}; "
            f"lower the floor{', or test every unit singly' if goal.is_met_by(single) else ''}",
            "min_sensitivity",
        )
    best = found.schemes[0]
    return replace(
        describe(best),
        optimal=found.optimal,
        lower_bound=best.tests_per_unit if found.optimal else min(found.lower_bound, best.tests_per_unit),
        min_sensitivity=goal.floor,
        ranking=tuple(found.schemes),
    )
