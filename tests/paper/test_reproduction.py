import csv
from pathlib import Path

import numpy as np
import pytest
from cases import paper, reference

from hemopool import evaluate, plan
from hemopool.paper.reproduction import table_1


def read(name):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


def test_the_command_writes_the_published_tables_and_every_figure(shell):
    assert "314 of 314" in shell("paper out").stdout
    for row, published in zip(read("table1.csv"), reference("paper_table1.csv"), strict=True):
        assert row["pools"] == published["pools"]
        for ours, theirs in (("profit_as_printed", "profit"), ("mean_tests", "mean_tests"), ("max_tests", "max_tests")):
            assert float(row[ours]) == pytest.approx(float(published[theirs]), abs=0.051)
    printed = {
        6720: [197148.79, 1675430.40, 0, 1209600, 429.97, 268068.86, 182.78],
        6715: [197197.79, 1578520.29, 96910.11, 1209600, 429.97, 268068.86, 133.78],
    }
    for demand, values in printed.items():
        assert [float(r["computed"]) for r in read(f"components_demand_{demand}.csv")] == pytest.approx(
            values, abs=0.011
        )
    assert float(read("estimates.csv")[0]["prevalence"]) == 201 / 294_117
    for name in ("figure1", "figure2", "figure3", "approximation_error"):
        assert Path("out", f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert "per week" in Path("out", f"{name}.svg").read_text()


def test_the_figures_quoted_for_the_seven_conclusions():
    rows = table_1(paper())
    by_cycles = [[row for row in rows if len(row.pools) == cycles] for cycles in range(1, 6)]
    best = [round(max(row.profit_exact for row in group), 2) for group in by_cycles]
    assert best == [184_670.02, 197_187.73, 197_276.46, 197_276.40, 197_276.15]
    correlations = [
        np.corrcoef([(r.max_tests, r.profit_exact) for r in group], rowvar=False)[0, 1] for group in by_cycles[:4]
    ]
    assert np.round(correlations, 2).tolist() == [0.93, 0.6, 0.41, 0.43]
    assert round(min(row.profit_exact for row in rows)) == 138_486

    within = max((row for row in rows if row.max_tests <= 150), key=lambda row: row.profit_as_printed)
    for limit in ({"limits.max_cost": 375}, {"limits.max_hours": 150, "elisa.timing": "per_test"}):
        exact = plan(paper(limit)).best
        assert (exact.pools, round(exact.expected_profit)) == ((64, 32, 16, 8, 4), 193_989)
        assert (within.pools, round(evaluate(paper(limit), within.pools).expected_profit)) == ((64, 16), 185_184)
