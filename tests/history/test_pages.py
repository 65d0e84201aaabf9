"""The Estimate and Survey pages."""

import html
import re
from urllib.parse import parse_qs, urlsplit

import pytest
from cases import DATA, paper
from fastapi.testclient import TestClient

from hemopool.web import fields
from hemopool.web.app import create_app

SMALL = fields.texts_of(paper({"limits.max_pool": 8, "supply.units": 100}))
TICKS = b"Site,Ticks,Target,PCR\n" + b"".join(
    b"%s,10,%s,%s\n" % (site, target, b"+" if number < hits else b"-")
    for site, target, hits in ((b"<b>east", b"A", 1), (b"west", b"A", 3), (b"west", b"B", 0))
    for number in range(5)
)


@pytest.fixture(scope="module")
def client():
    with TestClient(create_app(), base_url="http://127.0.0.1") as client:
        yield client


def leads(response):
    return list(map(html.unescape, re.findall(r'<p class="lead">(.*)</p>', response.text)))


def kept_text(response):
    return html.unescape(re.search(r'name="pool-results"[^>]*>\n(.*?)</textarea>', response.text, re.DOTALL)[1])


@pytest.mark.parametrize("where", ["", "Target=A"])
def test_an_upload_by_group_can_be_asked_again_without_the_file(client, where):
    form = SMALL | {"by": "Site", "column": "pool_size=Ticks; result=PCR", "where": where}
    first = client.post("/estimate", data=form, files={"results-file": ("t.csv", TICKS)})
    again = client.post("/estimate", data=form | {"source": "pools", "pool-results": kept_text(first)})
    assert (first.status_code, again.status_code, leads(first)) == (200, 200, leads(again))
    assert ("<b>east minus west: -6.55" in " ".join(leads(first))) == bool(where)
    assert "<figure>" in first.text and "<b>east" not in first.text


def test_a_regression_from_an_upload_or_a_long_paste(client):
    form = SMALL | {"source": "pools", "regress": "x1, x2", "pool-by": "pool"}
    table = (DATA / "regression_individual_data.csv").read_text()
    assert "1.161" in client.post("/estimate", data=form, files={"results-file": ("t.csv", table)}).text
    assert "1.161" in client.post("/estimate", data=form | {"pool-results": table}).text


def test_a_mistake_stands_beside_its_field(client):
    form = SMALL | {"source": "pools", "pool-results": "size,result\n5,1", "column": "sise=a"}
    assert re.search(r'id="column-help">\s*<p class="error">', client.get("/estimate", params=form).text)


def test_estimates_by_marker_are_carried_into_the_plan_and_zero_is_not(client):
    centre = SMALL | {"supply.prevalence": "", "markers.HBV.prevalence": "1%", "markers.HIV.prevalence": "0.1%"}
    form = centre | {"source": "pools", "pool-results": "size,HBV,HIV\n1,R,NR\n1,NR,NR"}
    offer = html.unescape(re.search(r'name="use" value="(.*?)"', client.get("/estimate", params=form).text)[1])
    moved = client.post("/estimate", data=form | {"use": offer}, follow_redirects=False)
    carried = parse_qs(urlsplit(moved.headers["location"]).query)
    assert (carried["markers.HBV.prevalence"], carried["markers.HIV.prevalence"]) == (["50%"], ["0.1%"])


def test_the_survey_page(client):
    form = {"survey-prevalence": "0,2%", "survey-threshold": "0.5%", "survey-sides": "upper", "survey-pool-size": "50"}
    assert "No design yet" in client.get("/survey").text
    assert leads(client.get("/survey", params=form))[0].startswith("Test 57 pools of 50")
    for name, text in (("survey-pool-size", "0"), ("survey-power", '"><script>'), ("survey-prevalence", "")):
        refused = client.get("/survey", params=form | {name: text})
        assert refused.status_code == 422 and "<script>" not in refused.text
        assert re.search(rf'id="{name}-help">\s*<p class="error">', refused.text)


def test_another_grouping_of_kept_totals_asks_for_the_file(client):
    form = SMALL | {"column": "pool_size=Ticks; result=PCR"}
    first = client.post("/estimate", data=form, files={"results-file": ("t.csv", TICKS)})
    again = client.post("/estimate", data=form | {"source": "pools", "pool-results": kept_text(first), "by": "Site"})
    assert re.search(r'id="by-help">\s*<p class="error">[^<]*choose the file again', again.text)
