import numpy as np
import pytest

import koplik
from koplik.api.results import tables_of
from koplik.engine.central import reported_table
from koplik.engine.jobs import resolve_study
from koplik.report import html
from koplik.report.page import Chart
from koplik.report.run import render_report, run_page
from tests import scenarios
from tests.browser import ALL_CHARTS_DRAWN, chromium, visiting

MARKUP = "</script><img src=x onerror='throw 1'> a.b[0] \"\\ {{ 1 }} <!--"
MR = {"rcv1": {"with_measles_from": 2027}, "campaigns": [scenarios.campaign(vaccine="MR")]}
EVERY_YEAR = {"coverage": {1960: 1.0}}
VARIANTS = {
    "everything": {
        "title": MARKUP,
        "disease": ["measles", "rubella"],
        "model": ["bauch", "metcalf"],
        "strategies": {"constructor": {}, MARKUP: MR, "worse": {"mcv1": {"coverage": 0}}},
        "costs": {"income_group": "low"},
        "uncertainty": {"draws": 10},
    },
    "one year": {"years": [2030, 2030], "strategies": {}, "uncertainty": {"draws": 2}},
    "no vaccine": {"history": False, "strategies": {}, "costs": {"income_group": "low"}},
    "no cases": {"history": {"mcv1": EVERY_YEAR, "mcv2": EVERY_YEAR}},
    "many places": {
        "place": ["Ghana", "Togo", "Benin", "Niger"],
        "costs": {"income_group": "low"},
        "uncertainty": {"draws": 2},
    },
}


def run(**keys):
    return koplik.run(scenarios.keys(**{"model": "bauch"} | keys))


def chart(page, title):
    blocks = (block for section in page.sections for block in section.blocks)
    return next(block for block in blocks if isinstance(block, Chart) and block.title == title)


def layers(panel):
    return [layer["data"]["values"][0] for layer in panel.spec["layer"]]


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_report_draws_offline_and_fits_a_phone(browser, tmp_path, variant):
    tables, path = tables_of(run(**VARIANTS[variant])), tmp_path / "report.html"
    path.write_text(render_report(tables), "utf-8")
    with visiting(browser, path.as_uri(), {"width": 380, "height": 800}) as page:
        page.wait_for_function(ALL_CHARTS_DRAWN, timeout=120_000)
        assert page.locator("koplik-chart svg").count() >= 3
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.locator("img").count() == 0
        words = page.locator("main").inner_text()
    assert not {"nan", "inf", "none", "undefined"} & set(words.lower().split())
    for name in (tables.scenario.title, *tables.scenario.strategies):
        assert name in words


def test_twelve_strategies_over_150_years_stay_small():
    strategies = {
        f"s{n}": {"campaigns": [scenarios.campaign(every=f"{n + 1}y")]} for n in range(12)
    }
    report = render_report(tables_of(run(years=[1951, 2100], strategies=strategies)))
    assert len(report.encode()) < 1_600_000


def test_the_charts_hold_the_results():
    results = run()
    page, annual = run_page(tables_of(results)), results.annual.set_index("strategy")
    baseline, own, marks = layers(chart(page, "Measles cases a year").panels[1])
    np.testing.assert_allclose(baseline["y"], annual.loc["routine", "cases"], rtol=1e-3)
    np.testing.assert_allclose(own["y"], annual.loc["campaigns", "cases"], rtol=1e-3)
    assert marks["x"] == [2027, 2030, 2033]

    by_age = results.by_age.query("strategy == 'campaigns'").set_index(["year", "age"])
    _, cohort, _ = layers(chart(page, "Susceptible children under five").panels[1])
    np.testing.assert_allclose(
        cohort["y"][1:-1], by_age["population"].xs(0, level="age"), rtol=1e-3
    )

    (blocks,) = chart(page, "Share immune to measles").panels[1].spec["data"]["values"]
    immune, edges = (
        1 - by_age["susceptible"] / by_age["population"],
        [0, 0.5, 0.7, 0.8, 0.9, 0.95, 1],
    )
    cells = [
        edges[shade] <= immune[year, age] <= edges[shade + 1]
        for year, first, end, shade in zip(*blocks.values(), strict=True)
        for age in range(first, end)
    ]
    assert all(cells) and len(cells) == 10 * max(blocks["end"])


def test_plot_gives_a_chart_that_saves(tmp_path):
    results = run(**VARIANTS["everything"] | {"uncertainty": None})
    results.plot().save(tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text("utf-8")
    assert "CRS cases a year" in drawn and "&lt;/script&gt;" in drawn


def test_the_script_is_bundled_once_and_again_if_its_copy_is_cut_short(tmp_path, monkeypatch):
    calls = []

    def bundle():
        calls.append(1)
        return "window.vegaEmbed = 1;"

    monkeypatch.setenv("KOPLIK_HOME", str(tmp_path))
    monkeypatch.setattr("vl_convert.javascript_bundle", bundle)
    fetch = html._vega_bundle.__wrapped__
    assert fetch() == fetch() and len(calls) == 1
    (kept,) = (tmp_path / "cache").iterdir()
    kept.write_text("(() =>")
    assert "vegaEmbed" in fetch() and len(calls) == 2


def test_with_no_national_reports_the_districts_stand_in():
    reported, *_ = reported_table(resolve_study(koplik.load("districts")))
    assert len(reported) >= 3
    assert (reported["cases"] > 0).all()
