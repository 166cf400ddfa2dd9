"""Where work is done: in this process, in local ones, or on a Dask cluster. Results come back in order."""

import logging
import os
import pickle
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self, TypeVar

from faultrates.schema.problems import DataError, UsageError, counted
from faultrates.schema.versions import PACKAGE_VERSION
from faultrates.solver.parcels import Packer, Parcel

log = logging.getLogger(__name__)

Job = TypeVar("Job")
Result = TypeVar("Result")

#: Other processes are started only for work that would take longer than this here.
WORTH_SHARING_SECONDS = 4.0
CONNECT_SECONDS = 10.0
WAIT_FOR_WORKERS_SECONDS = 30.0
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Executor(AbstractContextManager["Executor"]):
    """A subclass says how to start a job and how to wait for it."""

    #: How many jobs are under way at once. Memory does not grow with their total.
    ahead = 1

    @property
    def cores(self) -> int:
        """How many jobs can be worked on at once."""
        raise NotImplementedError

    def map(self, function: Callable[[Job], Result], jobs: Iterable[Job], count: int) -> Iterator[Result]:
        """Yield `function` of each of `count` jobs, in the order of the jobs."""
        running: deque[Any] = deque()
        for job in jobs:
            running.append(self._start(function, job))
            if len(running) >= self.ahead:
                yield self._finish(running.popleft())
        while running:
            yield self._finish(running.popleft())

    def limit(self, jobs: int | None) -> None:
        """Learn that only this many jobs fit in this machine's memory at once."""

    def _start(self, function: Callable[[Job], Result], job: Job) -> Any:
        raise NotImplementedError

    def _finish(self, started: Any) -> Any:
        raise NotImplementedError


class Local(Executor):
    """Left to choose, it works in this process until it sees that the rest will be slow, and then on every core."""

    def __init__(self, workers: int | None = None) -> None:
        self.chosen, self.workers = workers is not None, workers or usable_cores()
        self.ahead, self._pool = 2 * self.workers, None
        self._packer, self._folder = Packer(self._put_in_a_file), ExitStack()

    @property
    def cores(self) -> int:
        return self.workers

    def _put_in_a_file(self, data: bytes) -> Path:
        (file := Path(self._folder.enter_context(TemporaryDirectory(prefix="faultrates")), "shared")).write_bytes(data)
        return file

    def limit(self, jobs: int | None) -> None:
        if jobs and jobs < self.workers:
            if self.chosen:
                log.warning("there is memory for only %s, so no more are started", counted(jobs, "worker"))
            self.workers = self.ahead = jobs

    def map(self, function: Callable[[Job], Result], jobs: Iterable[Job], count: int) -> Iterator[Result]:
        jobs, start = iter(jobs), time.monotonic()
        for done in range(count):
            slow = done and (time.monotonic() - start) / done * (count - done) > WORTH_SHARING_SECONDS
            if self.workers > 1 and (self.chosen or (slow and count - done > 2)):
                yield from super().map(function, jobs, count - done)
                return
            yield function(next(jobs))

    def _start(self, function: Callable[[Job], Result], job: Job) -> Any:
        import loky  # unlike multiprocessing, it does not run the user's script again in each worker

        self._pool = pool = self._pool or loky.ProcessPoolExecutor(
            self.workers, initializer=_leave_interrupts_to_the_parent, env=_ONE_THREAD
        )
        try:
            return pool.submit(_do, PACKAGE_VERSION, function, *self._packer.packed(job))
        except loky.BrokenProcessPool as error:
            raise _lost_worker() from error

    def _finish(self, started: Any) -> Any:
        import loky

        try:
            return started.result()
        except loky.BrokenProcessPool as error:
            raise _lost_worker() from error

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._folder.close()


class Cluster(Executor):
    """Dask gives a lost worker's jobs to the others."""

    def __init__(self, address: str) -> None:
        self.address, self._packer = address, Packer(self._put_on_the_cluster)

    @property
    def cores(self) -> int:
        return self.ahead // 2

    def _put_on_the_cluster(self, data: bytes) -> Any:
        """As the result of a task, which Dask hands to each worker once, and can make again if a worker is lost."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(pickle.loads, data, pure=False)

    def __enter__(self) -> Self:
        try:
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs the extra `cluster`: pip install '.[cluster]'") from None
        try:
            self.client = distributed.Client(self.address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise DataError(
                f"the scheduler at {self.address!r} cannot be reached ({error}); nothing was changed. "
                "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT"
            ) from error
        self.ahead = 2 * max(sum(self.client.nthreads().values()), 2)
        return self

    def _start(self, function: Callable[[Job], Result], job: Job) -> Any:
        if self.client.status != "running":
            raise self._lost("was lost")
        return self.client.submit(_do, PACKAGE_VERSION, function, *self._packer.packed(job), pure=False)

    def _finish(self, started: Any) -> Any:
        import concurrent.futures

        import distributed

        last_seen = time.monotonic()
        while time.monotonic() - last_seen < WAIT_FOR_WORKERS_SECONDS:
            try:
                with suppress(TimeoutError):
                    return started.result(timeout=1)
                if self.client.status == "running" and (threads := self._threads_at_work()):
                    last_seen, self.ahead = time.monotonic(), 2 * max(threads, 2)
            except distributed.KilledWorker as error:
                raise _lost_worker() from error
            except ImportError as error:
                raise self._lost(f"has a worker that lacks a package ({error})") from error
            except RuntimeError as error:
                if "deserialization of the task graph" not in str(error):
                    raise
                raise self._lost(
                    "cannot read our work: it too needs faultrates installed, as its workers do"
                ) from error
            except (OSError, concurrent.futures.CancelledError) as error:
                raise self._lost("was lost") from error
        if self.client.status == "running" and self.client.nthreads():
            raise self._lost(f"has had every worker paused for want of memory for {WAIT_FOR_WORKERS_SECONDS:g} s")
        raise self._lost(f"has had no workers for {WAIT_FOR_WORKERS_SECONDS:g} s")

    def _threads_at_work(self) -> int:
        """The client's own `nthreads` counts paused workers too."""
        return sum(self.client.sync(self.client.scheduler.ncores_running).values())

    def _lost(self, what: str) -> DataError:
        return DataError(f"the scheduler at {self.address!r} {what}; what was stored is kept, so run the command again")

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self.client.close(timeout=CONNECT_SECONDS)


def usable_cores() -> int:
    """The cores that this process may run on. A batch system or a container often allows fewer than there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def one_thread_for_matrices() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread. Its threads gain a tenth on an idle machine, and on a busy one wait for each other."""
    import scipy.linalg  # noqa: F401, since only a library that is loaded can be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def executor(workers: int | None, scheduler: str | None) -> Executor:
    """Return the executor that the user has asked for.

    Args:
        workers: How many local processes to use; None to share the work only if it proves slow.
        scheduler: The address of a Dask scheduler, in place of those.
    """
    if workers is not None and (scheduler or not isinstance(workers, int) or not 1 <= workers <= 1024):
        raise UsageError("workers is a number of local processes, from 1 to 1024; leave it out beside a scheduler")
    return Cluster(scheduler) if scheduler else Local(workers)


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _do(version: str, function: Callable[[Any], Result], parcel: Parcel, shared: list[Any]) -> Result:
    if version != PACKAGE_VERSION:
        raise DataError(f"a worker has faultrates {PACKAGE_VERSION}, not {version}; install the same one everywhere")
    return function(parcel.opened(shared))


def _lost_worker() -> DataError:
    return DataError(
        "a worker died, perhaps because it ran out of memory; what was stored is kept, so run the command again"
    )
