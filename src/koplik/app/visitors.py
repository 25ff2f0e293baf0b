"""Tells visitors apart by a secret in a cookie, and gives each a visit and a folder."""

import hashlib
import re
import secrets
import time
from pathlib import Path

from koplik.app import limits
from koplik.app.jobs import Post
from koplik.app.visit import Visit
from koplik.app.workspace import VisitorFolder
from koplik.readers.folders import data_folder

COOKIE = "koplik-visitor"
_SECRET_BYTES = 32
_DAY_SECONDS = 86_400


def new_secret() -> str:
    return secrets.token_hex(_SECRET_BYTES)


def is_secret(text: str | None) -> bool:
    """Whether it is long enough that no other visitor could have the same by chance."""
    return bool(re.fullmatch(f"[0-9a-f]{{{2 * _SECRET_BYTES}}}", text or ""))


def visitors_folder() -> Path:
    return data_folder() / "visitors"


class Visitors:
    """A visit outlasts its page, so that a reload finds its results and its running work."""

    def __init__(self, is_local: bool) -> None:
        self._is_local = is_local
        self._visits: dict[str, Visit] = {}  # the latest to come is last
        self._next_expiry = 0.0

    def visit_of(self, secret: str | None, language: str, post: Post) -> Visit:
        # The folder's name is a digest: a cookie cannot steer it, and it gives no cookie away.
        secret = secret if secret and is_secret(secret) else new_secret()
        name = hashlib.sha256(secret.encode()).hexdigest()[:32]
        visit = self._visits.pop(name, None)
        if visit is None:
            visit = Visit(VisitorFolder(visitors_folder() / name), self._is_local, language, post)
        idle = [other for other, kept in self._visits.items() if not kept.is_watched]
        for other in idle[: -limits.MAX_IDLE_VISITS]:
            self._visits.pop(other).end()
        self._visits[name] = visit
        self._delete_expired()
        return visit

    def end(self) -> None:
        while self._visits:
            self._visits.popitem()[1].end()

    def _delete_expired(self) -> None:
        """On the user's own computer, work stays until they delete it."""
        if self._is_local or time.time() < self._next_expiry:
            return
        self._next_expiry = time.time() + _DAY_SECONDS
        for path in visitors_folder().glob("*/"):
            folder = VisitorFolder(path)
            is_old = time.time() - folder.last_used() > limits.KEPT_DAYS * _DAY_SECONDS
            if is_old and path.name not in self._visits:
                folder.delete()
