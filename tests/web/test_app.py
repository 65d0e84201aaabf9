import html
import io
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from cases import paper
from fastapi.testclient import TestClient
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError, load_scenario
from hemopool.files.scenario_file import EXAMPLES, read_scenario
from hemopool.scenario.keys import KEYS, value_of
from hemopool.web import api, fields, guards
from hemopool.web.app import create_app

PAPER, TYPED = paper().to_dict(), fields.texts_of(paper())
SMALL = fields.texts_of(paper({"limits.max_pool": 8, "supply.units": 100}))


@pytest.fixture(scope="module")
def client():
    with TestClient(create_app(), base_url="http://127.0.0.1") as client:
        yield client


@pytest.mark.parametrize(
    ("route", "options", "flags"),
    [
        ("plan", {"top": 2}, "--top 2"),
        ("evaluate", {"pools": [48, 4]}, "--pools 48,4"),
        ("compare", {"pcr_pool": 16}, "--pcr-pool 16"),
        ("frontier", {}, ""),
        ("policy", {}, ""),
        ("simulate", {"pools": "48,4", "periods": 50, "seed": 3}, "--pools 48,4 --periods 50 --seed 3"),
        ("sweep", {"vary": ["elisa.cost=1,2"]}, "--vary elisa.cost=1,2"),
    ],
)
def test_each_route_answers_as_its_command_does(client, shell, route, options, flags):
    answer = client.post(f"/api/{route}", json=PAPER | options).json()
    assert answer == shell.json(f"{route} paper {flags}")


def test_an_example_can_be_named_and_options_can_be_in_the_address(client):
    assert len(client.post("/api/plan?top=1", json={"scenario": "paper"}).json()["ranking"]) == 1


@pytest.mark.parametrize(
    ("route", "body", "names"),
    [
        ("plan", PAPER | {"top": 0, "elisa": {"cost": -1, "cots": 1}}, {"top", "elisa.cost", "elisa.cots"}),
        ("plan", {"scenario": __file__}, {"scenario"}),
        ("plan", {"scenario": "paper", "limits": {}}, {"limits"}),
        ("plan", [1], {"body"}),
        ("evaluate", PAPER, {"pools"}),
        ("evaluate", PAPER | {"pools": [4, 8]}, {"pools"}),
        ("simulate", PAPER | {"periods": 10**7}, {"periods"}),
        ("sweep", PAPER | {"vary": ["elisa.cost=1:2:600"]}, {"vary"}),
        ("policy", paper({"pcr.specificity": 0.9}).to_dict(), {"pcr.specificity"}),
    ],
)
def test_bad_input_names_its_fields(client, route, body, names):
    response = client.post(f"/api/{route}", json=body)
    assert (response.status_code, {problem["field"] for problem in response.json()["detail"]}) == (422, names)


_JSON = st.sampled_from(
    [
        "NaN",
        "1e999",
        "-1",
        "2.5",
        "null",
        "true",
        '"x"',
        '""',
        "[]",
        "{}",
        "[[1]]",
        '"\\ud800"',
        '{"\\ud800":1}',
        "9" * 5000,
    ]
)


@given(st.sampled_from(list(api.ROUTES)), st.data())
def test_nonsense_never_gives_a_500(client, route, data):
    names = st.sampled_from([*PAPER, *api.ROUTES[route].model_fields, "scenario", "\\ud800"])
    entries = data.draw(st.dictionaries(names, _JSON, max_size=3))
    body = "{" + ",".join(f'"{name}":{value}' for name, value in entries.items()) + "}"
    assert client.post(f"/api/{route}", content=body).status_code == 422


def test_the_guards(client):
    assert client.get("/openapi.json", headers={"Host": "example.invalid"}).status_code == 400
    assert client.post("/api/plan", content=b" " * 200_000).status_code == 413
    assert client.post("/api/plan", content=iter([b" " * 60_000] * 2)).status_code == 413
    for path in ("/static/..%2Fapp.py", "/download/pyproject.toml", "/docs"):
        response = client.get(path)
        assert response.status_code == 404
        assert "default-src 'none'" in response.headers["Content-Security-Policy"]


def test_work_that_overruns_is_ended(client, monkeypatch):
    monkeypatch.setattr(guards, "MOST_SECONDS", -1)
    assert "seconds" in client.post("/api/plan", json=PAPER).json()["detail"][0]["message"]
    assert "use the command line" in client.get("/compare").text


def test_the_server_answers_while_a_request_computes(client, monkeypatch):
    started, release = threading.Event(), threading.Event()
    monkeypatch.setattr(api.Policy, "answer", lambda *_: started.set() or {"released": release.wait(60)})
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(client.post, "/api/policy", json=PAPER)
        started.wait(60)
        assert client.post("/api/plan", json=PAPER).status_code == 200
        release.set()
        assert slow.result().json() == {"released": True}


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("supply.prevalence", "0,068 %", 0.00068),
        ("supply.prevalence", "68 / 100,000", 0.00068),
        ("elisa.cost", "$2.50", 2.5),
        ("elisa.cost", "2,5 €", 2.5),
        ("limits.max_cost", "1,250.50", 1250.5),
        ("supply.units", "6,720", 6720),
        ("supply.units", "6 000", 6000),
        ("supply.units", "6,000", 6000),
        ("elisa.sensitivity", "1 = 99,9%, 64: 0,9", ((1, 0.999), (64, 0.9))),
    ],
)
def test_fields_take_what_people_type(key, text, value):
    assert value_of(fields.scenario_from(TYPED | {key: text}), key) == value


@pytest.mark.parametrize(("key", "text"), [("pcr.cost", "6,720"), ("pcr.cost", "6.720")])
def test_an_ambiguous_number_is_never_guessed(key, text):
    with pytest.raises(InputError, match=f"{key}: '{text}' is ambiguous"):
        fields.scenario_from(TYPED | {key: text})


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_scenario_survives_the_form(name):
    scenario = load_scenario(
        name, {"elisa.cost": 2.125, "supply.pcr_only_rate": 3.33333e-6, "shelf_life.days.x": 1.125}
    )
    assert fields.scenario_from(fields.texts_of(scenario)) == scenario


@pytest.mark.parametrize("path", ["/", "/compare", "/frontier", "/what-if", "/estimate", "/download/ranking.csv"])
def test_typing_survives_an_error_on_every_page_and_stays_text(client, path):
    typed = dict.fromkeys([*(name for name in KEYS if name != "elisa.timing"), "donations", "hold"], '"><script>')
    response = client.get(path, params=typed)
    assert response.status_code == 422
    assert "<script>" not in response.text
    for name, text in typed.items():
        assert html.unescape(re.search(rf'name="{re.escape(name)}"[^>]* value="([^"]*)"', response.text)[1]) == text


@pytest.mark.parametrize("changes", [{"supply.prevalence": "0"}, {"supply.prevalence": "1"}, {"supply.units": "4"}])
@pytest.mark.parametrize("path", ["/", "/compare", "/frontier"])
def test_pages_cope_with_the_edges(client, path, changes):
    assert client.get(path, params=SMALL | changes).status_code == 200


def test_downloads_hold_what_the_page_shows(client):
    def download(name, **more):
        return client.get(f"/download/{name}", params=SMALL | more).content

    assert read_scenario(download("scenario.toml"), "x") == fields.scenario_from(SMALL)
    assert (
        openpyxl.load_workbook(io.BytesIO(download("comparison.xlsx"))).active["A2"].value == "single ELISA, single PCR"
    )
    swept = download("sweep.csv", **{"x-key": "elisa.cost", "x-from": "$1", "x-to": "2,5", "x-points": "2"})
    assert [line.split(",")[0] for line in swept.decode().splitlines()] == ["elisa.cost", "1.0", "2.5"]


@pytest.mark.parametrize(("positive", "offer"), [("0", "the upper limit"), ("10", "the lower limit")])
def test_an_estimate_of_none_or_all_is_not_offered_to_the_plan(client, positive, offer):
    page = client.get("/estimate", params=SMALL | {"donations": "10", "elisa-positive": positive}).text
    assert re.findall("Use (.*) in the plan", page) == [offer]


def test_a_bad_upload_is_explained_beside_its_field_and_keeps_the_form(client):
    form = SMALL | {"load": "file", "supply.demand": "77"}
    page = client.post("/load", data=form, files={"scenario-file": ("<i>.toml", b"[supply]\nunits = 2,5")}).text
    assert re.search(r'id="scenario-file-help">\s*<p class="error">&lt;i&gt;.toml: supply.units', page)
    assert 'value="77"' in page
