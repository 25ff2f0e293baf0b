"""The countries on which metapop is learned (ISO3 codes A to K) and scored (L to Z)."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from unittest import mock

from koplik.api.loading import load
from koplik.core.ensemble import Month, Observations
from koplik.core.errors import InputError
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.engine.filtering import place_setting, stated_programme
from koplik.inputs.resolve import resolve_places
from koplik.inputs.surveillance import place_observations
from koplik.readers.places import known_places
from koplik.readers.store import keep

AS_OF = Month(2026, 12)
MIN_POPULATION = 1e6
WHO_FILES = (
    "coverage/wuenic2024rev_web-update.xlsx",
    "campaigns/Summary_MR_SIA.csv",
    "schedule/vaccine-schedule-data.xlsx",
    "cases/reported-cases-data.xlsx",
    "cases/404-table-web-epi-curve-data.xlsx",
)


@dataclass(frozen=True, eq=False)
class Country:
    code: str
    setting: Setting
    programme: Programme
    observations: Observations

    @property
    def is_held_out(self) -> bool:
        return self.code >= "L"

    def with_seed(self, seed: int) -> "Country":
        return replace(self, setting=replace(self.setting, seed=self.setting.seed + seed))


@contextmanager
def who_data_folder(shared: Path) -> Iterator[None]:
    """A data folder with WHO's files and none of the user's own."""
    with tempfile.TemporaryDirectory() as home, mock.patch.dict(os.environ, KOPLIK_HOME=home):
        for name in WHO_FILES:
            keep(shared / "data" / name)
        yield


def country(code: str, as_of: Month = AS_OF, seed: int = 0) -> Country:
    """With the inputs that a brief would have."""
    scenario = load({"place": code, "years": [as_of.year, as_of.year + 17]})
    (inputs,) = resolve_places(scenario, planned_before=as_of.date_years)
    programme = stated_programme(inputs, inputs.history, as_of)
    observations = place_observations(scenario, inputs, as_of)
    return Country(code, place_setting(inputs, seed), programme, observations)


@cache
def countries(shared: Path) -> list[Country]:
    """Those of over a million people in 2020 for which WHO has coverage and reports."""
    found = []
    with who_data_folder(shared):
        for code in sorted(known_places()):
            try:
                loaded = country(code)
            except InputError:  # no coverage, or too small for the offline population
                continue
            people = loaded.setting.demography.between(2020, 2020).population.sum()
            if people > MIN_POPULATION and loaded.observations.last_report:
                found.append(loaded)
    return found
