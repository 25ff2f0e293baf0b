import re

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from koplik.app import limits
from koplik.report.wording import count
from tests import scenarios
from tests.browser import ALL_CHARTS_DRAWN, TABLET, chromium, serving, visiting

PATIENCE_MS = 180_000  # a first run compiles its model
VIEWS = ["Answer", "Over time", "Immunity", "History", "Plan", "Costs", "Uncertainty"]
expect.set_options(timeout=PATIENCE_MS / 3)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def address():
    with serving() as address:
        yield address


@pytest.fixture
def page(browser, address):
    with visiting(browser, address) as page:
        page.wait_for_selector("[data-current]", timeout=PATIENCE_MS)
        yield page


def go_to(page, view):
    page.get_by_role("tab", name=view).click()


def unfold(page, title):
    page.locator("summary", has_text=title).click()


def cases(page, strategy):
    row = page.locator("#answer_view table").first.get_by_role("row").filter(has_text=strategy)
    return row.get_by_role("cell").first


def download(page, name, folder):
    page.wait_for_selector("[data-current]")
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def test_from_the_example_to_the_same_numbers_on_the_command_line(page, wuenic, tmp_path):
    unfold(page, "Examples")
    page.get_by_label("Example", exact=True).select_option("nigeria")
    page.get_by_role("button", name="Open the example").click()
    expect(page.get_by_role("button", name="Undo")).to_be_visible()
    moved, other = cases(page, "every-4-years"), cases(page, "every-2-years")
    expect(moved).not_to_have_text(other.inner_text())

    page.get_by_role("slider", name="Years between rounds").fill("2")
    expect(moved).to_have_text(other.inner_text())

    before = moved.inner_text()
    go_to(page, "History")
    page.locator("#data_files").set_input_files(wuenic)
    expect(page.get_by_label("MCV1 in 2023")).to_have_value("78")
    go_to(page, "Answer")
    expect(moved).not_to_have_text(before)

    scenario, book = (download(page, name, tmp_path) for name in ("Scenario", "Workbook"))
    wuenic.unlink()
    assert scenarios.command("run", scenario, "--out", tmp_path / "out").returncode == 0
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    for row in summary.itertuples():
        expect(cases(page, row.strategy)).to_have_text(count(row.cases))
    in_workbook = pd.read_excel(book, "summary", engine="calamine")
    pd.testing.assert_frame_equal(in_workbook, summary, check_dtype=False, rtol=1e-9)
    assert "wuenic.xlsx" in download(page, "Report", tmp_path).read_text("utf-8")

    page.reload()
    unfold(page, "Examples")
    expect(moved).not_to_have_text(count(summary["cases"][1]))
    page.locator("#scenario_file").set_input_files(scenario)
    expect(moved).to_have_text(count(summary["cases"][1]))


def test_a_bad_value_or_file_gets_its_message_and_loses_nothing(page, tmp_path):
    coverage = page.get_by_label("Coverage, %", exact=True)
    page.get_by_label("Name").fill("mine")
    coverage.fill("190")
    expect(coverage).to_have_accessible_description(re.compile("percentage from 0 to 100"))
    expect(page.get_by_role("link", name="Report")).to_be_disabled()

    unfold(page, "Examples")
    page.locator("#scenario_file").set_input_files(
        scenarios.write(tmp_path, data={"fatality": "a"})
    )
    expect(page.locator("#scenario_file-fault")).to_contain_text("never reads files on the server")
    go_to(page, "History")
    (tmp_path / "notes.csv").write_text("hello\n")
    page.locator("#data_files").set_input_files(tmp_path / "notes.csv")
    expect(page.locator("#data_files-fault")).to_contain_text("notes.csv is not a table")
    (tmp_path / "huge.csv").write_bytes(bytes(limits.MAX_UPLOAD_BYTES + 1))
    page.locator("#data_files").set_input_files(tmp_path / "huge.csv")
    expect(page.locator("#data_files-fault")).to_contain_text("huge.csv is over 25 MB")

    page.get_by_role("radio", name="routine-only").check()
    expect(coverage).to_have_count(0)
    page.get_by_role("radio", name="mine").check()
    expect(coverage).to_have_value("190")
    expect(coverage).to_have_attribute("aria-invalid", "true")
    coverage.fill("80")
    go_to(page, "Answer")
    expect(cases(page, "mine")).to_contain_text("million")


@pytest.mark.parametrize("name", ['=1+1</script><img src=x onerror="throw 1">', "{=1+1}"])
def test_markup_and_formulas_in_a_name_stay_text(page, tmp_path, name):
    page.get_by_label("Name").fill(name)
    page.get_by_role("button", name="Copy strategy").click()
    expect(page.get_by_role("radio", name=f"{name} (copy)")).to_be_checked()
    expect(page.locator("#answer_view table").first).to_contain_text(f"{name} (copy)")
    page.wait_for_function(ALL_CHARTS_DRAWN)
    expect(page.locator("img")).to_have_count(0)
    book = CalamineWorkbook.from_path(download(page, "Workbook", tmp_path))
    assert book.get_sheet_by_name("summary").to_python()[2][3] == name


def test_visitors_are_apart_and_one_without_a_history_is_told_how_to_get_it(
    page, browser, address, wuenic
):
    go_to(page, "History")
    page.locator("#data_files").set_input_files(wuenic)
    unfold(page, "Country")
    page.get_by_label("Country").select_option("Ghana")
    expect(page.get_by_label("MCV1 in 2023")).to_have_value("79")
    with visiting(browser, address) as other:
        expect(other.locator(".answer")).to_contain_text("Nigeria")
        unfold(other, "Country")
        other.get_by_label("Country").select_option("Ghana")
        expect(other.locator("#problem")).to_contain_text("immunizationdata.who.int")
        expect(other.locator(".answer")).to_have_count(0)


def test_draws_are_limited_show_progress_and_can_be_cancelled(page, tmp_path):
    go_to(page, "Uncertainty")
    draws, start = page.get_by_label("Draws"), page.get_by_role("button", name="Run the draws")
    draws.fill("9000")
    start.click()
    expect(draws).to_have_accessible_description(re.compile("the app takes from 1 to 1,250"))
    draws.fill("1000")
    start.click(delay=500)  # the message goes while the button is held, and must not move it
    expect(page.locator("#draws_progress")).to_contain_text(re.compile(r"\d of \d"))
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#draws_progress")).to_be_empty()
    draws.fill("3")
    start.click()
    expect(page.locator("#uncertainty_view")).to_contain_text("run in 3 draws")
    assert "draws = 3" in download(page, "Scenario", tmp_path).read_text("utf-8")


def test_it_works_by_keyboard(page):
    def tab_to(control):
        for _ in range(40):
            page.keyboard.press("Tab")
            if control.evaluate("(element) => element === document.activeElement"):
                return
        pytest.fail("Tab never reached it")

    tab_to(page.get_by_role("radio", name="every-4-years"))
    page.keyboard.press("ArrowDown")
    expect(page.get_by_label("Name")).to_have_value("every-3-years")
    expect(page.get_by_role("radio", name="every-3-years")).to_be_focused()
    tab_to(page.get_by_role("slider", name="Years between rounds"))
    page.keyboard.press("ArrowRight")
    expect(cases(page, "every-3-years")).to_have_text(cases(page, "every-4-years").inner_text())
    tab_to(page.get_by_role("tab", name="Answer"))
    page.keyboard.press("ArrowRight")
    expect(page.locator("#trends_view")).to_contain_text("Measles deaths a year")


def test_every_view_fits_a_tablet_and_every_control_has_a_label(page):
    page.set_viewport_size(TABLET)
    go_to(page, "Costs")
    page.get_by_label("Income group").select_option("low")
    expect(page.locator("#costs_view")).to_contain_text("best value")
    go_to(page, "Plan")
    page.get_by_role("button", name="Find the plan").click()
    expect(page.locator("#plan_view .answer")).to_contain_text("campaign")
    for view in VIEWS:
        go_to(page, view)
        expect(page.locator(".data-check:visible")).to_contain_text("unchecked")
        page.wait_for_selector(".tab-pane.active :is(koplik-chart, #key-uncertainty-draws)")
        page.wait_for_function(ALL_CHARTS_DRAWN)
        assert page.locator("main").evaluate("(main) => main.scrollWidth <= main.clientWidth"), view
    unlabelled = """(controls) => controls
        .filter((element) => !(element.ariaLabel || element.labels[0]?.textContent.trim()))
        .map((element) => element.outerHTML)"""
    assert page.locator("input, select").count() > 200
    assert page.locator("input, select").evaluate_all(unlabelled) == []


def test_the_server_refuses_other_sites_and_large_posts(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        assert client.get("/", headers={"origin": address}).status_code == 200
        assert client.get("/", headers={"origin": "http://other.invalid"}).status_code == 403
        assert client.get("/", headers={"host": "other.invalid"}).status_code == 403
        too_much = bytes(limits.MAX_UPLOAD_BYTES + 1)
        assert client.post("/session/a/upload/b", content=too_much).status_code == 413
