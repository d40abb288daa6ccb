"""Runs the services' own threads as greenlets, on a clock that jumps whenever all of them wait.

A run is then the same every time, and a minute of it takes about a second.
"""

import heapq
import itertools
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from math import inf
from types import SimpleNamespace

from greenlet import getcurrent, greenlet

from tests.support.programs import ROOT


def current_process():
    """The simulated process whose code is running, or None for the test's own."""
    return getattr(getcurrent(), "process", None)


@contextmanager
def acting_as(process):
    task, before = getcurrent(), current_process()
    task.process = process
    try:
        yield
    finally:
        task.process = before


class VirtualTime:
    def __init__(self, start_s):
        self.start_s, self.elapsed_s = start_s, 0.0
        self._main, self._order = getcurrent(), itertools.count()
        self._due, self._tasks = [], []

    def install(self, monkeypatch):
        """Put this in the place of `time` and `threading` in each of the project's modules."""
        clock = {"monotonic": lambda: 1000 + self.elapsed_s, "time": self.wall_s}
        waits = {kind.__name__: partial(kind, self) for kind in (Thread, Event, Condition)}
        replacements = {
            time: SimpleNamespace(**vars(time) | clock | {"sleep": self.sleep}),
            threading: SimpleNamespace(**vars(threading) | waits),
        }
        sources = tuple(str(folder) for folder in source_folders())
        for module in list(sys.modules.values()):
            if str(getattr(module, "__file__", "")).startswith(sources):
                for real, replacement in replacements.items():
                    if getattr(module, real.__name__, None) is real:
                        monkeypatch.setattr(module, real.__name__, replacement)
        steady = SimpleNamespace(now_s=self.wall_s, steps_taken=0)
        monkeypatch.setattr("groundlink.clock.STEADY", steady)

    def wall_s(self):
        process = current_process()
        return self.start_s + self.elapsed_s + (process.machine.clock_error_s if process else 0)

    def sleep(self, duration_s):
        self.wait([], duration_s)

    def wait(self, waiters, timeout_s):
        """Until `wake` is called on the list, or the time is up."""
        ticket = [getcurrent()]
        waiters.append(ticket)
        if timeout_s is not None and timeout_s < inf:
            # Never quite nothing, or a wait for a rounding error would never end.
            self._schedule(ticket, max(timeout_s, 1e-6))
        if getcurrent() is self._main:
            self._run_until_due(ticket)
        else:
            self._main.switch()
        waiters[:] = [other for other in waiters if other is not ticket]

    def wake(self, waiters):
        for ticket in waiters:
            self._schedule(ticket, 0)

    def spawn(self, function):
        task = greenlet(function, self._main)
        task.process = current_process()
        self._tasks = [*(other for other in self._tasks if not other.dead), task]
        self._schedule([task], 0)
        return task

    def kill(self, process):
        for task in self._tasks:
            if task.process is process:
                task.throw()

    def _schedule(self, ticket, delay_s):
        heapq.heappush(self._due, (self.elapsed_s + delay_s, next(self._order), ticket))

    def _run_until_due(self, own_ticket):
        while own_ticket:
            due_s, _, ticket = heapq.heappop(self._due)
            if ticket:
                self.elapsed_s, task = due_s, ticket.pop()
                if task is not self._main and not task.dead:
                    task.switch()


def source_folders():
    return ROOT / "shared", ROOT / "services"


class Event:
    def __init__(self, virtual):
        self._virtual, self._waiters, self._is_set = virtual, [], False

    def is_set(self):
        return self._is_set

    def set(self):
        self._is_set = True
        self._virtual.wake(self._waiters)

    def clear(self):
        self._is_set = False

    def wait(self, timeout=None):
        if not self._is_set:
            self._virtual.wait(self._waiters, timeout)
        return self._is_set


class Condition:
    """It needs no lock, since only one greenlet runs at a time."""

    def __init__(self, virtual):
        self._virtual, self._waiters = virtual, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        return False

    def notify(self):
        self._virtual.wake(self._waiters)

    def wait(self, timeout=None):
        self._virtual.wait(self._waiters, timeout)


class Thread:
    def __init__(self, virtual, target, args=(), name="", daemon=True):
        self._virtual, self._target, self.name = virtual, partial(target, *args), name
        self._ended, self._task = Event(virtual), None

    def start(self):
        self._task = self._virtual.spawn(self._run)

    def _run(self):
        try:
            self._target()
        finally:
            self._ended.set()

    def is_alive(self):
        return self._task is not None and not self._task.dead

    def join(self, timeout=None):
        if self.is_alive():
            self._ended.wait(timeout)
