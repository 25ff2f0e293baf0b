"""`koplik plan`."""

import shutil
import sys
import textwrap
from typing import TYPE_CHECKING

from koplik.cli.options import Draws, Models, Out, ScenarioName, Scheduler, Seed, Workers
from koplik.cli.terminal import default_folder, note, print_notices, print_table, working

if TYPE_CHECKING:
    from koplik.analysis.plan.findings import PlacePlan
    from koplik.report.page import Table


def plan(
    scenario: ScenarioName,
    /,
    *,
    out: Out = None,
    model: Models = None,
    draws: Draws = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find when the next campaign is due, how often to hold them and for which ages.

    For rubella, find the lowest routine coverage at which congenital rubella syndrome falls.
    """
    import koplik
    from koplik.api.plan import data_check, parts_of

    folder = out or default_folder(scenario, "-plan")
    with working("Planning") as progress:
        found = koplik.plan(
            scenario,
            out=folder,
            models=model,
            draws=draws,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print_notices(found.notices, fold=True)
    for sentence in data_check(found):
        _say([sentence])
    measles, rubella = parts_of(found)
    if measles:
        _print_measles(measles.places)
    if rubella:
        doubts = [] if measles else found.scenario.fit.notices()
        for code, sentences in rubella.advice.items():
            _say([f"Rubella in {rubella.place_names[code]}", *sentences, *doubts])
    note(f"The report is {folder / 'report.html'}")


def _print_measles(places: "list[PlacePlan]") -> None:
    from koplik.report.plan.answer import answer
    from koplik.report.plan.cautions import cautions
    from koplik.report.plan.page import trial_table, verdict_table
    from koplik.report.plan.reasons import reasons

    for place in places:
        _say([*answer(place), *(f"Caution: {each}" for each in cautions(place))])
        _say(reasons(place))
    if len(places) == 1:
        for model in places[0].models:
            _print(trial_table(places[0], model))
    if len(places) > 1 or len(places[0].models) > 1:
        _print(verdict_table(places))


def _say(sentences: list[str]) -> None:
    """A sentence a line for a script; in a terminal, long ones break between words."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    for sentence in sentences:
        print(textwrap.fill(sentence, width, subsequent_indent="  ", break_on_hyphens=False))
    print()


def _print(table: "Table") -> None:
    def text(cell: object) -> str:
        detail = getattr(cell, "detail", "")
        return str(getattr(cell, "text", cell)) + (f" ({detail})" if detail else "")

    if table.title:
        print(table.title)
    print_table(
        table.columns, ([text(cell) for cell in row] for row in table.rows), table.text_columns
    )
    _say([table.caption] if table.caption else [])
