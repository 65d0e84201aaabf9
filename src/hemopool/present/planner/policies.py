"""The adaptive policy and its card."""

from hemopool.planning.adaptive.card import NEGLIGIBLE, CardLine, Step
from hemopool.planning.adaptive.policy import Policy
from hemopool.present import words
from hemopool.present.document import Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.planner import outcomes
from hemopool.scenario import Scenario


def _span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def _step(step: Step, first: bool) -> str:
    action = (
        "stop" if step.next_pool is None else "test singly" if step.next_pool == 1 else f"cut into {step.next_pool}s"
    )
    if step.reactive_to is not None:
        counts = _span(step.reactive_from, step.reactive_to)
    else:
        counts = f"{step.reactive_from:,} or more" if first else "more"
    return f"{counts}{' reactive' * first}, {action}"


def _condition(line: CardLine) -> str:
    parts = []
    if line.tests_left:
        parts.append(f"{_span(*line.tests_left)} tests left")
    if line.short_pool_reactive is not None:
        parts.append(f"short pool {'reactive' if line.short_pool_reactive else 'clear'}")
    return ", ".join(parts) or "always"


def card(policy: Policy) -> list[Block]:
    if not policy.card:
        return [Paragraph(f"Test pools of {policy.first_pool}, and discard any that react.")]
    rows = [
        (
            f"the {line.after_pool}s" + (f" of cycle {line.cycle}" if line.cycle else ""),
            _condition(line),
            "; ".join(_step(step, number == 0) for number, step in enumerate(line.steps)),
        )
        for line in policy.card
    ]
    return [
        Grid(
            f"The card: start with pools of {policy.first_pool}",
            ("After", "With", "Count the pools, then"),
            rows,
            (0, 1, 2),
        ),
        Paragraph(
            "Stop means: discard what still reacts. Also stop where no smaller size or further cycle is allowed. "
            f"A short last pool counts as one. The rarest cases, at most {NEGLIGIBLE:.2%} of periods at each "
            "size, are left off the card; the JSON rules and an adaptive run cover them."
        ),
    ]


def gain_sentence(scenario: Scenario, policy: Policy) -> str:
    fixed = words.sizes(policy.best_fixed.pools)
    if not policy.gain_over_fixed:
        return f"Adapting gains nothing here: keep the fixed strategy {fixed}."
    currency = scenario.economics.currency
    gain = words.money(policy.gain_over_fixed, currency)
    if policy.gain_over_fixed < 0.005:
        gain = f"less than {words.money(0.01, currency)}"
    return f"Choosing each cut after seeing the results gains {gain} per period over the best fixed strategy ({fixed})."


def policy_document(scenario: Scenario, policy: Policy) -> Document:
    fixed = words.money(policy.best_fixed.expected_profit, scenario.economics.currency)
    profit, *rest = outcomes.key_facts(scenario, policy.outcome)
    facts = Facts([profit, ("Best fixed strategy", fixed), *rest, ("Method", outcomes.method_text(policy.outcome))])
    notes = outcomes.assumption_notes(scenario, policy.first_pool)
    return Document([Lead(gain_sentence(scenario, policy)), facts, *card(policy)], notes)
