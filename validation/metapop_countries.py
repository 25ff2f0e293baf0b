"""The countries on which metapop is learned (ISO3 codes A to K) and scored (L to Z)."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from koplik.api.loading import load
from koplik.core.ensemble import Month, Observations
from koplik.core.errors import InputError
from koplik.core.model import Setting
from koplik.core.programme import Programme
from koplik.engine.filtering import place_setting, stated_programme
from koplik.inputs.resolve import resolve_places
from koplik.inputs.surveillance import place_observations
from koplik.readers.places import known_places
from validation.who_files import who_data_folder

AS_OF = Month(2026, 12)
MIN_POPULATION = 1e6


@dataclass(frozen=True, eq=False)
class Country:
    code: str
    setting: Setting
    programme: Programme
    observations: Observations

    @property
    def is_held_out(self) -> bool:
        return self.code >= "L"

    @property
    def is_small(self) -> bool:
        return bool(self.setting.demography.between(2020, 2020).population.sum() <= MIN_POPULATION)

    def with_seed(self, seed: int) -> "Country":
        return replace(self, setting=replace(self.setting, seed=self.setting.seed + seed))


def country(code: str, as_of: Month = AS_OF, seed: int = 0) -> Country:
    """With the inputs that a brief would have."""
    scenario = load({"place": code, "years": [as_of.year, as_of.year + 17]})
    (inputs,) = resolve_places(scenario, planned_before=as_of.date_years)
    programme = stated_programme(inputs, inputs.history, as_of)
    observations = place_observations(scenario, inputs, as_of)
    return Country(code, place_setting(inputs, seed), programme, observations)


def countries(shared: Path, small: bool = False) -> list[Country]:
    """Those of over a million people in 2020, or else the `small` ones."""
    return [found for found in _reporting(shared) if found.is_small == small]


@cache
def _reporting(shared: Path) -> list[Country]:
    """Those for which WHO has coverage and reports."""
    found = []
    with who_data_folder(shared):
        for code in sorted(known_places()):
            try:
                loaded = country(code)
            except InputError:  # no coverage, or too small for the offline population
                continue
            if loaded.observations.last_report:
                found.append(loaded)
    return found
