"""One place's reported measles cases and serosurveys, as they were known in a given month."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from koplik.core.ensemble import Month, Observations, Serosurvey
from koplik.core.errors import InputError
from koplik.core.notices import Level, NoticeList
from koplik.core.provenance import Source
from koplik.core.words import listed, plural
from koplik.inputs.from_files.precedence import overlaid, place_rows, ranked_documents
from koplik.inputs.resolve import PlaceInputs
from koplik.readers.documents import read_document
from koplik.scenario.schema import Scenario

# Reports trickle in, so a series' last months are only lower bounds.
INCOMPLETE_MONTHS = 3
_ANNUAL = 0  # in place of a month


def parse_month(text: object, where: str) -> Month:
    match = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", str(text).strip())
    if not match:
        raise InputError(f'{where} is "{text}"; expected a year and a month, such as 2026-03.')
    return Month(int(match[1]), int(match[2]))


def place_observations(scenario: Scenario, inputs: PlaceInputs, as_of: Month) -> Observations:
    """From `fit.cases` or else the data folder, and from `fit.serology`."""
    first_year, last_year = inputs.first_year, inputs.place.demography.last_year
    if not first_year <= as_of.year <= last_year:
        raise InputError(
            f"The as-of month is {as_of}, but {inputs.place.name} is simulated from {first_year} "
            f"to {last_year}. Give a month within those years."
        )
    for key, path in scenario.files().items():
        if key.startswith("fit.") and not path.is_file():
            raise InputError(
                f"{key} names {path}, and there is no such file. Check the name; a path is taken "
                "from the scenario's own folder."
            )
    notices: NoticeList = NoticeList()
    sources: list[Source] = []
    counts = _case_counts(scenario, inputs.place.code, as_of, notices, sources)
    if not counts and scenario.fit.cases is None and (counts := _district_sums(inputs, as_of)):
        notices.add(
            "district-reports-summed", "The districts' cases stand in for national reports."
        )
    if any(year < first_year for year, _ in counts):
        text = f"Reports from before {first_year}, when the simulation starts, are not used."
        notices.add("reports-too-early", text, Level.DETAIL)
    surveys = _serosurveys(scenario, inputs, as_of, notices, sources)
    blank = Observations.none(first_year, as_of)
    annual, monthly, incomplete = blank.annual, blank.monthly, blank.incomplete
    for (year, month), count in counts.items():
        if year >= first_year and month == _ANNUAL:
            annual[year - first_year] = count
        elif year >= first_year:
            monthly[year - first_year, month - 1] = count
    if (reported := np.flatnonzero(~np.isnan(monthly))).size:
        incomplete.flat[reported[reported > reported[-1] - INCOMPLETE_MONTHS]] = True
        incomplete[~np.isnan(annual)] = False
    about = tuple(notice.about(inputs.place.name) for notice in notices)
    return Observations(
        as_of, first_year, annual, monthly, incomplete, surveys, about, tuple(sources)
    )


def _case_counts(
    scenario: Scenario, code: str, as_of: Month, notices: NoticeList, sources: list[Source]
) -> Mapping[tuple[int, int], float]:
    """By year and month, without the months from `as_of` on or the total of its year."""
    given = scenario.fit.cases
    if given is False:
        return {}
    layers = []
    documents = ranked_documents(None if given is None else [given], ["cases"])["cases"]
    for document, rows in place_rows(documents, "cases", code):
        rows = rows[(rows["disease"] == "measles") & rows["cases"].notna()]
        keys = zip(rows["year"].tolist(), rows["month"].fillna(_ANNUAL).tolist(), strict=True)
        known = {
            (int(year), int(month)): count
            for (year, month), count in zip(keys, rows["cases"].tolist(), strict=True)
            if (year, month or 12) < as_of
        }
        layers.append((document, known))
    counts, used = overlaid(layers, listed, NoticeList())
    for document in used:
        sources.append(document.source("cases"))
        notices += document.notices_for(code)
    if given is not None and not counts:
        notices.add("no-cases", f"fit.cases has no measles here before {as_of}.", Level.WARNING)
    return counts


def district_totals(inputs: PlaceInputs) -> dict[int, float]:
    """The districts' reported cases in each whole year, to stand in for national reports."""
    sums = _district_sums(inputs, Month.today())
    years = sorted({year for year, _ in sums})
    months = {year: sum(sums.get((year, n), np.nan) for n in range(1, 13)) for year in years}
    totals = {year: sums.get((year, _ANNUAL), months[year]) for year in years}
    return {year: total for year, total in totals.items() if not np.isnan(total)}


def _district_sums(inputs: PlaceInputs, as_of: Month) -> Mapping[tuple[int, int], float]:
    """As `_case_counts`, where districts with reports hold most of the people."""
    if inputs.districts is None:
        return {}
    reports, demography = inputs.districts.districts.reports, inputs.districts.districts.demography
    cases = np.concatenate([reports.annual[:, None], reports.monthly], axis=1)
    people = demography.people(as_of.year)
    is_known = ~np.isnan(cases) @ people > people.sum() / 2
    return {
        (reports.first_year + row, month): float(np.nansum(cases[row, month]))
        for row, month in np.argwhere(is_known).tolist()
        if (reports.first_year + row, month or 12) < as_of
    }


def _serosurveys(
    scenario: Scenario,
    inputs: PlaceInputs,
    as_of: Month,
    notices: NoticeList,
    sources: list[Source],
) -> tuple[Serosurvey, ...]:
    rows = survey_rows(scenario, inputs.place.code, "measles", notices, sources)
    if rows["year"].isna().any():
        raise InputError(
            "fit.serology does not say when the survey was made. Add a year column, or a line "
            "such as serology_year = 2015 under [fit]."
        )
    # A survey is taken to be of mid-year.
    is_known = rows["year"].between(inputs.first_year, as_of.plus(-6).year)
    if not is_known.all():
        years = listed(rows.loc[~is_known, "year"].astype(int))
        span = f"{inputs.first_year} to {as_of}"
        text = f"The serosurvey of {years} is left out, as the filter runs from {span}."
        notices.add("survey-unseen", text, Level.WARNING)
    return tuple(
        Serosurvey(
            int(survey["year"].iloc[0]), *survey[["age", "positive", "tested"]].to_numpy(float).T
        )
        for _, survey in rows[is_known].groupby("year")
    )


def survey_rows(
    scenario: Scenario, code: str, disease: str, notices: NoticeList, sources: list[Source]
) -> pd.DataFrame:
    """`year,age,positive,tested` at exact ages from 1 on. The year is NaN where none is given."""
    nothing = pd.DataFrame(columns=["year", "age", "positive", "tested"], dtype=float)
    if scenario.fit.serology is None:
        return nothing
    document = read_document(scenario.fit.serology, "serology")
    rows = document.tables["serology"]
    for column, own, choices in (
        ("place", code, scenario.place),
        ("disease", disease, scenario.disease),
    ):
        if len(choices) > 1 and rows[column].isna().any():
            raise InputError(
                f"{document.name} does not give every row's {column}, and the scenario has "
                f"{len(choices)}. Fill in a {column} column."
            )
        rows = rows[rows[column].fillna(own).str.casefold() == own.casefold()]
    if rows.empty:
        notices.add("no-serology", f"fit.serology has no row for {disease} here.", Level.WARNING)
        return nothing
    sources.append(document.source("serology"))
    notices += document.notices_for(code)
    rows = rows.astype({"year": float, "age": float})
    if scenario.fit.serology_year and rows["year"].notna().all():
        text = f"{document.name} gives its own years, so fit.serology_year is not used."
        notices.add("unused-key", text, Level.DETAIL)
    rows = rows.fillna({"year": scenario.fit.serology_year or np.nan})
    ages = np.unique(rows["age"])
    if not (ages % 1).any() and (np.diff(ages) == 1).any():
        text = f"{document.name}: ages were taken as completed years, so 5 stands for 5.5."
        notices.add("completed-years", text)
        rows = rows.assign(age=rows["age"] + 0.5)
    if infants := int(rows.loc[rows["age"] < 1, "tested"].sum()):
        text = (
            f"{document.name}: {plural(infants, 'test')} of infants were left out, as their "
            "antibodies may be their mothers'."
        )
        notices.add("infant-tests", text)
    usable = rows[(rows["age"] >= 1) & (rows["tested"] > 0)]
    return usable.groupby(["year", "age"], as_index=False, dropna=False)[
        ["positive", "tested"]
    ].sum()
