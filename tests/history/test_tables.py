"""Pooled results as people and other packages save them."""

from dataclasses import FrozenInstanceError
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError, estimate
from hemopool.files.output import xlsx_bytes
from hemopool.files.tables import Source

ONE_IN_FIVE = pytest.approx(1 - 0.8**0.1)


def read(text, **options):
    return estimate(Source(text.encode(), "f.csv"), **options)


def five_pools(header, row, reactive="1", quiet="0"):
    return "\n".join([header, *(row.format(result, n=n) for n, result in enumerate([reactive] + [quiet] * 4))])


def counts(found):
    return {name: (group.reactive, group.pools) for name, group in found.groups.items()}


@pytest.mark.parametrize(
    "text",
    [
        five_pools('"","Year","Region","NumInPool","Result"', '"{n}",0,"A",10,{}'),
        five_pools(
            "SEASON YEAR,TEST ID,NUMBER OF MOSQUITOES,RESULT,SPECIES", "2019,{n},10,{},CULEX", "positive", "negative"
        ),
        five_pools("Date,Species,NumMosquitos,WnvPresent", "2007-05-29,CULEX,10,{}"),
        five_pools("id,num_count,test_target_acronym,test_status_name", "{n},10,WNV,{}", "Confirmed", "Negative"),
        five_pools(
            "testingVialID,poolSize,testPathogenName,testResult", "V{n},10,Flavivirus sp.,{}", "Positive", "Negative"
        ),
        five_pools("pool_size,result,Status,Pos,Count", "10,{},Final,A{n},3"),
        five_pools("Result,Sex,PoolSize", "{},M,10", "Positive", "Negative"),
        five_pools("Pos,PoolSize", "{},10"),
        five_pools("Pos,Count", "{},10"),
        five_pools("x,m", "{},10"),
        five_pools("Pool size (n),PCR result", "10,{}"),
        five_pools("Trap,# Mosquitoes,WNV", "T{n},10,{}"),
        five_pools("pool size,HIV", "10.0,{}"),
        "Pos,PoolSize,NumPools\n1,10,5",
        "Pos,PoolSize,n\n1,10,5",
        "x,m,n\n1,10,5",
        "AGE,gnum,groupres\n" + "".join(f"{20 + n},{n % 5},{int(n % 5 == 0)}\n" for n in range(50)),
    ],
)
def test_the_headers_of_public_data_need_no_flag(text):
    assert read(text).estimate == ONE_IN_FIVE


@pytest.mark.parametrize(
    ("reactive", "quiet"),
    [
        *(("+", "-"), ("+", "−"), ("'+", "'-"), ("(+)", "(–)"), ("+ve", "-ve"), ("POS", "-"), ("++", "neg")),
        *(("1.0", "0.0"), ("1,00", "0,00"), ("1e0", "0"), ("Yes", "No"), ("Y", "N"), ("T", "F"), ("present", "absent")),
    ],
)
def test_every_way_to_write_a_result(reactive, quiet):
    assert read(five_pools("pool_size;result", "10;{}", reactive, quiet)).estimate == ONE_IN_FIVE
    rows = [(10, result) for result in [reactive] + [quiet] * 4]
    assert estimate(Source(xlsx_bytes(["pool_size", "result"], rows), "f.xlsx")).estimate == ONE_IN_FIVE


@pytest.mark.parametrize("gap", ["-", "NA", "nan", "", "+/-"])
def test_beside_words_a_dash_is_a_gap_and_is_counted(gap):
    found = read(five_pools("pool_size,result", "10,{}", "pos", "neg") + f"\n10,{gap}")
    assert (found.estimate, found.warnings) == (ONE_IN_FIVE, ("1 of 6 pools had no result and were left out.",))


def test_dashes_alone_are_non_reactive_and_that_is_said():
    found = read("pool_size,result\n10,-\n10,-")
    assert (found.overall.pools, found.estimate) == (2, 0)
    assert "A dash was read as non-reactive" in found.warnings[1]


@pytest.mark.parametrize("result", ["0.5", "2", "-1", "31.2", "-0", "maybe"])
def test_any_other_result_is_refused(result):
    with pytest.raises(InputError, match=r"row 3: result .* is not known"):
        read(f"pool_size,result\n10,0\n10,{result}")


@pytest.mark.parametrize(
    "flags", ["--column pool_size=Ticks --column result=PCR", "--column Ticks=pool_size --column 'pcr = Result'"]
)
def test_a_named_column_wins_over_a_known_one(shell, flags):
    Path("a.csv").write_text(five_pools("pool_size,result,Ticks,PCR", "3,sent,10,{}"))
    assert shell.json(f"estimate a.csv {flags}")["estimate"] == ONE_IN_FIVE


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--column pool_size=HEADER"),
        ("--column pool_size", "--column: 'pool_size' is not COLUMN=HEADER"),
        ("--column pool_sise=Ticks", "did you mean pool_size?"),
        ("--column pool_size=Tick --column result=PCR", "check the spelling of 'Tick'"),
        ("--column pool_size=Ticks --column result=Ticks", "named twice"),
        ("--column pool_size=Ticks --column pool_size=PCR", "keep one"),
        ("--column pool_size=Ticks --column result=PCR --by site", "no column is 'site'; use one of 'Ticks', 'PCR'"),
        ("--column pool_size=Ticks --column result=PCR --by marker", "no column names a marker"),
        ("--link cloglog", "--link goes with --regress"),
        ("-o next.toml", "add --scenario"),
        ("./a.csv", "would count twice"),
    ],
)
def test_a_wrong_flag_is_explained(shell, flags, message):
    Path("a.csv").write_text(five_pools("Ticks,PCR", "10,{}"))
    assert message in shell.refuses(f"estimate a.csv {flags}")


def two_targets(header, first="WNV", second="SLEV"):
    rows = [f"P{n},10,{target},{int(n < hits)}" for n in range(5) for target, hits in ((first, 1), (second, 3))]
    return "\n".join([f"pool_id,pool_size,{header},result", *rows])


@pytest.mark.parametrize("header", ["Target", "pathogen", "Virus", "marker", "target_acronym", "Assay", "Erreger"])
def test_targets_are_kept_apart(header):
    found = read(two_targets(header))
    assert (found.estimate, counts(found)) == (None, {"WNV": (1, 5), "SLEV": (3, 5)})
    assert len(found.warnings) == 1 and "2 targets" in found.warnings[0]
    assert read(two_targets(header), by=header) == found
    assert read(two_targets(header), where={header: "wnv"}).estimate == ONE_IN_FIVE


def test_targets_that_nothing_gives_away_are_pointed_out_by_their_repeated_pools():
    text = two_targets("panel", "N1", "N2")
    assert "They differ in 'panel'" in read(text).warnings[0]
    assert counts(read(text, columns={"marker": "panel"})) == {"N1": (1, 5), "N2": (3, 5)}


def test_files_of_different_targets_are_kept_apart_too(tmp_path):
    for target in ("WNV", "EEE"):
        (tmp_path / target).write_text(five_pools("size,target,result", f"10,{target},{{}}"))
    found = estimate([tmp_path / "WNV", tmp_path / "EEE"])
    assert (found.overall, counts(found)) == (None, {"WNV": (1, 5), "EEE": (1, 5)})


def test_a_column_of_what_was_found_is_no_list_of_targets():
    found = read("pool_size,virus,result\n10,WNV,1\n10,EEE,1\n10,,0\n10,None,0")
    assert (found.overall.reactive, found.overall.pools, found.groups) == (2, 4, {})
    assert "only where a pool reacted" in found.warnings[0]


def test_a_result_column_for_each_marker():
    text = "pool_size,HBV,HIV\n10,R,R\n10,R,NR\n10,NR,NR\n10,NR,R\n10,NR,"
    found = read(text)
    assert (counts(found), found.overall.reactive, found.overall.pools) == ({"HBV": (2, 5), "HIV": (2, 4)}, 3, 4)
    renamed = read(text.replace("HBV,HIV", "a,b"), columns={"result": ["a", "b"]})
    assert counts(renamed) == {"a": (2, 5), "b": (2, 4)}
    assert "'HIV' went unread" in read(text, columns={"result": "HBV"}).warnings[0]


@given(st.lists(st.tuples(st.sampled_from("zab"), st.sampled_from([1, 5, 8]), st.booleans()), min_size=1, max_size=12))
def test_each_group_is_what_its_pools_give_alone(pools):
    found = estimate([{"site": site, "pool_size": size, "result": hit} for site, size, hit in pools], by="site")
    assert list(found.groups) == list(dict.fromkeys(site for site, _, _ in pools))
    assert found.overall == estimate([pool[1:] for pool in pools]).overall
    assert (found.difference is not None) == (len(found.groups) == 2)
    for site, group in found.groups.items():
        alone = estimate([pool[1:] for pool in pools if pool[0] == site]).overall
        assert vars(group) == vars(alone) | {"labels": {"site": site}}


def test_two_groups_by_command(shell):
    Path("a.csv").write_text("site,pool_size,pools,reactive\nsouth,25,100,12\nnorth,50,80,4\n=east,5,9,0\n")
    line = "estimate a.csv --by site --where site=north --where site=south"
    found = shell.json(f"{line} --interval skew-score")
    assert list(found["groups"]) == ["south", "north"]
    assert [found["difference"][key] for key in ("estimate", "lower", "upper")] == pytest.approx(
        [0.0040749441503847, 0.00136962965075511, 0.0077034507364834]
    )
    assert "the prevalence is higher in south" in shell(f"{line} --interval exact --chart a.svg").stdout
    assert "north" in Path("a.svg").read_text()
    assert shell("estimate a.csv --by site --csv").stdout.splitlines()[3].startswith("'=east,0.0,")
    assert "no pool has site 'west'" in shell.refuses(f"{line} --where site=west")


def test_labels_that_differ_only_in_case_are_pointed_out():
    assert "spell them alike" in read("site,size,pools,reactive\nNorth,5,9,1\nnorth,5,9,2", by="site").warnings[0]


@pytest.mark.parametrize(
    "dates",
    [("2025-08-14", "2025-07-02"), ("08/14/2025 12:08:00 AM", "7/2/2025"), ("14.08.2025", "02.07.2025")],
)
def test_dates_group_by_their_month_in_order(dates):
    found = read("when,size,pools,reactive\n{},5,9,1\n{},5,9,2".format(*dates), by="when:month")
    assert list(counts(found).items()) == [("2025-07", (2, 9)), ("2025-08", (1, 9))]


def test_dates_in_a_workbook_and_dates_that_are_unclear(tmp_path):
    book = openpyxl.Workbook()
    for row in (["date", "size", "result"], [date(2024, 12, 30), 5, 1]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert list(estimate(tmp_path / "a.xlsx", by="date:week").groups) == ["2025-W01"]
    for text, by, message in [
        ("01/02/2025", "date:month", "day or its month first"),
        ("2025-02-30", "date:month", "row 2: date '2025-02-30' is no date"),
        ("2025-02-03", "month", "write 'date:month'"),
    ]:
        with pytest.raises(InputError, match=message):
            read(f"date,size,result\n{text},5,1", by=by)


def test_a_group_cannot_split_a_pool():
    with pytest.raises(InputError, match="row 3: sex 'f' differs from 'm' in row 2"):
        read("pool,sex,result\n1,m,1\n1,f,1", pool_by="pool", by="sex")


@pytest.mark.parametrize(
    "data",
    [
        [(10, 5, 1)],
        np.array([[10, 5, 1]]),
        ((10, number == 0) for number in range(5)),
        {"NumInPool": np.full(5, 10.0), "Result": np.arange(5) == 0},
        [{"pool_size": 10, "result": result} for result in ("+", "-", "-", None, "-", "-")],
    ],
)
def test_data_in_memory(data):
    found = estimate(data)
    assert found.estimate == ONE_IN_FIVE
    with pytest.raises(FrozenInstanceError):
        found.overall = None


@pytest.mark.parametrize("data", [[], 5, [1, 0], [(1, 2, 3, 4)], {"pool_size": [5], "result": [1, 0]}, {"size": 5}])
def test_what_is_no_table_is_refused(data):
    with pytest.raises(InputError, match="data: "):
        estimate(data)


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ("site,pool_size,pools,reactive\nA,10,2,1\nSubtotal,10,2,1\nB,10,3,0\nTotal,20,5,1", "row 3 and 1 more"),
        ("pool_size,pools,reactive\n10,5,1\nTotal:,5,1", "row 3"),
        (five_pools("pool,pool_size,result", "P{n},10,{}") + "\nTOTAL,50,1", "row 7"),
    ],
)
def test_a_total_is_not_counted_twice(text, left_out):
    found = read(text)
    assert (found.estimate, found.overall.pools) == (ONE_IN_FIVE, 5)
    assert found.warnings == (f"Left out as a total of other rows: {left_out}.",)


def test_an_assay_called_total_is_no_total():
    assert read(five_pools("assay,pool_size,result", "Total,10,{}")).overall.pools == 5


def test_groups_keep_the_files_order_by_column_but_numbers_run_upwards():
    rows = [{"site": site, "year": year, "size": 5, "result": 0} for year in (10, 9, 11) for site in "BA"]
    assert list(estimate(rows, by="site,year").groups) == [f"{site} / {year}" for site in "BA" for year in (9, 10, 11)]
    assert estimate(rows[:4], by="year").difference.first == "10"


def test_a_label_is_one_in_either_unicode_form():
    found = read("site,virus,size,result\nN\u00f6rth,WNV,5,1\nNo\u0308rth,\uff37\uff2e\uff36,5,0", by="site")
    assert counts(found) == {"N\u00f6rth": (1, 2)}


@pytest.mark.parametrize("day", ["3 May 2026", "03-MAY-2026", "03May2026", "May 3, 2026", "3. May 2026 10:15"])
def test_a_date_may_name_its_month(day):
    assert list(estimate({"date": [day], "size": [5], "result": [0]}, by="date:week").groups) == ["2026-W18"]


def test_the_figure_for_any_marker_says_whose_specificity_it_takes():
    text = "pool_size,HBV,HIV\n5,1,0\n5,0,1\n5,0,0"
    assert "all markers together" in read(text, specificity=0.99).warnings[-1]
    assert not read(text).warnings


def test_an_assay_column_parts_the_rows_of_one_pool_and_is_otherwise_pointed_out():
    text = two_targets("Test", "N1", "E")
    assert counts(read(text)) == {"N1": (1, 5), "E": (3, 5)}
    assert "--column 'marker=Test'" in read(text, ignore_columns=["pool_id"]).warnings[0]
    assert not read(text, ignore_columns=["pool_id", "Test"]).warnings


def test_a_doubt_beside_a_result_is_pointed_out():
    text = five_pools("pool_size,result,QC", "10,{},ok") + "\n10,0,Invalid"
    assert "Some rows say 'Invalid' under 'QC'" in read(text).warnings[0]
    chosen = read(text, where={"QC": "ok"})
    assert (chosen.estimate, chosen.warnings) == (ONE_IN_FIVE, ())
