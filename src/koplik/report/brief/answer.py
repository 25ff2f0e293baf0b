"""Page one, in words for a minister: no key, command or model is named."""

import math
import re

from koplik.analysis.brief.candidates import Candidate
from koplik.analysis.brief.evidence import MIN_OUTBREAK_CASES
from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.options import MAX_ROUTINE_COVERAGE, ROUTINE_GAIN
from koplik.core.ensemble import Month
from koplik.core.notices import Level
from koplik.core.programme import Campaign
from koplik.report.language import (
    _,
    age_range,
    count,
    dollars,
    interval,
    listed,
    month_and_year,
    ngettext,
    number,
    percent,
)
from koplik.report.page import Figure
from koplik.report.wording import significant

MIN_DEATHS_QUOTED = 2
NEGLIGIBLE_STEP = 1e6  # doses or dollars; beyond it, the figure is only noise


def about(value: float) -> str:
    """A model's figure, to the two digits that it can bear."""
    return re.sub(r"(?:(?<=\.\d)0|\.0)(?= [mb]illion)", "", count(significant(value, 2)))


def span(low: float, high: float) -> str:
    """A model's interval of people."""
    low, high = (significant(max(round(end), 0), 2) for end in (low, high))
    return interval(low, high, about)


def chance(share: float) -> str:
    """No outbreak is certain or impossible, whatever a finite ensemble shows."""
    return percent(min(max(share, 0.001), 0.999))


def dose_limit(place: PlaceBrief) -> str:
    limit = place.plan.max_doses_per_case
    return count(limit) if limit.is_integer() else number(limit, 3)


def date_of(campaign_date_years: float) -> str:
    return month_and_year(Month.of(campaign_date_years))


def ages_of(campaign: Campaign) -> str:
    return age_range(campaign.from_age_years, campaign.to_age_years)


def every(years: int) -> str:
    return _("every year") if years == 1 else _("every {n} years").format(n=years)


def schedule_in_words(candidate: Candidate) -> str:
    if candidate.interval_years is None:
        return _("no campaigns")
    return _("a campaign {every}, the first for ages {ages}").format(
        every=every(candidate.interval_years), ages=ages_of(candidate.rounds[0])
    )


def dateline(place: PlaceBrief) -> str:
    sentences = [_("As of {month}.").format(month=month_and_year(place.as_of))]
    if place.last_report:
        month = month_and_year(place.last_report)
        sentences.append(_("Reported cases run to {month}.").format(month=month))
    if place.last_coverage_year:
        sentences.append(
            _("Routine coverage runs to {year}.").format(year=place.last_coverage_year)
        )
    return " ".join(sentences)


def answer(place: PlaceBrief) -> list[str]:
    """The advice first."""
    comparison = place.comparison
    sentences = _campaigns_advised(place) if comparison.advised.rounds else _none_advised(place)
    if comparison.choice.is_close_call:
        other = schedule_in_words(comparison.options[comparison.choice.runner_up].candidate)
        close = _("This is a close call. Another choice is about as good: {other}.")
        sentences[-1] += " " + close.format(other=other)
    return [*sentences, _risk(place)]


def figures(place: PlaceBrief) -> list[Figure]:
    comparison, cases = place.comparison, place.large_outbreak_cases
    risk = (
        _("chance of a large outbreak within 12 months")
        if cases >= MIN_OUTBREAK_CASES
        else _("chance of {n} or more reported cases within 12 months").format(n=cases)
    )
    shown = [
        Figure(chance(place.outbreak_chance), risk),
        Figure(
            about(place.rules.susceptible_under_5),
            _("children under five are not immune, counting infants"),
        ),
    ]
    if not comparison.advised.rounds:
        expected = round(place.next_12_months.predicted[0])
        label = ngettext(
            "reported case expected in 12 months", "reported cases expected in 12 months", expected
        )
        return [*shown, Figure(about(expected), label)]
    first, deaths = comparison.advised.rounds[0], comparison.averted(comparison.advised.outcome)[1]
    shown.append(Figure(count(first.doses), _("doses to order for the first round")))
    if math.isfinite(first.cost):
        return [*shown, Figure(dollars(first.cost), _("for the first round, in US dollars"))]
    averted = _("deaths averted by {year}").format(year=comparison.years[1])
    return [*shown, Figure(about(deaths.mean), averted)]


def standing(place: PlaceBrief) -> list[str]:
    coming = place.next_12_months
    expected = (
        _("In the next 12 months, expect about {cases} reported cases (likely range {range}).")
        if coming.predicted[0] >= 5
        else _(
            "Few or no reported cases are expected in the next 12 months (likely range {range})."
        )
    )
    likely = span(coming.low[0], coming.high[0])
    sentences = [expected.format(cases=about(coming.predicted[0]), range=likely)]
    if coming.infections[0] >= max(1.5 * coming.predicted[0], 20):
        unreported = _(
            "Many cases go unreported: the true number may be about {infections} ({range})."
        )
        likely = span(coming.infections_low[0], coming.infections_high[0])
        sentences.append(unreported.format(infections=about(coming.infections[0]), range=likely))
    if place.scheduled:
        scheduled = _("This counts on the campaigns already scheduled for {dates}.")
        sentences.append(scheduled.format(dates=_dates(place.scheduled)))
    if warnings := len({notice for notice in place.notices if notice.level == Level.WARNING}):
        see = ngettext(
            "The last page has {n} warning about the data.",
            "The last page has {n} warnings about the data.",
            warnings,
        )
        sentences.append(see.format(n=warnings))
    return sentences


def routine(place: PlaceBrief) -> list[str]:
    first, second = place.routine_coverage
    now = (
        _("{first} of children get a first dose of measles vaccine, and {second} a second.")
        if second
        else _("{first} of children get a first dose of measles vaccine. No second is recorded.")
    ).format(first=percent(first), second=percent(second))
    doses = [coverage for coverage in (first, second) if coverage]
    if not doses:
        return [now]
    if min(doses) + ROUTINE_GAIN > 1 + 1e-9:
        return [now, _("That leaves no room for five more points of coverage.")]
    raised = (min(dose + ROUTINE_GAIN, max(dose, MAX_ROUTINE_COVERAGE)) for dose in doses)
    infections, deaths = place.comparison.averted(place.comparison.better_routine)
    gain = (
        _(
            "Five more points of coverage (to {raised}) would by themselves avert about "
            "{infections} infections (likely range {range}) and {deaths} deaths by {year}."
        )
        if deaths.mean >= MIN_DEATHS_QUOTED
        else _(
            "Five more points of coverage (to {raised}) would by themselves avert about "
            "{infections} infections (likely range {range}) by {year}."
        )
        if infections.mean >= 10
        else _("Five more points of coverage (to {raised}) would avert few infections by {year}.")
    )
    return [
        now,
        gain.format(
            raised=listed(map(percent, raised)),
            infections=about(infections.mean),
            range=span(infections.low, infections.high),
            deaths=about(deaths.mean),
            year=place.comparison.years[1],
        ),
    ]


def _risk(place: PlaceBrief) -> str:
    risk = (
        _(
            "The chance of a large outbreak in the next 12 months is {chance}. WHO calls an "
            "outbreak large at 20 reported cases per million people in a year, which here is "
            "{cases}."
        )
        if place.large_outbreak_cases >= MIN_OUTBREAK_CASES
        else _(
            "The chance of {cases} or more reported cases in the next 12 months is {chance}. In so "
            "small a population, that reaches WHO's level for a large outbreak: 20 cases per "
            "million people."
        )
    )
    return risk.format(
        chance=chance(place.outbreak_chance), cases=count(place.large_outbreak_cases)
    )


def _campaigns_advised(place: PlaceBrief) -> list[str]:
    comparison = place.comparison
    advised = comparison.advised
    first, last = advised.rounds[0].campaign, advised.rounds[-1].campaign
    hold = (
        _(
            "Hold a nationwide measles-rubella campaign in {month} for ages {ages}, then one "
            "{later}."
        )
        if first.vaccine == "MR"
        else _("Hold a nationwide measles campaign in {month} for ages {ages}, then one {later}.")
    )
    later = every(advised.candidate.interval_years or 1)
    if ages_of(last) != ages_of(first):
        later = _("{every} for ages {ages}").format(every=later, ages=ages_of(last))
    infections, deaths = comparison.averted(advised.outcome)
    averts = _(
        "By {year}, these campaigns would avert about {infections} infections, which is {share} of "
        "those expected without them."
    ).format(
        year=comparison.years[1],
        infections=about(infections.mean),
        share=percent(infections.mean / comparison.options[0].outcome.infections.mean()),
    )
    if deaths.mean >= MIN_DEATHS_QUOTED:
        averts += " " + _("They would save about {deaths} lives (likely range {range}).").format(
            deaths=about(deaths.mean),
            range=span(deaths.low, deaths.high),
        )
    return [hold.format(month=date_of(first.date_years), ages=ages_of(first), later=later), averts]


def _none_advised(place: PlaceBrief) -> list[str]:
    headline = (
        _("No nationwide measles campaign is advised beyond those already scheduled.")
        if place.scheduled
        else _("No nationwide measles campaign is advised.")
    )
    if place.outbreak:
        headline = _(
            "Vaccinate now where the outbreak is. Beyond that response, no new nationwide measles "
            "campaign is advised."
        )
    reason = _why_not(place)
    if gaps := place.largest_gaps():
        reason += " " + _(
            "The largest gaps are among those born in {years}, of whom {shares} are not immune. "
            "Reach them through routine services and local catch-up."
        ).format(
            years=listed(sorted(gaps)),
            shares=interval(min(gaps.values()), max(gaps.values()), percent),
        )
    return [headline, reason]


def _why_not(place: PlaceBrief) -> str:
    doses, money = place.comparison.doses_per_extra_infection, place.comparison.cost_per_extra_daly
    best = min(filter(math.isfinite, doses if money is None else money), default=None)
    if len(place.comparison.options) == 1:
        return _("They leave no room for another in the years ahead.")
    if best is None or best > NEGLIGIBLE_STEP:
        return _("It would avert next to nothing.")
    if money is None:
        return _(
            "At best, one would take {step} doses for each infection averted; the limit is {limit}."
        ).format(step=count(best) if best >= 10 else number(best), limit=dose_limit(place))
    return _(
        "At best, one would cost {step} for each year of healthy life saved; the limit is {limit}."
    ).format(step=dollars(best), limit=dollars(place.willingness_to_pay or 0))


def _dates(campaigns: list[Campaign]) -> str:
    return listed((date_of(sia.date_years) for sia in campaigns), 4)
