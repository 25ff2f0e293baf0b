"""Reported cases beside the model's infections, which they can never truly exceed."""

import pandas as pd

from koplik.analysis.surveillance import beside_reports, modelled_run
from koplik.core.words import listed, plural
from koplik.report.charts import YEARS, Axis, Line, line_chart
from koplik.report.page import Block, Caution, Paragraph, Table
from koplik.report.scope import Scope
from koplik.report.theme import INK, look
from koplik.report.wording import quoted


def reported_blocks(scope: Scope) -> list[Block]:
    both = beside_reports(scope.rows(modelled_run(scope.tables)), scope.tables.reported)
    if (both := both.dropna(subset="reported")).empty:
        return []
    below = both[both["cases"] < both["reported"]]
    intro = Paragraph(
        "Only some infections are reported, so a model should lie above the reports in every year"
        + (", as it does here." if below.empty else ".")
    )
    if scope.is_total:
        return [intro, *_places_below(scope, below)]
    cautions = [
        Caution(
            f"{model} has fewer infections than were reported in {len(years)} of "
            f"{plural(both['year'].nunique(), 'year')}: {listed(years, 20)}."
        )
        for model, years in below.groupby("model", sort=False)["year"]
    ]
    return [intro, *cautions, _chart(scope, both)]


def _chart(scope: Scope, both: pd.DataFrame) -> Block:
    # A log scale has no zero, and a model's billionth of a case would squash the rest.
    lines = [
        Line(f"Infections in {model}", rows["year"], rows["cases"].clip(lower=1), *look(index))
        for index, (model, rows) in enumerate(both.groupby("model", sort=False))
    ]
    reports = both.drop_duplicates("year")
    lines.append(
        Line("Reported cases", reports["year"], reports["reported"].clip(lower=1), INK, "points")
    )
    caption = (
        f"Infections under {quoted(scope.baseline)}. Each step of the scale is ten times the last, "
        "and anything under one case is drawn at one."
    )
    return line_chart(
        f"{scope.disease.capitalize()} cases a year", lines, Axis(log=True), YEARS, caption
    )


def _places_below(scope: Scope, below: pd.DataFrame) -> list[Block]:
    rows = [
        [scope.tables.place_names[place], model, listed(years, 8), f"{len(years)}"]
        for (place, model), years in below.groupby(["place", "model"], sort=False)["year"]
    ]
    title = "Years with fewer infections than reported cases"
    return (
        [Table(["Place", "Model", "Years", "In all"], rows, title, text_columns=3)] if rows else []
    )
