import html
import re
from urllib.parse import parse_qsl, urlsplit

import pytest
from cases import centre, paper
from fastapi.testclient import TestClient

from hemopool.web import fields
from hemopool.web.app import create_app

CENTRE = fields.texts_of(centre({"limits.max_pool": 4, "limits.max_pcr_pool": 3}))


@pytest.fixture(scope="module")
def client():
    with TestClient(create_app(), base_url="http://127.0.0.1") as client:
        yield client


def after(client, path, form):
    response = client.post(path, data=form, follow_redirects=False)
    assert response.status_code == 303, response.text
    return dict(parse_qsl(urlsplit(response.headers["location"]).query, keep_blank_values=True))


def test_the_first_marker_takes_the_prevalence_and_the_last_gives_it_back(client):
    plain = paper({"groups.all": {"share": 1, "supply": {"prevalence": 0.01}}})
    texts = after(client, "/edit", fields.texts_of(plain) | {"add": "markers", "new-markers": " HIV "})
    scenario = fields.scenario_from(texts)
    assert (scenario.markers["HIV"].prevalence, scenario.cohorts["all"].prevalence) == (0.00068, 0.01)
    assert fields.scenario_from(after(client, "/edit", texts | {"remove": "markers.HIV"})) == plain


def test_removing_a_marker_removes_the_groups_figures_for_it(client):
    scenario = fields.scenario_from(after(client, "/edit", CENTRE | {"remove": "markers.HCV"}))
    assert (list(scenario.markers), dict(scenario.groups["first_time"].markers)) == (["HIV", "syphilis"], {})


def test_a_new_group_stays_in_the_form_until_it_has_a_share(client):
    texts = after(client, "/edit", CENTRE | {"add": "groups", "new-groups": "<lapsed>"})
    page = client.get("/", params=texts)
    assert (page.status_code, "<lapsed>" in page.text) == (422, False)
    assert re.search(r'share-help">\s*<p class="error">is needed', page.text)


@pytest.mark.parametrize(("name", "message"), [("", "needs a name"), ("a.b", "no '.'"), ("hiv", "there already")])
def test_a_bad_name_is_explained_beside_its_field(client, name, message):
    page = client.post("/edit", data=CENTRE | {"add": "markers", "new-markers": name})
    error = re.search(r'id="new-markers-help">\s*<p class="error">(.*)', page.text)[1]
    assert (page.status_code, message in html.unescape(error)) == (422, True)


def test_loading_an_example_leaves_no_marker_behind(client):
    assert fields.scenario_from(after(client, "/load", CENTRE | {"load": "example", "example": "paper"})) == paper()


def test_an_address_with_a_groups_figure_for_no_marker_is_explained(client):
    page = client.get("/", params=CENTRE | {"groups.repeat.markers.HBV.prevalence": "1%"})
    assert (page.status_code, "is no marker of this scenario" in page.text) == (422, True)


@pytest.mark.parametrize(
    ("path", "more", "text"),
    [
        ("/", {"pools": "1; repeat = 4, 2", "pcr-pools": "2"}, "For repeat, pool 4; split reactive pools into 2"),
        ("/compare", {}, "its window risk is unknown"),
        ("/frontier", {}, "per infection averted"),
        ("/what-if", {"x-key": "markers.HIV.window_days", "x-from": "2", "x-to": "9", "x-points": "2"}, "Regret"),
        ("/download/frontier.csv", {}, "groups.repeat.pcr_pool"),
    ],
)
def test_every_page_takes_a_centre(client, path, more, text):
    page = client.get(path, params=CENTRE | more)
    assert (page.status_code, text in page.text) == (200, True)
