"""A layout for complete identification."""

import json
from collections import Counter

from hemopool.identification.layout import Identification, Layout, Stages, characteristics, parts_of, size_of
from hemopool.present import words
from hemopool.present.document import Document, Facts, Grid, Lead


def layout_document(result: Identification, stages: Stages, optimised: bool) -> Document:
    def chance(value: float | None) -> str:
        return "undefined: this verdict is never given" if value is None else f"{100 * value:.4f}%"

    written = json.dumps(result.layout, separators=(",", ":"))
    if result.pool_size == 1:
        lead = (
            "No pooling is best: test every unit singly." if optimised else "No pooling: every unit is tested singly."
        )
    else:
        name = "Best layout" if optimised else "Layout"
        lead = f"{name}: {written}, a top pool of {result.pool_size} in {result.stages} stages."
    facts = Facts(
        [
            ("Tests per unit", f"{result.tests_per_unit:.4f}"),
            ("Tests per top pool", f"{result.expected_tests:.4f}"),
            ("Sensitivity", chance(result.sensitivity)),
            ("Specificity", chance(result.specificity)),
            ("Positive predictive value", chance(result.ppv)),
            ("Negative predictive value", chance(result.npv)),
            ("Method", "exact"),
        ]
    )
    rows: list[tuple[str, str]] = []
    level: list[Layout] = [result.layout]
    while level:
        counts = sorted(Counter(map(size_of, level)).items(), reverse=True)
        rows.append((str(len(rows) + 1), ", ".join(f"{words.plural(n, 'test')} of {size}" for size, n in counts)))
        level = [part for node in level for part in parts_of(node)]
    notes = []
    never_missing = Stages(stages.prevalence, (1.0,) * len(stages.sensitivity), stages.specificity)
    if result.tests_per_unit < 1 <= characteristics(result.layout, never_missing).tests_per_unit:
        notes.append(
            "This layout saves tests only because pools that hold an infection are sometimes missed. "
            "At this prevalence, test every unit singly."
        )
    return Document([Lead(lead), facts, Grid("If everything reacts", ("Stage", "Tests"), rows, (0, 1))], notes)
