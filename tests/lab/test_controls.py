"""Control values across runs, and their chart."""

import numpy as np
import pytest
from staffed_lab import TECH, ids, start

from hemopool.files.tables import Source
from hemopool.lab.admissions import operator_for
from hemopool.web.lab.views.control_charts import BOTTOM, chart_of


def record(lab, name, positive, lot, dry_run=False):
    start(lab, name, ids(4, name))
    wells = zip("ABCDEFGH", (0.04, 0.05, 0.06, positive, 0.05, "", "", ""), strict=True)
    grid = "\n".join([",1,2,3,4,5,6,7,8,9,10,11,12", *(f"{row},{value}{',' * 11}" for row, value in wells)])
    options = {"kit": lab.kits.source("elisa"), "plate": "PL001", "lot": lot, "expiry": "2099-01-01"}
    return lab.record(name, Source(grid.encode(), "plate.csv"), operator_for(TECH), dry_run=dry_run, **options)


def positives(lab):
    return next(series for series in lab.controls.of_kit("Example sandwich ELISA") if series.control == "PC")


def test_each_lot_has_its_own_limits_from_its_valid_plates(staffed):
    valid = [1.50, 1.51, 1.49, 1.52, 1.48, 1.505, 1.9]
    for number, (value, lot) in enumerate([*((value, "A") for value in valid), (1.2, "B"), (0.2, "A")]):
        record(staffed, f"R{number}", value, lot)
    first, second = positives(staffed).lots
    assert (first.plates, first.mean, first.sd) == pytest.approx((7, np.mean(valid), np.std(valid, ddof=1)))
    assert (second.lot, second.mean, second.sd) == ("B", 1.2, None)

    band, other = chart_of(positives(staffed)).bands
    assert [dot.verdict for dot in band.dots] == ["within"] * 6 + ["warning", "excluded"]
    assert band.levels[3] < band.dots[6].y < band.levels[2] < band.levels[0]
    assert (band.dots[7].y, band.dots[7].off_scale) == (BOTTOM, True)
    assert band.right <= other.left


def test_a_single_plate_can_be_drawn_and_a_preview_is_not(staffed):
    record(staffed, "A", 1.5, "A")
    record(staffed, "B", 1.6, "A", dry_run=True)
    assert [dot.point.value for dot in chart_of(positives(staffed)).bands[0].dots] == [1.5]


def test_a_file_that_has_served_another_run_draws_a_warning(staffed):
    assert record(staffed, "A", 1.5, "A").intake.warnings == []
    assert "Run 'A' has these very signals" in record(staffed, "B", 1.5, "A", dry_run=True).intake.warnings[0]
