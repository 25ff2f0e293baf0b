"""Where a place stands as a month begins: its records and reports, with no file left to read."""

from dataclasses import dataclass, field, replace

import numpy as np

from koplik.analysis.brief.candidates import YEARS_JUDGED
from koplik.core.district_ensemble import DistrictEnsemble
from koplik.core.ensemble import Ensemble, Month, Observations
from koplik.core.errors import InputError
from koplik.core.model import Parameters
from koplik.core.notices import Level, Notice
from koplik.core.programme import Campaign, Programme, RoutineDose
from koplik.core.provenance import Source
from koplik.engine.district_filtering import filter_districts
from koplik.engine.filtering import filter_place, stated_programme
from koplik.engine.fingerprint import fingerprint
from koplik.engine.jobs import parameters_by_place
from koplik.inputs.resolve import PlaceInputs, resolve_places
from koplik.inputs.routine import YEARS
from koplik.inputs.strategy import Strategy
from koplik.inputs.surveillance import parse_month, place_observations
from koplik.models import DEFAULT_MODELS, get_model
from koplik.scenario.costs import Costs
from koplik.scenario.errors import key_path
from koplik.scenario.plan import PlanSettings
from koplik.scenario.schema import Scenario
from koplik.scenario.values import LAST_YEAR

FIRST_FORECAST_YEAR = 2001
MODEL_NAME = DEFAULT_MODELS["surveillance"]


@dataclass(frozen=True, eq=False)
class Filtered:
    national: Ensemble
    districts: DistrictEnsemble | None
    # Independent repeats of the national filter, added when a choice first needs them.
    repeats: list[Ensemble] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Situation:
    inputs: PlaceInputs
    baseline: Strategy  # the first strategy's routine doses, and only the recorded campaigns
    observations: Observations
    parameters: Parameters
    plan: PlanSettings
    costs: Costs | None
    seed: int
    notices: tuple[Notice, ...]

    @property
    def as_of(self) -> Month:
        return self.observations.as_of

    @property
    def last_year(self) -> int:
        return self.as_of.year + YEARS_JUDGED

    @property
    def sources(self) -> list[Source]:
        model = Source("model", get_model(MODEL_NAME).citation)
        return [*self.inputs.sources, *self.observations.sources, model]

    def programme(self, *rounds: Campaign) -> Programme:
        """The baseline with those rounds, less any outbreak response that is yet to happen."""
        recorded = stated_programme(self.inputs, self.baseline, self.as_of)
        return replace(recorded, campaigns=tuple(sorted([*recorded.campaigns, *rounds])))

    def filtered(self) -> Filtered:
        national = self._national(self.seed)
        if self.inputs.districts is None:
            return Filtered(national, None)
        return Filtered(national, filter_districts(self.inputs, national, get_model(MODEL_NAME)))

    def repeat(self, number: int) -> Ensemble:
        """The national filter on other random numbers, which no neighbouring seed shares."""
        return self._national(int(np.random.SeedSequence([self.seed, number]).generate_state(1)[0]))

    def _national(self, seed: int) -> Ensemble:
        model = get_model(MODEL_NAME)
        return filter_place(self.inputs, self.observations, seed, model, self.parameters)

    def past_fingerprint(self) -> str:
        """Situations that share it have the same state as as-of begins."""
        history = stated_programme(self.inputs, self.inputs.history, self.as_of)
        held = [past for past in history.campaigns if past.date_years < self.as_of.date_years]
        place = self.inputs.place
        return fingerprint(
            (place.code, place.demography, place.contacts, history.routine_doses, held),
            (self.observations, self.parameters, self.seed),
            self.inputs.districts and self.inputs.districts.districts,
        )


def parse_as_of(text: object) -> Month:
    """This month, if there is no text."""
    as_of = Month.today() if text is None else parse_month(text, "--as-of")
    if not FIRST_FORECAST_YEAR <= as_of.year <= LAST_YEAR - YEARS_JUDGED:
        raise InputError(
            f"--as-of is {as_of}; expected a month from {FIRST_FORECAST_YEAR}-01 to "
            f"{LAST_YEAR - YEARS_JUDGED}-12."
        )
    return as_of


def situations_of(scenario: Scenario, as_of: Month, seed: int) -> list[Situation]:
    """One for each of the scenario's places."""
    name, first = next(iter(scenario.strategies.items()))
    last_year = as_of.year + YEARS_JUDGED
    narrowed = scenario.replace(
        disease="measles",
        model=MODEL_NAME,
        years=(min(scenario.years[0], last_year), last_year),
        strategies={name: first.model_copy(update={"campaigns": (), "response": None})},
    )
    places = resolve_places(narrowed, planned_before=as_of.date_years)
    situations = []
    for inputs, parameters in zip(places, parameters_by_place(narrowed).values(), strict=True):
        situations.append(
            Situation(
                inputs,
                _baseline(inputs.history, inputs.strategies[name], as_of.year),
                place_observations(narrowed, inputs, as_of),
                parameters["measles", MODEL_NAME],
                scenario.plan,
                scenario.costs,
                seed,
                (*_left_aside(scenario, inputs), *inputs.notices),
            )
        )
    return situations


def _baseline(history: Strategy, strategy: Strategy, from_year: int) -> Strategy:
    """A strategy may rewrite the past, but a brief is about what happened."""
    doses = {
        name: RoutineDose(
            **{
                key: np.where(from_year > YEARS, past, getattr(strategy.doses[name], key))
                for key, past in vars(dose).items()
            }
        )
        for name, dose in history.doses.items()
    }
    return replace(history, doses=doses)


def _left_aside(scenario: Scenario, inputs: PlaceInputs) -> list[Notice]:
    name, first = next(iter(scenario.strategies.items()))
    notices = []
    filed = set(inputs.strategies[name].campaigns) - set(inputs.history.campaigns)
    if first.campaigns or first.response or filed:
        text = (
            f"Only the routine doses of {key_path(['strategies', name])} are used, and not its "
            "campaigns or outbreak response. Put a campaign that is decided under [history]."
        )
        notices.append(Notice("strategy-campaigns-unused", text, Level.WARNING))
    if "rubella" in scenario.disease:
        text = "This is about measles only. For rubella, use `koplik run` or `koplik plan`."
        notices.append(Notice("measles-only", text))
    return notices
