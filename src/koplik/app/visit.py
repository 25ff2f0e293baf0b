"""One visitor's state. Nothing here is shared between visitors."""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from shiny import reactive

import koplik
from koplik.app import limits
from koplik.app.editor import Editor
from koplik.app.jobs import Job, Request
from koplik.app.layout import FIRST_EXAMPLE
from koplik.app.receiving import Upload
from koplik.app.uploads import keep_data_file, read_scenario, safe_name
from koplik.app.work import Inputs
from koplik.core.errors import InputError
from koplik.engine.executors import Progress
from koplik.engine.tables import RunTables
from koplik.report.page import Page
from koplik.scenario.examples import example_text
from koplik.scenario.loading import build_scenario, parse_toml
from koplik.scenario.schema import Scenario
from koplik.scenario.uncertainty import Uncertainty


class Visit:
    def __init__(self) -> None:
        self.editor = Editor(_example(FIRST_EXAMPLE), is_example=True)
        self.inputs: Inputs | None = None  # the latest that were valid
        self.shape = reactive.Value(0)  # goes up when the forms must be drawn again
        # Faults in the scenario hold the results back. Refusals, of uploads and requests, do not.
        self.faults: reactive.Value[dict[str, str]] = reactive.Value({})
        self.refusals: reactive.Value[dict[str, str]] = reactive.Value({})
        self.lacks_history = reactive.Value(False)
        self.tables: reactive.Value[RunTables | None] = reactive.Value(None)
        self.plan: reactive.Value[Page | None] = reactive.Value(None)
        self.jobs = {
            "run": Job(self._show_run),
            "draws": Job(self._show_draws, is_long=True),
            "plan": Job(self._show_plan, is_long=True),
            "scenario": Job(self._open_upload),
            "files": Job(self._add_files),
        }
        self._folder = tempfile.TemporaryDirectory(prefix="koplik-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self._changed(reshapes=False)

    def is_current(self) -> bool:
        """Whether the results on the page are those of the controls."""
        waiting = self.faults() or self.jobs["run"].running()
        return not waiting and self.tables() is not None

    def act(self, control_id: str, text: str) -> None:
        control = self.editor.act(control_id, text)
        if control and not control.only_looks:
            self._changed(control.reshapes)
        else:
            self._changed_view()

    def open_example(self, name: str) -> None:
        self.editor.open(_example(name), is_example=True)
        self._changed()

    def upload_scenario(self, uploads: Sequence[Upload]) -> None:
        def read(_: Progress) -> Scenario:
            try:
                return read_scenario(uploads[0].path)
            except InputError as error:
                raise InputError(f"{safe_name(uploads[0].name)}: {error}") from None
            finally:
                for upload in uploads:
                    upload.path.unlink(missing_ok=True)

        self.jobs["scenario"].start(read)

    def upload_files(self, uploads: Sequence[Upload]) -> None:
        """A batch that comes while the last is being read takes its turn, so neither is lost."""

        def read(_: Progress) -> tuple[list[Path], list[str]]:
            kept, faults = [], []
            for upload in uploads:
                try:
                    kept.append(keep_data_file(upload.name, upload.path, self.folder))
                except InputError as error:
                    faults.append(str(error))
            return kept, faults

        self.jobs["files"].start(read, replaces=False)

    def start_plan(self) -> None:
        if self._is_ready("start_plan") and self.inputs:
            self.jobs["plan"].start(self.inputs.plan)

    def start_draws(self) -> None:
        if self._is_ready("start_draws") and self.inputs:
            draws = (self.inputs.scenario.uncertainty or Uncertainty()).draws
            try:
                limits.check_draws(self.inputs.scenario, draws)
            except InputError as error:
                self._refuse_beside(error, "start_draws")
            else:
                self.jobs["draws"].start(partial(self.inputs.run, draws=draws))

    def end(self) -> None:
        for job in self.jobs.values():
            job.stop_thread()
        self._folder.cleanup()

    def _is_ready(self, button: str) -> bool:
        is_ready = not self.faults() and self.editor.scenario is not None
        self.refusals.set({} if is_ready else {button: "First mend the problem shown above."})
        return is_ready

    def _changed_view(self) -> None:
        """Also after an act on a control that has gone, so that the page shows what counts."""
        self.editor.build_forms()
        self.shape.set(self.shape() + 1)

    def _changed(self, reshapes: bool = True) -> None:
        editor = self.editor
        for name in ("run", "draws", "plan"):
            self.jobs[name].cancel()
        self.plan.set(None)
        self.refusals.set({})
        self.faults.set(editor.faults)
        self.lacks_history.set(editor.lacks_history)
        if reshapes:
            self.shape.set(self.shape() + 1)
        # Results stay, dimmed, beside a mistake, but never under the name of another place.
        is_elsewhere = self.inputs and self.inputs.scenario.place[0] != editor.draft.keys["place"]
        if editor.lacks_history or is_elsewhere:
            self.tables.set(None)
        if editor.scenario:
            self.inputs = Inputs(editor.scenario, editor.draft.filed, tuple(editor.draft.uploads))
            self.jobs["run"].start(self.inputs.run)

    def _refuse(self, control_id: str, message: str) -> None:
        self.refusals.set({control_id: message})

    def _refuse_beside(self, error: InputError, button: str) -> None:
        ((where, message),) = self.editor.located(error).items()
        self._refuse(
            where if where.startswith(("key-plan", "key-uncertainty")) else button, message
        )

    def _show_run(self, request: Request) -> None:
        if request.error:
            self.faults.set(self.editor.located(request.error))
        else:
            self.tables.set(request.value)

    def _show_draws(self, request: Request) -> None:
        if request.error:
            self._refuse_beside(request.error, "start_draws")
        else:
            self.jobs["run"].cancel()  # it would replace these with results that have no draws
            self.tables.set(request.value)

    def _show_plan(self, request: Request) -> None:
        if request.error:
            self._refuse_beside(request.error, "start_plan")
        self.plan.set(request.value)

    def _open_upload(self, request: Request) -> None:
        if request.error:
            self._refuse("scenario_file", str(request.error))
        else:
            self.editor.open(request.value)
            self._changed()

    def _add_files(self, request: Request) -> None:
        kept, faults = request.value or ([], [str(request.error)])
        try:
            if kept:
                self.editor.add_files(kept)
                self._changed()
        except InputError as error:
            faults.append(str(error))
        if faults:
            self._refuse("data_files", " ".join(faults))


def _example(name: str) -> Scenario:
    """`koplik.load` would prefer a file of that name in the server's working folder."""
    return koplik.load(build_scenario(parse_toml(example_text(name).encode())))
