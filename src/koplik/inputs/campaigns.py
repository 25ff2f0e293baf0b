"""Typed campaigns and their rules, as a calendar of dated rounds."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from koplik.core.ages import AGE_COUNT
from koplik.core.errors import InputError
from koplik.core.notices import NoticeList
from koplik.core.programme import Campaign, Reach
from koplik.core.quantities import parse_age, parse_age_range, parse_date
from koplik.inputs.records import Records
from koplik.scenario.programme import SINCE_LAST, TypedCampaign

FOLLOW_UP_AGES = (0.75, 5.0)
# Our assumption: "since-last" passes over local campaigns and those for older people.
NATIONWIDE_COVERAGE, YOUNG_CHILD_YEARS = 0.5, 2.0


@dataclass(frozen=True)
class Series:
    """One typed campaign: a round, rounds at an interval, or a round whenever one is due."""

    first: Campaign
    last_year: int
    interval_years: float | None
    since_last: bool
    when_due: bool

    def dates(self) -> list[float]:
        if self.when_due:
            return []
        if self.interval_years is None:
            return [self.first.date_years]
        # Rounding keeps a round that falls on 1 January in its own year.
        dates = (
            round(self.first.date_years + n * self.interval_years, 9) for n in itertools.count()
        )
        return list(itertools.takewhile(lambda date: date < self.last_year + 1, dates))

    def nominal_rounds(self) -> list[Campaign]:
        """The dated rounds, with "since-last" standing for its usual ages."""
        return [replace(self.first, date_years=date) for date in self.dates()]

    def round_on(self, date_years: float, calendar: Sequence[Campaign]) -> Campaign | None:
        """None where "since-last" leaves nobody to vaccinate."""
        campaign = replace(self.first, date_years=date_years)
        last = self.last_before(date_years, calendar) if self.since_last else None
        if last is None:
            return campaign
        to_age_years = min(last.from_age_years + date_years - last.date_years, AGE_COUNT)
        if to_age_years <= campaign.from_age_years:
            return None
        return replace(campaign, to_age_years=to_age_years)

    def last_before(self, date_years: float, calendar: Sequence[Campaign]) -> Campaign | None:
        """The latest wide round for young children that had every antigen of this vaccine."""
        earlier = [
            campaign
            for campaign in calendar
            if campaign.date_years < date_years
            and self.first.vaccine in campaign.vaccine
            and campaign.from_age_years < YOUNG_CHILD_YEARS
            and campaign.coverage >= min(NATIONWIDE_COVERAGE, self.first.coverage)
            and _goes_wherever(campaign, self.first)
        ]
        return max(earlier, default=None)


def _goes_wherever(earlier: Campaign, later: Campaign) -> bool:
    """Whether one round went to all the districts of another that names its districts."""
    if not (earlier.districts and later.districts):
        return True
    return dict(later.districts).keys() <= dict(earlier.districts).keys()


def series_of(
    typed: TypedCampaign,
    default_reach: Reach,
    span: tuple[int, int],
    mcv2_year: int | None,
    where: str,
) -> Series:
    """`span` is the programme's first and last year; `mcv2_year` is when MCV2 is first in use."""
    since_last = typed.ages == SINCE_LAST
    first = Campaign(
        parse_date(typed.date) if typed.date else float(span[0]),
        *(FOLLOW_UP_AGES if since_last else parse_age_range(typed.ages)),
        coverage=typed.coverage,
        vaccine=typed.vaccine or "M",
        reach=typed.reach or default_reach,
        sex=typed.sex,
        duration_days=typed.duration_days,
        response=typed.status == "response",
        planned=typed.status == "planned",
    )
    last_year = typed.until if isinstance(typed.until, int) else span[1]
    if typed.until == "mcv2" and mcv2_year is not None:
        if mcv2_year < span[0]:
            raise InputError(
                f'{where}.until is "mcv2", but MCV2 is already in use in {mcv2_year}. '
                "Give the last year of campaigns instead, such as until = 2040."
            )
        last_year = mcv2_year - 1
    interval_years = parse_age(typed.every) if typed.every else None
    return Series(first, last_year, interval_years, since_last, typed.when == "due")


def add_rounds(
    calendar: Sequence[Campaign], series: dict[str, Series], notices: NoticeList
) -> tuple[Campaign, ...]:
    """The calendar with the dated rounds of each series; `series` is keyed by its location."""
    rounds = list(calendar)
    dated = sorted((date, where) for where, rule in series.items() for date in rule.dates())
    for date, where in dated:
        rule = series[where]
        if rule.since_last and rule.last_before(date, rounds) is None:
            notices.add(
                "since-last-is-first",
                f'{where} has ages = "since-last", but no wide campaign came before '
                f"{math.floor(date)}, so that round covers 9-59m.",
            )
        if campaign := rule.round_on(date, rounds):
            rounds.append(campaign)
        else:
            notices.add(
                "since-last-is-empty",
                f"{where} has no round in {math.floor(date)}: no child who was too young for the "
                "last campaign has reached 9 months.",
            )
    return tuple(sorted(rounds, key=lambda campaign: campaign.date_years))


def filed_campaigns(records: Records, default_reach: Reach) -> list[Campaign]:
    defaulted = (
        replace(campaign, reach=default_reach) for campaign in records.campaigns_without_reach
    )
    return [*records.campaigns, *defaulted]
