"""All that one visitor has typed and uploaded, and the folder that keeps it between visits."""

import copy
import filecmp
import json
import secrets
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from koplik.app.draft import Draft, Refused
from koplik.app.from_files import take_back
from koplik.core.files import write_atomically
from koplik.readers import cache, files

FORMAT_VERSION = 1
_SAVED, _FILES, _REFUSED = "work.json", "files", "$refused"


@dataclass(eq=False)
class Workspace:
    """Paths are relative to the visitor's folder."""

    drafts: dict[str, Draft] = field(default_factory=dict)  # by place's code, or "example:NAME"
    current: str = ""  # none until a country is chosen
    uploads: list[str] = field(default_factory=list)  # national tables, which serve every draft
    view: str = "brief"
    requested: list[str] = field(default_factory=list)  # such as "plan", to be run after a restart

    def paths(self) -> Iterator[str]:
        yield from self.uploads
        for draft in self.drafts.values():
            yield from district_paths(draft)


def district_paths(draft: Draft) -> list[str]:
    """A file that is typed in place has none."""
    files = [*(draft.get(("districts", "files")) or ()), draft.get(("districts", "boundaries"))]
    paths = [entry.get("file") if isinstance(entry, dict) else entry for entry in files]
    return [path for path in paths if isinstance(path, str)]


class VisitorFolder:
    """It is made when there is first something to keep."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self) -> Workspace | None:
        """None if the saved work cannot be read, which then stays under another name."""
        saved = self.path / _SAVED
        if not saved.exists():
            return Workspace()
        try:
            state = json.loads(saved.read_bytes(), object_hook=_with_refused)
            if state.pop("format_version") > FORMAT_VERSION:
                raise ValueError("saved by a later Koplik")
            drafts = {name: Draft(**stored) for name, stored in state["drafts"].items()}
            saved.touch()  # a shared server keeps work for a time after its last use
            return Workspace(**state | {"drafts": drafts})
        except (ValueError, KeyError, TypeError, AttributeError):
            unread = self.path / f"unread-{secrets.token_hex(4)}"
            unread.mkdir()
            for path in (saved, self.path / _FILES):
                if path.exists():
                    path.rename(unread / path.name)
            return None

    def save(self, workspace: Workspace) -> None:
        """Only what was typed: the figures of files are copied again when it is opened."""
        drafts = {}
        for name, draft in workspace.drafts.items():
            take_back(draft := copy.deepcopy(draft))
            drafts[name] = {key: value for key, value in vars(draft).items() if key != "filed"}
        state = {"format_version": FORMAT_VERSION} | vars(workspace) | {"drafts": drafts}
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        text = json.dumps(state, default=lambda value: {_REFUSED: [value.text, value.reason]})
        write_atomically(self.path / _SAVED, text)

    def keep(self, source: Path) -> str:
        """Copy a file in under its own name, which messages and sources use."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        kept = Path(_FILES, secrets.token_hex(4), source.name)
        (self.path / kept).parent.mkdir(parents=True)
        shutil.copyfile(source, self.path / kept)
        return kept.as_posix()

    def keep_only(self, paths: Iterable[str]) -> None:
        wanted = {self.path / path for path in paths}
        for path in set(self.path.glob(f"{_FILES}/*/*")) - wanted:
            cache.forget(files.checksum(path))
            shutil.rmtree(path.parent, ignore_errors=True)

    def holds_copy_of(self, path: Path) -> bool:
        return any(filecmp.cmp(path, kept, False) for kept in self.path.glob(f"{_FILES}/*/*"))

    def delete(self) -> None:
        self.keep_only([])
        if self.path.exists():
            shutil.rmtree(self.path)

    def last_used(self) -> float:
        saved = self.path / _SAVED
        return (saved if saved.exists() else self.path).stat().st_mtime


def _with_refused(table: dict[str, Any]) -> Any:
    match table:
        case {"$refused": [str(text), str(reason)]}:
            return Refused(text, reason)
    return table
