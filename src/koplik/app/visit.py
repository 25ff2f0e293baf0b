"""One visitor's workspace, forms and running work. It knows nothing of Shiny."""

import logging
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from koplik.app import limits
from koplik.app.draft import OWN, refused_in
from koplik.app.editor import Editor
from koplik.app.forms.controls import Control, Group, id_of, locate, within
from koplik.app.forms.screen import SLOTS, forms_of
from koplik.app.intake import Inbox
from koplik.app.jobs import FAILED, Job, Post
from koplik.app.navigation import VIEWS, View
from koplik.app.studies import Studies
from koplik.app.unpacking import bytes_under
from koplik.app.workspace import VisitorFolder, Workspace
from koplik.core.errors import InputError
from koplik.report.language import _, speaking


class Visit:
    """Its methods run on one thread, and each ends by telling the page that watches it."""

    def __init__(self, folder: VisitorFolder, is_local: bool, language: str, post: Post) -> None:
        self.is_local, self.language = is_local, language
        self.messages: dict[str, str] = {}  # on uploads and requests, by the id that they go beside
        self.is_asking_to_delete = False
        self.forms = dict.fromkeys(SLOTS, Group("", []))
        self._watcher: Callable[[bool], None] | None = None
        self._temporary = tempfile.TemporaryDirectory(prefix="koplik-", ignore_cleanup_errors=True)
        self.scratch = Path(self._temporary.name)
        self._post = post
        with speaking(language):
            self.editor = self._opened(folder)
        self.studies = Studies(self.editor, self._job)
        self.inbox = Inbox(self.editor, self.scratch, self.messages, self._job)

    @property
    def view(self) -> View:
        return VIEWS[self.editor.workspace.view]

    @property
    def jobs(self) -> dict[str, Job]:
        return self.studies.jobs | self.inbox.jobs

    @property
    def is_watched(self) -> bool:
        return self._watcher is not None

    def watch(self, watcher: Callable[[bool], None], language: str) -> None:
        """It is called after each change, and with False once a newer page has taken over."""
        if self._watcher:
            self._watcher(False)
        self._watcher, self.language = watcher, language
        self.change(self.editor.recopy, saves=False)

    def unwatch(self, watcher: Callable[[bool], None]) -> None:
        if self._watcher is watcher:
            self._watcher = None

    def act(self, control_id: str, text: str) -> None:
        """Only a control that the page holds can be acted on, and only with its own choices."""
        self.messages.clear()
        control = next((part for part in self._controls() if part.id == control_id), None)
        if control_id == "view" and text in VIEWS:
            self.change(partial(self.show, text))
        elif control_id == "cancel" and text in self.jobs:
            self.change(
                self.inbox.cancel if text == "files" else self.jobs[text].cancel, redraws=False
            )
        elif control_id == "retry":
            self.change(partial(self.studies.retry, self.view), redraws=False)
        elif control_id == "fetch" and self.is_local:
            self.change(self.inbox.fetch, redraws=False)
        elif control and (control.widget != "select" or text in control.choices):
            if control.discards:
                self.editor.remember()
            self.change(partial(control.act, text), control.reshapes, beside=control_id)
        else:
            self.change(lambda: None)  # so that the page shows what counts

    def change(
        self,
        change: Callable[[], object],
        redraws: bool = True,
        beside: str = "",
        saves: bool = True,
    ) -> None:
        """Make a change, keep it, start the work that the view now needs, and tell the page."""
        with speaking(self.language):
            try:
                self._guarded(change, beside)
                self.studies.refresh(self.view)
                if saves:
                    self._save()
                if redraws:
                    self.forms = forms_of(self)
            except Exception:
                # Shiny would end the page. The details are for the server's owner.
                logging.getLogger("koplik").exception("A change failed")
                self.messages[""] = _(FAILED)
        if self._watcher:
            self._watcher(True)

    def show(self, view: str) -> None:
        self.editor.workspace.view, self.is_asking_to_delete = view, False

    def faults(self) -> dict[str, str]:
        """What holds the view's results back, by the id of a control or group; "" for neither."""
        review = self.editor.review(self.view.purpose)
        if error := review.error or self.studies.error(self.view):
            parts = [part for form in self.forms.values() for part in within(form)]
            draft = self.editor.draft
            faults = locate(error, draft, parts)
            if id_of(("costs",)) in faults and not draft.get(("costs", "income_group")):
                text = _(
                    "Choose an income group for the amounts that are blank, or clear them all."
                )
                return {id_of(("costs", "income_group")): text}
            return faults
        return {id_of(path): text for path, text in review.refusals.items()}

    def own_faults(self) -> dict[str, str]:
        """In boxes that are no key of the scenario, and so hold no result back."""
        typed = self.editor.draft.get((OWN,)) if self.editor.has_place else None
        return {id_of(path): value.reason for path, value in refused_in(typed, (OWN,))}

    def holds(self, control_id: str) -> bool:
        return any(control.id == control_id for control in self._controls())

    def check_room(self) -> None:
        kept = bytes_under(self.scratch) + bytes_under(self.editor.folder.path)
        if kept > limits.MAX_KEPT_BYTES:
            text = _("The app keeps {most} MB of files for one visitor. Delete some under Data.")
            raise InputError(text.format(most=limits.MAX_KEPT_BYTES // limits.MEGABYTE))

    def delete(self) -> None:
        self.inbox.clear()
        self.editor.delete()
        self.is_asking_to_delete = False
        self.messages["deleted"] = _("Your work and files have been deleted.")

    def end(self) -> None:
        for job in self.jobs.values():
            job.cancel()
        self._temporary.cleanup()

    def _opened(self, folder: VisitorFolder) -> Editor:
        workspace = folder.load()
        if workspace is None:
            self.messages[""] = _("Your earlier work could not be read, and has been set aside.")
        elif workspace.view not in VIEWS:
            workspace.view = Workspace.view
        return Editor(folder, workspace or Workspace())

    def _job(self, label: str, finish: Callable[[], bool | None], is_long: bool = False) -> Job:
        """`finish` says whether the forms must be drawn again."""

        def finished() -> None:
            outcome: list[bool | None] = []
            self.change(lambda: outcome.append(finish()), redraws=False, saves=False)
            if any(outcome):
                self.change(lambda: None)

        return Job(label, self._post, finished, is_long)

    def _guarded(self, change: Callable[[], object], beside: str) -> None:
        try:
            change()
        except InputError as error:
            self.messages[beside] = str(error)

    def _save(self) -> None:
        try:
            self.editor.save()
        except OSError as error:
            text = _(
                "Your work could not be saved on the server ({reason}). Download the scenario."
            )
            self.messages[""] = text.format(reason=error.strerror)

    def _controls(self) -> list[Control]:
        parts = (part for form in self.forms.values() for part in within(form))
        return [part for part in parts if isinstance(part, Control)]
