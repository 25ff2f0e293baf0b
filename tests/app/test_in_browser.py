"""A few long walks through the app in Chromium, each from an empty data folder."""

import datetime
import os
import re
import zipfile

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

import koplik
from koplik.app import limits
from koplik.app.navigation import VIEWS
from koplik.cli.main import execute
from koplik.report.wording import count
from tests.app import made_up
from tests.browser import ALL_CHARTS_DRAWN, TABLET, chromium, serving, visiting
from tests.who_service import WhoService

PATIENCE_MS = 180_000  # a first run compiles its model
expect.set_options(timeout=PATIENCE_MS)
LATER_YEAR = datetime.date.today().year + 3
UNLABELLED = """(controls) => controls
    .filter((control) => !(control.hidden || control.ariaLabel))
    .filter((control) => !control.labels[0]?.textContent.trim())
    .map((control) => control.outerHTML)"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def who():
    with WhoService() as service:
        yield service


@pytest.fixture
def serve(home, who):
    """Starts a server that knows of no download service but the imitation."""
    return lambda: serving(env=os.environ | who.environment)


def go_to(page, section, tab=None):
    page.get_by_role("navigation").get_by_role("button", name=section).click()
    if tab:
        page.get_by_role("tab", name=tab).click()


def unfold(page, title):
    page.locator("summary", has_text=title).click()


def current(page):
    """The results, once they are those of the controls."""
    page.wait_for_selector("[data-current]", timeout=PATIENCE_MS)
    page.wait_for_function(ALL_CHARTS_DRAWN)
    assert page.locator("main").evaluate("(main) => main.scrollWidth <= main.clientWidth")
    assert page.locator("input, select").evaluate_all(UNLABELLED) == []
    return page.locator("#result")


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Tab")


def drop(page, field, files):
    chosen = [
        {"name": name, "mimeType": "", "buffer": text.encode() if isinstance(text, str) else text}
        for name, text in files.items()
    ]
    page.locator(f"#{field}").set_input_files(chosen)


def download(page, name, folder):
    current(page)
    with page.expect_download(timeout=PATIENCE_MS) as started:
        page.get_by_role("link", name=name, exact=True).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


def repeat_on_the_command_line(scenario, out):
    """Runs the command that the downloaded file itself gives."""
    words = re.search(r"To repeat it: koplik (.*)", scenario.read_text("utf-8"))[1].split()
    assert execute([words[0], str(scenario), *words[2:], "--out", str(out)]) == 0


def tab_of(workbook, name):
    return pd.read_excel(workbook, name, engine="calamine")


def test_from_a_countrys_name_to_its_brief(browser, serve, who, home, tmp_path):
    with browser.new_context() as context:
        with serve() as address, visiting(context, address) as page:
            page.get_by_label("Country").select_option("Ghana")
            expect(page.locator("#data_status")).to_contain_text("no vaccination history for Ghana")
            assert not (home / "data" / "who-coverage.csv").exists()
            page.get_by_role("button", name="Fetch WHO's files").click()
            expect(page.locator("#running")).to_contain_text("Fetching WHO's files")
            expect(page.locator("#result")).to_contain_text("Measles brief: Ghana")
            expect(page.locator(".data-check")).to_have_count(0)
            figures = current(page).locator(".figures")

            before = figures.inner_text()
            unfold(page, "Add a campaign that is missing")
            type_in(page, "Date held", "2025-10")
            page.get_by_role("button", name="Add this campaign").click()
            expect(page.locator("aside")).to_contain_text("October 2025")
            assert current(page).locator(".figures").inner_text() != before

            before = current(page).inner_text()
            unfold(page, "Routine coverage")
            type_in(page, f"MCV1 in {LATER_YEAR - 4}", "190")
            expect(page.get_by_label(f"MCV1 in {LATER_YEAR - 4}")).to_have_accessible_description(
                re.compile("0 to 100")
            )
            expect(page.get_by_role("link", name="Report")).to_be_disabled()
            type_in(page, f"MCV1 in {LATER_YEAR - 4}", "45")
            assert current(page).inner_text() != before

            type_in(page, "Date", f"{LATER_YEAR}-03")
            page.get_by_label("Repeated").select_option("Every 3 years")
            unfold(page, "Prices")
            page.get_by_label("Income group").select_option("Low income")
            expect(current(page)).to_contain_text(f"March {LATER_YEAR}")
            answer = current(page).locator(".answer").inner_text()
            page.reload()
            assert current(page).locator(".answer").inner_text() == answer

            with visiting(browser, address) as stranger:
                expect(stranger.get_by_label("Country")).to_have_value("")

        with serve() as address, visiting(context, address) as page:
            assert current(page).locator(".answer").inner_text() == answer
            scenario, book, report = (
                download(page, name, tmp_path) for name in ("Scenario", "Workbook", "Report")
            )
            assert "who-coverage.csv" in report.read_text("utf-8")

            page.get_by_role("link", name="Français").click()
            expect(page.locator("#result")).to_contain_text("Note sur la rougeole")
            expect(page.locator("footer")).to_contain_text("par un modèle")
            go_to(page, "Données")
            page.get_by_role("button", name="Supprimer tout mon travail").click()
            page.get_by_role("button", name="Oui, le supprimer").click()
            expect(page.get_by_label("Pays")).to_have_value("")
            assert list((home / "data" / "visitors").iterdir()) == []

    for path in (home / "data").glob("who-*"):
        path.unlink()
    repeat_on_the_command_line(scenario, tmp_path / "out")
    for name in ("Forecast", "Options", "Immunity", "Rounds"):
        pd.testing.assert_frame_equal(
            tab_of(book, name), tab_of(tmp_path / "out" / "brief.xlsx", name)
        )


def test_from_a_sheet_and_a_map_to_a_funded_list(browser, serve, wuenic, tmp_path):
    with serve() as address, visiting(browser, address, TABLET) as page:
        drop(page, "data_files", {"wuenic.xlsx": wuenic.read_bytes()})
        page.get_by_label("Country").select_option("Ghana")
        go_to(page, "Districts")
        (tmp_path / "huge.geojson").write_bytes(bytes(limits.MAX_UPLOAD_BYTES + 1))
        page.locator("#district_files").set_input_files(tmp_path / "huge.geojson")
        expect(page.locator("#district_files-fault")).to_contain_text("huge.geojson is over 50 MB")
        drop(page, "district_files", {"notes.csv": "hello\n"})
        expect(page.locator("#district_files-fault")).to_contain_text("notes.csv is not a table")
        misspelt = made_up.geojson(["Hil", *made_up.NAMES[1:]])
        drop(page, "district_files", {"aires.csv": made_up.FRENCH_SHEET, "map.geojson": misspelt})
        for header, meaning in {
            "Aire": "District",
            "Effectif": "Population",
            "Taux 1": "MCV1 coverage",
        }.items():
            page.get_by_label(f"Meaning of {header}").select_option(label=meaning)
            expect(page.locator("[data-waiting], .job")).to_have_count(0)
        expect(page.get_by_label("Preview")).to_contain_text("<b>Dune</b>")
        page.get_by_role("button", name="Use this table").click()
        expect(page.get_by_label("Match for Hill", exact=True)).to_have_value("Hil")
        page.get_by_role("button", name="Confirm all").click()
        expect(page.get_by_text("Names that you settled (1)")).to_be_visible()
        expect(current(page)).to_contain_text("4 districts")

        page.get_by_role("tab", name="Risk").click()
        expect(current(page).locator("koplik-chart path").first).to_be_attached()
        expect(current(page).locator("tbody tr").first).to_contain_text("Hill")

        page.get_by_role("tab", name="Budget").click()
        page.locator(".job", has_text="Ranking").get_by_role("button", name="Cancel").click()
        page.get_by_role("button", name="Start again").click()
        slider, funded = (
            page.get_by_role("slider", name="Doses to give"),
            page.locator(".figures strong").first,
        )
        current(page)
        slider.press("End")
        expect(funded).to_have_text("4")
        slider.press("Home")
        expect(funded).to_have_text("0")
        type_in(page, "Doses to give", "2,000,000")
        saved, book = (download(page, name, tmp_path) for name in ("Scenario", "Workbook"))
        shown = int(funded.inner_text())
        expect(page.locator("#result b")).to_have_count(0)

    zipfile.ZipFile(saved).extractall(tmp_path / "saved")
    repeat_on_the_command_line(next((tmp_path / "saved").glob("*.toml")), tmp_path / "out")
    assert 0 < shown == pd.read_csv(tmp_path / "out" / "allocation.csv")["funded"].sum()
    for name in CalamineWorkbook.from_path(book).sheet_names[1:]:
        pd.testing.assert_frame_equal(
            tab_of(book, name), tab_of(tmp_path / "out" / "allocation.xlsx", name)
        )


def test_comparing_strategies_by_keyboard(browser, serve, tmp_path):
    def tab_to(control):
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.evaluate("(element) => element === document.activeElement"):
                return
        pytest.fail("Tab never reached it")

    def cases(strategy):
        row = page.locator("#result table").first.get_by_role("row").filter(has_text=strategy)
        return row.get_by_role("cell").first

    markup = '=1+1</script><img src=x onerror="throw 1">'
    with serve() as address, visiting(browser, address) as page:
        tab_to(page.get_by_role("button", name="A brief for Nigeria"))
        page.keyboard.press("Enter")
        expect(page.locator(".data-check")).to_contain_text("illustration")
        tab_to(page.get_by_role("button", name="Compare strategies"))
        page.keyboard.press("Enter")
        tab_to(page.get_by_role("radio", name="every-4-years"))
        page.keyboard.press("ArrowDown")
        expect(page.get_by_label("Name")).to_have_value("every-3-years")
        expect(page.get_by_role("radio", name="every-3-years")).to_be_focused()
        tab_to(page.get_by_role("slider", name="Years between rounds"))
        page.keyboard.press("ArrowRight")
        expect(cases("every-3-years")).to_have_text(cases("every-4-years").inner_text())

        type_in(page, "Name", markup)
        scenario, book = (download(page, name, tmp_path) for name in ("Scenario", "Workbook"))
        for row in koplik.run(scenario).summary().itertuples():
            expect(cases(row.strategy)).to_have_text(count(row.cases))
        assert markup in tab_of(book, "Totals")["Strategy"].tolist()
        expect(page.locator("img")).to_have_count(0)

        tab_to(page.get_by_role("tab", name="Answer"))
        for name in [name for name, view in VIEWS.items() if view.section == "strategies"][1:]:
            page.keyboard.press("ArrowRight")
            expect(page.locator(".app")).to_have_attribute("data-view", name)
            expect(page.locator("#data_check")).to_contain_text("illustration")
            if name == "plan":
                page.get_by_role("button", name="Find the plan").press("Enter")
                plan = download(page, "Report", tmp_path).read_text("utf-8")
                assert current(page).locator(".answer p").first.inner_text()[:30] in plan
                page.get_by_role("tab", name="Plan").focus()

        type_in(page, "Draws", "1000")
        page.get_by_role("button", name="Run the draws").press("Enter")
        draws = page.locator(".job", has_text="Running the draws")
        expect(draws.locator("progress[value]")).to_be_visible()
        draws.get_by_role("button", name="Cancel").press("Enter")
        expect(page.locator(".job")).to_have_count(0)

        page.context.new_page().goto(address)
        expect(page.get_by_role("dialog")).to_contain_text("open in another tab")

        with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
            assert client.get("/", headers={"origin": address}).status_code == 200
            assert client.get("/", headers={"origin": "http://other.invalid"}).status_code == 403
            assert client.get("/", headers={"host": "other.invalid"}).status_code == 403
            too_much = bytes(limits.MAX_UPLOAD_BYTES + 1)
            assert client.post("/upload/a", content=too_much).status_code == 413
