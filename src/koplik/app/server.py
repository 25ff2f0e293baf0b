"""Joins a visit to Shiny's inputs and outputs."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, reactive, render, req, ui

from koplik.analysis.surveillance import check_run
from koplik.app import downloads, views
from koplik.app.jobs import FAILED
from koplik.app.layout import HOW_TO_GET_A_HISTORY, render_form
from koplik.app.receiving import accept_uploads
from koplik.app.visit import Visit
from koplik.engine.tables import RunTables
from koplik.report.html import render_body
from koplik.report.page import Page, Section, small_print
from koplik.report.run import render_report
from koplik.scenario.examples import example_names

_VIEWS: list[Callable[[RunTables], Page]] = [
    views.check_view,
    views.answer_view,
    views.trends_view,
    views.immunity_view,
    views.history_view,
    views.reported_view,
    views.costs_view,
    views.uncertainty_view,
]
_SIDEBAR_FORMS = ("undo_form", "place_form", "strategy_form")
_LONGEST_TEXT = 1000
# No box can hold these, and a lone surrogate could not be written to a page or a download.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_PROGRESS_SECONDS = 0.4


def server(input: Inputs, output: Outputs, session: Session) -> None:
    with reactive.isolate():
        visit = Visit()
    session.on_ended(visit.end)
    _listen(input, visit)
    takers = {"scenario_file": visit.upload_scenario, "data_files": visit.upload_files}
    accept_uploads(session, visit.folder, takers)
    _show_state(output, session, visit)
    _offer_downloads(output, visit)
    for name in visit.editor.forms:
        _show_form(output, visit, name)
    for view in _VIEWS:
        _show_view(output, visit, view)
    _show_plan(output, visit)
    for name, start in (("plan", visit.start_plan), ("draws", visit.start_draws)):
        _run_on_request(input, output, visit, name, start)


def _on(event: Callable[[], object], respond: Callable[[], object]) -> None:
    @reactive.effect
    @reactive.event(event)
    def effect() -> None:
        try:
            respond()
        except Exception:
            # Shiny would end the visit, and lose all that was typed.
            logging.getLogger("koplik").exception("A change failed")
            ui.notification_show(FAILED, type="error", duration=None)


def _listen(input: Inputs, visit: Visit) -> None:
    def open_example() -> None:
        if input.example() in example_names():
            visit.open_example(input.example())

    def act() -> None:
        match input.act():
            case {"id": str(control_id), "text": str(text)}:
                visit.act(control_id, _UNPRINTABLE.sub(" ", text[:_LONGEST_TEXT]))

    _on(input.act, act)
    _on(input.open_example, open_example)


def _show_form(output: Outputs, visit: Visit, name: str) -> None:
    @output(id=name, suspend_when_hidden=name not in _SIDEBAR_FORMS)
    @render.ui
    def form() -> TagChild:
        visit.shape()
        return render_form(visit.editor.forms[name])


def _show_view(output: Outputs, visit: Visit, view: Callable[[RunTables], Page]) -> None:
    @output(id=view.__name__)
    @render.ui
    def contents() -> TagChild:
        tables = visit.tables()
        return ui.HTML(render_body(view(tables))) if tables else None


def _show_plan(output: Outputs, visit: Visit) -> None:
    @output
    @render.ui
    def plan_view() -> TagChild:
        if (page := visit.plan()) is None:
            return None
        notices = Section("Sources and notices", small_print(page.sources, page.notices))
        said_above = check_run(tables) if (tables := visit.tables()) else []
        unsaid = [sentence for sentence in page.data_check if sentence not in said_above]
        page = replace(page, sections=[*page.sections, notices], data_check=unsaid)
        return ui.HTML(render_body(page))


def _show_state(output: Outputs, session: Session, visit: Visit) -> None:
    @reactive.effect
    async def tell_the_page() -> None:
        state = {
            "faults": visit.faults() | visit.refusals(),
            "isCurrent": visit.is_current(),
            "isStale": bool(visit.faults()),
            "running": [name for name, job in visit.jobs.items() if job.running()],
        }
        await session.send_custom_message("state", state)

    @output
    @render.text
    def activity() -> str:
        if visit.jobs["files"].running() or visit.jobs["scenario"].running():
            return "Reading…"
        return "Simulating…" if visit.jobs["run"].running() else ""

    @output
    @render.ui
    def problem() -> TagChild:
        visit.shape()
        if visit.lacks_history():
            lead = f"Koplik has no vaccination history for {visit.editor.draft.keys['place']} yet."
            ways = HOW_TO_GET_A_HISTORY
        else:
            lead = "The results are not up to date."
            ways = [visit.editor.describe(where) + text for where, text in visit.faults().items()]
        items = ui.tags.ul(*map(ui.tags.li, dict.fromkeys(ways)))
        return ui.div(ui.strong(lead), items, class_="caution") if ways else None


def _run_on_request(
    input: Inputs, output: Outputs, visit: Visit, name: str, start: Callable[[], None]
) -> None:
    job = visit.jobs[name]
    _on(input[f"start_{name}"], start)
    _on(input[f"cancel_{name}"], job.cancel)

    @output(id=f"{name}_progress")
    @render.ui
    def progress() -> TagChild:
        if (request := job.running()) is None:
            return None
        reactive.invalidate_later(_PROGRESS_SECONDS)
        if not request.total:
            return ui.tags.label(ui.tags.progress(), "Starting…")
        bar = ui.tags.progress(value=request.done, max=request.total)
        return ui.tags.label(bar, f"{request.done:,} of {request.total:,}")


def _offer_downloads(output: Outputs, visit: Visit) -> None:
    def tables() -> RunTables:
        shown = visit.tables()
        req(visit.is_current())
        assert shown is not None
        return shown

    def named(ending: str) -> Callable[[], str]:
        return lambda: downloads.file_stem(tables().scenario) + ending

    @output
    @render.download_button(filename=named(".toml"))
    def download_scenario() -> Iterator[str]:
        assert visit.inputs is not None
        yield downloads.scenario_toml(visit.inputs, tables().draws)

    @output
    @render.download_button(filename=named(".xlsx"))
    def download_workbook() -> Iterator[bytes]:
        yield downloads.workbook(tables())

    @output
    @render.download_button(filename=named(".html"))
    def download_report() -> Iterator[str]:
        yield render_report(tables())
