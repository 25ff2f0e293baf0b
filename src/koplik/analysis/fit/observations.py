"""The reported cases and serosurveys of one place and disease."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from koplik.core.ages import Array
from koplik.core.errors import InputError
from koplik.core.notices import Level, NoticeList
from koplik.core.provenance import Source
from koplik.engine.jobs import Job
from koplik.inputs.records import reported_cases
from koplik.inputs.strategy import ANTIGEN, DOSE_NAMES
from koplik.inputs.surveillance import survey_rows
from koplik.readers.documents import read_document
from koplik.scenario.schema import Scenario
from koplik.scenario.values import FIRST_YEAR, LAST_YEAR


@dataclass(frozen=True, eq=False)
class Observations:
    first_year: int
    reported: Array  # by consecutive year, through the last survey too; NaN is no report
    survey: pd.DataFrame  # year, age, positive and tested, with exact ages in years

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.reported) - 1

    @property
    def years(self) -> np.ndarray:
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def has_cases(self) -> bool:
        return not np.isnan(self.reported).all()

    def until(self, year: int | None) -> "Observations":
        """A fit is given this alone, so nothing can leak from later years."""
        if year is None:
            return self
        reported = self.reported[: max(year + 1 - self.first_year, 0)]
        return Observations(self.first_year, reported, self.survey[self.survey["year"] <= year])


def read_observations(
    scenario: Scenario, job: Job, notices: NoticeList, sources: list[Source]
) -> Observations:
    """With no data at all, it spans the one year to which a typed mean age refers."""
    for key, path in scenario.files().items():
        if key.startswith("fit.") and not path.is_file():
            raise InputError(
                f"{key} names {path}, and there is no such file. Check the name; a path is taken "
                "from the scenario's own folder."
            )
    cases = _within_the_tables(_cases(scenario, job, notices, sources), notices)
    survey = _within_the_tables(_survey(scenario, job, notices, sources), notices)
    years = [*cases["year"], *survey["year"]] or [scenario.fit.until or job.inputs.first_year]
    reported = cases.set_index("year")["cases"].reindex(range(min(years), max(years) + 1))
    return Observations(min(years), reported.to_numpy(float), survey)


def first_dose_year(job: Job) -> int:
    """When history first vaccinates against the disease; after every year if it never does."""
    history = job.inputs.history
    given = sum(history.doses[name].coverage for name in DOSE_NAMES[job.disease])
    return min([*(FIRST_YEAR + np.flatnonzero(given)).tolist(), first_campaign_year(job)])


def first_campaign_year(job: Job) -> int:
    campaigns = job.inputs.history.campaigns
    years = (campaign.year for campaign in campaigns if ANTIGEN[job.disease] in campaign.vaccine)
    return min(years, default=LAST_YEAR + 1)


def _within_the_tables(rows: pd.DataFrame, notices: NoticeList) -> pd.DataFrame:
    inside = rows["year"].between(FIRST_YEAR, LAST_YEAR)
    if not inside.all():
        notices.add(
            "data-out-of-range",
            f"Data from outside {FIRST_YEAR}-{LAST_YEAR} cannot be fitted and is left out.",
        )
    return rows[inside]


def _cases(
    scenario: Scenario, job: Job, notices: NoticeList, sources: list[Source]
) -> pd.DataFrame:
    source, place = scenario.fit.cases, job.inputs.place
    if source is False:
        return pd.DataFrame({"year": [], "cases": []}).astype({"year": int})
    cases, found_in = reported_cases(source, place.code, job.disease, notices)
    sources += found_in
    if source is not None:
        notices += read_document(source).notices_for(place.code)
        if cases.empty:
            notices.add(
                "no-reports",
                f"fit.cases has no whole year of {job.disease} in {place.name}.",
                Level.WARNING,
            )
    return cases


def _survey(
    scenario: Scenario, job: Job, notices: NoticeList, sources: list[Source]
) -> pd.DataFrame:
    rows = survey_rows(scenario, job.inputs.place.code, job.disease, notices, sources)
    if rows["year"].isna().any():
        # With nobody vaccinated, the year sets only the demography.
        year = scenario.fit.until or scenario.years[0]
        if first_dose_year(job) <= year:
            raise InputError(
                "fit.serology does not say when the survey was made, which matters as people "
                "were being vaccinated. Add a year column, or a line such as serology_year = 2015 "
                "under [fit]."
            )
        notices.add(
            "survey-year",
            f"fit.serology gives no year, so the survey was taken to be of {year}. "
            "Set fit.serology_year to change that.",
        )
        rows = rows.fillna({"year": year})
    return rows.astype({"year": int}).groupby(["year", "age"], as_index=False).sum()
