"""The library's `estimate`: from tables, runs or counts to rates, and from those to the next scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING

from hemopool.errors import InputError
from hemopool.files.shapes import NamedColumns
from hemopool.files.tables import Source
from hemopool.history.sources import Conditions, Data, FileName, Names, RunPath, names_in, reading_of, sources_of
from hemopool.prevalence.estimators import Method, check_choice
from hemopool.prevalence.findings import Findings, from_table, joined, of_counts
from hemopool.prevalence.likelihood import Assay
from hemopool.prevalence.pool_table import Reading
from hemopool.prevalence.rates import Rates, from_counts, from_findings
from hemopool.prevalence.scenario_keys import USES, Change, Target, change_of, targets
from hemopool.progress import Progress, portion, silent

if TYPE_CHECKING:
    from hemopool.prevalence.robustness import Robustness
    from hemopool.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Prevalence(Rates):
    """With a scenario, `scenario` is a copy with the `changes` made, and `plan` says whether its choice is firm."""

    findings: Findings = field(repr=False, compare=False)
    method: Method = field(repr=False)
    scenario: "Scenario | None" = field(default=None, repr=False)
    changes: Mapping[str, Change] = field(default_factory=lambda: MappingProxyType({}))
    plan: "Robustness | None" = field(default=None, repr=False)

    @property
    def estimate(self) -> float | None:
        return self.overall.estimate if self.overall else None

    @property
    def lower(self) -> float | None:
        return self.overall.lower if self.overall else None

    @property
    def upper(self) -> float | None:
        return self.overall.upper if self.overall else None


def estimate(
    data: Data | None = None,
    *,
    donations: int | None = None,
    elisa_positive: int | None = None,
    pcr_only: int | None = None,
    by: Names = (),
    where: Conditions = (),
    columns: NamedColumns = (),
    ignore_columns: Names = (),
    pool_by: Names = (),
    estimator: str = "mle",
    interval: str | None = None,
    level: float = 0.95,
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    scenario: "Scenario | FileName | None" = None,
    use: str = "estimate",
    encoding: str | None = None,
    sheet: str | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Prevalence:
    """The prevalence behind pooled results, or behind counts of donations tested singly.

    `data` is a table or a run (its path or its RunFile), a list of those, or a table in memory: a data frame, a
    mapping of columns, rows as mappings, or rows as (pool_size, result) or (pool_size, pools, reactive).
    """
    check_choice("use", use, USES)
    method = Method(estimator, interval, level, Assay(sensitivity, specificity))
    reading = reading_of(columns, ignore_columns, pool_by, where)
    if data is not None and donations is elisa_positive is pcr_only is None:
        findings = _read(sources_of(data, encoding, sheet), reading, names_in(by))
        rates = from_findings(findings, method, portion(progress, 0, 0.5) if scenario else progress)
    elif data is None and donations is not None and elisa_positive is not None:
        if by or reading != reading_of((), (), (), ()):
            raise InputError("counts have no columns to group, filter or name; give a table for that")
        rates = from_counts(donations, elisa_positive, pcr_only, method)
        findings = of_counts(donations, elisa_positive)
    else:
        raise InputError("give either data, or donations with elisa_positive")
    found = Prevalence(**vars(rates), findings=findings, method=method)
    if scenario is None:
        return found
    return planned(found, scenario, use, periods, seed, portion(progress, 0.5, 1))


def _read(sources: Sequence[Source | RunPath], reading: Reading, by: Sequence[str]) -> Findings:
    tables = [source for source in sources if isinstance(source, Source)]
    parts = {table.name: from_table(table, reading, by) for table in tables}
    if runs := [source for source in sources if isinstance(source, RunPath)]:
        from hemopool.history.runs import from_runs

        if not tables and (reading.choices.named or reading.choices.ignored or reading.pool_by):
            raise InputError("is a run, which has no columns to name; leave those options out", source=runs[0].name)
        parts |= from_runs(runs, reading, by)
    names = [source.name for source in sources]
    findings = joined([parts[name] for name in names], names, reading.where)
    first: dict[bytes, str] = {}
    copies = [
        f"{table.name} is identical to {first[table.content]}, and both were counted."
        for table in tables
        if first.setdefault(table.content, table.name) != table.name
    ]
    return replace(findings, warnings=(*copies, *findings.warnings))


def planned(
    found: Prevalence,
    source: "Scenario | FileName",
    use: str = "estimate",
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Prevalence:
    from hemopool.files.scenario_file import load_scenario
    from hemopool.prevalence.robustness import robustness
    from hemopool.scenario import Scenario

    scenario = source if isinstance(source, Scenario) else load_scenario(source)
    by_key, warnings = targets(scenario, found.findings, found.method)
    if found.pcr_only_rate:
        by_key["supply.pcr_only_rate"] = Target(found.pcr_only_rate, scenario.supply.pcr_only_rate)
    changes = {key: change_of(target, use) for key, target in by_key.items()}
    rates = {key: target.rate for key, target in by_key.items()}
    if scenario.markers or scenario.groups:
        # Among many rates some are 0 by chance, and the choice must be that of the scenario which gets written.
        rates |= {
            key: replace(target.rate, estimate=change_of(target, "estimate").new)
            for key, target in by_key.items()
            if target.rate.estimate in (0, 1)
        }
    return replace(
        found,
        warnings=(*found.warnings, *dict.fromkeys(warnings)),
        scenario=scenario.replace({key: change.new for key, change in changes.items()}),
        changes=MappingProxyType(changes),
        plan=robustness(scenario, rates, periods=periods, seed=seed, progress=progress),
    )
