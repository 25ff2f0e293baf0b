"""The pages after the minister's: how the advice was reached, for an analyst to check."""

import math
from collections.abc import Callable

import numpy as np

from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.options import Option
from koplik.core.ages import Array
from koplik.core.programme import Campaign
from koplik.report.brief.answer import about, ages_of, chance, date_of, dose_limit, every, span
from koplik.report.brief.charts import frontier_chart
from koplik.report.language import _, count, dollars, interval, month_and_year, number, percent
from koplik.report.page import Block, Cell, Paragraph, Section, Table
from koplik.report.wording import MISSING

YEARS_LISTED, CAMPAIGNS_LISTED = 12, 12


def detail_sections(place: PlaceBrief) -> list[Section]:
    options: list[Block] = [Paragraph(_method(place)), frontier_chart(place), _options_table(place)]
    return [
        Section(_("The options"), options, new_page=True, detail=True),
        Section(_("Rules of thumb"), [_rules_table(place)], detail=True),
        Section(_("Year by year"), [_forecast_table(place)], detail=True),
        Section(_("Recorded campaigns"), _campaigns_table(place), detail=True),
    ]


def _method(place: PlaceBrief) -> str:
    comparison, (first, last) = place.comparison, place.comparison.years
    judged = _(
        "Each option is judged from {first} to {last} on the same simulations, which were steered "
        "by this place's records. Campaigns aim for {coverage} coverage, and are estimated to "
        "achieve {effectiveness} of that ({range}). Rounds after the first cover ages 9 to 59 "
        "months, or more where some children would otherwise miss every round."
    ).format(
        first=first,
        last=last,
        coverage=percent(place.plan.coverage),
        effectiveness=percent(place.effectiveness.mean),
        range=interval(place.effectiveness.low, place.effectiveness.high, percent),
    )
    if place.willingness_to_pay is None:
        limit = _("{doses} doses for each further infection averted")
        limit = limit.format(doses=dose_limit(place))
    else:
        limit = _("{money} for each further DALY averted, discounted")
        limit = limit.format(money=dollars(place.willingness_to_pay))
    rule = _(
        "The advice is the most effective option on the frontier whose last step takes at most "
        "{limit}; {support} of resamples of the simulations agree."
    )
    support = percent(comparison.choice.support[comparison.choice.advised])
    return f"{judged} {rule.format(limit=limit, support=support)}"


def _options_table(place: PlaceBrief) -> Table:
    comparison = place.comparison
    headers = [
        _("Campaigns"),
        _("First round"),
        _("Its ages"),
        _("Campaign doses given"),
        _("Infections"),
    ]
    headers += [_("Deaths"), _("Yearly chance of a large outbreak")]
    steps: dict[str, tuple[Array, Callable[[float], str]]] = {
        _("Doses per further infection averted"): (comparison.doses_per_extra_infection, number)
    }
    if comparison.cost_per_extra_daly is not None:
        steps[_("Cost per further DALY averted")] = (comparison.cost_per_extra_daly, dollars)
    rows = [
        [
            *_option_cells(option, option is comparison.advised),
            *(say(values[index]) for values, say in steps.values()),
        ]
        for index, option in enumerate(comparison.options)
    ]
    order = np.argsort([option.campaign_doses for option in comparison.options], kind="stable")
    caption = _(
        "Means over the simulations. A step is from the option before it on the frontier; a dash "
        "marks an option that others beat."
    )
    return Table([*headers, *steps], [rows[index] for index in order], "", caption, text_columns=3)


def _option_cells(option: Option, is_advised: bool) -> list[str | Cell]:
    name, first = _("None"), [MISSING, MISSING]
    if years := option.candidate.interval_years:
        campaign = option.candidate.rounds[0]
        name = every(years).capitalize()
        first = [_unbroken(date_of(campaign.date_years)), _unbroken(ages_of(campaign))]
    return [
        Cell(name, _("Advised"), "good") if is_advised else name,
        *first,
        count(option.campaign_doses),
        count(option.outcome.infections.mean()),
        count(option.outcome.deaths.mean()),
        chance(option.outcome.outbreak_chance),
    ]


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")


def _rules_table(place: PlaceBrief) -> Table:
    rules = place.rules
    if rules.cohort_reached is None:
        due = _("Not due within five years")
    elif rules.cohort_reached == place.as_of:
        due = _("Due now")
    else:
        due = _("Due by {month}").format(month=month_and_year(rules.cohort_reached))
    if rules.formula_years is None:
        formula = _("Cannot be applied here")
    elif math.isinf(rules.formula_years):
        formula = _("No campaigns")
    else:
        formula = _("At most {years} years apart").format(years=number(rules.formula_years))
    cohort = _(
        "Act before susceptible children under five number one birth cohort. They are now "
        "{n} times that."
    )
    rows = [
        [_("WHO's birth-cohort rule"), due, cohort.format(n=number(rules.cohorts_susceptible))],
        [
            _("Verguet's formula"),
            formula,
            _("The longest interval at which under-five campaigns keep measles from spreading."),
        ],
        [
            _("VIMC's rule of thumb"),
            every(rules.vimc_years).capitalize() if rules.vimc_years else _("No campaigns"),
            _("By first-dose coverage alone: 2 years under 60%, 3 under 80% and 4 under 95%."),
        ],
    ]
    return Table([_("Rule"), _("Gives"), _("Basis")], rows, text_columns=3)


def _forecast_table(place: PlaceBrief) -> Table:
    forecast = place.forecast
    series = {"annual": _("annual"), "monthly": _("monthly")}
    rows: list[list[str | Cell]] = [
        [
            str(forecast.year[row]),
            series[forecast.series[row]],
            count(forecast.reported[row]),
            Cell(
                about(forecast.predicted[row]),
                span(forecast.low[row], forecast.high[row]),
            ),
            chance(forecast.outbreak_chance[row]),
            Cell(
                about(forecast.infections[row]),
                span(forecast.infections_low[row], forecast.infections_high[row]),
            ),
        ]
        for row in range(forecast.year.size)[-YEARS_LISTED:]
    ]
    headers = [_("Year"), _("Series"), _("Reported cases"), _("Predicted reports")]
    headers += [_("Chance of a large outbreak"), _("Estimated infections")]
    caption = _(
        "Medians, with central 95% intervals. Annual and monthly reports can differ widely, so "
        "each prediction is of one series. The chance on page one is for the {series} series."
    )
    caption = caption.format(series=series[place.next_12_months.series[0]])
    return Table(headers, rows, caption=caption, text_columns=2)


def _campaigns_table(place: PlaceBrief) -> list[Table]:
    rows = [
        [date_of(sia.date_years), ages_of(sia), _status(sia, place), percent(sia.coverage)]
        for sia in place.campaigns[-CAMPAIGNS_LISTED:]
    ]
    headers = [_("Date"), _("Ages"), _("Status"), _("National coverage")]
    caption = _("The latest {shown} of {n}. Phases of a round are summed, at their mean date.")
    caption = caption.format(shown=len(rows), n=len(place.campaigns))
    return [Table(headers, rows, caption=caption, text_columns=3)] if rows else []


def _status(campaign: Campaign, place: PlaceBrief) -> str:
    if campaign.date_years >= place.as_of.date_years:
        return _("Scheduled")
    if campaign.planned:
        return _("Planned, and counted as held")
    return _("Outbreak response") if campaign.response else _("Held")
