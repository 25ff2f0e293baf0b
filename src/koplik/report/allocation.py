"""The report and the workbook of an allocation."""

import math

import numpy as np

from koplik.analysis.allocation.rules import OPTIMISED
from koplik.analysis.allocation.study import AllocationStudy, Gain
from koplik.core.ensemble import INTERVAL
from koplik.report.brief.districts import atlas_of, region_and_flags
from koplik.report.brief.page import footer, translation_note
from koplik.report.brief.workbook import page_notes
from koplik.report.charts import Axis, Line, line_chart
from koplik.report.language import (
    N_,
    _,
    age_range,
    count,
    country_name,
    current_language,
    dollars,
    interval,
    listed,
    month_and_year,
    percent,
)
from koplik.report.maps import GRADES, category_map
from koplik.report.page import Block, Cell, Chart, Figure, Page, Paragraph, Section, Table
from koplik.report.theme import BLUE, GREY, PALETTE
from koplik.report.workbook import workbook

MAX_ROWS, UNFUNDED_ROWS = 25, 5
NOT_FUNDED = "#d5e6f1"  # not the grey of areas that the sheet lacks
_RULES = {
    OPTIMISED: N_("This allocation"),
    "lowest-coverage-first": N_("Lowest coverage first"),
    "most-cases-first": N_("Most cases first"),
    "pro-rata": N_("The same share in every district"),
}
_TABS = {
    "allocation": N_("Districts"),
    "rules": N_("Simple rules"),
    "frontier": N_("Other budgets"),
}
_HEADERS = {
    "funded": N_("Funded"),
    "rule": N_("Rule"),
    "doses": N_("Doses given"),
    "low": N_("Deaths averted, low"),
    "high": N_("Deaths averted, high"),
}


def answer(study: AllocationStudy) -> list[str]:
    options, funded = study.ranking.options, study.districts.query("funded")
    if funded.empty:
        return [_nothing_funded(study)]
    opening = _("Fund a campaign in {n} of {total} districts in {month}: {doses} doses.").format(
        n=len(funded),
        total=int((~options.districts.is_rest).sum()),
        month=month_and_year(options.month),
        doses=count(funded["doses"].sum()),
    )
    first = listed([options.districts.labels[district] for district in funded.index], 6)
    by_ages = [
        _("{ages} in {n}").format(ages=ages, n=funded_count)
        for option, ages in enumerate(_age_labels(study), 1)
        if (funded_count := int((study.choice == option).sum()))
    ]
    sentences = [
        opening,
        _("In order of priority: {districts}.").format(districts=first),
        _("The ages to cover, by number of districts: {ages}.").format(ages=listed(by_ages)),
    ]
    if study.scores:
        sentences += [_benefit(study), _against_rules(study.gains[0])]
    return [*sentences, *_unspent(study)]


def page(study: AllocationStudy) -> Page:
    situation = study.ranking.options.situation
    place, funded = situation.inputs.place, study.districts.query("funded")
    name = country_name(place.code, place.name)
    figures = [
        Figure(count(len(funded)), _("districts funded")),
        Figure(count(funded["doses"].sum()), _("doses given")),
    ]
    if study.ranking.has_prices:
        figures.append(Figure(dollars(funded["cost"].sum()), _("for vaccine and delivery")))
    sections = [Section(_("Where the campaign goes"), [*_map(study), _district_table(study)])]
    if study.scores:
        deaths = study.scores[OPTIMISED].deaths_averted.mean()
        figures.append(Figure(count(deaths), _("deaths averted in five years")))
        sections += [
            Section(_("Against simple rules"), [_rules_table(study)]),
            Section(_("What another budget would do"), [_curve(study)]),
        ]
    subtitle = _("{title}As of {month}, with a limit of {limit}. {note}").format(
        title=f"{title}. " if (title := study.ranking.scenario.title.rstrip(".")) else "",
        month=month_and_year(situation.as_of),
        limit=_amount(study, study.limit.amount),
        note=translation_note(),
    )
    return Page(
        _("{country}: where a measles campaign averts the most deaths").format(country=name),
        subtitle.strip(),
        answer(study),
        [*sections, Section(_("Method"), [_method(study)], detail=True)],
        situation.sources,
        study.ranking.notices,
        figures=figures,
        language=current_language(),
        footer=footer(),
    )


def workbook_of(study: AllocationStudy) -> bytes:
    tables = study.tables
    if "rules" in tables:
        tables["rules"]["rule"] = [_(_RULES[rule]) for rule in tables["rules"]["rule"]]
    sheets = {_(_TABS[name]): rows for name, rows in tables.items()}
    notes = [*page_notes(page(study)), (_("Districts"), _table_note())]
    return workbook(sheets, notes, {column: _(header) for column, header in _HEADERS.items()})


def _amount(study: AllocationStudy, amount: float) -> str:
    return dollars(amount) if study.limit.is_money else _("{n} doses").format(n=count(amount))


def _age_labels(study: AllocationStudy) -> list[str]:
    rounds = study.ranking.options.rounds
    return [age_range(campaign.from_age_years, campaign.to_age_years) for campaign in rounds]


def _nothing_funded(study: AllocationStudy) -> str:
    options = study.ranking.options
    least = options.cost(study.limit)[options.fundable, 1:].min()
    if least > study.limit.amount:
        return _("No district can be funded: the smallest campaign takes {amount}.").format(
            amount=_amount(study, least)
        )
    return _("No district is funded: no campaign within the limit is expected to avert a death.")


def _benefit(study: AllocationStudy) -> str:
    score = study.scores[OPTIMISED]
    return _(
        "Over five years it averts about {deaths} deaths (likely {range}) and {infections} "
        "infections."
    ).format(
        deaths=count(score.deaths_averted.mean()),
        range=interval(*np.quantile(score.deaths_averted, INTERVAL)),
        infections=count(score.infections_averted.mean()),
    )


def _against_rules(gain: Gain) -> str:
    rule = _(_RULES[gain.rule]).lower()
    if not gain.is_clear:
        return _("A simple rule does as well or better, and is easier to explain: {rule}.").format(
            rule=rule
        )
    return _(
        "That is {more} more deaths averted (likely {range}) than by the best simple rule: {rule}."
    ).format(more=count(gain.mean), range=interval(gain.low, gain.high), rule=rule)


def _unspent(study: AllocationStudy) -> list[str]:
    cost = study.ranking.options.cost(study.limit)
    left = study.limit.amount - cost[np.arange(len(cost)), study.choice].sum()
    if left < 0.05 * study.limit.amount:
        return []
    text = _("This leaves {amount}, which buys no further whole campaign that would avert a death.")
    return [text.format(amount=_amount(study, left))]


def _map(study: AllocationStudy) -> list[Block]:
    districts = study.ranking.options.districts
    atlas, names = atlas_of(districts)
    if atlas is None:
        return []
    labels = [_("Not funded"), *_age_labels(study)]
    shades = np.linspace(1, len(GRADES) - 1, len(labels) - 1).round().astype(int)
    colours = dict(zip(labels, [NOT_FUNDED, *(GRADES[shade] for shade in shades)], strict=True))
    by_district = [labels[option] for option in study.choice[~districts.is_rest]]
    by_district += [labels[0]] * (len(names) - len(by_district))
    return [
        category_map(
            _("Funded districts, by the ages to cover"), atlas, names, by_district, colours
        )
    ]


def _table_note() -> str:
    return _(
        "A district that is not funded shows what its best buy would take and avert. Benefits are "
        "those within the district."
    )


def _district_table(study: AllocationStudy) -> Table:
    options, rows = study.ranking.options, study.districts
    rows = rows[options.fundable[rows.index]]
    shown = rows.head(min(int(rows["funded"].sum()) + UNFUNDED_ROWS, MAX_ROWS))
    as_of = options.situation.as_of
    silent = options.districts.districts.reports.silent(as_of.year, as_of.month - 1)
    ages = dict(zip(options.situation.plan.ages, _age_labels(study), strict=True))
    headers = [_("District"), _("Funded"), _("Ages"), _("Doses given"), _("Cost (US$)")]
    headers += [_("Infections averted"), _("Deaths averted")]
    cells: list[list[str | Cell]] = [
        [
            Cell(
                f"{row.rank}. {row.district}",
                region_and_flags(options.districts, silent, row.Index),
            ),
            Cell(_("Yes"), tone="good") if row.funded else _("No"),
            ages[row.ages],
            count(row.doses),
            dollars(row.cost),
            count(row.cases_averted),
            count(row.deaths_averted),
        ]
        for row in shown.itertuples()
    ]
    more = _("The workbook lists every district.") if len(shown) < len(rows) else ""
    title = _("Districts, in the order in which money should go")
    return _priced(study, Table(headers, cells, title, f"{_table_note()} {more}".strip(), 3))


def _rules_table(study: AllocationStudy) -> Table:
    gains = {gain.rule: gain for gain in study.gains}
    rows: list[list[str | Cell]] = []
    for rule, score in study.scores.items():
        row, gain = score.row(), gains.get(rule)
        deaths = Cell(count(row["deaths_averted"]), interval(row["low"], row["high"]))
        rows.append([_(_RULES[rule]), count(score.doses), dollars(score.cost), deaths, _gain(gain)])
    headers = [_("Rule"), _("Doses given"), _("Cost (US$)"), _("Deaths averted")]
    caption = _(
        "The simple rules cover children of 9 to 59 months. All are scored on runs that played no "
        "part in the choice. The smaller figures are likely ranges."
    )
    return _priced(study, Table([*headers, _("Gain of this allocation")], rows, caption=caption))


def _gain(gain: Gain | None) -> str | Cell:
    if gain is None:
        return ""
    share = f" ({percent(gain.share)})" if math.isfinite(gain.share) else ""
    text = count(gain.mean) + share if gain.is_clear else _("None")
    return Cell(text, interval(gain.low, gain.high))


def _priced(study: AllocationStudy, table: Table) -> Table:
    """Without prices, the table loses its column of costs."""
    kept = [study.ranking.has_prices or header != _("Cost (US$)") for header in table.columns]
    headers, *rows = (
        [cell for cell, is_kept in zip(row, kept, strict=True) if is_kept]
        for row in (table.columns, *table.rows)
    )
    return Table(list(map(str, headers)), rows, table.title, table.caption, table.text_columns)


def _curve(study: AllocationStudy) -> Chart:
    spending = "cost" if study.limit.is_money else "doses"
    curve, rules = study.tables["frontier"], study.tables["rules"]
    x, deaths, low, high = (
        np.append(0, curve[column]) for column in (spending, "deaths_averted", "low", "high")
    )
    lines = [Line(_("The best allocation of each budget"), x, deaths, GREY, low=low, high=high)]
    for (_row, rule), colour in zip(rules.iterrows(), [BLUE, *PALETTE[1:]], strict=False):
        label = _(_RULES[rule["rule"]])
        lines.append(Line(label, [rule[spending]], [rule["deaths_averted"]], colour, "points"))
    across = Axis(_("Cost (US$)") if study.limit.is_money else _("Doses given"))
    return line_chart(_("Deaths averted in five years, against spending"), lines, Axis(), across)


def _method(study: AllocationStudy) -> Paragraph:
    text = _(
        "The round is held on top of the recorded campaigns, at {coverage} coverage times the "
        "effectiveness that past campaigns have had here. No later round is assumed. The choice "
        "rests on the model, and no data can test it directly: set it beside local knowledge."
    )
    return Paragraph(text.format(coverage=percent(study.ranking.options.situation.plan.coverage)))
