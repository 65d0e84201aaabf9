"""The pages' forms, as a browser without scripts sends them."""

import random
import shutil

import pytest
from staffed_lab import (
    OTHER_TECH,
    PASSWORD,
    SUPERVISOR,
    TECH,
    VIEWER,
    answer,
    finish,
    hold,
    ids,
    sign_in,
    start,
    table_for,
)

from hemopool.bench.made_up import instrument_file
from hemopool.files.scenario_file import load_example
from hemopool.lab import made_up
from hemopool.web.fields import texts_of
from hemopool.web.lab.wording import for_a_page
from hemopool.web.state import State

LIST = ("list.csv", "\n".join(["unit_id", *ids(8)]))


def actions(lab):
    return [line.action for line in lab.runs.read("run").log]


def plate_file(lab, infected=(), fails=False):
    run = lab.runs.read("run").run
    return "plate.csv", instrument_file(run, run.find_plate("PL001"), infected, random.Random(1), fails)


def test_a_list_is_previewed_and_started_once(staffed, signed_in):
    form = signed_in(TECH).open("/start").send("start", LIST, name="run", pools="1,4")
    assert form.status == 422 and "Pool sizes:" in form.text and "Use list.csv" in form.text
    preview = form.send("start", pools="4,1")
    assert "8 donations from list.csv, in 2 pools on 1 plate" in preview.text and "U004 to U007" in preview.text
    assert preview.send("start", step="change").forms["start"][1]["pools"] == ["4,1"]
    assert not staffed.catalogue.names()
    for _ in range(2):
        assert "Saved as log entry 1" in preview.send("start", step="confirm").text
    assert staffed.runs.read("run").entries[0].source_name == "list.csv"


def test_tubes_scanned_after_the_preview_are_shown_first(staffed, signed_in):
    page = signed_in(TECH).open("/start").send("scanner", scan="U000")
    preview = page.send("start", name="run", pools="4")
    page.send("scanner", scan="U001").send("scanner", scan="U002").send("remove", unit="U001")
    again = preview.send("start", step="confirm")
    assert again.status == 409 and "2 donations from your scans" in again.text
    again.send("start", step="confirm")
    assert [unit.id for unit in staffed.runs.read("run").run.units] == ["U000", "U002"]
    assert staffed.tray.count(TECH) == 0


def test_a_donation_in_another_run_needs_a_supervisors_reason(staffed, signed_in):
    start(staffed, "first")
    for user, status in ((TECH, 409), (SUPERVISOR, 200)):
        preview = signed_in(user).open("/start").send("start", LIST, name="run", pools="4")
        assert "Another run already holds 8 donations" in preview.text
        assert preview.send("start", step="confirm", reason="new samples").status == status
    assert "This donation is in 2 runs" in preview.open("/runs?donation=U001").text
    assert "No run holds exactly U00" in preview.open("/runs?donation=U00").text


def test_late_tubes(staffed, signed_in):
    start(staffed)
    preview = signed_in(TECH).open("/start?add_to=run").send("scanner", scan="V000").send("start")
    for _ in range(2):
        assert "1 late unit" in preview.send("start", step="confirm").text
    assert actions(staffed) == ["start", "add"]


def test_the_planners_strategy_is_carried_to_start_and_saved_as_a_plan(staffed, signed_in):
    scenario = load_example("us-centre").replace({"limits.max_pool": 2, "limits.max_residual_risk": None})
    selected = {"pools": "first_time=1; repeat=2,1", "pcr-pools": "first_time=2; repeat=4"}
    planner = signed_in(SUPERVISOR).open(State(texts_of(scenario) | selected).address("/"))
    form = planner.open(next(a["href"] for tag, a in planner.tags if tag == "a" and a["href"].startswith("/start?")))
    form = form.send("start", step="save", plan_name="Planned")
    assert form.forms["start"][1]["plan"] == ["Planned"]
    units = ("list.csv", "unit_id,group\nA1,first_time\nA2,repeat\nA3,repeat\n")
    preview = form.send("start", units, name="run")
    assert "3 donations from list.csv" in preview.text
    preview.send("start", step="confirm")
    status = staffed.runs.read("run").status
    assert {name: (group.pools, group.pcr_pool) for name, group in status.groups.items()} == {
        "first_time": ((1,), 2),
        "repeat": ((2, 1), 4),
    }
    assert status.markers == tuple(scenario.markers)
    assert signed_in(TECH).open("/start").send("start", step="save", plan_name="Mine", pools="4").status == 403


def test_the_next_step_follows_the_run(staffed, signed_in):
    start(staffed)
    tech, supervisor = signed_in(TECH), signed_in(SUPERVISOR)

    def next_step(page, label):
        run = page.open("/runs/run")
        assert label in run.text
        return run.open(run.link(id="next-step"))

    assert next_step(signed_in(VIEWER), "See plate PL001").status == 200
    pooling = next_step(tech, "Pool plate PL001").send("scanner", scan="U005")
    assert "Pipette into F1" in pooling.text
    assert "Your last tube was for F1" in next_step(tech, "Carry on pooling").text
    assert "U004, U006, U007" in tech.open("/runs/run/pooling?plate=PL001&missing=1").text
    assert "0 of 8 tubes" in pooling.send("take-back").text
    results = next_step(tech, "Record results")
    results.send("results", plate_file(staffed, fails=True), kit="elisa").send("results", step="confirm")
    next_step(tech, "Pool plate PL001 again")
    answer(staffed, infected=["U000"])
    pool = answer(staffed).status.held_pools[0]
    review = next_step(supervisor, "Resolve the holds")
    review.send(f"resolve-{pool}", action="accept", reason="a splash", password=PASSWORD)
    finish(staffed)
    released = next_step(supervisor, "Review and release").send("release", password=PASSWORD)
    assert "Release: 4 units" in released.text and "worked on the results of 4 units" not in released.text
    hold(staffed, "U005")
    dealt_with = next_step(supervisor, "Review the recall").send("recall", reason="back in quarantine")
    assert "back in quarantine" in dealt_with.text and "Do not issue" not in dealt_with.text


def test_a_plate_is_shown_again_if_the_run_or_the_kit_has_changed(staffed, signed_in):
    start(staffed)
    form = signed_in(TECH).open("/runs/run/results").send("results", plate_file(staffed, ["U001"]), kit="elisa")
    assert "give “Plate”" in form.text and "--" not in form.text
    preview = form.send("results", plate="PL001")
    assert "2 new results, 1 reactive" in preview.text and "It would issue 4 ELISA tests of cycle 2" in preview.text
    hold(staffed, "U007")
    again = preview.send("results", step="confirm")
    assert again.status == 409 and "The run has changed" in again.text
    staffed.kits.save("elisa", made_up.kit_file("sandwich", "L2"), by="test")
    last = again.send("results", step="confirm")
    assert "The kit has been edited" in last.text and "lot L2" in last.text
    assert actions(staffed) == ["start", "hold"]
    for _ in range(2):
        assert "Saved as log entry 3" in last.send("results", step="confirm").text


def test_a_table_needs_no_kit_and_is_recorded_once(staffed, signed_in):
    table = table_for(start(staffed), ["U001"]).replace(b"result", b"Lesung")
    form = signed_in(TECH).open("/runs/run/results")
    preview = form.send("results", ("table.csv", table), kit="/", column="result=Lesung\r\n")
    assert "E1: reactive" in preview.response.text
    other = signed_in(OTHER_TECH).open("/runs/run/results")
    assert "no longer on the server" in other.send("results", upload=preview.forms["results"][1]["upload"]).text
    preview.send("results", step="confirm")
    assert "already recorded" in form.send("results", ("table.csv", table), kit="/", column="result=Lesung").text


def test_a_release_needs_the_password_and_the_run_as_shown(staffed, signed_in):
    start(staffed)
    finish(staffed)
    review = signed_in(SUPERVISOR).open("/runs/run/review")
    refused = review.send("release", password="not the password", reason="kept")
    assert refused.status == 403 and refused.forms["release"][1]["reason"] == ["kept"]
    assert "not the password" not in refused.response.text
    hold(staffed, "U001")
    again = review.send("release", password=PASSWORD)
    assert again.status == 409 and "release 7 units" in again.text and "release" not in actions(staffed)
    assert again.send("lift-1", reason="no leak", password="").status == 403
    again = again.send("lift-1", reason="no leak", password=PASSWORD)
    for _ in range(2):
        assert "Release: 2 units" in again.send("release", password=PASSWORD, units="U001\r\nU002\r\n").text
    assert actions(staffed).count("release") == 1


def test_decisions_on_a_unit_and_a_plate(staffed, signed_in):
    pool = next(iter(start(staffed).run.tests))
    finish(staffed)
    page = signed_in(SUPERVISOR).open("/runs/run/units?find=u001")
    assert "Pool of 4" in page.text and "PL001, well E1" in page.text
    assert "tick the box" in page.send("withdraw", reason="a clot").text
    assert "Withdrawn: a clot" in page.send("withdraw", reason="a clot", final="true").text
    corrected = page.send("correct", test=f"{pool} ELISA", result="reactive", reason="misread")
    assert "Recall: 4 units" in corrected.text
    voided = page.open("/runs/run/plate?plate=PL001").send("void", reason="wrong buffer")
    assert "1 non-reactive result withdrawn" in voided.text and "F1: no result" in voided.response.text
    assert "The file is intact" in page.open("/runs/run/log?verify=1").text


def test_worklists_robot_files_and_labels(staffed, signed_in):
    start(staffed, fill_plates=True)
    assert "Do not pipette" in signed_in(VIEWER).open("/runs/run").send("files", format="csv").text
    page = signed_in(TECH).open("/runs/run")
    assert "would overfill" in page.send("files", format="gwl", volume="900").text
    warned = page.send("files", format="gwl", volume="1")
    assert "Read this before you use the file" in warned.text and actions(staffed) == ["start"]
    assert warned.send("noted").response.content.count(b"\r\nD;") == 8
    assert actions(staffed) == ["start", "hand-out"]
    assert "nothing to list" in page.send("files", format="csv", new="true").text
    for kind, beginning in {"csv": b"pool_id", "xlsx": b"PK", "html": b"<!doc", "pdf": b"%PDF", "zpl": b"^XA"}.items():
        assert page.send("files", format=kind).response.content.lstrip().startswith(beginning)


def test_a_file_that_was_put_back_stops_the_run_until_it_is_accepted(staffed, signed_in, api, tmp_path):
    start(staffed)
    finish(staffed)
    older = shutil.copy(staffed.runs.path("run"), tmp_path)
    review = signed_in(SUPERVISOR).open("/runs/run/review")
    hold(staffed, "U001")
    shutil.copy(older, staffed.runs.path("run"))
    assert "File not trusted" in review.open("/runs").text
    assert "Not known" in review.open("/runs?donation=U001").text
    assert api(VIEWER).get("/api/runs/run/units").status_code == 409
    stopped = review.send("release", password=PASSWORD)
    assert stopped.status == 409 and "older copy" in stopped.text
    assert "still in the lab's folder" in stopped.send("archive", reason="a", password=PASSWORD).text
    assert "Review and release" in stopped.send("accept", reason="restored", password=PASSWORD).text


def test_kits_are_checked_before_they_are_saved(staffed, signed_in):
    form = signed_in(SUPERVISOR).open("/kit?example=qpcr")
    assert "already has a kit" in form.send("kit", name="ELISA").text
    broken = form.send("kit", name="pcr", text="[kit")
    assert broken.status == 422 and broken.forms["kit"][1]["text"] == ["[kit"]
    assert "Example triplex PCR" in form.send("kit", name="pcr").text
    kits = form.open("/kit?kit=elisa").send("kit", ("new.toml", made_up.kit_file("sandwich", "L9")))
    assert "L9" in kits.text
    kits.send("remove-kit", kit="pcr")
    assert staffed.kits.names() == ["elisa"]


def test_users_passwords_and_tokens(staffed, signed_in, new_client):
    users = signed_in(SUPERVISOR).open("/users")
    new = {"name": "tech-c", "role": "technician", "new_password": "some first words"}
    assert users.send("add", **new, password="wrong").status == 403
    users = users.send("add", **new, password=PASSWORD)
    account = sign_in(new_client(), staffed.users.named("tech-c"), "some first words").open("/account")
    changed = {"new_password": "some later words", "new_password_again": "some later words"}
    account = account.send("password", password="some first words", **changed)
    assert "Password changed" in account.text
    token = account.send("token", password="some later words").text.partition("again. ")[2].split()[0]
    assert staffed.tokens.user_of(token).name == "tech-c"
    form = next(name for name, (_, fields) in users.forms.items() if fields.get("user") == ["tech-c"])
    users.send(form, disabled="true", password=PASSWORD)
    assert account.open("/runs").response.url.path == "/sign-in"
    assert "signature failed" in users.open("/journal").text


def test_long_lists_come_in_stretches(staffed, signed_in):
    start(staffed, units=ids(1300), pools="1")
    page = signed_in(VIEWER)
    assert "13 to 15 of 15" in page.open("/runs/run?page=2").text
    assert "1,201 to 1,300 of 1,300" in page.open("/runs/run/units?page=99").text
    assert "No unit of this run fits" in page.open("/runs/run/units?status=held&page=x").text


@pytest.mark.parametrize(
    ("text", "reworded"),
    [
        ("give --plate, or --file-plate", "give “Plate”, or “Plate in the file”"),
        (
            "'--plate' is not known; add --other-samples",
            "'--plate' is not known; add “The file holds other samples too”",
        ),
        ("the run's pool needs run resolve", "the run's pool needs a supervisor's decision"),
    ],
)
def test_a_page_names_fields_and_not_flags(text, reworded):
    assert for_a_page(text) == reworded
