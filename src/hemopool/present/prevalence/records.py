"""Estimates, regressions and surveys as plain data."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import TYPE_CHECKING

from hemopool.present.records import Record
from hemopool.prevalence.estimators import Estimate

if TYPE_CHECKING:
    from hemopool.history.estimate import Prevalence
    from hemopool.prevalence.regression import Regression
    from hemopool.prevalence.robustness import Robustness
    from hemopool.prevalence.survey import Survey


def rates_record(found: "Prevalence") -> Record:
    record = asdict(found.overall) if found.overall else dict.fromkeys(key.name for key in fields(Estimate))
    record["warnings"] = list(found.warnings)
    if found.pcr_only_rate:
        record["pcr_only_rate"] = asdict(found.pcr_only_rate)
    if found.groups:
        record["by"] = list(found.by)
        record["groups"] = {name: vars(group) | {"labels": dict(group.labels)} for name, group in found.groups.items()}
    if found.difference:
        record["difference"] = asdict(found.difference)
    if found.plan:
        record["changes"] = {key: asdict(change) for key, change in found.changes.items()}
        record["plan"] = _plan_record(found.plan)
    return record


def rates_rows(found: "Prevalence") -> list[Record]:
    """A row for each group, or else one."""
    figures = [key.name for key in fields(Estimate) if key.name != "warnings"]
    labelled: list[tuple[Mapping[str, str], Estimate | None]]
    labelled = [(group.labels, group) for group in found.groups.values()] or [({}, found.overall)]
    return [
        {f"by.{name}" if name in figures else name: label for name, label in labels.items()}
        | {name: getattr(rate, name) for name in figures}
        for labels, rate in labelled
    ]


def _plan_record(robustness: "Robustness") -> Record:
    from hemopool.present.planner.records import point_record

    chosen = robustness.chosen
    return {
        "pools": list(chosen.pools) if chosen and chosen.pools else None,
        "holds": robustness.holds,
        "largest_regret": robustness.largest_regret,
        **{end: point_record(point, point.best) for end, point in robustness.points.items()},
    }


def regression_record(regression: "Regression") -> Record:
    coefficients = {name: asdict(coefficient) for name, coefficient in regression.coefficients.items()}
    return vars(regression) | {"coefficients": coefficients, "baselines": dict(regression.baselines)}


def regression_rows(regression: "Regression") -> list[Record]:
    return [{"term": name, **asdict(coefficient)} for name, coefficient in regression.coefficients.items()]


def survey_record(survey: "Survey") -> Record:
    record = asdict(survey)
    return {**record.pop("best"), **record}
