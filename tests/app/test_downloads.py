import io

import pandas as pd
import pytest

from koplik.report.html import render_page
from tests.app.made_up import SHEET


@pytest.mark.parametrize(
    ("view", "tab", "header"),
    [
        ("data", "Coverage", "Coverage"),
        ("sheets", "Districts", "Population"),
        ("fit", "Parameters", "Parameter"),
        ("plan", "Plan", "Years between rounds"),
    ],
)
def test_a_view_downloads_as_a_report_and_a_workbook(arrive, view, tab, header):
    quick = {"fit": {"mean_age": "4y"}, "plan": {"interval_years": [3], "ages": "9-59m"}}
    visitor = arrive(simulates=True).open(view, **quick)
    visitor.drop({"sheet.csv": SHEET})
    if view in ("fit", "plan"):
        visitor.act(f"start-{view}")
    assert "Ghana" in render_page(visitor.result.report()).partition("<script>")[0]
    table = pd.read_excel(io.BytesIO(visitor.result.workbook()), tab, engine="calamine")
    assert table[header].notna().any()
    if view == "fit":
        fitted = visitor.result.value.scenario.parameters
        visitor.act("adopt-fit")
        assert visitor.result.value.scenario.parameters == fitted != {}
