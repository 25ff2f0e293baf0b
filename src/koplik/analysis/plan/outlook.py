"""What planning starts from: history, then the first strategy's routine doses and no campaigns."""

from dataclasses import replace

from koplik.core.errors import InputError
from koplik.core.programme import Reach
from koplik.engine.jobs import Study, resolve_study
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import Strategy
from koplik.scenario.errors import key_path
from koplik.scenario.programme import TypedCampaign
from koplik.scenario.schema import Scenario, programmes_of


def resolve_outlook(scenario: Scenario) -> Study:
    """The scenario's measles cases, each with the outlook as its only strategy."""
    name, first = next(iter(scenario.strategies.items()))
    # This draws each model's notices on the strategy's reach and on the map's highest coverage.
    stand_in = TypedCampaign(when="due", ages="9-59m", coverage=1.0, vaccine="M")
    routine = first.model_copy(update={"campaigns": (stand_in,), "response": None})
    study = resolve_study(scenario.replace(strategies={name: routine}))
    places = {inputs.place.code: _without_new_campaigns(inputs) for inputs in study.places}
    cases = [
        replace(case, inputs=places[case.inputs.place.code])
        for case in study.jobs
        if case.disease == "measles"
    ]
    notices = [*study.notices, *_notices(scenario, study)]
    return Study(scenario, list(places.values()), cases, notices, study.sources)


def outlook_of(inputs: PlaceInputs) -> Strategy:
    return next(iter(inputs.strategies.values()))


def start_year(inputs: PlaceInputs) -> int:
    """The first year in which a campaign can be planned."""
    return max(inputs.years[0], outlook_of(inputs).from_year)


def planned_reach(scenario: Scenario) -> Reach:
    return next(iter(scenario.strategies.values())).reach


def _without_new_campaigns(inputs: PlaceInputs) -> PlaceInputs:
    if (start := start_year(inputs)) > inputs.years[1]:
        raise InputError(
            f"years ends in {inputs.years[1]}, but the history of {inputs.place.name} runs to "
            f"{start - 1}, so there is nothing to plan. Look ahead, as in "
            f"years = [{start}, {min(start + 24, 2100)}]."
        )
    ((name, routine),) = inputs.strategies.items()
    past = tuple(each for each in routine.campaigns if each in inputs.history.campaigns)
    return replace(inputs, strategies={name: replace(routine, campaigns=past, when_due=())})


def _notices(scenario: Scenario, study: Study) -> list[str]:
    name, first = next(iter(scenario.strategies.items()))
    where, notices = key_path(["strategies", name]), []
    filed = any({*outlook_of(each).campaigns} - {*each.history.campaigns} for each in study.places)
    if first.campaigns or first.response or filed:
        notices.append(
            f"The plan takes only the routine doses of {where}, and leaves its campaigns and "
            "outbreak response aside. Put a campaign that is already decided under [history]."
        )
    if first.from_year and first.from_year < scenario.years[0]:
        notices.append(
            f"{where} replaces history from {first.from_year}, and the plan builds on that. "
            "To plan from what really happened, put another strategy first."
        )
    others = {
        campaign.reach or programme.reach
        for programme in programmes_of(scenario).values()
        for campaign in programme.campaigns
    } | ({scenario.history.reach} if scenario.history else set())
    if others := others - {first.reach, "random"}:
        notices.append(
            f'Planned campaigns have reach = "{first.reach}", though others in the scenario have '
            f'"{min(others)}". To plan with that, set reach under [{where}].'
        )
    return notices
