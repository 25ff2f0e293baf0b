"""The report of `koplik plan`."""

from collections.abc import Sequence

from koplik.analysis.plan.findings import MeaslesPlan, ModelPlan, PlacePlan, format_month
from koplik.analysis.plan.trials import Schedule
from koplik.analysis.rubella_plan import RubellaPlan
from koplik.core.provenance import Source
from koplik.core.words import listed, plural
from koplik.report.page import Block, Bullets, Caution, Cell, Page, Paragraph, Section, Table
from koplik.report.plan import charts
from koplik.report.plan.answer import answer
from koplik.report.plan.cautions import cautions
from koplik.report.plan.phrases import (
    due_words,
    every,
    schedule_words,
    threshold_words,
    verdict_words,
)
from koplik.report.plan.reasons import reasons
from koplik.report.rubella_plan import rubella_plan_answer, rubella_plan_sections
from koplik.report.wording import count, month_and_year, percent, year_span
from koplik.scenario.schema import Scenario

MAX_PLACES_IN_FULL = 3
_SIGNS = {
    charts.CONTROLLED: "* ",
    charts.LUCKY: "? ",
    charts.UNJUDGED: "? ",
    charts.MISSES_COHORTS: "! ",
}


def build_page(
    scenario: Scenario,
    measles: MeaslesPlan | None,
    rubella: RubellaPlan | None,
    notices: Sequence[str],
    sources: Sequence[Source],
    data_check: Sequence[str],
) -> Page:
    places = measles.places if measles else []
    names = {each.inputs.place.code: each.inputs.place.name for each in places}
    said: list[str] = []
    warned: list[str] = []
    sections: list[Section] = []
    about = []
    if len(places) == 1:
        said, warned = answer(places[0]), cautions(places[0])
        sections = _sections(places[0], [Bullets(reasons(places[0]))])
    elif places:
        said, sections = [_tally(places)], _sections_of_many(places)
    if places:
        models = listed(each.model for each in places[0].models)
        about.append(f"measles campaigns, {year_span(*scenario.years)} ({models})")
    if rubella:
        names |= rubella.place_names
        said = [*said, *rubella_plan_answer(rubella)]
        sections += rubella_plan_sections(rubella)
        about.append(
            f"rubella vaccine ({listed(rubella.tables['rubella_plan']['model'].unique())})"
        )
    warned = list(dict.fromkeys([*scenario.fit.notices(), *warned]))
    where = listed(names.values(), most=4)
    subtitle = f"Plan for {where}: {listed(about)}"
    return Page(
        scenario.title or where, subtitle, said, sections, sources, notices, warned, data_check
    )


def verdict_table(places: Sequence[PlacePlan]) -> Table:
    """What each model finds for each place."""
    rows = [
        [
            place.inputs.place.name,
            name,
            due_words(due, place.inputs.years[1]),
            month_and_year(last) if (last := place.last_campaign_years) else "none",
            verdict_words(verdict),
        ]
        for place in places
        for name, verdict, due in place.verdicts()
    ]
    skipped = int(len(places) == 1)
    header = ["Place", "Model", "Next campaign due", "Last recorded", "Campaigns"][skipped:]
    return Table(header, [row[skipped:] for row in rows], text_columns=len(header))


def trial_table(place: PlacePlan, model: ModelPlan) -> Table:
    """The worst year under each candidate."""
    candidates, settings = place.candidates, place.candidates.settings
    columns = [
        [_cell(place, model, each) for each in candidates.for_ages(a)] for a in settings.ages
    ]
    labels = [Cell(every(years).capitalize()) for years in settings.interval_years]
    key = ["* is controlled."]
    if any(cell.text.startswith("?") for column in columns for cell in column):
        key.append("? is under the threshold by luck, or too long to judge.")
    if any(cell.text.startswith("!") for column in columns for cell in column):
        key.append("! lets some birth cohorts miss every round, so it is never advised.")
    if model.chances:
        key.append("The second figure is the chance of control.")
    key.append(f"With no campaigns, the worst has {count(model.trials[None].peak_per_million)}.")
    judged = f"from {candidates.terms.first_judged_year}, in {model.model}"
    return Table(
        ["Campaigns", *settings.ages],
        list(zip(labels, *columns, strict=True)),
        title=f"Infections per million in the worst year {judged}",
        caption=" ".join(key),
    )


def _cell(place: PlacePlan, model: ModelPlan, schedule: Schedule) -> Cell:
    kind, trial = charts.cell_kind(place, model, schedule), model.trials[schedule]
    return Cell(
        (_SIGNS.get(kind, "") if trial.controlled else "") + count(trial.peak_per_million),
        percent(model.chances[schedule]) if model.chances else "",
        "good" if kind == charts.CONTROLLED else "",
    )


def _sections(place: PlacePlan, opening: list[Block], suffix: str = "") -> list[Section]:
    if len(place.models) > 1 and not suffix:
        opening = [*opening, verdict_table([place])]
    candidates = place.candidates
    shown = [each for each in (place.verdict.schedule, place.next_longer) if each]
    if not shown and place.verdict.finding != "none needed":
        shown = candidates.for_ages(candidates.settings.ages[-1])[:1]
    how_often: list[Block] = [Paragraph(_definition(place)), charts.map_chart(place)]
    if place.models[0].chances:
        how_often.append(charts.chance_chart(place))
    how_often += [trial_table(place, each) for each in place.models]
    effect = [charts.incidence_chart(place, shown), _totals(place, shown), *_to_run(place)]
    return [
        Section(f"The reasons{suffix}", opening),
        Section(f"When the next campaign is due{suffix}", [charts.due_chart(place)]),
        Section(f"How often, and for which ages{suffix}", how_often),
        Section(f"What to expect{suffix}", effect),
    ]


def _sections_of_many(places: list[PlacePlan]) -> list[Section]:
    sections = [Section("Measles campaigns in each place", [verdict_table(places)])]
    for place in places:
        name = place.inputs.place.name
        said: list[Block] = [Paragraph(" ".join(answer(place))), *map(Caution, cautions(place))]
        if len(places) <= MAX_PLACES_IN_FULL:
            sections += _sections(place, [*said, Bullets(reasons(place))], f": {name}")
        else:
            sections.append(
                Section(name, [*said, Bullets(reasons(place)), charts.map_chart(place)])
            )
    return sections


def _tally(places: list[PlacePlan]) -> str:
    findings: list[str] = [each.verdict.finding for each in places]
    words = {
        "campaigns": "regular campaigns control measles in",
        "none needed": "it stays controlled with no campaign in",
        "none enough": "no interval is enough in",
        "too few years": "the years are too few to judge in",
    }
    parts = [f"{said} {n}" for key, said in words.items() if (n := findings.count(key))]
    overdue = sum(bool(each.due and each.due.overdue) for each in places)
    late = f" By the birth-cohort rule, a campaign is overdue in {overdue}, unless one was held"
    late = f"{late} after the last recorded, whose date is below." if overdue else ""
    return f"Of {plural(len(places), 'place')} as modelled, {listed(parts)}.{late}"


def _definition(place: PlacePlan) -> str:
    return (
        f"Measles counts as controlled if no year from {place.candidates.terms.first_judged_year}, "
        f"the second after the first campaign, has over {threshold_words(place)}, reported or not."
    )


def _totals(place: PlacePlan, shown: list[Schedule]) -> Table:
    rows: list[list[str | Cell]] = [
        [
            Cell(
                schedule_words(each) if each else "None",
                model.model if len(place.models) > 1 else "",
            ),
            *map(count, (trial.cases, trial.deaths, trial.campaign_doses)),
        ]
        for each in (None, *shown)
        for model in place.models
        for trial in [model.trials[each]]
    ]
    header = ["Campaigns", "Infections", "Deaths", "Campaign doses"]
    return Table(header, rows, title=f"Totals for {year_span(*place.inputs.years)}")


def _to_run(place: PlacePlan) -> list[Block]:
    if not (schedule := place.verdict.schedule):
        return []
    date = format_month(place.candidates.terms.first_date_years)
    return [
        Paragraph(
            "To cost this schedule or compare it with others, copy the first strategy and give it: "
            f'campaigns = [{{ date = "{date}", every = "{schedule.interval_years}y", '
            f'ages = "{schedule.ages}", coverage = {schedule.coverage:g}, vaccine = "M" }}]'
        )
    ]
