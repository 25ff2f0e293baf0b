"""One place's brief as a page."""

import math

from koplik.analysis.brief.findings import PlaceBrief
from koplik.analysis.brief.supplies import Supplies
from koplik.core.notices import Level, grouped
from koplik.report.brief import answer
from koplik.report.brief.cautions import cautions
from koplik.report.brief.charts import immunity_chart, reports_chart
from koplik.report.brief.detail import detail_sections
from koplik.report.brief.districts import district_sections, where_in_words
from koplik.report.language import (
    _,
    count,
    country_name,
    current_language,
    dollars,
    percent,
)
from koplik.report.page import Block, Caution, Page, Paragraph, Section, Table


def place_page(place: PlaceBrief, is_example: bool = False) -> Page:
    """In the current language."""
    page_two: list[Block] = [immunity_chart(place), reports_chart(place), *_rounds_table(place)]
    notices = grouped(place.notices, [place.name])
    # They may name keys and files, so page one only points to them.
    warnings = [notice for notice in notices if notice.level == Level.WARNING]
    return Page(
        title=_("Measles brief: {place}").format(place=country_name(place.code, place.name)),
        subtitle=f"{answer.dateline(place)} {translation_note()}".strip(),
        data_check=[illustration()] if is_example else [],
        answer=answer.answer(place),
        figures=answer.figures(place),
        cautions=cautions(place),
        sections=[
            *(Section(title, [Paragraph(text)]) for title, text in _paragraphs(place).items()),
            Section(_("The figures behind it"), page_two, new_page=True),
            *(district_sections(place.districts) if place.districts else ()),
            *detail_sections(place),
            Section(_("Warnings about the data"), list(map(Caution, warnings)), detail=True),
        ],
        sources=place.sources,
        notices=[notice for notice in notices if notice not in warnings],
        language=current_language(),
        footer=footer(),
    )


def page_one(place: PlaceBrief, is_example: bool) -> list[str]:
    """Its sentences alone, with the advice first."""
    return [
        *([illustration()] if is_example else []),
        *answer.answer(place),
        *cautions(place),
        *_paragraphs(place).values(),
        answer.dateline(place),
    ]


def illustration() -> str:
    return _("This is an illustration, made from an example's few figures. Do not plan on it.")


def translation_note() -> str:
    note = _("Model-translated from English; sources and notices remain in English.")
    return "" if current_language() == "en" else note


def footer() -> str:
    return _("These are a model's estimates. A likely range is a central 95% interval.")


def _paragraphs(place: PlaceBrief) -> dict[str, str]:
    return {
        _("What to expect"): " ".join(answer.standing(place)),
        **(
            {_("Where"): where_in_words(place.districts, place.next_12_months.high[0])}
            if place.districts
            else {}
        ),
        _("Routine vaccination"): " ".join(answer.routine(place)),
    }


def _rounds_table(place: PlaceBrief) -> list[Table]:
    if not place.rounds:
        return []
    headers = [_("Date"), _("Ages"), _("Vaccine"), _("Target population"), _("Doses to order")]
    headers += [_("Syringes"), _("Safety boxes")]
    caption = [_("Orders allow for {wastage} wastage.").format(wastage=percent(place.plan.wastage))]
    has_prices = math.isfinite(place.rounds[0].cost)
    if has_prices:
        headers.append(_("Cost (US$)"))
        costs = _("Costs are of vaccine and delivery at {coverage} coverage, undiscounted.")
        caption.append(costs.format(coverage=percent(place.plan.coverage)))
    else:
        caption.append(_("Costs need the country's income group, or its own prices."))
    if place.rounds[0].campaign.vaccine != "MR":
        caption.append(
            _("The vaccine is measles alone, as no routine rubella vaccine is recorded.")
        )
    rows = [[*_round_cells(sia), *([dollars(sia.cost)] * has_prices)] for sia in place.rounds]
    title = _("What the campaigns of the next five years take")
    return [Table(headers, rows, title, " ".join(caption), text_columns=3)]


def _round_cells(sia: Supplies) -> list[str]:
    return [
        answer.date_of(sia.campaign.date_years),
        answer.ages_of(sia.campaign),
        _("MR") if sia.campaign.vaccine == "MR" else _("Measles"),
        *map(count, (sia.target_population, sia.doses, sia.syringes, sia.safety_boxes)),
    ]
