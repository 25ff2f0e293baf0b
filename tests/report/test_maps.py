import json

import numpy as np
import pytest
import shapely

from koplik.readers.places import known_places
from koplik.report.html import render_page
from koplik.report.maps import GRADES, NO_VALUE, Atlas, graded_map, world
from koplik.report.page import Page, Section
from tests.browser import ALL_CHARTS_DRAWN, chromium, visiting


def features(chart):
    return chart.panels[0].spec["data"]["values"]


def test_grades_follow_the_values_and_nothing_is_dropped_silently():
    shapes = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1).__geo_interface__, (3, 0.5), None]
    chart = graded_map("Risk", Atlas.of(shapes), list("ABCD"), [5, 20, np.nan, 1], [10, 20])
    assert [feature["c"] for feature in features(chart)] == [GRADES[0], GRADES[-1], NO_VALUE]
    labels = [entry.label for entry in chart.legend]
    assert labels == ["Under 10", "10 to 20", "20 or more", "No estimate"]
    assert chart.caption == "1 place has no position, and is not on the map."
    assert Atlas.of([None, (np.nan, np.nan)]) is None


@pytest.mark.parametrize("values", [[0, 0, 0], [np.nan] * 3, [0, 0, 1e-9], [1, 2, 3]])
def test_automatic_grades_are_distinct(values):
    chart = graded_map("", Atlas.of([(0, 0)] * 3), list("ABC"), values)
    assert len({entry.colour for entry in chart.legend}) == len(chart.legend) > 0
    assert len(features(chart)) == 3


def test_a_country_across_the_180th_meridian_stays_in_one_piece():
    west, middle, east = Atlas.of([(178, -17), (179.5, -17), (-179, -17)]).geometries
    assert [point["coordinates"][0] for point in (west, middle, east)] == [0, 600, 1200]


def test_774_intricate_outlines_stay_small():
    angles = np.linspace(0, 2 * np.pi, 150)
    radii = 0.4 + 0.1 * np.random.default_rng(1).random(150)
    ring = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    atlas = Atlas.of([shapely.Polygon(ring + np.array(divmod(n, 28))) for n in range(774)])
    assert len(json.dumps(atlas.geometries, separators=(",", ":"))) < 1e6


def test_the_world_lacks_only_small_territories():
    codes, _atlas = world(known_places())
    assert set(known_places()) - set(codes) <= {
        "BES",
        "GIB",
        "GLP",
        "GUF",
        "MTQ",
        "MYT",
        "REU",
        "TKL",
    }


def test_markup_in_a_name_stays_text_in_the_browser(tmp_path):
    name = "</script><img src=x onerror=\"throw 1\"> & 'Kano'"
    chart = graded_map("Risk", Atlas.of([shapely.box(0, 0, 1, 1)]), [name], [7])
    path = tmp_path / "map.html"
    path.write_text(render_page(Page("Map", "", [], [Section("", [chart])])), "utf-8")
    with chromium() as browser, visiting(browser, path.as_uri()) as page:
        page.wait_for_function(ALL_CHARTS_DRAWN)
        page.hover(".role-mark path")
        assert page.inner_text("#vg-tooltip-element") == f"{name}: 7"
        assert page.locator("img").count() == 0
