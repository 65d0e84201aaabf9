"""The API, as a lab's own system uses it."""

import csv
import io
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from openapi_spec_validator import validate
from staffed_lab import SUPERVISOR, TECH, VIEWER, answer, finish, hold, ids, start, table_for

from hemopool.bench.made_up import instrument_file
from hemopool.lab import made_up

NEW_RUN = {"name": "run", "units": ids(8), "pools": [4, 1]}


def actions(lab):
    return [line.action for line in lab.runs.read("run").log]


def test_a_batch_from_start_to_release(staffed, api, shell):
    tech = api(TECH)
    assert tech.post("/api/runs", json=NEW_RUN | {"operator": "somebody else"}).status_code == 201
    assert tech.get("/api/runs/run/worklist").text == shell("run worklist lab/run.run").stdout
    while rows := list(csv.DictReader(io.StringIO(tech.get("/api/runs/run/worklist").text))):
        reactive = {row["pool_id"] for row in rows if row["unit_id"] == "U002"}
        lines = {f"{row['pool_id']},{'R' if row['pool_id'] in reactive else 'NR'}\n" for row in rows}
        assert tech.post("/api/runs/run/results", content="pool_id,result\n" + "".join(lines)).status_code == 200
    assert len(api(SUPERVISOR).post("/api/runs/run/release", json={}).json()["released_units"]) == 7
    units = api(VIEWER).get("/api/runs/run/units").json()
    assert units == shell.json("run units lab/run.run")
    assert [(unit["unit_id"], unit["status"]) for unit in units["units"] if not unit["released"]] == [
        ("U002", "discarded")
    ]
    log = tech.get("/api/runs/run/log").json()["entries"]
    assert {(line["operator"], line["signed_in"]) for line in log} == {("tech-a", True), ("super-a", True)}
    assert tech.get("/api/runs?donation=u002").json()["runs"][0]["released"] == 7


@pytest.mark.parametrize("with_key", [False, True])
def test_a_request_sent_twice_acts_once(staffed, api, with_key):
    clients = {"tech": api(TECH), "supervisor": api(SUPERVISOR)}

    def twice(who, path, **body):
        before = len(actions(staffed)) if path else 0
        headers = {"Idempotency-Key": f"request {before}"} if with_key else {}
        address = f"/api/runs/run/{path}" if path else "/api/runs"
        with ThreadPoolExecutor(2) as pool:
            answers = list(pool.map(lambda _: clients[who].post(address, headers=headers, **body), range(2)))
        answers.append(clients[who].post(address, headers=headers, **body))
        assert sorted(answer.json().get("already_done", answer.text) for answer in answers) == [False, True, True]
        assert {answer.json()["entry"] for answer in answers} == {before + 1} == {len(actions(staffed))}

    twice("tech", "", json=NEW_RUN)
    twice("tech", "results", content=table_for(staffed.runs.read("run"), ["U000"]))
    twice("tech", "results", content=table_for(staffed.runs.read("run")))
    now = staffed.runs.read("run")
    twice("supervisor", "release", json={})
    twice("supervisor", "resolve", json={"pool": now.status.held_pools[0], "action": "retest", "reason": "a"})
    twice("tech", "add", json={"units": ["V000"]})
    for who, path in (("tech", "hold"), ("supervisor", "lift"), ("tech", "hold"), ("supervisor", "withdraw")):
        twice(who, path, json={"unit": "U005", "reason": "a"})
    twice("supervisor", "correct", json={"pool": list(now.run.tests)[1], "result": "invalid", "reason": "a"})
    twice("supervisor", "void", json={"plate": "PL002", "reason": "a"})


def test_a_late_copy_of_a_request_frees_no_unit(staffed, api):
    now, supervisor = start(staffed), api(SUPERVISOR)
    lift, table = {"unit": "U001", "reason": "label checked"}, table_for(now)
    hold(staffed, "U001")
    supervisor.post("/api/runs/run/lift", json=lift)
    hold(staffed, "U001", reason="the donor is ill")
    assert supervisor.post("/api/runs/run/lift", json=lift).status_code == 409
    supervisor.post("/api/runs/run/results", content=table)
    supervisor.post("/api/runs/run/void", json={"plate": "PL001", "reason": "a"})
    assert "voided in entry 6" in supervisor.post("/api/runs/run/results", content=table).text
    assert "in the JSON body" in supervisor.post("/api/runs/run/release?dry_run=true", json={}).text
    assert supervisor.post("/api/runs/run/lift", json=lift, headers={"Idempotency-Key": "new"}).json()["entry"] == 7


def test_a_key_holds_for_good_and_for_one_request(staffed, api):
    start(staffed)
    tech, body = api(TECH), {"unit": "U001", "reason": "a leak"}
    tech.headers["Idempotency-Key"] = "1"
    tech.post("/api/runs/run/hold", json=body)
    api(SUPERVISOR).post("/api/runs/run/lift", json=body)
    assert tech.post("/api/runs/run/hold", json=body).json()["already_done"]
    assert "used for another request" in tech.post("/api/runs/run/hold", json=body | {"unit": "U002"}).text
    assert actions(staffed) == ["start", "hold", "lift"]


def test_a_preview_saves_nothing_and_guards_its_confirmation(staffed, api):
    now, tech = start(staffed), api(TECH)
    file = instrument_file(now.run, now.run.find_plate("PL001"), ["U001"], random.Random(1))
    address = "/api/runs/run/results?kit=elisa&plate=PL001"
    preview = tech.post(f"{address}&dry_run=true", content=file).json()
    assert preview["plates"][0]["wells"]["E1"]["verdict"] == "reactive"
    moved = hold(staffed, "U007")
    assert tech.post(f"{address}&ends_in={preview['hash']}", content=file).status_code == 409
    assert tech.post(f"{address}&ends_in={moved.hash}", content=file).json()["recorded"] == 2
    assert actions(staffed) == ["start", "hold", "record"]
    assert tech.get("/api/controls").json()["kits"]["Example sandwich ELISA"][0]["lots"][0]["lot"] == "L1"


def test_nobody_releases_their_own_results(staffed, api):
    start(staffed)
    finish(staffed, user=SUPERVISOR)
    assert "a second person must sign" in api(SUPERVISOR).post("/api/runs/run/release", json={}).text
    assert staffed.runs.read("run").status.released == 0


def test_only_a_technicians_worklist_hands_tests_out(staffed, api):
    start(staffed, fill_plates=True)
    assert "DO-NOT-PIPETTE" in api(VIEWER).get("/api/runs/run/worklist").headers["content-disposition"]
    assert actions(staffed) == ["start"]
    tech = api(TECH)
    lists = [tech.get("/api/runs/run/worklist?new=true", headers={"Idempotency-Key": key}).text for key in "aab"]
    assert [text.count("\n") for text in lists] == [9, 9, 1]
    assert actions(staffed) == ["start", "hand-out"]


def test_everything_can_be_read(staffed, api):
    start(staffed)
    answer(staffed, infected=["U001"])
    viewer = api(VIEWER)
    beginnings = {
        "": b'{"code"',
        "/units?format=xlsx": b"PK",
        "/donors?format=csv": b"unit_id,",
        "/trace?unit=U001": b'{"unit_id": "U001"',
        "/verify": b'{"intact": true',
        "/batch-record?entry=1": b"<!doctype html>",
        "/scans?plate=PL002": b'{"plate"',
        "/worklist?format=gwl": b"A;",
        "/labels": b"%PDF",
        "/labels?format=zpl": b"^XA",
    }
    for path, beginning in beginnings.items():
        assert viewer.get(f"/api/runs/run{path}").content.lstrip().startswith(beginning), path


def test_kits_plans_and_scans(staffed, api):
    supervisor = api(SUPERVISOR)
    assert supervisor.put("/api/kits/broken", content="[kit").status_code == 422
    assert len(supervisor.put("/api/kits/pcr", content=made_up.kit_file("qpcr", "P1")).json()["kits"]) == 2
    supervisor.put("/api/plans/usual", json={"pools": [2, 1], "kits": ["pcr"]})
    asked = {"name": "run", "units": ids(3), "plan": "usual"}
    planned = supervisor.post("/api/runs", json=asked | {"dry_run": True}).json()["pools_planned"]
    assert planned == [["U000", "U001"], ["U002"]]
    assert supervisor.post("/api/runs", json=asked).status_code == 201
    scans = [supervisor.post("/api/runs/run/scans", json={"plate": "PL001", "unit": "U002"}).json() for _ in range(2)]
    assert [(scan["verdict"], scan["wells"][0]["well"], scan["scanned"]) for scan in scans] == [
        ("go", "F1", 1),
        ("repeated", "F1", 1),
    ]


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"name": "../out"}, 422, "will not do"),
        ({"name": "RUN"}, 409, "already has a run"),
        ({"units": ["U001"]}, 409, "another run already holds"),
        ({"units": [42]}, 422, "units"),
        ({"units": []}, 422, "lists no units"),
        ({"units": ["A1", "A1"]}, 422, "A1"),
        ({"pools": [1, 4]}, 422, "pools"),
        ({"pools": [True]}, 422, "pools"),
        ({"pools": None}, 422, "give pool sizes"),
        ({"pool": 4}, 422, "did you mean pools"),
        ({"kits": ["../lab"]}, 404, "no kit"),
        ({"scenario": {"supply": 1}}, 422, "supply"),
    ],
)
def test_a_bad_start_is_explained_and_leaves_nothing(staffed, api, change, status, words):
    start(staffed)
    response = api(TECH).post("/api/runs", json={"name": "new", "units": ["V000"], "pools": [4]} | change)
    assert response.status_code == status and words in response.text
    assert [path.name for path in staffed.folder.parent.rglob("*.run")] == ["run.run"]


def test_bad_bodies_and_names_get_an_explanation(staffed, api):
    start(staffed)
    supervisor = api(SUPERVISOR)
    bodies = (b"{", b"\xff\xfe\0", b"null", b"[" * 5000, b'{"unit": "\\ud800", "reason": "a"}', b'{"reason": NaN}')
    for body in bodies:
        for path in ("", "/run/hold", "/run/results", "/run/release"):
            response = supervisor.post(f"/api/runs{path}", content=body)
            assert response.status_code == 422 and response.json()["detail"][0]["message"], (path, body[:9])
    for name in ("nothing", "..%2Frun", "%00", "a" * 300, "..%5Crun"):
        assert supervisor.get(f"/api/runs/{name}/units").status_code == 404
    assert "is not known" in supervisor.post("/api/runs/run/results?encoding=%00", content=b"a,b").text
    assert supervisor.post("/api/runs/run/hold?dry_run=true", json={"unit": "U001", "reason": "a"}).status_code == 422
    assert actions(staffed) == ["start"]


def test_the_description_is_valid(new_client):
    description = new_client().get("/openapi.json").json()
    validate(description)
    schema = description["paths"]["/api/runs"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    assert set(schema["required"]) == {"name", "units"} and description["security"] == [{"token": []}]
