"""The schedules of campaigns (SIAs) that a brief compares."""

from collections.abc import Sequence
from dataclasses import dataclass

from koplik.core.ensemble import Month
from koplik.core.errors import InputError
from koplik.core.programme import PHASES_WITHIN_YEARS, Campaign
from koplik.core.quantities import parse_age_range, parse_date
from koplik.inputs.campaigns import FOLLOW_UP_AGES, NATIONWIDE_COVERAGE
from koplik.scenario.plan import PlanSettings

INTERVALS_YEARS = (2, 3, 4, 5)
YEARS_OF_ROUNDS, YEARS_JUDGED = 12, 15  # calendar years, from the one after as-of
MONTHS_TO_PREPARE = 12


@dataclass(frozen=True)
class Candidate:
    """With no interval, it is the candidate of no campaigns."""

    interval_years: int | None = None
    first_ages: str | None = None
    rounds: tuple[Campaign, ...] = ()


def candidates_for(
    settings: PlanSettings, as_of: Month, recorded: Sequence[Campaign]
) -> list[Candidate]:
    """No campaigns first, then the shortest intervals and the narrowest ages."""
    is_typed = "interval_years" in settings.model_fields_set
    end_year = as_of.year + 1 + YEARS_OF_ROUNDS
    candidates = [Candidate()]
    for interval_years in settings.interval_years if is_typed else INTERVALS_YEARS:
        first = first_month(settings, as_of)
        if settings.first_date is None:
            first = _clear_of(recorded, first, interval_years)
        years = range(first.year, end_year, interval_years)
        dates = [parse_date(str(Month(year, first.month))) for year in years]
        candidates += [
            Candidate(interval_years, ages, _rounds(dates, ages, settings.coverage))
            for ages in settings.ages
            if dates
        ]
    return candidates


def young_children_reached(campaign: Campaign) -> float:
    """The share of all children aged 9 to 59 months that it doses."""
    youngest, oldest = FOLLOW_UP_AGES
    shared_years = min(campaign.to_age_years, oldest) - max(campaign.from_age_years, youngest)
    share = campaign.coverage * max(shared_years, 0) / (oldest - youngest)
    return share / 2 if campaign.sex == "female" else share


def last_wide_campaign(campaigns: Sequence[Campaign]) -> float | None:
    """The date of the last round to reach half of young children: the mean of its phases'."""
    reached = [(campaign.date_years, young_children_reached(campaign)) for campaign in campaigns]
    for start, _ in sorted(reached, reverse=True):
        phases = [phase for phase in reached if 0 <= phase[0] - start <= PHASES_WITHIN_YEARS]
        total = sum(share for _, share in phases)
        if total >= NATIONWIDE_COVERAGE - 1e-9:
            return sum(date * share for date, share in phases) / total
    return None


def first_month(settings: PlanSettings, as_of: Month) -> Month:
    """The month that is typed for the first round, or else the soonest that can be prepared."""
    if settings.first_date is None:
        return as_of.plus(MONTHS_TO_PREPARE)
    first, latest = Month.of(parse_date(settings.first_date)), as_of.year + YEARS_OF_ROUNDS
    if first < as_of or first.year > latest:
        raise InputError(
            f"plan.first_date is {settings.first_date}; expected a month from {as_of} to "
            f"{latest}-12. Put a campaign that has been held under [history]."
        )
    return first


def _clear_of(recorded: Sequence[Campaign], first: Month, interval_years: int) -> Month:
    """That month or, if later, one interval after the last wide campaign.

    A scheduled campaign counts too, unless it is a whole interval beyond the round.
    """
    near = [sia for sia in recorded if Month.of(sia.date_years) < first.plus(12 * interval_years)]
    last = last_wide_campaign(near)
    due = first if last is None else Month.of(last).plus(12 * interval_years)
    return first if due <= first else _clear_of(recorded, due, interval_years)


def _rounds(dates: Sequence[float], first_ages: str, coverage: float) -> tuple[Campaign, ...]:
    rounds = [Campaign(dates[0], *parse_age_range(first_ages), coverage)]
    youngest, oldest = FOLLOW_UP_AGES
    for date in dates[1:]:
        # The age that children just too young for the last round have now reached.
        missed_up_to = rounds[-1].from_age_years + round(date - rounds[-1].date_years)
        rounds.append(Campaign(date, youngest, max(oldest, missed_up_to), coverage))
    return tuple(rounds)
