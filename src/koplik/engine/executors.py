"""One way to run jobs, on this machine's threads or on a Dask cluster."""

import itertools
import logging
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from koplik.core.errors import InputError, SimulationError
from koplik.engine.fingerprint import code_fingerprint

Job = TypeVar("Job")
Answer = TypeVar("Answer")
# Called with the work done and the work in all. Raising from it stops the run.
Progress = Callable[[int, int], None]

CONNECT_SECONDS = 20


@dataclass(frozen=True)
class Executor:
    """Runs `function(job)`. For Dask, the function must be importable and the job picklable."""

    _submit: Callable[[Callable[[Any], Any], Any], futures.Future]
    _slots: Callable[[], int]

    def completed(
        self, function: Callable[[Job], Answer], jobs: Iterable[Job]
    ) -> Iterator[tuple[Job, Answer]]:
        """Answers as they finish. Only a few jobs wait at a time, so memory stays flat."""
        waiting = iter(jobs)
        running: dict[futures.Future, Job] = {}
        try:
            while True:
                for job in itertools.islice(waiting, max(2 * self._slots() - len(running), 0)):
                    running[self._submit(function, job)] = job
                if not running:
                    return
                # The time-out lets Ctrl-C through on Windows, and notices new cluster workers.
                done, _ = futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED)
                for future in done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()

    def map(
        self,
        function: Callable[[Job], Answer],
        jobs: Iterable[Job],
        progress: Progress | None = None,
    ) -> list[Answer]:
        """Answers in the order of the jobs."""
        numbered = list(enumerate(jobs))
        answers: dict[int, Answer] = {}
        for (index, _), answer in self.completed(_OnSecond(function), numbered):
            answers[index] = answer
            if progress:
                progress(len(answers), len(numbered))
        return [answers[index] for index in range(len(numbered))]


@contextmanager
def open_executor(workers: int | None = None, scheduler: Any = None) -> Iterator[Executor]:
    """`scheduler` is a Dask address or client; without one, `workers` threads or one a core."""
    if workers is not None and workers < 1:
        raise InputError(
            f"workers is {workers}; expected 1 or more. Leave it out to use every core."
        )
    if scheduler is None:
        count = workers or _core_count()
        with futures.ThreadPoolExecutor(count) as threads:
            yield Executor(threads.submit, lambda: count)
        return
    if workers is not None:
        raise InputError("Both workers and a scheduler are given. A cluster has its own; keep one.")
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            # Dask logs a traceback as it loses its scheduler, which we report in one sentence.
            log = logging.getLogger("distributed.client")
            stack.callback(setattr, log, "disabled", log.disabled)
            log.disabled = True
            scheduler = stack.enter_context(_connect(scheduler))
        yield stack.enter_context(_on_cluster(scheduler))


@contextmanager
def _on_cluster(client: Any) -> Iterator[Executor]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    cluster, code = client.get_executor(pure=False), code_fingerprint()
    address, had_workers = client.scheduler.address, True
    lost = SimulationError(
        f"The Dask scheduler at {address} was lost. Start it again, and repeat the command."
    )

    def slots() -> int:
        nonlocal had_workers
        if client.status != "running":
            raise lost
        try:
            threads = sum(client.nthreads().values())
        except (OSError, AttributeError):  # the client drops its scheduler as the link breaks
            raise lost from None
        if had_workers and not threads:  # no error, as a batch system may have them in its queue
            logging.getLogger("koplik").warning(
                "The Dask scheduler at %s has no workers, so Koplik is waiting for one. "
                "Start one with: dask worker %s",
                *[address] * 2,
            )
        had_workers = threads > 0
        return max(threads, 2)

    try:
        yield Executor(lambda *task: cluster.submit(_on_same_code, code, *task), slots)
    except KilledWorker:
        raise SimulationError(
            "Several Dask workers died on one job. Their logs say why; most often they need more "
            "memory."
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(
            error, CommClosedError | futures.CancelledError
        ):
            raise
        for note in getattr(error, "__notes__", ()) if error is not lost else ():
            lost.add_note(note)
        raise lost from None


@dataclass(frozen=True)
class _OnSecond:
    function: Callable[[Any], Any]

    def __call__(self, numbered_job: tuple[int, Any]) -> Any:
        return self.function(numbered_job[1])


def _on_same_code(code: str, function: Callable[[Job], Answer], job: Job) -> Answer:
    if code != code_fingerprint():
        raise SimulationError(
            "A Dask worker has another version of Koplik. Install this one on every worker."
        )
    return function(job)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In Koplik\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f'No Dask scheduler answered at "{address}". Check that it is running, and give its '
            "address as tcp://HOST:PORT."
        ) from None


def _core_count() -> int:
    # A batch system may grant fewer cores than the machine has.
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
