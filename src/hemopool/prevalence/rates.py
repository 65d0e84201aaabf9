"""The rates that past results give: overall, by group, and the difference of two groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.numbers import readings
from hemopool.prevalence.cells import PERIODS
from hemopool.prevalence.difference import Difference, difference
from hemopool.prevalence.estimators import Estimate, Method, estimate_rate
from hemopool.prevalence.findings import Entry, Findings, by_size, listed
from hemopool.prevalence.likelihood import Assay, Tally
from hemopool.prevalence.pool_table import MARKER, MOST_POOLS
from hemopool.progress import Progress, silent, steps

MOST_GROUPS = 2000


@dataclass(frozen=True)
class GroupEstimate(Estimate):
    labels: Mapping[str, str]  # by column


@dataclass(frozen=True)
class Rates:
    """`overall` is for any of the `markers`. It is None where adding up their rows would mix them."""

    overall: Estimate | None
    warnings: tuple[str, ...]
    pcr_only_rate: Estimate | None = None
    markers: tuple[str, ...] = ()  # if there are several
    by: tuple[str, ...] = ()
    groups: Mapping[str, GroupEstimate] = field(default_factory=lambda: MappingProxyType({}))
    difference: Difference | None = None


def from_counts(donations: int, elisa_positive: int, pcr_only: int | None, method: Method) -> Rates:
    """For donations tested singly. The PCR-only rate is a share of those that ELISA cleared."""
    for name, count in (("donations", donations), ("elisa-positive", elisa_positive), ("pcr-only", pcr_only or 0)):
        if count != int(count):
            raise InputError(f"{shown(count)} is not a whole number; give a count", name)
    if not 1 <= donations <= MOST_POOLS:
        raise InputError(f"{shown(donations)} is out of range; use 1 to {MOST_POOLS:,}", "donations")
    cleared = donations - elisa_positive
    if not 0 <= elisa_positive <= donations:
        raise InputError(f"{elisa_positive} is out of range; use 0 to the {donations:,} donations", "elisa-positive")
    if pcr_only is not None and not 0 <= pcr_only <= cleared:
        raise InputError(f"{pcr_only} is out of range; use 0 to the {cleared:,} that ELISA cleared", "pcr-only")
    overall = estimate_rate([Tally(1, donations, elisa_positive)], method)
    if pcr_only is None or not cleared:
        return Rates(overall, overall.warnings)
    taken_as_found = replace(method, assay=Assay())
    return Rates(overall, overall.warnings, estimate_rate([Tally(1, cleared, pcr_only)], taken_as_found))


def pooled_rate(entries: Sequence[Entry], method: Method) -> Estimate:
    """Of groups put together. An exact interval may exist for each of them, and not for the whole."""
    tallies = by_size(entries)
    if method.interval == "exact" and len(tallies) > 1:
        method = replace(method, interval="lrt")
    return estimate_rate(tallies, method)


def from_findings(findings: Findings, method: Method, progress: Progress = silent) -> Rates:
    """Several markers are always kept apart."""
    markers = tuple(findings.markers) if len(findings.markers) > 1 else ()
    by = findings.by if MARKER in findings.by or not markers else (MARKER, *findings.by)
    if not by:
        whole = estimate_rate(by_size(findings.entries), method)
        return Rates(whole, (*whole.warnings, *findings.warnings))
    samples, groups = _samples(findings.entries, by), {}
    for (labels, tallies), step in steps(list(samples.items()), progress):
        found = estimate_rate(tallies, method)
        groups[" / ".join(labels)] = GroupEstimate(
            **vars(found), labels=MappingProxyType(dict(zip(by, labels, strict=True)))
        )
        step(1)
    if len(groups) < len(samples):
        raise InputError("two groups would have the same name; take the slashes out of their labels", "by")
    overall = pooled_rate(findings.any_marker, method) if findings.any_marker else None
    warnings = [*findings.warnings, *_group_warnings(groups)]
    if overall is None:
        warnings.insert(
            0, f"The results are for {len(markers)} targets ({listed(markers)}), so each is estimated on its own."
        )
    elif markers and method.assay.specificity < 1:
        warnings.append(
            "The figure for any marker takes the specificity as that of all markers together. If it is that of "
            "each, this figure runs high; those by marker are right."
        )
    gap = difference(list(groups), list(samples.values()), method) if len(groups) == 2 else None
    return Rates(overall, tuple(warnings), None, markers, by, MappingProxyType(groups), gap)


def _samples(entries: Sequence[Entry], by: Sequence[str]) -> dict[tuple[str, ...], list[Tally]]:
    grouped: defaultdict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for entry in entries:
        grouped[tuple(entry.labels[name] for name in by)].append(entry)
    if len(grouped) > MOST_GROUPS:
        raise TooLargeError(f"makes {len(grouped):,} groups, and the limit is {MOST_GROUPS:,}; group more widely", "by")
    ranks = [_ranks(name, labels) for name, labels in zip(by, zip(*grouped, strict=True), strict=True)]
    ordered = sorted(grouped, key=lambda labels: [rank[label] for rank, label in zip(ranks, labels, strict=True)])
    return {labels: by_size(grouped[labels]) for labels in ordered}


def _ranks(column: str, labels: Sequence[str]) -> dict[str, int]:
    """The order of the files, except that the periods of a date run upwards, as do more than two numbers."""
    order = list(dict.fromkeys(labels))
    if ":" in column and column.rpartition(":")[2] in PERIODS:
        order.sort()
    elif len(order) > 2 and all(map(readings, order)):
        order.sort(key=readings)
    return {label: rank for rank, label in enumerate(order)}


def _group_warnings(groups: Mapping[str, Estimate]) -> list[str]:
    """Each warning once, with the groups that it is for."""
    concerned, spellings = defaultdict(list), defaultdict(list)
    for name, group in groups.items():
        spellings["".join(name.casefold().split())].append(shown(name))
        for warning in group.warnings:
            concerned[warning].append(name)
    warnings = [
        f"{'; '.join(names[:5])}{f' and {len(names) - 5:,} more' if len(names) > 5 else ''}: {warning}"
        for warning, names in concerned.items()
    ]
    alike = [" and ".join(names) for names in spellings.values() if len(names) > 1]
    return warnings + [f"{names} were taken as different groups; if they are one, spell them alike." for names in alike]
