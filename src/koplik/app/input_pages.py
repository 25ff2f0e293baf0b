"""The history and the districts as Koplik has read them, for the visitor to check."""

import datetime

import pandas as pd

from koplik.core.ensemble import Month
from koplik.core.quantities import format_age_range, format_date
from koplik.engine.filtering import stated_programme
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.routine import YEARS
from koplik.report.brief.districts import atlas_of
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.coverage import COVERAGE
from koplik.report.language import _, count, country_name, current_language, percent
from koplik.report.maps import graded_map
from koplik.report.page import Block, Folded, Page, Paragraph, Section, Table
from koplik.report.theme import INK, look

_DISTRICTS_UNFOLDED = 40


def history_page(inputs: PlaceInputs) -> Page:
    history, coverage = inputs.history, _coverage(inputs)
    lines = [
        Line(name.upper(), coverage["year"], coverage[name], look(index)[0], style)
        for index, name in enumerate(history.doses)
        for style in ["dashed" if name.startswith("r") else look(0)[1]]
        if name in coverage
    ]
    if history.campaigns:
        dates = [campaign.date_years for campaign in history.campaigns]
        shares = [campaign.coverage for campaign in history.campaigns]
        lines.append(Line(_("Campaign"), dates, shares, INK, "points"))
    chart = line_chart("", lines, COVERAGE, Axis(kind="year")) if lines else None
    title = _("Vaccination so far: {place}")
    return _page(inputs, title, [], [chart or Paragraph(_("Nobody has been vaccinated."))])


def history_tables(inputs: PlaceInputs) -> dict[str, pd.DataFrame]:
    coverage = _coverage(inputs).melt("year", var_name="vaccine", value_name="coverage")
    campaigns = [
        {
            "date": format_date(campaign.date_years),
            "ages": format_age_range(campaign.from_age_years, campaign.to_age_years),
            "vaccine": campaign.vaccine,
            "coverage": campaign.coverage,
            _("Planned only"): campaign.planned,
        }
        for campaign in inputs.history.campaigns
    ]
    coverage["vaccine"] = coverage["vaccine"].str.upper()
    return {_("Coverage"): coverage, _("Campaigns"): pd.DataFrame(campaigns)}


def districts_page(inputs: PlaceInputs) -> Page:
    assert inputs.districts
    rows = districts_table(inputs)
    real = rows[~inputs.districts.is_rest]
    summary = _("Koplik has read {count} districts, with {people} people.")
    atlas, names = atlas_of(inputs.districts)
    title = _("Children who miss the first routine dose")
    blocks: list[Block] = [
        graded_map(title, atlas, names, 1 - real["coverage"], say=percent)
        if atlas
        else Paragraph(
            _("For maps, give the districts' boundaries, or their latitude and longitude.")
        )
    ]
    table = Table(
        [_("District"), _("Region"), _("Population"), _("First dose")],
        [
            [row.district, row.region, count(row.population), percent(row.coverage)]
            for row in rows.itertuples()
        ],
        text_columns=2,
    )
    blocks.append(
        table if len(rows) <= _DISTRICTS_UNFOLDED else Folded(_("Every district"), [table])
    )
    answer = [summary.format(count=len(real), people=count(real["population"].sum()))]
    return _page(inputs, _("Districts: {place}"), answer, blocks)


def districts_table(inputs: PlaceInputs) -> pd.DataFrame:
    """Each district's people and first-dose coverage this year."""
    assert inputs.districts
    districts, year = inputs.districts.districts, datetime.date.today().year
    coverage = districts.coverage(stated_programme(inputs, inputs.history, Month.today()), 0)
    columns = {
        "region": inputs.districts.regions,
        "district": inputs.districts.names,
        "population": districts.demography.people(year),
        "coverage": coverage[year - inputs.first_year],
    }
    return pd.DataFrame(columns)


def _coverage(inputs: PlaceInputs) -> pd.DataFrame:
    """A column for each dose that has been given."""
    past = (inputs.first_year <= YEARS) & (inputs.history.from_year > YEARS)
    doses = {name: dose.coverage[past] for name, dose in inputs.history.doses.items()}
    return pd.DataFrame(
        {"year": YEARS[past]} | {name: shares for name, shares in doses.items() if shares.any()}
    )


def _page(inputs: PlaceInputs, title: str, answer: list[str], blocks: list[Block]) -> Page:
    return Page(
        title.format(place=country_name(inputs.place.code, inputs.place.name)),
        "",
        answer,
        [Section("", blocks)],
        inputs.sources,
        inputs.notices,
        language=current_language(),
        footer="",
    )
