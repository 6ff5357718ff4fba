"""Run independent tasks on this machine's cores, or on a Dask cluster. The numbers are the same either way."""

import contextlib
import functools
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from firmware_sim.errors import InputError, SeisrigError

T = TypeVar("T")
R = TypeVar("R")

MAX_JOBS = 1024
_CONNECT_S = 10
_FIRST_WORKER_S = 60
_TASKS_AHEAD = 4  # for each worker


def check_jobs(jobs: int | None) -> int:
    """Return how many processes to use."""
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs = {jobs} must be from 1 to {MAX_JOBS}; leave it out to use every core")
    if jobs:
        return jobs
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def one_thread() -> contextlib.AbstractContextManager[object]:
    """For linear algebra on small matrices. One thread is faster, and gives the same bits on any number of cores."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    """Finding them takes as long as a small fit."""
    import scipy.linalg  # noqa: F401  so that its own pool is among them

    return ThreadpoolController()


def run_tasks(
    work: Callable[[T], R],
    tasks: Iterable[T],
    jobs: int | None = None,
    scheduler: str | None = None,
    known: Callable[[T], R | None] = lambda _: None,
) -> Iterator[R]:
    """Yield the results in order. Only a few tasks are made ahead, so memory does not grow with their number.

    `known` is asked here about each task, in order, and a task that it answers is not run.
    """
    waiting = iter(tasks)
    first = list(itertools.islice(waiting, check_jobs(jobs)))  # no more processes are started than there are tasks
    waiting = itertools.chain(first, waiting)
    if scheduler is None and (len(first) < 2 or multiprocessing.current_process().daemon):
        for task in waiting:
            result = known(task)
            yield work(task) if result is None else result
        return
    with _cluster(scheduler) if scheduler else _processes(len(first)) as (submit, workers):
        pending: deque[tuple[R | None, Any]] = deque()  # each has a known result, or else a future

        def oldest() -> R:
            result, future = pending.popleft()
            return future.result() if result is None else result

        for task in waiting:
            result = known(task)
            pending.append((result, submit(work, task) if result is None else None))
            if len(pending) > _TASKS_AHEAD * workers:
                yield oldest()
        while pending:
            yield oldest()


@contextlib.contextmanager
def _processes(count: int) -> Iterator[tuple[Callable[..., Any], int]]:
    # A fork starts at once, and does not run the caller's script again.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = ProcessPoolExecutor(count, context, _start_worker, (os.getpid(),))
    try:
        yield pool.submit, count
    except BrokenExecutor:
        raise SeisrigError(
            "a worker process died, perhaps for lack of memory; run it again with fewer --jobs"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    threading.Thread(target=follow_parent, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[tuple[Callable[..., Any], int]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install seisrig with its extra, as in pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}); check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
            yield lambda work, task: client.submit(work, task, pure=False), sum(client.nthreads().values())
        except (distributed.KilledWorker, distributed.CancelledError, TimeoutError) as error:
            raise SeisrigError(f"{address}: the cluster could not do the work ({error}); check its workers") from None
