"""How an individual's risk depends on covariates, from the results of pools."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from hemopool.errors import InputError, shown
from hemopool.files.tables import Source
from hemopool.prevalence.covariates import INTERCEPT, bare_name, model_of
from hemopool.prevalence.estimators import Method, check_choice
from hemopool.prevalence.findings import check_filter, kept, listed
from hemopool.prevalence.fitting import LINKS, Design, Fit, fit
from hemopool.prevalence.pool_table import PoolTable, Reading, Tested

_RESULTS_PER_COEFFICIENT = 5


@dataclass(frozen=True)
class Coefficient:
    """All None where the data do not fix it. The limits and the p-value are Wald's."""

    estimate: float | None = None
    standard_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class Regression:
    coefficients: Mapping[str, Coefficient]
    baselines: Mapping[str, str]
    link: str
    level: float
    converged: bool
    separation: bool
    deviance: float
    null_deviance: float
    aic: float
    df_residual: int
    pools: int
    reactive: int
    units: int
    warnings: tuple[str, ...]


def regression(source: Source, reading: Reading, covariates: Sequence[str], link: str, method: Method) -> Regression:
    check_choice("link", link, LINKS)
    if not covariates or len(set(covariates)) < len(covariates):
        raise InputError(f"{shown(','.join(covariates))} will not do; name each column once, as in age,site", "regress")
    pools = PoolTable(source, reading, [*map(bare_name, covariates), *reading.where])
    tested, repeats = _chosen(pools, reading, covariates)
    design, names, baselines, gaps = model_of(pools, tested, covariates)
    found = fit(design, link, method.assay)
    coefficients = {
        name: _coefficient(float(estimate), float(error), method.z) if fixed else Coefficient()
        for name, estimate, error, fixed in zip(
            names, found.coefficients, found.standard_errors, found.fixed, strict=True
        )
    }
    count, reactive = int(design.pools.sum()), int(design.reactive.sum())
    return Regression(
        MappingProxyType(coefficients),
        MappingProxyType(baselines),
        link,
        method.level,
        converged=found.ending == "converged",
        separation=found.ending == "unbounded",
        deviance=found.deviance,
        null_deviance=fit(_without_covariates(design), link, method.assay).deviance,
        aic=found.deviance + 2 * len(names),
        df_residual=count - len(names),
        pools=count,
        reactive=reactive,
        units=sum(map(int, design.by_pool(design.units) * design.pools)),
        warnings=(*_fit_warnings(found, names, count, reactive), *gaps, *pools.warnings, *repeats),
    )


def _chosen(pools: PoolTable, reading: Reading, covariates: Sequence[str]) -> tuple[list[Tested], list[str]]:
    if not any(each.tally.pools for each in pools.tested):
        raise InputError("holds no pool with a result; add a row for each pool tested", source=pools.table.name)
    filtered = {name: pools.labels(name, "where") for name in reading.where}
    check_filter(reading.where, filtered)
    keep = kept(filtered, reading.where, len(pools.tested))
    keys = [each.marker if wanted else None for each, wanted in zip(pools.tested, keep, strict=True)]
    tested = [each for each, wanted in zip(pools.tested, keep, strict=True) if wanted and each.tally.pools]
    if not tested:
        raise InputError("no pool meets all of these conditions; drop one", "where")
    markers = list({each.marker.casefold(): each.marker for each in tested}.values())
    if len(markers) > 1 and not any(pools.is_marker(bare_name(name)) for name in covariates):
        raise InputError(
            f"has results for {len(markers)} targets ({listed(markers)}); choose one with --where "
            f"{shown(f'marker={markers[0]}')}, or add marker to the covariates",
            source=pools.table.name,
        )
    return tested, pools.repeats_warning(keys)


def _without_covariates(design: Design) -> Design:
    sizes, which = np.unique(design.by_pool(design.units), return_inverse=True)
    pools, reactive = (np.bincount(which, counts).astype(float) for counts in (design.pools, design.reactive))
    return Design(np.ones((len(sizes), 1)), sizes, np.arange(len(sizes)), pools, reactive)


def _coefficient(estimate: float, error: float, z: float) -> Coefficient:
    p_value = math.erfc(abs(estimate / error) / math.sqrt(2))
    return Coefficient(estimate, error, estimate - z * error, estimate + z * error, p_value)


def _fit_warnings(found: Fit, names: Sequence[str], pools: int, reactive: int) -> list[str]:
    if reactive in (0, pools):
        who = "Every" if reactive else "No"
        return [f"{who} pool reacted, which is complete separation: the fit cannot converge, and tells no effect."]
    if found.ending == "unfinished":
        return [
            "The fit did not converge, so no coefficient is given. Use fewer covariates, or transform extreme ones."
        ]
    if found.ending == "unbounded":
        loose = [name for name, fixed in zip(names, found.fixed, strict=True) if not fixed]
        terms = listed([name for name in loose if name != INTERCEPT] or [INTERCEPT])
        return [
            f"Separation: the fit does not converge, and there is no finite estimate for {terms}. For some "
            "values every pool reacted, or none did beyond what false results explain. Merge or omit those "
            "values, or compare groups with --by, whose intervals still hold."
        ]
    if (rarer := min(reactive, pools - reactive)) < _RESULTS_PER_COEFFICIENT * len(names):
        kind = "reactive" if rarer == reactive else "non-reactive"
        return [f"With only {rarer:,} {kind} for {len(names)} coefficients, the intervals and p-values are rough."]
    return []
