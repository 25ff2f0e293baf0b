"""The cautions on page one: an outbreak under way, and records that may be missing."""

from koplik.analysis.brief.findings import PlaceBrief
from koplik.report.brief.answer import ages_of, date_of
from koplik.report.language import _, count, listed, month_and_year, ngettext

STALE_REPORTS_MONTHS = 18
# Our assumptions: after this long, and at this risk, a missing campaign could change the advice.
DOUBTFUL_GAP_YEARS, DOUBTFUL_CHANCE = 2, 0.25


def cautions(place: PlaceBrief) -> list[str]:
    """What the reader must act on or check before taking the advice."""
    campaigns = f"{_planned(place)} {_missing_campaigns(place)}".strip()
    said = [_outbreak(place), _missing_reports(place), campaigns]
    return [sentence for sentence in said if sentence]


def _outbreak(place: PlaceBrief) -> str:
    if place.outbreak is None:
        return ""
    seen = _("A large outbreak is under way: {cases} cases were reported in the year to {month}.")
    response = (
        _("Outbreak response cannot wait for the advised round.")
        if place.comparison.advised.rounds
        else _("Outbreak response cannot wait, and this brief does not plan it.")
    )
    month = month_and_year(place.outbreak.last_month)
    return f"{seen.format(cases=count(place.outbreak.cases), month=month)} {response}"


def _missing_reports(place: PlaceBrief) -> str:
    if place.last_report is None:
        return _(
            "No reported cases were at hand. This brief rests on coverage and on what is usual in "
            "other countries, and has not been checked against what happened here."
        )
    if place.last_report.plus(STALE_REPORTS_MONTHS) < place.as_of:
        stale = _("Reports end in {month}, so any outbreak since then is unknown to this brief.")
        return stale.format(month=month_and_year(place.last_report))
    return ""


def _missing_campaigns(place: PlaceBrief) -> str:
    if not place.comparison.advised.rounds and place.outbreak_chance < DOUBTFUL_CHANCE:
        return ""
    effect = _("A campaign that is missing from the records could change the risk and the advice.")
    if not place.held:
        return f"{_('No past campaign is recorded; is that right?')} {effect}"
    last, wide = place.held[-1].date_years, place.last_wide_campaign
    long_ago = place.as_of.date_years - DOUBTFUL_GAP_YEARS
    if last < long_ago:
        question, date = _("No campaign is recorded since {month}; is that right?"), last
    elif wide is not None and wide < long_ago and place.comparison.advised.rounds:
        question, date = _("No nationwide campaign is recorded since {month}; is that right?"), wide
    else:
        return ""
    return f"{question.format(month=date_of(date))} {effect}"


def _planned(place: PlaceBrief) -> str:
    planned = [sia for sia in place.held if sia.planned]
    if not planned:
        return ""
    by_month = {date_of(sia.date_years): sia for sia in planned}
    named = [f"{month} ({ages_of(sia)})" for month, sia in by_month.items()]
    return ngettext(
        "The campaign planned for {rounds} is counted as held; was it?",
        "The campaigns planned for {rounds} are counted as held; were they?",
        len(named),
    ).format(rounds=listed(named, len(named)))
