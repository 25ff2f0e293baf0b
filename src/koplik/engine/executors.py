"""One way to run jobs, on threads or a Dask cluster, with progress, resuming and failed draws."""

import hashlib
import itertools
import logging
import os
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from koplik.core.errors import InputError, SimulationError
from koplik.core.files import write_atomically
from koplik.engine.fingerprint import code_fingerprint, fingerprint
from koplik.engine.simulator import Draw

Task = TypeVar("Task")
Answer = TypeVar("Answer")
# Called with the work done and the work in all. Raising from it stops the run.
Progress = Callable[[int, int], None]

CONNECT_SECONDS = 20
ANSWERS_FOLDER = ".koplik-answers"


class SchedulerLostError(SimulationError, ConnectionError):
    """The same command can carry on, once the scheduler is back."""


class _Pool(NamedTuple):
    submit: Callable[[Callable[[Any], Any], Any], futures.Future]
    slots: Callable[[], int]


@dataclass
class _Count:
    progress: Progress | None
    done: int = 0
    total: int = 0
    resumed: int = 0


@dataclass(frozen=True)
class Executor:
    """Runs `function(task)`. For Dask or a resume, both must be picklable and hold all inputs."""

    _pool: _Pool
    _threads: _Pool
    _count: _Count
    folder: Path | None  # where finished work outlasts a stop

    @property
    def local(self) -> "Executor":
        """The same on this machine's threads, for tasks that share live objects."""
        return replace(self, _pool=self._threads)

    @property
    def resumed(self) -> int:
        """The number of tasks whose answers came from a stopped run."""
        return self._count.resumed

    def expect(self, steps: int) -> None:
        """Add to the total that progress is told, so that the time remaining holds."""
        self._count.total += steps

    def advance(self, steps: int = 1) -> None:
        count = self._count
        count.done += steps
        count.total = max(count.total, count.done)
        if count.progress:
            count.progress(count.done, count.total)

    def map(
        self,
        function: Callable[[Task], Answer],
        tasks: Iterable[Task],
        steps: int = 1,
        resume: bool = False,
    ) -> list[Answer]:
        """Answers in the order of the tasks, each of which counts as `steps` of progress.

        With `resume`, answers are kept in `folder` under a checksum of the function and the task.
        """
        waiting = dict(enumerate(tasks))
        self.expect(max(self._count.done + steps * len(waiting) - self._count.total, 0))
        answers: dict[int, Answer] = {}
        paths: dict[int, Path] = {}
        if resume and self.folder:
            folder, shared = self.folder / ANSWERS_FOLDER, fingerprint(function)
            paths = {index: folder / fingerprint(shared, task) for index, task in waiting.items()}
            answers = {index: kept for index, path in paths.items() for kept in _kept(path)}
            self._count.resumed += len(answers)
            self.advance(steps * len(answers))
        missing = [(index, task) for index, task in waiting.items() if index not in answers]
        for (index, _), answer in self.completed(partial(_on_second, function), missing):
            answers[index] = answer
            if paths:
                pickled = pickle.dumps(answer)
                write_atomically(paths[index], hashlib.sha256(pickled).digest() + pickled)
            if steps:
                self.advance(steps)
        return [answers[index] for index in waiting]

    def map_draws(
        self, function: Callable[[Draw], Answer], draws: Iterable[Draw], steps: int = 1
    ) -> list[Answer]:
        """As `map`, with a resume, and with one error for all the draws that fail."""
        answers = self.map(partial(attempt, function), draws, steps, resume=True)
        require_no_failure([one for one in answers if isinstance(one, Failure)], len(answers))
        return [answer for answer in answers if not isinstance(answer, Failure)]

    def completed(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task]
    ) -> Iterator[tuple[Task, Answer]]:
        """Answers as they finish, uncounted. Few tasks wait at a time, so memory stays flat."""
        waiting = iter(tasks)
        running: dict[futures.Future, Task] = {}
        try:
            while True:
                room = max(2 * self._pool.slots() - len(running), 0)
                for task in itertools.islice(waiting, room):
                    running[self._pool.submit(function, task)] = task
                if not running:
                    return
                # The time-out lets Ctrl-C through on Windows, and notices new cluster workers.
                done, _ = futures.wait(running, timeout=1, return_when=futures.FIRST_COMPLETED)
                for future in done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


class Failure(NamedTuple):
    draw: int
    reason: str


def attempt(function: Callable[[Draw], Answer], draw: Draw) -> Answer | Failure:
    """A draw that fails does not stop the others, so that the user learns how many do."""
    try:
        return function(draw)
    except (SimulationError, ArithmeticError, ValueError) as error:
        values = ", ".join(f"{name} {value:.4g}" for name, value in draw.parameters.items())
        return Failure(draw.number, f"{error} It had {values or 'the stated parameters'}.")


def require_no_failure(failures: Sequence[Failure], draw_count: int) -> None:
    if failures:
        draw, reason = min(failures)
        raise SimulationError(
            f"{len(failures)} of {draw_count} draws failed, and leaving them out would bias every "
            f"interval and chance. Draw {draw}: {reason}"
        )


@contextmanager
def open_executor(
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    folder: Path | None = None,
) -> Iterator[Executor]:
    """`scheduler` is a Dask address or client; without one, `workers` threads or one a core."""
    if workers is not None and workers < 1:
        raise InputError(
            f"workers is {workers}; expected 1 or more. Leave it out to use every core."
        )
    if workers is not None and scheduler is not None:
        raise InputError("Both workers and a scheduler are given. A cluster has its own; keep one.")
    with ExitStack() as stack:
        count = workers or _core_count()
        threads = _Pool(
            stack.enter_context(futures.ThreadPoolExecutor(count)).submit, lambda: count
        )
        if isinstance(scheduler, str):
            # Dask logs a traceback as it loses its scheduler, which we report in one sentence.
            log = logging.getLogger("distributed.client")
            stack.callback(setattr, log, "disabled", log.disabled)
            log.disabled = True
            scheduler = stack.enter_context(_connect(scheduler))
        pool = threads if scheduler is None else stack.enter_context(_on_cluster(scheduler))
        yield Executor(pool, threads, _Count(progress), folder)


def _kept(path: Path) -> list[Any]:
    """The answer in the file, or none if that is missing or damaged."""
    content = path.read_bytes() if path.exists() else b""
    checksum, pickled = content[:32], content[32:]
    return [pickle.loads(pickled)] if hashlib.sha256(pickled).digest() == checksum else []


def _on_second(function: Callable[[Task], Answer], numbered: tuple[int, Task]) -> Answer:
    return function(numbered[1])


@contextmanager
def _on_cluster(client: Any) -> Iterator[_Pool]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    cluster, code = client.get_executor(pure=False), code_fingerprint()
    address, had_workers = client.scheduler.address, True
    lost = SchedulerLostError(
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
        yield _Pool(lambda *task: cluster.submit(_on_same_code, code, *task), slots)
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
        raise lost from None


def _on_same_code(code: str, function: Callable[[Task], Answer], task: Task) -> Answer:
    if code != code_fingerprint():
        raise SimulationError(
            "A Dask worker has another version of Koplik. Install this one on every worker."
        )
    return function(task)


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
