"""Briefs for all the places of a scenario."""

from dataclasses import dataclass, field

from koplik.analysis.brief.findings import PlaceBrief, brief_place
from koplik.analysis.brief.situation import Filtered, Situation, situations_of
from koplik.core.ensemble import Month
from koplik.core.errors import InputError, SimulationError
from koplik.engine.executors import Executor
from koplik.readers.places import known_places
from koplik.readers.store import kept_documents
from koplik.scenario.schema import Scenario

FILTER_STEPS = 15  # it takes about as long as this many projections


@dataclass(frozen=True, eq=False)
class BriefStudy:
    scenario: Scenario
    as_of: Month
    seed: int
    places: list[PlaceBrief]
    reasons: dict[str, str] = field(default_factory=dict)  # why a country has no brief, by code
    # That of a single place, under its past's fingerprint, for trying other futures.
    ensembles: dict[str, Filtered] = field(default_factory=dict)


def brief_scenario(
    scenario: Scenario,
    as_of: Month,
    seed: int,
    executor: Executor,
    earlier: BriefStudy | None = None,
) -> BriefStudy:
    """It takes over the ensemble of an `earlier` study that has the same past."""
    situations = situations_of(scenario, as_of, seed)
    if len(situations) > 1:
        return BriefStudy(scenario, as_of, seed, executor.map(brief_place, situations, resume=True))
    (situation,) = situations
    past = situation.past_fingerprint()
    ensemble = earlier.ensembles.get(past) if earlier else None
    if ensemble is None:
        executor.expect(2 * FILTER_STEPS)
        (ensemble,) = executor.map(Situation.filtered, situations, steps=FILTER_STEPS)
    place = brief_place(situation, ensemble, executor.local.map)
    return BriefStudy(scenario, as_of, seed, [place], ensembles={past: ensemble})


def brief_countries(scenario: Scenario, as_of: Month, seed: int, executor: Executor) -> BriefStudy:
    """Its places are ISO3 codes. One that cannot be briefed gets a reason, and stops no other."""
    executor.expect(len(scenario.place))
    situations, reasons = [], {}
    covered = briefable_countries()
    for name in scenario.place:
        if name not in covered:
            reasons[name] = "The data folder has its reported cases, but no measles coverage."
            continue
        try:
            situations += situations_of(scenario.replace(place=name), as_of, seed)
        except InputError as error:
            reasons[name] = str(error)
        executor.advance(0)  # so that the user can cancel while files are read
    executor.advance(len(reasons))
    places = []
    answers = executor.map(_brief_or_reason, situations, resume=True)
    for situation, answer in zip(situations, answers, strict=True):
        if isinstance(answer, str):
            reasons[situation.inputs.place.code] = answer
        else:
            places.append(answer)
    if not places:
        raise InputError(f"No country could be briefed. {next(iter(reasons.values()))}")
    return BriefStudy(scenario, as_of, seed, places, reasons)


def briefable_countries() -> dict[str, str]:
    """The names, by ISO3 code, of the countries with MCV1 coverage in the data folder."""
    tables = [document.tables["coverage"] for document in kept_documents("coverage")]
    codes = {code for rows in tables for code in rows.query("vaccine == 'mcv1'")["place"].unique()}
    return {code: name for code, name in known_places().items() if code in codes}


def _brief_or_reason(situation: Situation) -> PlaceBrief | str:
    try:
        return brief_place(situation)
    except (InputError, SimulationError) as error:
        return str(error)
