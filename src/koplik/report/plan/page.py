"""The report of `koplik plan`."""

from collections import Counter
from collections.abc import Sequence

from koplik.analysis.plan.baseline import format_month
from koplik.analysis.plan.measles import MeaslesPlan, ModelPlan
from koplik.analysis.plan.schedules import Schedule
from koplik.analysis.plan.search import Findings
from koplik.core.words import listed, plural
from koplik.report.page import Block, Bullets, Caution, Cell, Page, Paragraph, Section, Table
from koplik.report.plan import advice, charts, rubella
from koplik.report.plan.reasons import reasons
from koplik.report.wording import count, date_of, interval, percent, year_span

MAX_PLACES_IN_FULL = 3
_SIGNS = {charts.CONTROLLED: "*", charts.LUCKY: "?", charts.UNJUDGED: "?", charts.MISSES: "!"}
_KEY = {
    "*": "* is controlled.",
    "?": "? is under the threshold by luck, or too long to judge.",
    "!": "! lets some birth cohorts miss every round, so it is never advised.",
}
_TALLIED = {
    "campaigns": "regular campaigns control measles in",
    "none needed": "it stays controlled with no campaign in",
    "none enough": "no interval is enough in",
    "too few years": "the years are too few to judge in",
}


def build_page(found: Findings) -> Page:
    plans, notices, about = found.measles, found.notices, []
    said: list[str] = []
    sections: list[Section] = []
    if len(plans) == 1:
        said, notices = advice.answer(plans[0]), [*advice.warnings(plans[0]), *notices]
        sections = _sections(plans[0], [Bullets(reasons(plans[0]))])
    elif plans:
        said, sections = [_tally(plans)], _sections_of_many(plans)
    if plans:
        models = listed(model.name for model in plans[0].models)
        about.append(f"measles campaigns, {year_span(*found.scenario.years)} ({models})")
    if found.rubella:
        said += rubella.answer(found.rubella)
        sections += rubella.sections(found.rubella)
        about.append(f"rubella vaccine ({listed(found.rubella[0].thresholds['model'])})")
    where = listed(found.place_names.values(), most=4)
    title, subtitle = found.scenario.title or where, f"Plan for {where}: {listed(about)}"
    return Page(
        title, subtitle, said, sections, found.sources, notices, data_check=found.data_check()
    )


def recommendation_table(plans: Sequence[MeaslesPlan]) -> Table:
    """What each model finds for each place."""
    rows = [
        [
            plan.inputs.place.name,
            name,
            advice.due_words(due, plan.grid.last_year),
            date_of(last) if (last := plan.last_campaign_years) else "none",
            advice.recommendation_words(recommendation),
        ]
        for plan in plans
        for name, recommendation, due in plan.recommendations()
    ]
    skipped = int(len(plans) == 1)
    header = ["Place", "Model", "Next campaign due", "Last recorded", "Campaigns"][skipped:]
    return Table(header, [row[skipped:] for row in rows], text_columns=len(header))


def candidate_table(model: ModelPlan) -> Table:
    """The worst year under each schedule."""
    grid, settings = model.grid, model.grid.settings
    columns = [[_cell(model, schedule) for schedule in grid.ladder(ages)] for ages in settings.ages]
    labels = [Cell(advice.every(years).capitalize()) for years in settings.interval_years]
    signs = {cell.text[0] for column in columns for cell in column}
    key = [meaning for sign, meaning in _KEY.items() if sign in signs]
    key += ["Nine draws in ten stay under each figure."] if model.is_ensemble else []
    key += ["The second figure is the chance of control."] if model.chances else []
    key.append(
        f"With no campaigns, the worst has {count(model.candidates[None].peak_per_million)}."
    )
    return Table(
        ["Campaigns", *settings.ages],
        list(zip(labels, *columns, strict=True)),
        f"Infections per million in the worst year from {grid.first_judged_year}, in {model.name}",
        " ".join(key),
    )


def _cell(model: ModelPlan, schedule: Schedule) -> Cell:
    kind, candidate = charts.cell_kind(model, schedule), model.candidates[schedule]
    return Cell(
        (f"{_SIGNS[kind]} " if candidate.controlled else "") + count(candidate.peak_per_million),
        percent(model.chances[schedule]) if model.chances else "",
        "good" if kind == charts.CONTROLLED and model.holds(schedule) else "",
    )


def _sections(plan: MeaslesPlan, opening: list[Block], suffix: str = "") -> list[Section]:
    if len(plan.models) > 1 and not suffix:
        opening = [*opening, recommendation_table([plan])]
    shown = plan.compared
    definition = Paragraph(
        f"Measles counts as controlled if no year from {plan.grid.first_judged_year}, the second "
        f"after the first campaign, has over {advice.threshold_words(plan)}, reported or not."
    )
    how_often: list[Block] = [definition, charts.map_chart(plan)]
    how_often += [charts.chance_chart(plan)] if plan.has_chances else []
    how_often += map(candidate_table, plan.models)
    effect = [charts.incidence_chart(plan, shown), _totals(plan, shown), *_to_run(plan)]
    return [
        Section(f"The reasons{suffix}", opening),
        Section(f"When the next campaign is due{suffix}", [charts.due_chart(plan)]),
        Section(f"How often, and for which ages{suffix}", how_often),
        Section(f"What to expect{suffix}", effect),
    ]


def _sections_of_many(plans: list[MeaslesPlan]) -> list[Section]:
    sections = [Section("Measles campaigns in each place", [recommendation_table(plans)])]
    for plan in plans:
        name = plan.inputs.place.name
        said: list[Block] = [Paragraph(" ".join(advice.answer(plan)))]
        said += [*map(Caution, advice.warnings(plan)), Bullets(reasons(plan))]
        if len(plans) <= MAX_PLACES_IN_FULL:
            sections += _sections(plan, said, f": {name}")
        else:
            sections.append(Section(name, [*said, charts.map_chart(plan)]))
    return sections


def _tally(plans: list[MeaslesPlan]) -> str:
    counts: Counter[str] = Counter(plan.recommendation.finding for plan in plans)
    parts = [f"{said} {counts[finding]}" for finding, said in _TALLIED.items() if counts[finding]]
    tally = f"Of {plural(len(plans), 'place')} as modelled, {listed(parts)}."
    if overdue := sum(bool(plan.due and plan.due.overdue) for plan in plans):
        tally += (
            f" By the birth-cohort rule, a campaign is overdue in {overdue}, unless one was held "
            "after the last recorded, whose date is below."
        )
    return tally


def _totals(plan: MeaslesPlan, shown: list[Schedule]) -> Table:
    rows: list[list[str | Cell]] = [
        [
            Cell(
                advice.schedule_words(schedule) if schedule else "None",
                model.name if len(plan.models) > 1 else "",
            ),
            *(
                Cell(count(getattr(candidate, name)), "" if ends is None else interval(*ends))
                for name in ("cases", "deaths", "campaign_doses")
                for ends in [candidate.intervals.get(name)]
            ),
        ]
        for schedule in (None, *shown)
        for model in plan.models
        for candidate in [model.candidates[schedule]]
    ]
    header = ["Campaigns", "Infections", "Deaths", "Campaign doses"]
    has_intervals = any(model.is_ensemble for model in plan.models)
    caption = "Beneath an ensemble's mean is its 95% interval." if has_intervals else ""
    return Table(header, rows, f"Totals for {year_span(*plan.inputs.years)}", caption)


def _to_run(plan: MeaslesPlan) -> list[Block]:
    if not (schedule := plan.recommendation.schedule):
        return []
    date = format_month(plan.grid.first_date_years)
    return [
        Paragraph(
            "To cost this schedule or compare it with others, copy the first strategy and give it: "
            f'campaigns = [{{ date = "{date}", every = "{schedule.interval_years}y", '
            f'ages = "{schedule.ages}", coverage = {schedule.coverage:g}, vaccine = "M" }}]'
        )
    ]
