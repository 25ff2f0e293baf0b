"""Joins a visit to Shiny's inputs and outputs."""

import asyncio
import contextvars
import re
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from htmltools import TagChild
from shiny import Inputs, Outputs, Session, reactive, render, req, ui
from starlette.requests import HTTPConnection

from koplik.app import downloads, status
from koplik.app.forms.screen import SLOTS
from koplik.app.layout import render_form
from koplik.app.navigation import VIEWS
from koplik.app.receiving import Upload, accept_uploads
from koplik.app.results import Result
from koplik.app.visit import Visit
from koplik.app.visitors import COOKIE, Visitors
from koplik.report.district_template import district_template
from koplik.report.html import render_body, render_page
from koplik.report.language import LANGUAGES, _, current_language, speaking
from koplik.report.page import Folded, Page, Section, small_print

LANGUAGE_COOKIE = "koplik-language"
_LONGEST_TEXT = 1000
# No box can hold these, and a lone surrogate could not be written to a page or a download.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
_VIEW_FOR = {
    r"[`“]koplik brief[`”]": "brief",
    r"[`“]koplik plan[`”]": "plan",
    r"[`“]koplik fit[`”]": "fit",
    r"[`“]koplik data (fetch|add FILE)[`”]|(?<=under )\[history\]": "data",
}
_PROGRESS_SECONDS = 0.3


def language_of(connection: HTTPConnection) -> str:
    """The one asked for, or last chosen, or else the browser's own."""
    accepted = re.findall(r"(?:^|,)\s*([a-z]{2})", connection.headers.get("accept-language", ""))
    chosen = [connection.query_params.get("language"), connection.cookies.get(LANGUAGE_COOKIE)]
    return next((code for code in [*chosen, *accepted] if code and code in LANGUAGES), "en")


def serve_page(visitors: Visitors, input: Inputs, output: Outputs, session: Session) -> None:
    connection: HTTPConnection = session.http_conn  # type: ignore[attr-defined]
    language, loop = language_of(connection), asyncio.get_running_loop()

    def post(function: Callable[[], None]) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(function, context=contextvars.Context())

    visit = visitors.visit_of(connection.cookies.get(COOKIE), language, post)
    screen = _Screen(visit, session, language)

    @reactive.effect
    @reactive.event(input.act)
    def act() -> None:
        match input.act():
            case {"number": int(number)}:
                screen.answered = number
        match input.act():
            case {"id": str(control_id), "text": str(text)} if screen.is_watching:
                visit.act(control_id, _UNPRINTABLE.sub(" ", text[:_LONGEST_TEXT]))

    def take(input_id: str, uploads: list[Upload]) -> None:
        visit.change(lambda: visit.inbox.take(input_id, uploads), redraws=False, saves=False)

    accept_uploads(session, visit, take)
    screen.show(output)
    _offer_downloads(output, visit, language)
    session.on_ended(screen.end)
    visit.watch(screen.watcher, language)


class _Screen:
    """Mirrors the visit in reactive values, so that only what has changed is drawn again."""

    def __init__(self, visit: Visit, session: Session, language: str) -> None:
        self._visit, self._session, self._language = visit, session, language
        self.is_watching, self._is_ticking = True, False
        self.answered = 0  # the number of the page's last act
        self.watcher = self._changed
        self._tasks: set[asyncio.Task[None]] = set()
        self._changes = reactive.Value(0)
        names = (*SLOTS, "result", "check", "problem", "data_status")
        self._shown: dict[str, reactive.Value[Any]] = {name: reactive.Value(None) for name in names}

    def show(self, output: Outputs) -> None:
        for slot in SLOTS:
            self._draw(output, slot, slot, render_form)
        self._draw(output, "problem", "problem", _problem)
        self._draw(output, "data_status", "data_status", lambda text: text)
        page_of = lru_cache(maxsize=4)(lambda result, view: result.view(view))
        self._draw(output, "result", "result", lambda shown: _result(page_of(*shown)))
        self._draw(output, "data_check", "check", lambda shown: _data_check(page_of(*shown)))

        @reactive.effect(priority=1)
        async def mirror() -> None:
            self._changes()
            if not self.is_watching:
                await self._session.send_custom_message("elsewhere", {})
                return
            with speaking(self._language), reactive.isolate():
                state = status.page_state(self._visit) | {"answered": self.answered}
                for name, value in self._contents().items():
                    # Forms are drawn again whenever they are built again, even if they are equal.
                    if name in SLOTS or value != self._shown[name]():
                        self._shown[name].set(value)
            if state["running"] and not self._is_ticking:
                self._is_ticking = True
                asyncio.get_running_loop().call_later(_PROGRESS_SECONDS, self._tick)
            # After the outputs, so that the page never calls results current before it has them.
            self._session.on_flushed(partial(self._session.send_custom_message, "state", state))

    def end(self) -> None:
        self.is_watching = False
        self._visit.unwatch(self.watcher)

    def _tick(self) -> None:
        self._is_ticking = False
        if self.is_watching:
            self._changed(True)

    def _contents(self) -> dict[str, Any]:
        visit, name = self._visit, self._visit.editor.workspace.view
        result = visit.studies.shown(visit.view).value
        # Until a plan or a fit has its own, the run's check against reported cases stands above.
        run = visit.studies.jobs["run"].value if visit.view.section == "strategies" else None
        return visit.forms | {
            "result": result and (result, name),
            "check": (result, name) if result else run and (run, "check"),
            "problem": status.problem(visit),
            "data_status": status.data_status(visit),
        }

    def _draw(
        self, output: Outputs, name: str, source: str, draw: Callable[[Any], TagChild]
    ) -> None:
        @output(id=name, suspend_when_hidden=False)
        @render.ui
        def contents() -> TagChild:
            value = self._shown[source]()
            with speaking(self._language):
                return None if value is None else draw(value)

    def _changed(self, is_watching: bool) -> None:
        async def flush() -> None:
            async with reactive.lock():
                with reactive.isolate():
                    self._changes.set(self._changes() + 1)
                await reactive.flush()

        self.is_watching = is_watching
        task = asyncio.get_running_loop().create_task(flush(), context=contextvars.Context())
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)


def _problem(problem: tuple[str, tuple[str, ...], bool]) -> TagChild:
    lead, details, offers_retry = problem
    items = ui.tags.ul(*map(ui.tags.li, details)) if details else None
    retry = ui.tags.button(_("Start again"), type="button", data_command="retry", class_="btn")
    return (
        ui.div(ui.strong(lead), items, retry if offers_retry else None, class_="caution")
        if lead
        else None
    )


def _data_check(page: Page) -> TagChild:
    return _html(Page("", "", [], [], data_check=page.data_check))


def _html(page: Page) -> ui.HTML:
    """A report sends its reader to a command, and the app to its own view for that."""
    body = render_body(page)
    for command, view in _VIEW_FOR.items():
        body = re.sub(command, f"“{_(VIEWS[view].label)}”", body)
    return ui.HTML(body)


def _result(page: Page) -> TagChild:
    """The check against reported cases is drawn apart, above the view's own controls."""
    sections = [
        Section("", [Folded(section.title, section.blocks)]) if section.detail else section
        for section in page.sections
    ]
    small = Folded(_("Sources and notices"), small_print(page.sources, page.notices))
    sections += [Section("", [small])] if small.blocks else []
    untranslated = ui.p(
        _("These results are in English only."), class_="hint", lang=current_language()
    )
    body = _html(replace(page, sections=sections, data_check=()))
    title = ui.h2(page.title, class_="title") if page.title else None
    return ui.div(
        untranslated if page.language != current_language() else None,
        title,
        body,
        lang=page.language,
    )


def _offer_downloads(output: Outputs, visit: Visit, language: str) -> None:
    def result() -> Result:
        current = visit.studies.downloadable(visit.view)
        req(current)
        assert current is not None
        return current

    def stem() -> str:
        return downloads.file_stem(result(), visit.view.job)

    def offer(
        name: str, filename: Callable[[], str], content: Callable[[], Callable[[], Any]]
    ) -> None:
        """`content` takes what it needs from the visit, and gives work for a thread."""

        @output(id=f"download_{name}", suspend_when_hidden=False)
        @render.download_button(filename=filename)
        async def download() -> AsyncIterator[bytes | str]:
            with speaking(language):
                made = await asyncio.to_thread(content())
            yield made

    def report(shown: Result) -> str:
        return render_page(shown.report())

    offer("report", lambda: f"{stem()}.html", lambda: partial(report, result()))
    offer("workbook", lambda: f"{stem()}.xlsx", lambda: result().workbook)
    offer(
        "scenario",
        lambda: stem() + downloads.scenario_ending(result()),
        lambda: partial(downloads.scenario_file, result(), stem()),
    )
    offer("template", lambda: "districts.xlsx", lambda: district_template)
