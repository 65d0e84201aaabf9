"""The app in real Chromium."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from cases import paper
from playwright.sync_api import expect

from hemopool import load_scenario, plan
from hemopool.files.scenario_file import scenario_text

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def address(browser):
    command = [sys.executable, "-m", "hemopool", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
        finally:
            server.terminate()


@pytest.fixture
def page(browser, address):
    faults = []
    with browser.new_context() as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda r: r.url.startswith((address, "data:", "blob:")) or faults.append(r.url))
        page.goto(address)
        yield page
    assert faults == []


def lead(page):
    return page.locator(".lead").first


def test_the_main_path_by_keyboard_with_a_bookmark(page):
    expect(lead(page)).to_contain_text("pool 64; split reactive pools into 16, then 4")
    page.get_by_label("Most ELISA tests").fill("150")
    expect(page.get_by_text("out of date")).to_be_visible()
    page.keyboard.press("Enter")
    expect(lead(page)).to_contain_text("into 32, then 16, then 8, then 4")
    expect(page.get_by_text("1 to 11 reactive, cut into 16s")).to_be_visible()
    page.get_by_role("link", name="63, 21, 7").press("Enter")
    expect(lead(page)).to_contain_text("Selected strategy: pool 63")
    bookmark = page.url
    page.goto("about:blank")
    page.goto(bookmark)
    expect(page.get_by_text("$191,973.55").first).to_be_visible()
    page.get_by_role("link", name="64, 32, 16, 8, 4").click()
    expect(lead(page)).to_contain_text("Best strategy")


def test_an_error_keeps_the_input_and_stands_beside_its_field(page):
    page.get_by_label("ELISA cost").fill("6,720")
    page.get_by_label("Demand units").fill("6500")
    page.get_by_role("button", name="Find the best strategy").click()
    expect(page.get_by_label("ELISA cost")).to_have_accessible_description(re.compile("'6,720' is ambiguous"))
    expect(page.get_by_label("ELISA cost")).to_have_value("6,720")
    expect(page.get_by_label("Demand units")).to_have_value("6500")


def test_unsent_typing_follows_the_user_from_page_to_page(page):
    page.get_by_label("Largest pool").fill("12")
    page.get_by_role("link", name="What if").click()
    page.get_by_label("Input to vary").select_option(label="Prevalence")
    page.locator("#x-from").fill("0,1%")
    page.locator("#x-to").fill("30%")
    page.get_by_role("button", name="Run the sweep").click()
    expect(lead(page)).to_contain_text("The best strategy changes")
    page.get_by_role("link", name="Compare").click()
    expect(page.get_by_role("cell", name="12, 4; PCR 6")).to_be_visible()
    page.get_by_role("link", name="What if").click()
    expect(page.locator("#x-from")).to_have_value("0,1%")


def test_a_scenario_goes_up_and_comes_down_again(page, tmp_path):
    scenario = paper({"limits.max_pool": 48, "economics.currency": "<b>"})
    (tmp_path / "mine.toml").write_text(scenario_text(scenario), encoding="utf-16")
    page.get_by_label("Scenario file").set_input_files(tmp_path / "mine.toml")
    page.get_by_role("button", name="Upload scenario").click()
    expect(lead(page)).to_contain_text("pool 48")
    expect(page.locator("dd").first).to_contain_text("<b>")
    with page.expect_download() as download:
        page.get_by_role("link", name="Scenario (TOML)").click()
    assert load_scenario(download.value.path()) == scenario


def test_nothing_chosen_or_typed_is_passed_over(page):
    page.get_by_label("Example").select_option("high-prevalence")
    page.get_by_role("button", name="Find the best strategy").click()
    expect(page.get_by_label("Donations units")).to_have_value("1200")
    page.get_by_label("Demand units").fill("900")
    with page.expect_download() as download:
        page.get_by_role("link", name="Scenario (TOML)").click()
    assert load_scenario(download.value.path()).supply.demand == 900
    page.get_by_role("link", name="Estimate").click()
    expect(page.get_by_text("No estimate yet")).to_be_visible()
    page.go_back()
    expect(page.get_by_label("Demand units")).to_have_value("900")


def test_markers_and_groups_are_added_and_removed(page):
    page.get_by_text("Markers", exact=True).click()
    page.get_by_label("New marker").fill("HIV")
    page.keyboard.press("Enter")
    expect(page.locator("[id='markers.HIV.prevalence']")).to_have_value("0.068%")
    page.get_by_label("New marker").fill("HCV")
    page.get_by_role("button", name="Add marker").click()
    page.get_by_role("link", name="Frontier").click()
    expect(page.get_by_role("alert")).to_contain_text("HCV: Prevalence: is needed")
    page.get_by_role("group", name="HCV").get_by_label("Prevalence").fill("1%")
    page.get_by_role("link", name="Plan", exact=True).click()
    expect(
        page.get_by_text(f"{plan(paper({'supply.prevalence': 1 - 0.99 * 0.99932})).best.expected_profit:,.2f}").first
    ).to_be_visible()

    page.get_by_label("Example").select_option("us-centre")
    page.get_by_role("button", name="Load example").click()
    expect(page.get_by_role("heading", name="Risk and work")).to_be_visible()
    page.get_by_role("link", name="1; PCR 15").first.click()
    expect(lead(page)).to_contain_text(
        "Selected strategy: for first_time, test every unit singly; discard what reacts; PCR in pools of 15"
    )
    page.locator("summary", has_text="syphilis").click()
    page.get_by_role("button", name="Remove syphilis").click()
    expect(lead(page)).to_contain_text("Best strategy: for first_time")
    with page.expect_download() as download:
        page.get_by_role("link", name="Scenario (TOML)").click()
    assert load_scenario(download.value.path()) == load_scenario("us-centre", {"markers.syphilis": None})


def test_risk_stays_beside_profit_on_a_phone(page, address):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(address + "compare")
    box = page.get_by_role("columnheader", name="Risk per million").bounding_box()
    assert box["x"] + box["width"] <= 345


def test_the_report_downloads_and_shows_that_it_is_running(page):
    with page.expect_download() as download:
        page.get_by_role("link", name="Report (HTML)").click()
        expect(page.get_by_role("status")).to_contain_text("Calculating")
    assert "197,276.46" in Path(download.value.path()).read_text()
    expect(page.get_by_role("status")).to_be_empty()


def test_an_uploaded_estimate_is_carried_into_the_plan(page, tmp_path):
    (tmp_path / "pools.csv").write_text("pool_size;pools;reactive\n7;24;3\n")
    page.get_by_role("link", name="Estimate").click()
    page.get_by_label("Results file").set_input_files(tmp_path / "pools.csv")
    page.get_by_role("button", name="Estimate prevalence").click()
    expect(lead(page)).to_contain_text("1.89% (95% interval 0.384% to 5.43%)")
    page.get_by_role("button", name="Use this estimate in the plan").click()
    expect(page.get_by_label("Prevalence share")).to_have_value("1.88951%")


@pytest.mark.parametrize("path", ["", "compare", "frontier", "what-if", "estimate"])
def test_pages_fit_a_phone_and_label_everything(page, address, path):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(address + path)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    unlabelled = "all => all.filter(field => !field.labels.length).map(field => field.name)"
    assert page.eval_on_selector_all("input:not([type=hidden]), select, textarea", unlabelled) == []
    assert page.eval_on_selector_all("figure img", "all => all.every(image => image.alt && image.naturalWidth)")


@pytest.mark.parametrize("name", ["Survey", "Identify"])
def test_a_page_with_no_scenario_form_carries_the_scenario_on(page, name):
    page.get_by_label("Most ELISA tests").fill("150")
    page.get_by_role("link", name=name, exact=True).click()
    expect(page.locator("#inputs")).to_have_count(0)
    page.get_by_role("link", name="Plan", exact=True).click()
    expect(page.get_by_label("Most ELISA tests")).to_have_value("150")
