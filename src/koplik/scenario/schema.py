"""The scenario: everything that the user may say, checked on load."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    field_validator,
    model_validator,
)

from koplik.core.programme import Disease
from koplik.scenario.allocate import AllocateSettings
from koplik.scenario.costs import Costs
from koplik.scenario.crs import CrsSettings
from koplik.scenario.districts import DistrictSettings
from koplik.scenario.errors import input_error, key_path
from koplik.scenario.fit import FitSettings
from koplik.scenario.plan import PlanSettings
from koplik.scenario.programme import History, TypedProgramme, TypedStrategy
from koplik.scenario.uncertainty import PlaceUncertainty, Uncertainty
from koplik.scenario.values import (
    BirthRate,
    ModelParameters,
    OneOrByYear,
    Section,
    Tables,
    Year,
    as_list,
    without_numpy,
)

DATA_TABLES = ("population", "mortality", "fertility", "contacts", "fatality")
MAX_STRATEGIES = 1_000


def _without_repeats(names: tuple[str, ...]) -> tuple[str, ...]:
    if not names:
        raise ValueError("expected at least one name.")
    if len(set(names)) < len(names):
        raise ValueError("expected each name once. Remove the repeat.")
    return names


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


Name = Annotated[str, AfterValidator(str.strip), Field(min_length=1)]
OneOrMore = (BeforeValidator(as_list), AfterValidator(_without_repeats))


class Data(Section):
    population: Tables = ()
    mortality: Tables = ()
    fertility: Tables = ()
    contacts: Tables = ()
    fatality: Tables = ()
    borrow_from: Name | None = None
    # With birth rates, the population is projected from `project_from`, or else the first of years.
    births_per_person: OneOrByYear[BirthRate] | None = None
    project_from: Year | None = None


class PlaceSettings(Section):
    parameters: dict[str, ModelParameters] = Field(default_factory=dict)
    data: Data = Data()
    uncertainty: PlaceUncertainty = PlaceUncertainty()


class Scenario(Section):
    """Places, a history and strategies to compare. It takes the keys of a scenario file.

    `Scenario(place="Nigeria", years=[2026, 2050], history=False)` builds one in Python, where any
    file may be a DataFrame. Bad input raises `InputError`.
    """

    title: str = ""
    place: Annotated[tuple[Name, ...], *OneOrMore]
    disease: Annotated[tuple[Annotated[Disease, BeforeValidator(_lower_case)], ...], *OneOrMore] = (
        "measles",
    )
    # Empty means each disease's default model. The engine checks names and parameters.
    model: Annotated[tuple[Annotated[str, BeforeValidator(_lower_case)], ...], *OneOrMore] = ()
    years: tuple[Year, Year]
    data: Data = Data()
    history: (
        Annotated[
            Annotated[Literal[False], Tag("<false>")] | Annotated[History, Tag("<table>")],
            Discriminator(lambda value: "<false>" if value is False else "<table>"),
        ]
        | None
    ) = None
    strategies: dict[Name, TypedStrategy] = Field(
        default_factory=lambda: {"current": TypedStrategy()}
    )
    parameters: dict[str, ModelParameters] = Field(default_factory=dict)
    places: dict[Name, PlaceSettings] = Field(default_factory=dict)
    districts: DistrictSettings | None = None
    crs: CrsSettings = CrsSettings()
    costs: Costs | None = None
    uncertainty: Uncertainty | None = None
    plan: PlanSettings = PlanSettings()
    allocate: AllocateSettings = AllocateSettings()
    fit: FitSettings = FitSettings()

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**without_numpy(keys))
        except ValidationError as error:
            raise input_error(error, type(self)) from None

    @field_validator("years", mode="before")
    @classmethod
    def _is_a_pair(cls, years: object) -> object:
        if not isinstance(years, list | tuple) or len(years) != 2:
            raise ValueError("expected the first and last year, as in years = [2026, 2050].")
        return years

    @field_validator("years")
    @classmethod
    def _runs_forward(cls, years: tuple[int, int]) -> tuple[int, int]:
        if years[0] > years[1]:
            raise ValueError(f"expected the earlier year first. Write [{years[1]}, {years[0]}].")
        return years

    @field_validator("history", mode="before")
    @classmethod
    def _is_a_table_or_false(cls, history: object) -> object:
        if not (history is None or history is False or isinstance(history, dict | History)):
            raise ValueError(
                "expected a [history] table, or false if nobody was vaccinated. Leave it out to "
                "use the WHO files in the data folder."
            )
        return history

    @field_validator("strategies", mode="before")
    @classmethod
    def _names_differ(cls, strategies: object) -> object:
        if isinstance(strategies, dict) and len(strategies) > MAX_STRATEGIES:
            raise ValueError(
                f"expected at most {MAX_STRATEGIES:,} strategies, and there are "
                f"{len(strategies):,}. Split them among several scenarios."
            )
        if isinstance(strategies, dict) and strategies:
            _without_repeats(tuple(str(name).strip() for name in strategies))
        return strategies

    @field_validator("strategies")
    @classmethod
    def _has_a_strategy(cls, strategies: dict[str, TypedStrategy]) -> dict[str, TypedStrategy]:
        return strategies or {"current": TypedStrategy()}

    @model_validator(mode="after")
    def _campaigns_state_their_vaccine(self) -> Self:
        if "rubella" in self.disease:
            for location, programme in programmes_of(self).items():
                for index, campaign in enumerate(programme.campaigns):
                    if campaign.vaccine is None:
                        raise ValueError(
                            f"{key_path([*location, 'campaigns', index])} has no vaccine, which "
                            'matters when rubella is simulated. Add vaccine = "MR", "M" or "R".'
                        )
        return self

    def __eq__(self, other: object) -> bool:
        """By its keys as they are saved, since tables within it cannot be compared with ==."""
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def files(self) -> dict[str, Path]:
        """Every file that the scenario names, by its key."""
        return dict(_files_in(self, ()))

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, as plain values that `Scenario(**keys)` takes again."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def to_toml(self) -> str:
        """The text of a scenario file, with absolute paths."""
        return tomli_w.dumps(self.to_dict())

    def replace(self, **keys: Any) -> "Scenario":
        """A copy with other values for some top-level keys; None removes a key."""
        given = {name: getattr(self, name) for name in self.model_fields_set} | keys
        return Scenario(**{name: value for name, value in given.items() if value is not None})


def programmes_of(scenario: Scenario) -> dict[tuple[str, ...], TypedProgramme]:
    """History and every strategy, by their location in the file."""
    typed: dict[tuple[str, ...], TypedProgramme] = (
        {("history",): scenario.history} if scenario.history else {}
    )
    return typed | {
        ("strategies", name): strategy for name, strategy in scenario.strategies.items()
    }


def _files_in(value: object, location: tuple[int | str, ...]) -> list[tuple[str, Path]]:
    if isinstance(value, Path):
        return [(key_path(location).removesuffix("[1]"), value)]
    if hasattr(type(value), "model_fields"):
        value = vars(value)
    if isinstance(value, tuple | list):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return []
    return [found for key, item in value.items() for found in _files_in(item, (*location, key))]
