"""What a measles plan starts from: history, the first strategy's routine doses and no campaigns.

The baseline says when the next campaign is due, and so when the planned ones begin.
"""

import datetime
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from koplik.core.ages import Array
from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.core.model import Trajectory
from koplik.core.notices import Level, NoticeList
from koplik.core.programme import Campaign
from koplik.core.quantities import parse_date
from koplik.engine.due import cohorts_awaiting_first_dose, cohorts_susceptible
from koplik.engine.jobs import Job, Study, resolve_study
from koplik.inputs.campaigns import NATIONWIDE_COVERAGE, YOUNG_CHILD_YEARS
from koplik.inputs.resolve import PlaceInputs
from koplik.inputs.strategy import Strategy
from koplik.scenario.errors import key_path
from koplik.scenario.programme import TypedCampaign
from koplik.scenario.schema import Scenario, programmes_of

MONTH = 1 / 12
_today = datetime.date.today  # tests fix the date here


@dataclass(frozen=True)
class Due:
    """The month, given by its middle, in which susceptible under-fives reach one birth cohort."""

    date_years: float
    overdue: bool  # that month is before the plan starts, and they have not fallen back since
    from_the_outset: bool = False  # they were that many in the first simulated month already


@dataclass(frozen=True, eq=False)
class Baseline:
    """What one model expects with no more campaigns. Arrays start in the first simulated year."""

    infections: Array  # by year
    cohorts_susceptible: Array  # susceptible under-fives over the population aged 0, by month
    due: Due | None
    outbreak_years: tuple[int, ...]  # planned years above the threshold
    under_5_case_share: float | None  # None where nobody is infected
    final_r_effective: float

    @classmethod
    def of(
        cls, job: Job, trajectory: Trajectory, threshold_per_million: float, earliest: float
    ) -> "Baseline":
        inputs, start = job.inputs, start_year(job.inputs)
        under_5, people = trajectory.monthly_susceptible_under_5, inputs.place.demography.population
        years = inputs.first_year, inputs.years[1]
        programme = baseline_strategy(inputs).programme("measles", *years)
        waiting = cohorts_awaiting_first_dose(programme, *years)
        cohorts = cohorts_susceptible(job.model, under_5, people, waiting).ravel()
        decided = [
            date for date in wide_campaign_dates(recorded_campaigns(inputs)) if date >= start
        ]
        ahead = trajectory.part(slice(start - inputs.first_year, None))
        per_million = 1e6 * ahead.infections.sum(axis=1) / ahead.population.sum(axis=1)
        cases = ahead.infections.sum()
        return cls(
            trajectory.infections.sum(axis=1),
            cohorts,
            find_due(cohorts, inputs.first_year, earliest, decided),
            tuple((start + np.flatnonzero(per_million > threshold_per_million)).tolist()),
            float(ahead.infections[:, :5].sum() / cases) if cases > 0 else None,
            float(trajectory.r_effective[-1]),
        )


def resolve_baseline(scenario: Scenario) -> Study:
    """The scenario's measles jobs, each with the baseline as its only strategy."""
    name, first = next(iter(scenario.strategies.items()))
    # This draws each model's notices on the strategy's reach and on the map's highest coverage.
    stand_in = TypedCampaign(when="due", ages="9-59m", coverage=1.0, vaccine="M")
    routine = first.model_copy(update={"campaigns": (stand_in,), "response": None})
    study = resolve_study(scenario.replace(strategies={name: routine}))
    places = {inputs.place.code: _without_new_campaigns(inputs) for inputs in study.places}
    jobs = [
        replace(job, inputs=places[job.inputs.place.code])
        for job in study.jobs
        if job.disease == "measles"
    ]
    notices = [*study.notices, *_notices(scenario, study)]
    return replace(study, scenario=scenario, places=[*places.values()], jobs=jobs, notices=notices)


def baseline_strategy(inputs: PlaceInputs) -> Strategy:
    return next(iter(inputs.strategies.values()))


def recorded_campaigns(inputs: PlaceInputs) -> tuple[Campaign, ...]:
    """The history's measles campaigns, with those that are decided but still to come."""
    years = inputs.first_year, inputs.years[1]
    return baseline_strategy(inputs).programme("measles", *years).campaigns


def wide_campaign_dates(campaigns: Iterable[Campaign]) -> list[float]:
    """The dates of rounds that reach most young children."""
    return [
        campaign.date_years
        for campaign in campaigns
        if campaign.coverage >= NATIONWIDE_COVERAGE and campaign.from_age_years < YOUNG_CHILD_YEARS
    ]


def start_year(inputs: PlaceInputs) -> int:
    """The first year that is not history."""
    return max(inputs.years[0], baseline_strategy(inputs).from_year)


def this_month() -> Month:
    return Month(_today().year, _today().month)


def next_month() -> float:
    """The start of the first month that has not begun, in years."""
    return this_month().plus(1).date_years


def earliest_start(inputs: PlaceInputs) -> float:
    """No campaign is planned in the past, unless all the scenario's years are past."""
    start = start_year(inputs)
    return max(start, next_month()) if next_month() < inputs.years[1] + 1 else start


def typed_first_date(scenario: Scenario, inputs: PlaceInputs) -> float | None:
    """The middle of the month that `plan.first_date` names."""
    if (typed := scenario.plan.first_date) is None:
        return None
    date, earliest = parse_date(typed), earliest_start(inputs)
    if not earliest <= date + 1e-6 < inputs.years[1] + 1:
        first = format_month(earliest + MONTH / 2)
        raise InputError(
            f"plan.first_date is {typed}; expected a month from {first} to "
            f"{inputs.years[1]}-12. Put a campaign that is already decided under [history]."
        )
    return Month.of(date).date_years + MONTH / 2


def format_month(date_years: float) -> str:
    """Year-month, as a scenario takes it."""
    return str(Month.of(date_years))


def find_due(
    cohorts_susceptible: Array, first_year: int, start: float, decided: Sequence[float] = ()
) -> Due | None:
    """`cohorts_susceptible` is by month from `first_year`, with no planned campaign.

    Months in the year before a campaign that is already `decided` are passed over, as it answers
    them.
    """
    dates = first_year + (np.arange(cohorts_susceptible.size) + 0.5) * MONTH
    reached = cohorts_susceptible >= 1
    open_months = reached & (dates > start)
    for date in decided:
        open_months &= ~((date - 1 <= dates) & (dates < date))
    if not open_months.any():
        return None
    month = int(open_months.argmax())
    if dates[month] > start + MONTH:
        return Due(float(dates[month]), overdue=False)
    below = np.flatnonzero(~reached[:month])
    since = float(dates[below[-1] + 1 if below.size else 0])
    return Due(since, overdue=since < start or not below.size, from_the_outset=not below.size)


def first_campaign_date(
    dues: Iterable[Due | None],
    outbreak_years: Iterable[int | None],
    start: float,
    decided: Sequence[float] = (),
) -> float:
    """The month after a campaign is first due, or the July before the first outbreak if sooner.

    Control is judged only after the first campaign, so a late one would hide an early outbreak. It
    is never within a year of a wide campaign that is done or `decided`.
    """
    wanted = [due.date_years + MONTH for due in dues if due]
    wanted += [year - 1 + 6.5 * MONTH for year in outbreak_years if year]
    month = math.floor(12 * max(min(wanted, default=start), start) + 1e-6)
    while any(abs(month - math.floor(12 * date + 1e-6)) < 12 for date in decided):
        month += 1
    return month // 12 + (month % 12 + 0.5) / 12


def _without_new_campaigns(inputs: PlaceInputs) -> PlaceInputs:
    if (start := start_year(inputs)) > inputs.years[1]:
        raise InputError(
            f"years ends in {inputs.years[1]}, but the history of {inputs.place.name} runs to "
            f"{start - 1}, so there is nothing to plan. Look ahead, as in "
            f"years = [{start}, {min(start + 24, 2100)}]."
        )
    ((name, routine),) = inputs.strategies.items()
    past = tuple(held for held in routine.campaigns if held in inputs.history.campaigns)
    return replace(inputs, strategies={name: replace(routine, campaigns=past, when_due=())})


def _notices(scenario: Scenario, study: Study) -> NoticeList:
    name, first = next(iter(scenario.strategies.items()))
    where, notices = key_path(["strategies", name]), NoticeList()
    from_files = any(
        {*baseline_strategy(inputs).campaigns} - {*inputs.history.campaigns}
        for inputs in study.places
    )
    if first.campaigns or first.response or from_files:
        notices.add(
            "plan-routine-only",
            f"The plan takes only the routine doses of {where}, and leaves its campaigns and "
            "outbreak response aside. Put a campaign that is already decided under [history].",
        )
    if first.from_year and first.from_year < scenario.years[0]:
        notices.add(
            "plan-on-counterfactual",
            f"{where} replaces history from {first.from_year}, and the plan builds on that. "
            "To plan from what really happened, put another strategy first.",
            Level.WARNING,
        )
    reaches = {
        campaign.reach or programme.reach
        for programme in programmes_of(scenario).values()
        for campaign in programme.campaigns
    } | ({scenario.history.reach} if scenario.history else set())
    if others := reaches - {first.reach, "random"}:
        notices.add(
            "plan-reach",
            f'Planned campaigns have reach = "{first.reach}", though others in the scenario have '
            f'"{min(others)}". To plan with that, set reach under [{where}].',
        )
    return notices
