"""The frontier: what each step toward safety costs."""

from itertools import pairwise
from math import log

from hemopool.engine.outcome import Outcome
from hemopool.planning.frontier import Frontier
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Grid, Lead, Paragraph
from hemopool.present.planner import choices, outcomes
from hemopool.scenario import Scenario

_MOST_ROWS = 20


def marks(result: Frontier) -> dict[str, Outcome]:
    recommended = {"recommended": result.recommended} if result.recommended else {}
    return recommended | {"today's practice": result.practice}


def frontier_document(scenario: Scenario, result: Frontier) -> Document:
    currency, shown, marked = scenario.economics.currency, _shown(result), marks(result)

    def row(label: str, outcome: Outcome, cost: str) -> tuple[str, ...]:
        rough = "" if outcome.method == "exact" else "~"
        return (
            label,
            rough + words.money(outcome.profit_before_harm, decimals=0),
            outcomes.risk_cell(outcome),
            rough + words.significant(outcome.expected_infected_released),
            cost,
            *choices.cells(scenario, outcome),
            ", ".join(name for name, other in marked.items() if other.choice == outcome.choice),
        )

    costs = ["", *(_cost_text(richer, safer, "") for (_, richer), (_, safer) in pairwise(shown))]
    rows = [row(str(number), outcome, cost) for (number, outcome), cost in zip(shown, costs, strict=True)]
    on_hull = {outcome.choice for _, outcome in shown}
    aside = {outcome.choice: outcome for outcome in marked.values() if outcome.choice not in on_hull}
    rows += [row("-", outcome, "") for outcome in aside.values()]
    unit = f" ({currency})" if currency else ""
    headers = (
        *("#", f"Profit before harm{unit}", outcomes.RISK_HEADER, "Infections per period"),
        *(f"Cost per infection averted{unit}", *(scenario.groups or ["Pools"]), "Marked"),
    )
    blocks: list[Block] = [
        Lead(_lead(result, currency)),
        *_around_the_recommendation(result, currency),
        *_against_practice(result, currency),
        Grid("From the richest to the safest", headers, rows, words=range(5, len(headers))),
        *_by_discarding(shown),
        Paragraph(_legend(result, len(shown), bool(aside))),
        outcomes.method_legend(point.outcome for point in result.points),
    ]
    notes = [] if scenario.plans_pcr else ["The PCR pool is fixed here: set limits.max_pcr_pool to vary it too."]
    notes += [] if result.recommended else ["Nothing meets limits.max_residual_risk, so nothing is recommended."]
    largest = max(part.pools[0] for point in result.points for part in point.outcome.parts)
    return Document(blocks, notes + outcomes.assumption_notes(scenario, largest))


def _cost_text(richer: Outcome, safer: Outcome, currency: str) -> str:
    averted = richer.expected_infected_released - safer.expected_infected_released
    cost = (richer.profit_before_harm - safer.profit_before_harm) / averted
    rough = "" if richer.method == safer.method == "exact" else "~"
    return rough + words.money(float(f"{cost:.3g}"), currency, decimals=0 if cost >= 100 else 2)


def _shown(result: Frontier) -> list[tuple[int, Outcome]]:
    """With their numbers. Of many points, those marked and their neighbours, and others spread by log cost."""
    points, kept = result.points, set(range(len(result.points)))
    if len(points) > _MOST_ROWS:
        logs = [log(max(point.cost_per_infection_averted or 0, 1e-9)) for point in points[1:]]
        targets = (logs[0] + (logs[-1] - logs[0]) * step / (_MOST_ROWS - 2) for step in range(_MOST_ROWS - 1))
        marked = {outcome.choice for outcome in marks(result).values()}
        kept = {0, len(points) - 2, len(points) - 1, *(sum(each <= target for each in logs) for target in targets)}
        for at, point in enumerate(points):
            if point.outcome.choice in marked:
                kept |= {max(at - 1, 0), at, min(at + 1, len(points) - 1)}
    return [(at + 1, points[at].outcome) for at in sorted(kept)]


def _lead(result: Frontier, currency: str) -> str:
    path = [point.outcome for point in result.points]
    if len(path) == 1:
        return "There is nothing to trade: the most profitable choice also releases the fewest infections."
    first, last = _cost_text(path[0], path[1], currency), _cost_text(path[-2], path[-1], currency)
    if len(path) == 2:
        return f"The one step toward safety costs {first} per infection averted."
    return f"The first step toward safety costs {first} per infection averted, and the last {last}."


def _around_the_recommendation(result: Frontier, currency: str) -> list[Block]:
    path, best = [point.outcome for point in result.points], result.recommended
    at = next((at for at, outcome in enumerate(path) if best and outcome.choice == best.choice), 0)
    if not 0 < at < len(path) - 1:
        return []
    before, after = _cost_text(path[at - 1], path[at], currency), _cost_text(path[at], path[at + 1], currency)
    return [Paragraph(f"The recommendation takes every step up to {before} an infection. The next costs {after}.")]


def _by_discarding(shown: list[tuple[int, Outcome]]) -> list[Block]:
    """Infections are counted, so releasing fewer units is a way to release fewer of them."""
    steps = ((number, safer.residual_risk, richer.residual_risk) for (_, richer), (number, safer) in pairwise(shown))
    if not (numbers := [str(number) for number, risk, before in steps if risk > before]):
        return []
    points = f"Point {numbers[0]} releases" if len(numbers) == 1 else f"Points {', '.join(numbers)} release"
    return [Alert(f"{points} fewer infections only by discarding more units: each unit released is less safe.")]


def _against_practice(result: Frontier, currency: str) -> list[Block]:
    best, practice = result.recommended, result.practice
    if best is None or best.choice == practice.choice:
        return []
    gain = best.profit_before_harm - practice.profit_before_harm
    added = best.expected_infected_released - practice.expected_infected_released
    money = f"{outcomes.difference(abs(gain), currency, best)} {'more' if gain >= 0 else 'less'} before harm"
    text = f"Against today's practice, the recommendation earns {money} per period"
    if abs(added) <= 1e-9 * practice.expected_infected_released:
        return [Paragraph(f"{text}, and releases as many infections.")]
    text += f", and releases {words.significant(abs(added))} {'more' if added > 0 else 'fewer'} infections"
    if gain * added > 0:
        richer, safer = (best, practice) if gain > 0 else (practice, best)
        payer = "today's practice" if gain > 0 else "the recommendation"
        text += f". So {payer} pays {_cost_text(richer, safer, currency)} for each that it averts"
    return [Paragraph(f"{text}.")]


def _legend(result: Frontier, rows: int, has_aside: bool) -> str:
    text = "Each cost is against the row above. The risk limit plays no part in the frontier."
    if rows < len(result.points):
        text += f" The table has {rows} of its {len(result.points)} points; the JSON and the CSV have them all."
    if has_aside:
        text += " A row without a number is not on it."
    if not result.proven:
        text += " It is not proven: a choice that was not simulated or worked out in full may lie above it."
    return text
