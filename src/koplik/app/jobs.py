"""Work in a thread, so that one visitor's run never holds up another's page."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from shiny import reactive

from koplik.app import limits
from koplik.core.errors import InputError, SimulationError
from koplik.engine.executors import Progress

FAILED = "Koplik failed on this request. The server's log says why."
_LONG_JOBS = threading.BoundedSemaphore(limits.MAX_LONG_JOBS)


class _Cancelled(Exception):
    pass


@dataclass(eq=False)
class Request:
    """One piece of work, and then its `value` or its `error`."""

    work: Callable[[Progress], Any]
    is_long: bool = False
    done: int = 0
    total: int = 0
    value: Any = None
    error: InputError | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    _deadline: float = 0.0

    def carry_out(self) -> None:
        if self.is_long and not _LONG_JOBS.acquire(blocking=False):
            self.error = InputError("The server is busy with other long runs. Try again shortly.")
            return
        try:
            self._deadline = time.monotonic() + limits.MAX_SECONDS
            self._report(0, 0)
            self.value = self.work(self._report)
        except _Cancelled:
            pass
        except (InputError, SimulationError) as error:
            self.error = InputError(str(error))
        except Exception:
            # The visit goes on, with all that was typed. The details are for the server's owner.
            logging.getLogger("koplik").exception("A request failed")
            self.error = InputError(FAILED)
        finally:
            if self.is_long:
                _LONG_JOBS.release()

    def _report(self, done: int, total: int) -> None:
        self.done, self.total = done, total
        if self.cancelled.is_set():
            raise _Cancelled
        if time.monotonic() > self._deadline:
            raise InputError(
                f"The app stops a run after {limits.MAX_SECONDS // 60} minutes. Ask for fewer "
                f"draws, models or years. {limits.ELSEWHERE}"
            )


class Job:
    """Carries out one request at a time. The result of a cancelled one is never delivered."""

    def __init__(self, finish: Callable[[Request], None], is_long: bool = False) -> None:
        self.running: reactive.Value[Request | None] = reactive.Value(None)
        self._is_long = is_long
        self._latest: Request | None = None
        self._task = reactive.ExtendedTask(self._in_thread)

        @reactive.effect
        def deliver() -> None:
            request = self._task.result() if self._task.status() == "success" else None
            if request and not request.cancelled.is_set():
                with reactive.isolate():
                    if request is self._latest:
                        self.running.set(None)
                    finish(request)

    def start(self, work: Callable[[Progress], Any], replaces: bool = True) -> None:
        if replaces:
            self.cancel()
        self._latest = Request(work, self._is_long)
        self.running.set(self._latest)
        self._task.invoke(self._latest)

    def cancel(self) -> None:
        self.stop_thread()
        self.running.set(None)

    def stop_thread(self) -> None:
        if self._latest:
            self._latest.cancelled.set()

    async def _in_thread(self, request: Request) -> Request:
        await asyncio.to_thread(request.carry_out)
        return request
