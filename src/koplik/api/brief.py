"""`koplik.brief`, and what it returns."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.situation import parse_as_of
from koplik.analysis.brief.study import BriefStudy, brief_countries, brief_scenario
from koplik.analysis.brief.tables import brief_tables, headline, ranking_table
from koplik.api.brief_sources import subject_of
from koplik.api.command import Result, carry_out
from koplik.api.loading import ScenarioLike, draws_and_seed, load, with_options
from koplik.core.notices import Notice, grouped
from koplik.engine.executors import Executor, Progress, open_executor
from koplik.engine.folder import Contents
from koplik.report.brief import districts
from koplik.report.brief.overview import overview_page
from koplik.report.brief.page import page_one, place_page
from koplik.report.brief.workbook import workbook_of
from koplik.report.html import chart_script, render_page
from koplik.report.language import require_language, speaking
from koplik.report.page import Page, Section
from koplik.scenario.schema import Scenario

PLACES_FOLDER, SHARED_SCRIPT = "briefs", "charts.js"


class Brief(Result):
    """The outcome of `brief`."""

    kind = "brief"

    def __init__(self, study: BriefStudy, is_example: bool, language: str) -> None:
        self._study, self._is_example, self._language = study, is_example, language

    @property
    def scenario(self) -> Scenario:
        return self._study.scenario

    @property
    def advice(self) -> dict[str, list[str]]:
        """The sentences of page one, by place."""
        with speaking(self._language):
            return {place.code: page_one(place, self._is_example) for place in self._study.places}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each table under the name of its CSV file, such as "forecast" and "options"."""
        study = self._study
        tables = brief_tables(study.places)
        if _is_overview(study):
            tables["ranking"] = ranking_table(study.places, study.reasons)
        return tables

    @property
    def notices(self) -> list[Notice]:
        """Every input that was borrowed, capped or skipped."""
        places = self._study.places
        notices = (notice for place in places for notice in place.notices)
        return list(grouped(notices, [place.name for place in places]))

    def _contents(self) -> Contents:
        study, tables, page = self._study, self.tables, brief_page(self, self._language)
        files: dict[str, Any] = {f"{name}.csv": rows for name, rows in tables.items()}
        files["report.html"] = render_page(page)
        with speaking(self._language):
            files["brief.xlsx"] = workbook_of(page, tables)
            if _is_overview(study):
                files[f"{PLACES_FOLDER}/{SHARED_SCRIPT}"] = chart_script()
                for place, path in zip(study.places, _paths(study.places).values(), strict=True):
                    files[path] = render_page(place_page(place, self._is_example), SHARED_SCRIPT)
        record = {
            "as_of": str(study.as_of),
            "seed": study.seed,
            "language": self._language,
            "example": self._is_example,
            "advice": self.advice,
            "headlines": {place.code: headline(place) for place in study.places},
            "no_brief": study.reasons,
        }
        return Contents(files, study.scenario, page.sources, self.notices, record)

    def __repr__(self) -> str:
        page = brief_page(self, self._language)
        return "\n".join(
            ["<koplik.Brief>", page.title, *page.data_check, *page.answer, *page.cautions]
        )


def brief(
    source: ScenarioLike | Sequence[str],
    *more_countries: str,
    out: str | Path | None = None,
    as_of: str | None = None,
    income_group: str | None = None,
    language: str = "en",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Brief:
    """Say where a country stands on measles, the risk, the next campaign, and what that takes.

    `source` is a scenario, one or more countries that the data folder covers, "all", or an
    example. `as_of` is a month such as "2026-12", this one by default: reports from then on are
    unseen. `income_group` gives prices, and `language` is "en" or "fr". The rest are `run`'s.
    """
    month = parse_as_of(as_of)
    require_language(language)
    subject = subject_of([str(source), *more_countries] if more_countries else source, month.year)
    scenario = _with_income_group(with_options(subject.scenario, seed=seed), income_group)
    make = brief_countries if subject.is_every_country else brief_scenario

    def work(executor: Executor) -> Brief:
        study = make(scenario, month, draws_and_seed(scenario)[1], executor)
        return Brief(study, subject.is_example, language)

    return carry_out(Brief, work, out, workers, scheduler, progress)


def revised(found: Brief, scenario: ScenarioLike, progress: Progress | None = None) -> Brief:
    """For the app: another scenario's brief, with no new filter if its past is the same."""
    scenario, earlier = load(scenario), found._study
    seed = draws_and_seed(scenario)[1]
    with open_executor(progress=progress) as executor:
        study = brief_scenario(scenario, earlier.as_of, seed, executor, earlier)
    return Brief(study, found._is_example, found._language)


def brief_page(found: Brief, language: str = "en") -> Page:
    """For Koplik's own report, app and command line."""
    study = found._study
    with speaking(language):
        if _is_overview(study):
            return overview_page(study.places, study.reasons, _paths(study.places))
        return place_page(study.places[0], found._is_example)


def district_sections(found: Brief, language: str = "en") -> list[Section]:
    """The maps and the ranked table alone; none without districts."""
    with speaking(language):
        places = [place.districts for place in found._study.places if place.districts]
        return [section for local in places for section in districts.district_sections(local)]


def districts_in_words(found: Brief, language: str = "en") -> list[str]:
    with speaking(language):
        places = found._study.places
        return [
            districts.where_in_words(place.districts, place.next_12_months.high[0])
            for place in places
            if place.districts
        ]


def brief_workbook(found: Brief, language: str = "en") -> bytes:
    with speaking(language):
        return workbook_of(brief_page(found, language), found.tables)


def _is_overview(study: BriefStudy) -> bool:
    return len(study.places) + len(study.reasons) > 1


def _paths(places: Sequence[PlaceBrief]) -> dict[str, str]:
    """A name of the user's own may hold anything, so its file is numbered."""
    stems = {
        place.code: place.code if re.fullmatch("[A-Z]{3}", place.code) else number
        for number, place in enumerate(places, 1)
    }
    return {code: f"{PLACES_FOLDER}/{stem}.html" for code, stem in stems.items()}


def _with_income_group(scenario: Scenario, income_group: str | None) -> Scenario:
    if income_group is None:
        return scenario
    typed = scenario.costs.model_dump(exclude_unset=True) if scenario.costs else {}
    return scenario.replace(costs=typed | {"income_group": income_group})
