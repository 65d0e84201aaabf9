"""Estimates as plain data."""

from dataclasses import asdict

from hemopool.present.planner.records import point_record
from hemopool.present.records import Record
from hemopool.prevalence.history import Rates
from hemopool.prevalence.robustness import Robustness


def rates_record(rates: Rates, robustness: Robustness | None) -> Record:
    record = asdict(rates.prevalence)
    if rates.pcr_only_rate:
        record["pcr_only_rate"] = asdict(rates.pcr_only_rate)
    if robustness:
        record["plan"] = {
            "pools": robustness.choice and list(robustness.choice),
            "holds": robustness.holds,
            "largest_regret": robustness.largest_regret,
            **{end: point_record(point, point.best) for end, point in robustness.points.items()},
        }
    return record
