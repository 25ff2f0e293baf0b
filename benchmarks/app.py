"""From a change of a control in Chromium until the results, their tables and charts are redrawn."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.timing import SHARED, against_target
from tests.browser import ALL_CHARTS_DRAWN, chromium, chromium_path, serving, visiting
from validation.who_files import who_data_folder

PATIENCE_MS = 900_000
NIGERIA = SHARED / "data" / "districts" / "nigeria"
SCENARIO = """
place = "Nigeria"
years = [2027, 2038]
costs.income_group = "lower-middle"

[districts]
files = [
  "districts.csv",
  { file = "mcv1_ihme_admin2.csv", column = { district = "id" }, set = { vaccine = "mcv1" } },
]
boundaries = "new_lga_nigeria_2003.zip"
"""
# The clock includes the page's own pause, in which it waits for more typing or sliding.
_CHANGE_AND_WAIT = f"""async (control, [value, words]) => {{
    const result = () => document.querySelector("#result").textContent;
    const before = result(), began = performance.now();
    control.value = value;
    control.dispatchEvent(new Event("input", {{ bubbles: true }}));
    control.dispatchEvent(new Event("change", {{ bubbles: true }}));
    while (result() === before || !result().includes(words) || !({ALL_CHARTS_DRAWN})()) {{
        await new Promise((resolve) => setTimeout(resolve, 10));
    }}
    await new Promise(requestAnimationFrame);
    return (performance.now() - began) / 1000;
}}"""


def main() -> None:
    if chromium_path() is None or not SHARED.is_dir():
        print("Skipped: needs Chromium on the PATH, and WHO's and Nigeria's files in ../shared.")
        return
    with (
        who_data_folder(SHARED),
        serving() as address,
        chromium() as browser,
        visiting(browser, address) as page,
    ):
        page.set_default_timeout(PATIENCE_MS)
        _brief(page)
        _strategies(page)
        _budget(page)


def _brief(page) -> None:
    country = page.get_by_label("Country")
    _change(page, country, "KEN", "Kenya")  # compiles the model and fills the caches
    names = {"ETH": "Ethiopia", "IND": "India", "NGA": "Nigeria", "PAK": "Pakistan"}
    _report("a country's brief", [_change(page, country, *pair) for pair in names.items()], 10)
    _report("a change to the next campaign", _campaign_changes(page), 2)
    _report("the brief of a close call", [_change(page, country, "PER", "Peru")], 10)
    _report("a change to its next campaign", _campaign_changes(page), 2)
    _change(page, country, "PAK", "Pakistan")


def _campaign_changes(page) -> list[float]:
    date = page.get_by_label("Date", exact=True)
    seconds = [_change(page, date, f"2029-0{month}") for month in (1, 5, 9)]
    slider = page.get_by_role("slider", name="Planned coverage")
    return seconds + [_change(page, slider, percent) for percent in (70, 80, 95)]


def _strategies(page) -> None:
    page.get_by_role("button", name="Compare strategies").click()
    page.wait_for_selector("[data-view=answer][data-current]")
    slider = page.get_by_role("slider", name="Years between rounds")
    _report("a change to a strategy", [_change(page, slider, years) for years in range(5, 11)], 1)


def _budget(page) -> None:
    page.get_by_role("button", name="Districts").click()
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "nigeria.toml").write_text(SCENARIO)
        tables = [NIGERIA / "districts.csv", NIGERIA / "mcv1_ihme_admin2.csv"]
        files = [Path(scratch, "nigeria.toml"), *tables, *NIGERIA.glob("boundaries/new_lga*")]
        page.locator("#district_files").set_input_files(files)
        page.wait_for_selector("#result :text('774 districts')")
    page.get_by_role("tab", name="Budget").click()
    page.wait_for_selector("[data-view=budget][data-current]")
    slider = page.get_by_role("slider", name="Budget")
    most = float(slider.get_attribute("max"))
    # One after another, as a hand moves it, while the last is still being scored.
    seconds = [_change(page, slider, most * tenths / 10, waits=False) for tenths in range(1, 10)]
    _report("the budget slider, 774 districts", seconds, 1)


def _change(page, control, value: object, words: str = "", waits: bool = True) -> float:
    seconds = control.evaluate(_CHANGE_AND_WAIT, [value, words])
    if waits:
        page.wait_for_selector("[data-current]")
    return seconds


def _report(what: str, seconds: list[float], target: float) -> None:
    against_target(f"App: {what}, median", statistics.median(seconds), target)
    against_target(f"  the slowest of {len(seconds)}", max(seconds), target)
