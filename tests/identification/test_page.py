import html
import io
import re
from pathlib import Path

import openpyxl
import pytest
from fastapi.testclient import TestClient

from hemopool.web import guards
from hemopool.web.app import create_app
from hemopool.web.pages import identify as page

RISKS = "Sample ID;Risk (%)\n<b>A</b>;1\n=B;2,5\nC, D;0,5\nsupply.units;60\n"


@pytest.fixture(scope="module")
def client():
    with TestClient(create_app(), base_url="http://127.0.0.1") as client:
        yield client


def upload(client, text=RISKS, **typed):
    return client.post("/identify", data=typed, files={"risks-file": ("risks.csv", text.encode())})


def kept_list(response):
    return html.unescape(re.search(r"<textarea[^>]*>\n(.*)</textarea>", response.text, re.DOTALL)[1])


def test_the_first_visit_offers_examples_that_work(client):
    first = client.get("/identify")
    examples = re.findall(r'href="(/identify\?[^"]*)#result"', first.text)
    assert len(examples) == 2
    assert all("Information bound" in client.get(html.unescape(address)).text for address in examples)
    assert "addEventListener" in client.get("/identify/page.js").text


@pytest.mark.parametrize(
    ("typed", "flags"),
    [
        ({"prevalence": "0,5 %", "stages": "4", "top": "3"}, "--prevalence 0.005 --stages 4 --top 3"),
        ({"prevalence": "2%", "design": "master", "side": "6"}, "--prevalence 0.02 --side 6 --master-pool"),
        (
            {"joint": "0.9, 0.04, 0.04, 0.02", "stage-sensitivity": "0.95 / 0.9", "min-sensitivity": "85%"},
            "--joint 0.9,0.04,0.04,0.02 --sensitivity 0.95/0.9 --min-sensitivity 0.85",
        ),
    ],
)
def test_the_page_says_what_the_command_says(client, shell, typed, flags):
    response = client.post("/identify", data=typed)
    assert response.history[0].status_code == 303
    printed = shell(f"identify {flags}").stdout
    assert all(figure in response.text for figure in [printed.splitlines()[0], *re.findall(r"\d+\.\d+%?", printed)])


def test_an_upload_is_kept_as_text_and_downloads_as_the_command_writes_it(client, shell):
    shown = upload(client, prevalence="1%", stages="2")
    assert "C, D, &lt;b&gt;A&lt;/b&gt;, =B" in shown.text
    assert ">supply.units</td>" in shown.text
    typed = {"risks": kept_list(shown), "stages": "2"}
    Path("risks.csv").write_text(RISKS)
    printed = shell("identify --risks risks.csv --stages 2 --csv").stdout
    assert client.post("/identify", data=typed | {"download": "csv"}).text == printed
    book = openpyxl.load_workbook(io.BytesIO(client.post("/identify", data=typed | {"download": "xlsx"}).content))
    assert list(book.active.values)[3] == ("=B", 0.025, "P1")


def test_mistakes_stand_beside_their_fields_and_lose_nothing(client):
    response = upload(client, **{"stage-sensitivity": "95"})
    assert response.status_code == 422
    assert re.search(r'id="stage-sensitivity"[^>]*aria-invalid[^>]*value="95"', response.text)
    assert "=B,0.025" in kept_list(response)
    assert "risks.csv: row 2: risk" in upload(client, "unit_id,risk\nA,high\n").text
    assert "is needed" in client.post("/identify", data={"prevalence": ""}).text


def test_the_scenario_is_carried_through(client):
    response = client.post("/identify?supply.units=1234", data={"prevalence": "1%"})
    assert 'href="/?supply.units=1234"' in response.text


def test_limits_on_work_and_length(client, monkeypatch):
    monkeypatch.setattr(page, "LONGEST_LIST", 20)
    assert "too long for this page" in upload(client).text
    monkeypatch.setattr(guards, "MOST_SECONDS", -1)
    assert "seconds that a request may take" in client.get("/identify?prevalence=0.01").text
