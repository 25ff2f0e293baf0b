"""Work in a thread, so that one visitor's run never holds up another's page."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from koplik.app import limits
from koplik.core.errors import InputError, SimulationError
from koplik.engine.executors import Progress
from koplik.report.language import N_, _, current_language, speaking

FAILED = N_("Koplik failed on this request. The server's log says why.")
# Over all visitors. Apart, so that a brief never waits behind a fit.
_LONG_PLACES = threading.BoundedSemaphore(limits.MAX_LONG_JOBS)
_SHORT_PLACES = threading.BoundedSemaphore(limits.MAX_SHORT_JOBS)
_LOOK_UP_SECONDS = 0.05

Work = Callable[[Progress], Any]
Post = Callable[[Callable[[], None]], object]  # runs a function on the visit's own thread


class _Cancelled(BaseException):
    """Not an Exception, so that nothing on the way takes it for a failed draw or download."""


@dataclass(eq=False)
class Request:
    """One piece of work, and then its `value` or its `error`."""

    work: Work
    is_long: bool = False
    done: int = 0
    total: int = 0
    is_waiting: bool = False  # for other visitors' work to end
    value: Any = None
    error: InputError | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    _language: str = field(default_factory=current_language)
    _deadline: float = 0.0

    def carry_out(self) -> None:
        places = _LONG_PLACES if self.is_long else _SHORT_PLACES
        while not places.acquire(timeout=_LOOK_UP_SECONDS):
            self.is_waiting = True
            if self.cancelled.is_set():
                return
        self.is_waiting, self._deadline = False, time.monotonic() + limits.MAX_SECONDS
        with speaking(self._language):
            try:
                self._report(0, 0)
                self.value = self.work(self._report)
            except _Cancelled:
                pass
            except InputError as error:
                self.error = error
            except SimulationError as error:
                self.error = InputError(str(error))
            except Exception:
                # The visit goes on. The details are for the server's owner.
                logging.getLogger("koplik").exception("A request failed")
                self.error = InputError(_(FAILED))
            finally:
                places.release()

    def _report(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self.cancelled.is_set():
            raise _Cancelled
        if time.monotonic() > self._deadline:
            text = _("The app stops work after {minutes} minutes. The command line has no limit.")
            raise InputError(text.format(minutes=limits.MAX_SECONDS // 60))


class Job:
    """Carries out one request at a time, and holds the last result.

    The result of a cancelled request is never delivered.
    """

    def __init__(self, label: str, post: Post, finish: Callable[[], None], is_long: bool) -> None:
        self.label = label
        self.subject: object = None  # what the last request was about
        self.running: Request | None = None
        self.value: Any = None  # it stays while the next is worked out, to be shown dimmed
        self.error: InputError | None = None
        self.is_current = False  # whether the value is that of the last request
        self._post, self._finish, self._is_long = post, finish, is_long
        self._turn = threading.Lock()

    @property
    def was_cancelled(self) -> bool:
        return self.subject is not None and not (self.running or self.error or self.is_current)

    def start(self, work: Work, subject: object = True) -> None:
        self.forget()
        self.subject, self.running = subject, Request(work, self._is_long)
        threading.Thread(target=self._carry_out, args=[self.running], daemon=True).start()

    def cancel(self) -> None:
        if self.running:
            self.running.cancelled.set()
        self.running = None

    def forget(self) -> None:
        """Its subject has changed."""
        self.cancel()
        self.subject, self.error, self.is_current = None, None, False

    def clear(self) -> None:
        self.forget()
        self.value = None

    def _carry_out(self, request: Request) -> None:
        with self._turn:
            request.carry_out()
        self._post(lambda: self._deliver(request))

    def _deliver(self, request: Request) -> None:
        if request is self.running:
            self.running, self.error, self.is_current = None, request.error, not request.error
            self.value = self.value if request.error else request.value
            self._finish()
