"""Takes in uploads, at paths that only the server chooses.

Shiny reports an upload as an input's value, which a client can set to any path it likes. The app
never reads those values: it answers the page's two upload messages itself, and stores the bytes.
"""

import secrets
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shiny import Session
from shiny.types import SafeException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from koplik.app import limits

ROUTE = "/upload/{token}"
_MAX_OPEN_BATCHES = 4  # for one visitor; beyond that, the oldest was abandoned


@dataclass(frozen=True)
class Upload:
    name: str  # as the client gave it, so only for showing
    path: Path


@dataclass(eq=False)
class _Batch:
    folder: Path
    awaited: list[str]  # the names of the files that are still to come
    received: list[Upload] = field(default_factory=list)


_BATCHES: dict[str, _Batch] = {}  # by a secret that only their own visitor is told


def accept_uploads(
    session: Session, folder: Path, takers: Mapping[str, Callable[[list[Upload]], None]]
) -> None:
    """Store this visitor's uploads under `folder`, and hand them to the taker of their input."""
    tokens: list[str] = []

    def discard(token: str) -> None:
        tokens.remove(token)
        shutil.rmtree(_BATCHES.pop(token).folder, ignore_errors=True)

    async def begin(files: Any) -> dict[str, str]:
        if not 1 <= len(files) <= limits.MAX_FILES:
            raise SafeException(f"The app takes {limits.MAX_FILES} files. Choose fewer.")
        if _bytes_under(folder) > limits.MAX_KEPT_BYTES:
            most = limits.MAX_KEPT_BYTES // limits.MEGABYTE
            raise SafeException(f"The app keeps {most} MB of files for one visitor.")
        names = [str(file["name"]) for file in files]
        if len(tokens) == _MAX_OPEN_BATCHES:
            discard(tokens[0])
        tokens.append(token := secrets.token_hex(16))
        _BATCHES[token] = _Batch(folder / f"incoming-{token}", names)
        _BATCHES[token].folder.mkdir()
        return {"jobId": token, "uploadUrl": ROUTE.format(token=token).lstrip("/")}

    async def end(token: Any, input_id: Any) -> None:
        if token not in tokens:
            return
        batch = _BATCHES[token]
        if batch.awaited or not batch.received or input_id not in takers:
            discard(token)
            raise SafeException("The upload was cut short. Try again.")
        tokens.remove(token)
        takers[input_id](_BATCHES.pop(token).received)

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
        batch.awaited.append(upload.name)  # so the batch can never pass for whole
        upload.path.unlink(missing_ok=True)
        return PlainTextResponse("The upload could not be stored.", 400)
    batch.received.append(upload)
    return PlainTextResponse("OK")


def _bytes_under(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
