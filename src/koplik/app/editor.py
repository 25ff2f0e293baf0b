"""Changes to a visitor's workspace, with undo, and the scenarios that it makes."""

import copy
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import koplik
from koplik.app import limits
from koplik.app.draft import Draft, KeyPath, Keys, Purpose, refused_in, scenario_keys
from koplik.app.from_files import copy_from_files, take_back
from koplik.app.starting_points import country_draft, examples
from koplik.app.uploads import DataFile
from koplik.app.workspace import VisitorFolder, Workspace, district_paths
from koplik.core.errors import InputError
from koplik.readers.places import place_name
from koplik.report.language import _
from koplik.scenario.loading import build_scenario
from koplik.scenario.schema import Scenario

EXAMPLE = "example:"
_UNDO_STEPS = 10


@dataclass(frozen=True, eq=False)
class Review:
    """A scenario, or what stands in its way. With none of them, it lacks a history or a sheet."""

    scenario: Scenario | None = None
    refusals: dict[KeyPath, str] = field(default_factory=dict)
    error: InputError | None = None


class Editor:
    def __init__(self, folder: VisitorFolder, workspace: Workspace) -> None:
        self.folder, self.workspace = folder, workspace
        self.files_error: InputError | None = None
        self._earlier: deque[Workspace] = deque(maxlen=_UNDO_STEPS)
        self._reviews: dict[Purpose, tuple[Keys, Review]] = {}

    @property
    def has_place(self) -> bool:
        return bool(self.workspace.current)

    @property
    def draft(self) -> Draft:
        return self.workspace.drafts[self.workspace.current]

    @property
    def is_example(self) -> bool:
        return self.workspace.current.startswith(EXAMPLE)

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def remember(self) -> None:
        """Call before a change that discards something."""
        self._earlier.append(copy.deepcopy(self.workspace))

    def undo(self) -> None:
        view, self.workspace = self.workspace.view, self._earlier.pop()
        self.workspace.view, self.files_error = view, None

    def save(self) -> None:
        if not (self.workspace.drafts or self.workspace.uploads or self.folder.path.exists()):
            return  # someone who only looks leaves nothing behind
        self.folder.save(self.workspace)
        states = [self.workspace, *self._earlier]
        self.folder.keep_only(path for state in states for path in state.paths())

    def delete(self) -> None:
        self.workspace, self.files_error = Workspace(view=self.workspace.view), None
        self._earlier.clear()
        self._reviews.clear()
        self.folder.delete()

    def recopy(self) -> None:
        """Bring the draft up to date with the uploads and the data folder."""
        self.files_error = None
        if self.has_place:
            uploads = [p for p in self.workspace.uploads if p not in self.draft.unused_uploads]
            try:
                copy_from_files(self.draft, [self.folder.path / path for path in uploads])
            except InputError as error:
                self.files_error = error

    def choose(self, name: str) -> None:
        """Go to a country, by its code, or to an example. Each keeps what was typed for it."""
        if name in self.workspace.drafts:
            self._go_to(name, self.workspace.drafts[name])
        elif name.startswith(EXAMPLE):
            self._open(name, examples()[name.removeprefix(EXAMPLE)])
        elif name:
            self._go_to(name, country_draft(place_name(name)))

    def start_again(self) -> None:
        """Forget what was typed for this place."""
        name = self.workspace.current
        del self.workspace.drafts[name]
        self.workspace.current = ""
        if name.startswith(EXAMPLE) or place_name(name) != name:
            self.choose(name)

    def open(self, scenario: Scenario) -> None:
        """It takes the place of what was typed for its country."""
        self._open(Draft({"place": scenario.place[0]}).code, scenario)

    def add_files(self, files: Sequence[DataFile]) -> None:
        """Raises InputError, and changes nothing, if they do not fit."""
        before = copy.deepcopy(self.workspace)
        try:
            for file in files:
                self._add(file)
            self.recopy()
            if self.files_error:
                raise self.files_error
        except InputError:
            self.workspace = before
            self.recopy()
            raise
        self._earlier.append(before)

    def remove_file(self, path: str) -> None:
        self.workspace.uploads = [kept for kept in self.workspace.uploads if kept != path]
        if self.has_place:
            self._drop_district_files(lambda kept: kept == path)
        self.recopy()

    def adopt_fit(self, fitted: Scenario) -> None:
        keys = fitted.to_dict()
        for table in ("parameters", "places", "uncertainty"):
            self.draft.set((table,), keys.get(table))
        self.draft.set(("fit", "cautions"), keys.get("fit", {}).get("cautions"))

    def review(self, purpose: Purpose) -> Review:
        """The same object for as long as nothing changes that bears on the purpose."""
        if self.files_error:
            return Review(error=self.files_error)
        if not (self.has_place and self.draft.has_history):
            return Review()
        keys = self.draft.keys_for(purpose)
        if purpose not in self._reviews or self._reviews[purpose][0] != keys:
            self._reviews[purpose] = copy.deepcopy(keys), self._review(keys, purpose)
        return self._reviews[purpose][1]

    def _review(self, keys: Keys, purpose: Purpose) -> Review:
        refusals = {path: value.reason for path, value in refused_in(keys)}
        names = [strategy["name"] for strategy in keys["strategies"]]
        for index, name in enumerate(names):
            if isinstance(name, str) and names.count(name) > 1:
                text = _("Two strategies are called “{name}”. Rename one.")
                refusals["strategies", index, "name"] = text.format(name=name)
        if refusals or (purpose == "districts" and not self.draft.get(("districts", "files"))):
            return Review(refusals=refusals)
        try:
            limits.check_size(scenario := build_scenario(scenario_keys(keys), self.folder.path))
            return Review(koplik.load(scenario))
        except InputError as error:
            return Review(error=error)

    def _go_to(self, name: str, draft: Draft) -> None:
        with suppress(KeyError):
            take_back(self.draft)
        self.workspace.drafts[name], self.workspace.current = draft, name
        self.recopy()

    def _open(self, name: str, scenario: Scenario) -> None:
        """Earlier uploads stay, but do not alter a scenario that brings its own history."""
        kept = {path.as_posix(): self.folder.keep(path) for path in scenario.files().values()}
        draft = Draft.of(with_paths(scenario.to_dict(), kept), name.startswith(EXAMPLE))
        draft.unused_uploads = [] if draft.uses_data_folder else list(self.workspace.uploads)
        self._go_to(name, draft)

    def _add(self, file: DataFile) -> None:
        """A file replaces an earlier one of its name."""

        def is_namesake(path: str) -> bool:
            return Path(path).name == file.path.name

        if file.role != "national" and not self.has_place:
            text = _("{name} is about districts. Choose their country first, and add it again.")
            raise InputError(text.format(name=file.path.name))
        kept = self.folder.keep(file.path)
        if file.role == "national":
            uploads = [path for path in self.workspace.uploads if not is_namesake(path)]
            self.workspace.uploads = [*uploads, kept]
        elif file.role == "map":
            self.draft.set(("districts", "boundaries"), kept)
        else:
            self._drop_district_files(is_namesake)
            entry = {"file": kept} | file.mapping if file.mapping else kept
            self.draft.append(("districts", "files"), entry)
        in_use = [self.workspace.uploads, district_paths(self.draft) if self.has_place else []]
        if max(map(len, in_use)) > limits.MAX_FILES:
            text = _("The app takes {count} files. Remove some of the earlier ones.")
            raise InputError(text.format(count=limits.MAX_FILES))

    def _drop_district_files(self, is_unwanted: Callable[[str], bool]) -> None:
        def stays(entry: Any) -> bool:
            path = entry.get("file") if isinstance(entry, dict) else entry
            return not (isinstance(path, str) and is_unwanted(path))

        files = list(filter(stays, self.draft.get(("districts", "files")) or ()))
        self.draft.set(("districts", "files"), files or None)
        if not stays(self.draft.get(("districts", "boundaries"))):
            self.draft.set(("districts", "boundaries"), None)


def with_paths(value: Any, replacements: dict[str, str]) -> Any:
    """A scenario's keys, with other paths for its files."""
    if isinstance(value, dict):
        return {key: with_paths(item, replacements) for key, item in value.items()}
    if isinstance(value, list):
        return [with_paths(item, replacements) for item in value]
    return replacements.get(value, value) if isinstance(value, str) else value
