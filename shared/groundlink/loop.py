"""The one thread on which a service's handlers and timers run."""

import heapq
import itertools
import threading
import time
from collections.abc import Callable
from contextvars import Context, copy_context
from typing import TypeVar

from groundlink.logs import library_logger

log = library_logger()


T = TypeVar("T")
Job = Callable[[], object]


class Loop:
    """Runs jobs one at a time, in order of due time. Delays are real, monotonic seconds."""

    def __init__(self, name: str) -> None:
        self._jobs: list[tuple[float, int, Context, Job]] = []
        self._order = itertools.count()
        self._changed = threading.Condition()
        self._stopping = False
        self._busy_since_s: float | None = None
        # Told of each error that a job lets out.
        self.on_failure: Callable[[Exception], None] = lambda _: None
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, timeout_s: float = 5.0) -> None:
        """Let the running job finish, and drop the rest."""
        with self._changed:
            self._stopping = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join(timeout_s)

    @property
    def busy_s(self) -> float:
        """How long the running job has taken so far."""
        since_s = self._busy_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    def call(self, job: Job, delay_s: float = 0.0) -> None:
        """From any thread. The job keeps the caller's context, and so its message id in logs."""
        entry = (time.monotonic() + delay_s, next(self._order), copy_context(), job)
        with self._changed:
            heapq.heappush(self._jobs, entry)
            self._changed.notify()

    def every(self, period_s: float, job: Job) -> None:
        """Run the job now, and again a period after each run."""

        def repeat() -> None:
            try:
                job()
            finally:
                self.call(repeat, period_s)

        self.call(repeat)

    def batched(self, job: Job, delay_s: float) -> Callable[[], None]:
        """A trigger for handlers: a burst of calls runs the job once, a delay after the first."""
        pending = False

        def run() -> None:
            nonlocal pending
            pending = False
            job()

        def trigger() -> None:
            nonlocal pending
            if not pending:
                pending = True
                self.call(run, delay_s)

        return trigger

    def aside(
        self, name: str, work: Callable[[], T], finish: Callable[[T | Exception], None]
    ) -> None:
        """Do long work on a thread of its own, and bring its result or its error back here."""

        def run() -> None:
            try:
                result: T | Exception = work()
            except Exception as error:
                log.exception("job failed", job=name)
                result = error
            self.call(lambda: finish(result))

        spawn(name, run)

    def _run(self) -> None:
        while due := self._next():
            context, job = due
            self._busy_since_s = time.monotonic()
            context.run(self._guarded, job)
            self._busy_since_s = None

    def _guarded(self, job: Job) -> None:
        try:
            job()
        except Exception as error:
            log.exception("job failed")
            self.on_failure(error)

    def _next(self) -> tuple[Context, Job] | None:
        with self._changed:
            while not self._stopping:
                wait_s = self._jobs[0][0] - time.monotonic() if self._jobs else None
                if wait_s is not None and wait_s <= 0:
                    return heapq.heappop(self._jobs)[2:]
                self._changed.wait(wait_s)
        return None


def spawn(name: str, target: Job) -> threading.Thread:
    """Start a daemon thread that keeps the caller's logging context."""
    thread = threading.Thread(target=copy_context().run, args=(target,), name=name, daemon=True)
    thread.start()
    return thread
