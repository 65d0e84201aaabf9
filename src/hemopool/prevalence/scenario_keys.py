"""Which keys of a scenario past results speak to, and the figures to plan on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from hemopool.errors import InputError
from hemopool.files.shapes import header_key
from hemopool.prevalence.estimators import Estimate, Method
from hemopool.prevalence.findings import UNNAMED, Entry, Findings, listed
from hemopool.prevalence.pool_table import MARKER
from hemopool.prevalence.rates import pooled_rate

if TYPE_CHECKING:
    from hemopool.scenario import Scenario

USES = ("estimate", "upper")
GROUP = "group"


class Target(NamedTuple):
    rate: Estimate
    old: float


@dataclass(frozen=True)
class Change:
    """`basis` says what `new` is: "estimate", "upper" or "lower", or "kept" for the old figure."""

    old: float
    new: float
    basis: str
    rate: Estimate


def change_of(target: Target, use: str) -> Change:
    """An estimate of 0 would plan as if no donor could be infected, and one of 1 as if all were.

    Such results only bound the rate. The old figure then stays if it is within the bound, and else moves to it.
    """
    rate, old = target
    if use == "upper" and rate.upper < 1:
        basis = "upper"
    elif rate.estimate == 0:
        basis = "kept" if 0 < old <= rate.upper else "upper"
    elif rate.estimate == 1:
        basis = "kept" if rate.lower <= old < 1 else "lower"
    else:
        basis = "estimate"
    return Change(old, old if basis == "kept" else float(f"{getattr(rate, basis):.9g}"), basis, rate)


def targets(scenario: "Scenario", findings: Findings, method: Method) -> tuple[dict[str, Target], list[str]]:
    """By key, with warnings. The scenario keeps its own markers and groups, and gains none."""
    samples, warnings = _by_marker(scenario, findings)
    column, group_warnings = _group_column(scenario, findings.entries)
    found = {}
    for marker, entries in samples.items():
        key = f"markers.{marker}.prevalence" if marker else "supply.prevalence"
        by_group = {
            group: [entry for entry in entries if column and _same(entry.labels.get(column, ""), group)]
            for group in scenario.groups
        }
        # A group without results inherits the centre's figure, which the other groups' results must not move.
        if not column or all(by_group.values()):
            found[key] = Target(pooled_rate(entries, method), _prevalence(scenario, marker))
        for group, own in by_group.items():
            if own:
                old = _prevalence(scenario.cohorts[group], marker)
                found[f"groups.{group}.{key}"] = Target(pooled_rate(own, method), old)
    if not found:
        raise InputError("has no marker and donor group for which there are results; check their names", "scenario")
    return found, [*warnings, *group_warnings, *_false_positive_warning(scenario, method)]


def _same(label: str, name: str) -> bool:
    return header_key(label) == header_key(name)


def _prevalence(scenario: "Scenario", marker: str) -> float:
    return scenario.markers[marker].prevalence if marker else scenario.prevalence


def _by_marker(scenario: "Scenario", findings: Findings) -> tuple[dict[str, Sequence[Entry]], list[str]]:
    """The name is empty for a scenario without markers."""
    tested = findings.markers
    if not scenario.markers:
        if findings.any_marker is None:
            raise InputError(
                f"has one prevalence, but the results are for {listed(tested)}; give it a [markers.NAME] section "
                "for each, or choose one with --where marker=NAME",
                "scenario",
            )
        several = ["The scenario has no markers, so its prevalence is that of any of them."] if len(tested) > 1 else []
        return {"": findings.any_marker}, several
    if tested == [UNNAMED] and len(scenario.markers) == 1:
        return dict.fromkeys(scenario.markers, findings.entries), []
    samples: dict[str, Sequence[Entry]] = {
        marker: own
        for marker in scenario.markers
        if (own := [entry for entry in findings.entries if _same(entry.labels[MARKER], marker)])
    }
    if not samples:
        raise InputError(
            f"has a prevalence for each of {listed(scenario.markers)}, and the results name none of them; give "
            "results by marker, or a scenario without markers",
            "scenario",
        )
    warnings = []
    if untested := [marker for marker in scenario.markers if marker not in samples]:
        warnings.append(f"There are no results for {listed(untested)}, so the scenario's figures for that stay.")
    if unknown := [name for name in tested if not any(_same(name, marker) for marker in scenario.markers)]:
        warnings.append(f"The scenario has no marker {listed(unknown)}, so those results are not in it.")
    return samples, warnings


def _group_column(scenario: "Scenario", entries: Sequence[Entry]) -> tuple[str | None, list[str]]:
    """The column whose labels are the scenario's donor groups."""
    columns: dict[str, dict[str, None]] = {}
    for entry in entries:
        for name, label in entry.labels.items():
            if name != MARKER:
                columns.setdefault(name, {})[label] = None
    if not scenario.groups:
        merged = len(columns.get(GROUP, ())) > 1
        return None, ["The scenario has no donor groups, so its prevalence is that of all together."] if merged else []
    for name, labels in columns.items():
        unknown = [label for label in labels if not any(_same(label, group) for group in scenario.groups)]
        if len(unknown) == len(labels):
            continue
        warnings = [f"The scenario has no group {listed(unknown)}, so no group has those results."] if unknown else []
        if untested := [group for group in scenario.groups if not any(_same(label, group) for label in labels)]:
            warnings.append(f"There are no results for {listed(untested)}, so the scenario's figures for that stay.")
        return name, warnings
    if named := [label for label in columns.get(GROUP, ()) if label != UNNAMED]:
        message = f"has the groups {listed(scenario.groups)}, but the results have {listed(named)}; name them alike"
        raise InputError(message, "scenario")
    return None, [
        "The results do not name the scenario's donor groups, so they set the centre's prevalence, and a group "
        "with a figure of its own keeps it. If a column names the groups, give it to --by."
    ]


def _false_positive_warning(scenario: "Scenario", method: Method) -> list[str]:
    if method.assay.specificity < 1 or all(infection.elisa.specificity == 1 for infection in scenario.panel):
        return []
    return [
        "The scenario's ELISA has false positives, but this estimate takes every reactive pool as infected, so it "
        "runs high. Unless the results are confirmed ones, give --specificity."
    ]
