"""Many places at once: a ranking and world maps, which lead to each place's own brief."""

from collections.abc import Mapping, Sequence

from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.tables import infections_per_million, ranked
from koplik.core.notices import Level, Notice, grouped
from koplik.readers.places import place_name
from koplik.report.brief.answer import about, ages_of, chance, date_of, every
from koplik.report.brief.page import footer, translation_note
from koplik.report.language import (
    _,
    count,
    country_name,
    current_language,
    listed,
    month_and_year,
    percent,
)
from koplik.report.maps import GRADES, NO_VALUE, category_map, graded_map, world
from koplik.report.page import Cell, Chart, Page, Section, Table

CHANCE_BREAKS = (0.1, 0.25, 0.5, 0.75)


def overview_page(
    places: Sequence[PlaceBrief], reasons: Mapping[str, str], links: Mapping[str, str]
) -> Page:
    """`reasons` say why a place has no brief, and `links` where the others' are, both by code."""
    places = ranked(places)
    names_by_reason: dict[str, list[str]] = {}
    for code, reason in reasons.items():
        names_by_reason.setdefault(reason, []).append(country_name(code, place_name(code)))
    refused = [[reason, ", ".join(names)] for reason, names in names_by_reason.items()]
    without = [Table([_("Reason"), _("Place")], refused, text_columns=2)] if refused else []
    as_of = _("As of {month}.").format(month=month_and_year(places[0].as_of))
    notices = [notice for place in places for notice in place.notices]
    return Page(
        title=_("Measles brief: {n} places").format(n=len(places)),
        subtitle=f"{as_of} {translation_note()}".strip(),
        answer=overview_answer(places),
        cautions=[_("Each place's own brief says which records to check before acting on it.")],
        sections=[
            Section("", _world_maps(places)),
            Section(_("Ranking"), [ranking(places, links)], new_page=True),
            Section(_("Places with no brief"), without),
        ],
        sources=list(dict.fromkeys(source for place in places for source in place.sources)),
        notices=[  # a warning about one place belongs on top of its own brief only
            Notice(notice.code, notice, max(notice.level, Level.ASSUMPTION), notice.place)
            for notice in grouped(notices, [place.name for place in places])
        ],
        language=current_language(),
        footer=footer(),
    )


def overview_answer(places: Sequence[PlaceBrief]) -> list[str]:
    advised = [place.comparison for place in places if place.comparison.advised.rounds]
    deaths = sum(comparison.averted(comparison.advised.outcome)[1].mean for comparison in advised)
    campaigns = _("Nationwide campaigns are advised in {advised} of {n} places.")
    averts = _("By {year}, they would avert about {deaths} deaths.")
    risk = _(
        "A large outbreak in the next 12 months is more likely than not in {likely} of the {n}. "
        "The most infections per head are expected in: {names}."
    )
    campaigns = campaigns.format(advised=len(advised), n=len(places))
    if advised:
        campaigns += " " + averts.format(year=advised[0].years[1], deaths=about(deaths))
    return [
        campaigns,
        risk.format(
            n=len(places),
            likely=sum(place.outbreak_chance > 0.5 for place in places),
            names=listed(country_name(place.code, place.name) for place in ranked(places)[:5]),
        ),
    ]


def ranking(places: Sequence[PlaceBrief], links: Mapping[str, str]) -> Table:
    rows: list[list[str | Cell]] = [
        [
            Cell(f"{rank}. {country_name(place.code, place.name)}", link=links.get(place.code, "")),
            _advice_cell(place),
            about(infections_per_million(place)),
            chance(place.outbreak_chance),
            about(max(place.comparison.averted(place.comparison.advised.outcome)[1].mean, 0)),
            count(sum(sia.doses for sia in place.comparison.advised.rounds[:1])),
        ]
        for rank, place in enumerate(ranked(places), 1)
    ]
    headers = [_("Place"), _("Campaigns advised"), _("Infections per million")]
    headers += [_("Chance of a large outbreak"), _("Deaths averted"), _("Doses for next round")]
    caption = _(
        "Ranked by infections per head in the next 12 months, so that poor reporting does not make "
        "a place look safe."
    )
    return Table(headers, rows, caption=caption, text_columns=2)


def _interval_label(years: int | None) -> str:
    return every(years).capitalize() if years else _("None")


def _advice_cell(place: PlaceBrief) -> Cell:
    candidate = place.comparison.advised.candidate
    details = [f"{date_of(s.date_years)}, {ages_of(s)}" for s in candidate.rounds[:1]]
    details += [_("close call")] * place.comparison.choice.is_close_call
    return Cell(_interval_label(candidate.interval_years), "; ".join(details))


def _world_maps(places: Sequence[PlaceBrief]) -> list[Chart]:
    by_code = {place.code: place for place in places}
    codes, atlas = world(by_code)
    if not by_code.keys() & set(codes):
        return []
    names = [country_name(code, place_name(code)) for code in codes]
    chances = [by_code[code].outbreak_chance if code in by_code else float("nan") for code in codes]
    intervals = {place.code: place.comparison.advised.candidate.interval_years for place in places}
    darkest_first = GRADES[:0:-1]
    colours = {
        _interval_label(years): darkest_first[min(max(years - 2, 0), 3)]
        for years in sorted(set(filter(None, intervals.values())))
    } | {_interval_label(None): GRADES[0], _("No estimate"): NO_VALUE}
    labels = [_interval_label(intervals[c]) if c in intervals else _("No estimate") for c in codes]
    credit = _(
        "Outlines are from Natural Earth, and imply no opinion on any border or territory. Small "
        "countries are dots."
    )
    risk = _("Chance of a large outbreak in the next 12 months")
    return [
        graded_map(risk, atlas, names, chances, CHANCE_BREAKS, percent),
        category_map(_("Campaigns advised"), atlas, names, labels, colours, caption=credit),
    ]
