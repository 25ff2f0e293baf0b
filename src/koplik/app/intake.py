"""Brings data in: a visitor's uploads, what their columns mean, and WHO's files."""

import copy
import io
import shutil
import tempfile
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from koplik.app import limits
from koplik.app.editor import Editor
from koplik.app.jobs import Job, Work
from koplik.app.receiving import Upload
from koplik.app.uploads import WIDE, Intake, UnexplainedTable, data_files, read_table, take_in
from koplik.core.errors import InputError
from koplik.engine.executors import Progress
from koplik.inputs.from_files.tidy import tidy_csv
from koplik.readers import cache, fetch, files
from koplik.readers.documents import columns_of, read_document
from koplik.report.language import N_, _

PREVIEW_ROWS = 6
_STEPS_A_DOWNLOAD = 100


class Inbox:
    def __init__(
        self, editor: Editor, scratch: Path, messages: dict[str, str], new_job: Callable[..., Job]
    ) -> None:
        self._editor, self._scratch, self._messages = editor, scratch, messages
        self.unexplained: list[UnexplainedTable] = []  # the first is the one being explained
        self._folders: list[Path] = []  # of uploads that have arrived whole
        self.jobs = {
            "files": new_job(N_("Reading the files"), self._taken_in),
            "preview": new_job(N_("Reading the table"), lambda: True),
            "fetch": new_job(N_("Fetching WHO's files"), self._fetched),
        }
        # A batch that comes while the last is being read takes its turn, so neither is lost.
        self._waiting: deque[tuple[str, Work]] = deque()

    def take(self, input_id: str, uploads: list[Upload]) -> None:
        self._messages.clear()
        self._folders.append(uploads[0].path.parent)
        self._queue(input_id, partial(take_in, uploads, self._new_folder(), self._place()))

    def fetch(self) -> None:
        if not self.jobs["fetch"].running:
            self.jobs["fetch"].start(_fetch_from_who)

    def explain_again(self, entry: str | dict[str, Any]) -> None:
        """Open the columns of a file in `[districts]`."""
        mapping = copy.deepcopy(entry) if isinstance(entry, dict) else {"file": entry}
        kept = self._editor.folder.path / mapping.pop("file")
        path = Path(shutil.copy(kept, self._new_folder()))
        kind = mapping.pop("table", None) or (WIDE if mapping else read_document(path).kinds[0])
        self.unexplained.insert(0, UnexplainedTable(path, list(columns_of(path)), kind, **mapping))
        self.preview()

    def preview(self) -> None:
        self.jobs["preview"].clear()
        if self.unexplained:
            table = self.unexplained[0]
            self.jobs["preview"].start(
                partial(_first_rows, table.path, table.mapping(), self._place())
            )

    def use_explained(self) -> None:
        table, place = self.unexplained[0], self._place()
        self._queue(
            "", lambda progress: Intake(files=data_files(table.path, table.mapping(), place))
        )
        self.skip_explained()

    def skip_explained(self) -> None:
        del self.unexplained[0]
        self.preview()
        self._tidy()

    def cancel(self) -> None:
        self._waiting.clear()
        self.jobs["files"].clear()
        self._tidy()

    def clear(self) -> None:
        self.unexplained.clear()
        self.preview()
        self.cancel()

    def _new_folder(self) -> Path:
        self._folders.append(Path(tempfile.mkdtemp(dir=self._scratch)))
        return self._folders[-1]

    def _place(self) -> str:
        return self._editor.draft.code if self._editor.has_place else ""

    def _queue(self, input_id: str, work: Work) -> None:
        self._waiting.append((input_id, work))
        self._start_next()

    def _start_next(self) -> None:
        if self._waiting and not self.jobs["files"].running:
            input_id, work = self._waiting.popleft()
            self.jobs["files"].start(work, input_id)

    def _taken_in(self) -> bool:
        job = self.jobs["files"]
        intake: Intake = Intake(faults=[str(job.error)]) if job.error else job.value
        try:
            if intake.scenario:
                self._editor.remember()
                self._editor.open(intake.scenario)
            if intake.files:
                self._editor.add_files(intake.files)
        except InputError as error:
            intake.faults.append(str(error))
        if intake.faults:
            self._messages[str(job.subject)] = " ".join(intake.faults)
        if intake.unexplained:
            self.unexplained = [*self.unexplained, *intake.unexplained][: limits.MAX_FILES]
            self.preview()
        self._start_next()
        self._tidy()
        return True

    def _tidy(self) -> None:
        """What was not kept may name people, so it goes as soon as nothing waits for it."""
        if self.jobs["files"].running or self._waiting:
            return
        waiting = {table.path for table in self.unexplained}
        for path in [path for folder in self._folders for path in folder.rglob("*")]:
            if path.is_file() and path not in waiting:
                if not self._editor.folder.holds_copy_of(path):
                    cache.forget(files.checksum(path))
                path.unlink()

    def _fetched(self) -> bool:
        job = self.jobs["fetch"]
        if failures := [str(job.error)] if job.error else job.value:
            text = _("Some files could not be fetched. You can download them and drop them here.")
            self._messages["fetch"] = " ".join([text, *failures])
        self._editor.recopy()
        return True


def _first_rows(
    path: Path, mapping: dict[str, Any], place: str, progress: Progress
) -> tuple[pd.DataFrame, int]:
    """As Koplik would read them, so a line list shows only its counts; and how many there are."""
    document, _mapping = read_table(path, mapping, place)
    pieces, _notices = tidy_csv(document, kind=document.kinds[0])
    rows = pd.read_csv(io.StringIO("".join(pieces)), dtype=str, keep_default_na=False)
    return rows.head(PREVIEW_ROWS), len(rows)


def _fetch_from_who(progress: Progress) -> list[str]:
    """Gives the reasons why any download failed."""
    names = [download.file_name for download in fetch.chosen_downloads(())]
    steps = _STEPS_A_DOWNLOAD * len(names)

    def report(name: str, done: int, total: int | None) -> None:
        share = names.index(name) + (done / total if total else 0)
        progress(int(_STEPS_A_DOWNLOAD * share), steps)

    progress(0, steps)
    return [str(fetched.error) for fetched in fetch.fetch_all(progress=report) if fetched.error]
