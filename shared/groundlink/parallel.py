"""Spreads a large job over the machine's cores."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

Job = TypeVar("Job")
Result = TypeVar("Result")

_MOST_WORKERS = 8
_shared: tuple[Callable[[Any], Any], Sequence[Any]] | None = None


def parallel_map(
    work: Callable[[Job], Result], jobs: Sequence[Job], workers: int | None = None
) -> Iterator[Result]:
    """`work` for each job, in order. `workers` defaults to the cores that this process may use.

    SGP4 holds the interpreter's lock, so threads gain nothing. Forked workers share the input at
    no cost, but forking is safe only on Linux and with no other thread; otherwise, and for a few
    jobs, the work runs here.
    """
    global _shared
    if sys.platform != "linux" or threading.active_count() > 1 or _shared or len(jobs) < 4:
        yield from map(work, jobs)
        return
    # Importing these would slow the small commands, which never get here.
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    workers = min(workers or len(os.sched_getaffinity(0)), _MOST_WORKERS, len(jobs))
    if workers < 2 or multiprocessing.current_process().daemon:
        yield from map(work, jobs)
        return
    _shared = work, jobs
    try:
        with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
            yield from pool.map(_run, range(len(jobs)))
    finally:
        _shared = None


def _run(index: int) -> Any:
    assert _shared is not None
    work, jobs = _shared
    return work(jobs[index])
