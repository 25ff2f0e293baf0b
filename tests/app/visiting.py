"""A visit that a test drives as the page would, with no browser."""

import itertools
import queue

import tomli_w

from koplik.app import status
from koplik.app.forms.controls import Control, within
from koplik.app.layout import render_form
from koplik.app.receiving import Upload
from koplik.app.visit import Visit
from koplik.app.workspace import VisitorFolder
from koplik.scenario.loading import build_scenario
from tests import scenarios

_numbers = itertools.count()


class Visitor:
    """With `simulates=False`, it reads files but starts no model."""

    def __init__(self, folder, is_local=True, language="en", simulates=False):
        self._finished = queue.Queue()
        self.visit = Visit(VisitorFolder(folder), is_local, language, self._finished.put)
        self.editor, self.studies = self.visit.editor, self.visit.studies
        for name, job in self.studies.jobs.items():
            if not simulates and name != "districts":
                job.start = lambda work, subject: None
        self.visit.watch(lambda is_watching: None, language)
        self.settle()

    def settle(self):
        while any(job.running for job in self.visit.jobs.values()):
            self._finished.get(timeout=300)()
        assert "" not in self.visit.messages, self.visit.messages

    def act(self, control_id, text=""):
        assert control_id in (*self.values(), "view", "fetch", "retry"), control_id
        self.visit.act(control_id, text)
        self.settle()

    def drop(self, files, field="data_files"):
        """`files` has the content of each by its name. Gives the message, if there is one."""
        folder = self.visit.scratch / f"batch-{next(_numbers)}"
        folder.mkdir()
        uploads = [Upload(name, folder / str(next(_numbers))) for name in files]
        for upload, content in zip(uploads, files.values(), strict=True):
            upload.path.write_bytes(content.encode() if isinstance(content, str) else content)
        self.visit.change(lambda: self.visit.inbox.take(field, uploads))
        self.settle()
        return self.visit.messages.get(field, "")

    def open(self, view="answer", **keys):
        text = tomli_w.dumps(build_scenario(scenarios.keys(**keys)).to_dict())
        assert not self.drop({"scenario.toml": text}, "scenario_file")
        self.act("view", view)
        return self

    def values(self):
        parts = (part for form in self.visit.forms.values() for part in within(form))
        return {part.id: part.value for part in parts if isinstance(part, Control)}

    def forms(self):
        return "".join(str(render_form(form)) for form in self.visit.forms.values())

    def faults(self):
        return status.page_state(self.visit)["faults"]

    @property
    def scenario(self):
        return self.editor.review(self.visit.view.purpose).scenario

    @property
    def result(self):
        return self.studies.downloadable(self.visit.view)
