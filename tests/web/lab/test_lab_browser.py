"""The lab in real Chromium."""

import random
import re
import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from staffed_lab import PASSWORD, SUPERVISOR, TECH, answer, finish, hold, ids, served, start

from hemopool.bench.made_up import instrument_file
from hemopool.files.tables import Source
from hemopool.lab import made_up
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import Lab
from hemopool.lab.plans import Layout
from hemopool.lab.roles import User

expect.set_options(timeout=60_000)
MARKUP = "<i>\"'&amp;</i><script>alert(1)</script>"


@pytest.fixture(scope="module")
def lab(staffed_folder, tmp_path_factory):
    return Lab(shutil.copytree(staffed_folder, tmp_path_factory.mktemp("served") / "lab"))


@pytest.fixture(scope="module")
def address(browser, lab):
    with served(lab.folder) as (_, address):
        yield address


@pytest.fixture
def page(browser, address):
    faults = []
    with browser.new_context(base_url=address, viewport={"width": 768, "height": 1024}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith((address, "data:")) or faults.append(r.url))
        yield page
    assert faults == []


def enter(page, *texts):
    """As a scanner does, wherever the focus is, and without waiting for an answer."""
    for text in texts:
        page.keyboard.type(f"{text}\n")


def tab_to(page, target):
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {target}")


def press(page, name, role="button"):
    tab_to(page, page.get_by_role(role, name=name))
    with page.expect_navigation():
        page.keyboard.press("Enter")


def sign_in(page, user):
    page.goto("/sign-in")
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type(user.name)
    page.keyboard.press("Tab")
    with page.expect_navigation():
        enter(page, PASSWORD)


def drop(page, name, content):
    script = "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d }"
    page.dispatch_event(".drop", "drop", {"dataTransfer": page.evaluate_handle(script, [name, content.decode()])})


def test_a_batch_from_scans_through_a_failed_plate_to_release_by_keyboard(page, lab):
    lab.kits.save("pcr", made_up.kit_file("qpcr", "P1"), by="test")
    tubes, chance, verdict = made_up.donation_numbers(1, 8), random.Random(1), page.locator(".verdict")

    def pool(units):
        expect(page.get_by_label("Scan a tube")).to_be_focused()
        enter(page, *(f"={unit}00" for unit in units))
        press(page, "Plate complete", "link")

    def record(kit, shown, fails=False):
        plate = page.get_by_label("Plate", exact=True).input_value()
        drop(page, "export.csv", instrument_file(lab.runs.read("monday").run, plate, tubes[:1], chance, fails))
        tab_to(page, page.get_by_label("Kit", exact=True))
        page.keyboard.type(kit)
        press(page, "Judge the file")
        expect(page.locator(".lead")).to_contain_text(shown)
        press(page, "Confirm")

    sign_in(page, TECH)
    press(page, "Start a run", "link")
    enter(page, *(f"={tube}00" for tube in [*tubes[:3], tubes[0], *tubes[3:]]))
    expect(page.locator("#tray")).to_have_text("8 tubes scanned")
    expect(page.locator("#recent")).to_contain_text("has been scanned already")
    for label, text in (("Name of the run", "monday"), ("Pool sizes", "4,1"), ("PCR pool", "8")):
        tab_to(page, page.get_by_label(label))
        page.keyboard.type(text)
    press(page, "See the pools")
    expect(page.locator(".lead")).to_have_text("8 donations from your scans, in 2 pools on 1 plate.")
    press(page, "Start the run")

    press(page, "Pool plate PL001", "link")
    pool(tubes)
    record("elisa", "Plate PL001 FAILED", fails=True)
    press(page, "Pool plate PL001 again", "link")
    expect(verdict).to_contain_text("Ready")
    pool(tubes)
    record("elisa", "2 new results, 1 reactive")
    press(page, "Pool plate PL002", "link")
    pool(tubes[:4])
    record("elisa", "4 new results, 1 reactive")
    press(page, "Pool plate PL003", "link")
    pool(tubes[1:])
    record("pcr", "1 new result, 0 reactive")
    press(page, "Sign out")

    sign_in(page, SUPERVISOR)
    expect(page.get_by_role("row", name="monday")).to_contain_text("7 ready to release")
    press(page, "monday", "link")
    press(page, "Review and release", "link")
    expect(page.get_by_role("region", name="Needs a second look")).to_contain_text("Failed plate")
    tab_to(page, page.get_by_label("Your password"))
    with page.expect_navigation():
        enter(page, PASSWORD)
    press(page, "Open the batch record", "link")
    expect(page.locator("body")).to_contain_text(SUPERVISOR.name)
    units = lab.runs.verify("monday").units
    assert [(unit.status, unit.released) for unit in units] == [("discarded", False)] + [("passed", True)] * 7


def test_pooling_with_the_scanner_alone(page, lab):
    code = start(lab, "by-hand", ids(100, "H"), pools="1").status.code
    verdict, count = page.locator(".verdict"), page.locator("#pooled")
    sign_in(page, TECH)
    page.goto("/runs/by-hand/pooling")
    expect(page.get_by_label("Scan a plate")).to_be_focused()
    with page.expect_navigation():
        enter(page, f"{code}-PL001")
    page.get_by_role("heading", name="Latest scans").click()  # a stray touch takes the focus away
    page.keyboard.type("H001")
    page.keyboard.press("Tab")
    expect(verdict).to_contain_text("Pipette into F1")
    assert verdict.locator(".huge").bounding_box()["height"] > 120
    for tube, words in (("H001", "STOP Already scanned"), ("X001", "STOP Wrong tube"), ("H099", "on plate")):
        enter(page, tube)
        expect(verdict).to_contain_text(words)
    page.reload()
    expect(verdict).to_contain_text("Your last tube was for F1")
    expect(count).to_have_text("1 of 92 tubes")

    page.route("**/scan", lambda route: route.fetch() and route.abort(), times=1)  # saved, but the answer is lost
    enter(page, "H002")
    expect(verdict).to_contain_text("Do not pipette. Scan the tube again")
    enter(page, "H002")
    expect(verdict).to_contain_text("Pipette into G1")
    expect(count).to_have_text("2 of 92 tubes")

    with page.expect_navigation():
        enter(page, f"{code}-PL002")
    expect(count).to_have_text("0 of 8 tubes")
    page.context.clear_cookies()
    enter(page, "H099")
    expect(verdict).to_contain_text("You have been signed out")


def test_markup_stays_text_and_every_page_fits_a_tablet(page, lab):
    user, unit = User(MARKUP, "supervisor"), quote(MARKUP, safe="")
    lab.users.add(user.name, user.role, PASSWORD, by="test")
    lab.tokens.issue(user.name, MARKUP, by="test")
    lab.plans.save(MARKUP, Layout(pools="4"), by="test")
    kit = made_up.kit_file("sandwich", "<i>lot</i>").replace(b"Example sandwich ELISA", b"<i>kit</i>")
    lab.kits.save("marked", kit + b"# </textarea><i>", by="test")
    now = start(lab, "marked", [MARKUP, *ids(7, "M")], user)
    file = instrument_file(now.run, now.run.find_plate("PL001"), (), random.Random(2))
    lab.record("marked", Source(file, "<i>.csv"), operator_for(user), kit=lab.kits.source("marked"), plate="PL001")
    finish(lab, "marked")
    hold(lab, MARKUP, "marked", MARKUP)
    start(lab, "open", ["<i>2</i>", *ids(7, "N")])
    answer(lab, "open", ["<i>2</i>"])

    def check(text="<i>"):
        expect(page.locator("main, body:not(:has(main))")).to_contain_text(text)
        assert page.locator("i, body script").count() == 0, page.url
        assert page.evaluate("document.documentElement.scrollWidth") <= 768, page.url
        unnamed = "input:not([type=hidden]), select, textarea"
        assert page.locator(unnamed).evaluate_all("all => all.filter(field => !field.labels.length).length") == 0

    sign_in(page, user)
    pages = ("", "/units", f"/unit?unit={unit}", "/plate?plate=PL001", "/review", "/log", "/batch-record", "/results")
    others = (f"/runs?donation={unit}", "/runs/%3Ci%3E", "/controls", "/kits", "/kit?kit=marked", "/users", "/journal")
    for path in (*(f"/runs/marked{page}" for page in pages), *others, "/account", "/start"):
        page.goto(path)
        check()
    enter(page, "<i>3</i>", MARKUP)
    expect(page.locator("#tray")).to_have_text("2 tubes scanned")
    check(MARKUP)
    press(page, "See the pools")
    check(MARKUP)
    page.goto("/runs/open/pooling?plate=PL002")
    for tube in ("<i>2</i>", MARKUP):
        enter(page, tube)
        check(tube)
    page.goto("/runs/open/results")
    drop(page, '<i class=".csv', b"pool_id,result\n<i>,<i>\n")
    page.get_by_label("Kit", exact=True).select_option("/")
    page.get_by_role("button", name="Judge the file").click()
    expect(page.get_by_role("alert")).to_contain_text(re.compile("<i class=.*'<i>'"))
    check()


def test_the_robots_volume_is_remembered_and_a_worklist_prints_in_its_own_style(page, lab):
    start(lab, "robot", ids(8, "R"))
    sign_in(page, TECH)
    page.goto("/runs/robot")
    page.get_by_text("Robot files").click()
    page.get_by_label("Volume", exact=True).fill("35")
    page.get_by_label("Rack shape").fill("4x6")
    page.get_by_role("button", name="Tecan").click()
    expect(page.get_by_role("alert")).to_contain_text("Read this before you use the file")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download it").click()
    assert download.value.path().read_text().count(";35") == 16
    page.goto("/runs/robot")
    expect(page.get_by_label("Volume", exact=True)).to_have_value("35")
    page.get_by_role("button", name="Worklist to print").click()
    expect(page.locator(".control").first).to_have_css("font-style", "italic")
