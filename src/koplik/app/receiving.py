"""Takes in uploads, at paths that only the server chooses.

Shiny reports an upload as an input's value, which a client can set to any path it likes. The app
never reads those values: it answers the page's two upload messages itself, and stores the bytes.
"""

import secrets
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from shiny import Session
from shiny.types import SafeException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from koplik.app import limits
from koplik.core.errors import InputError
from koplik.report.language import _, speaking

ROUTE = "/upload/{token}"
INPUTS = ("data_files", "district_files", "scenario_file")
_MAX_OPEN_BATCHES = 3  # for one visitor; beyond that, the oldest was abandoned


@dataclass(frozen=True)
class Upload:
    name: str  # as the client gave it, so only for showing
    path: Path


class Receiver(Protocol):
    language: str
    scratch: Path

    def check_room(self) -> None: ...


@dataclass(eq=False)
class _Batch:
    folder: Path
    awaited: list[str]  # the names of the files that are still to come
    count: int
    received: list[Upload] = field(default_factory=list)


_BATCHES: dict[str, _Batch] = {}  # by a secret that only their own visitor is told


def accept_uploads(
    session: Session, visit: Receiver, take: Callable[[str, list[Upload]], None]
) -> None:
    """Store this visitor's uploads, and hand each whole batch to `take` with its input's id."""
    tokens: list[str] = []

    def discard(token: str) -> None:
        tokens.remove(token)
        shutil.rmtree(_BATCHES.pop(token).folder, ignore_errors=True)

    async def begin(files: Any) -> dict[str, str]:
        with speaking(visit.language):
            if not 1 <= len(files) <= limits.MAX_FILES:
                text = _("The app takes {count} files at a time. Choose fewer.")
                raise SafeException(text.format(count=limits.MAX_FILES))
            try:
                visit.check_room()
            except InputError as error:
                raise SafeException(str(error)) from None
        names = [str(file["name"]) for file in files]
        if len(tokens) == _MAX_OPEN_BATCHES:
            discard(tokens[0])
        tokens.append(token := secrets.token_hex(16))
        _BATCHES[token] = _Batch(Path(tempfile.mkdtemp(dir=visit.scratch)), names, len(names))
        return {"jobId": token, "uploadUrl": ROUTE.format(token=token).lstrip("/")}

    async def end(token: Any, input_id: Any) -> None:
        if token not in tokens:
            return
        if len(_BATCHES[token].received) < _BATCHES[token].count or input_id not in INPUTS:
            discard(token)
            with speaking(visit.language):
                raise SafeException(_("The upload was cut short. Try again."))
        tokens.remove(token)
        take(input_id, _BATCHES.pop(token).received)

    def discard_all() -> None:
        while tokens:
            discard(tokens[0])

    session.set_message_handler("uploadInit", begin)  # type: ignore[arg-type]
    session.set_message_handler("uploadEnd", end)
    session.on_ended(discard_all)


async def receive(request: Request) -> Response:
    """The next file of a batch. The site's guard has already checked its size."""
    batch = _BATCHES.get(request.path_params["token"])
    if batch is None or not batch.awaited:
        return PlainTextResponse("No such upload is under way.", 400)
    upload = Upload(batch.awaited.pop(0), batch.folder / secrets.token_hex(8))
    try:
        with upload.path.open("xb") as file:
            async for chunk in request.stream():
                file.write(chunk)
    except (ClientDisconnect, OSError):
        upload.path.unlink(missing_ok=True)
        return PlainTextResponse("The upload could not be stored.", 400)
    batch.received.append(upload)
    return PlainTextResponse("OK")
