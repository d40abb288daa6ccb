"""Joins one service to its store, its bus and its thread."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import filelock
import structlog
from prometheus_client import Gauge

from groundlink.bus.bus import Bus
from groundlink.bus.transport import Transport
from groundlink.clock import STEADY, Clock
from groundlink.config import Config
from groundlink.errors import InputError
from groundlink.loop import Loop, spawn
from groundlink.messages import Body, Command, Message, Reply, Republish, State
from groundlink.messages.commands import command_queue
from groundlink.runtime.alarms import Alarms
from groundlink.runtime.commands import CommandHandlers
from groundlink.runtime.crashes import CrashNote
from groundlink.runtime.faults import FaultWatch
from groundlink.runtime.inbox import Inbox, Mirror, fingerprint
from groundlink.runtime.outbox import Outbox
from groundlink.runtime.repair import MirrorRepair
from groundlink.runtime.retention import RetentionClock
from groundlink.runtime.service import Service
from groundlink.runtime.skew import SkewWatch
from groundlink.runtime.status import StatusSender
from groundlink.runtime.store import DamagedStore, Store, is_damage, set_aside

log = structlog.get_logger()

T = TypeVar("T", bound=Body)
S = TypeVar("S", bound=State)
C = TypeVar("C", bound=Command)

_STUCK_AFTER_S = 120.0
_MOST_REPLICAS = 200
_BEATS_TO_A_DIGEST = 12
# Time for the state itself to go out first.
_DIGEST_DELAY_S = 0.3
_STORE = Gauge("groundlink_store_bytes", "The size of the service's database", ["service"])
_STORE_FAILING = Gauge(
    "groundlink_store_failing", "1 while the database cannot be written", ["service"]
)
Gauge("groundlink_clock_steps", "Steps of the machine's clock that were followed").set_function(
    lambda: STEADY.steps_taken
)
_CONNECTED = Gauge("groundlink_bus_connected", "1 while the bus is connected", ["service"])
_BACKLOG = Gauge("groundlink_outbox_messages", "Messages waiting to be published", ["service"])


def hold_lock(config: Config, name: str) -> filelock.BaseFileLock:
    """The lock on a service's files. The system frees it however the process ends."""
    lock = filelock.FileLock(config.data_dir / f"{name}.lock", thread_local=False)
    try:
        config.data_dir.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        cause = f"{name} is already running on the data in {config.data_dir}"
        raise InputError(cause, remedy="Stop the other copy first.") from None
    except OSError as error:
        cause = f"data_dir cannot be used: {error}"
        raise InputError(cause, remedy="Choose a folder that this user can write to.") from None
    return lock


def _free_files(config: Config, name: str, has_replicas: bool) -> tuple[str, filelock.BaseFileLock]:
    """The stem of a service's files, and their lock. A replica takes the first that are free."""
    for number in range(1, _MOST_REPLICAS if has_replicas else 1):
        stem = name if number == 1 else f"{name}.{number}"
        with suppress(InputError):
            return stem, hold_lock(config, stem)
    return name, hold_lock(config, name)


@contextmanager
def _setting_damage_aside(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not is_damage(error):
            raise
        log.error("the store is damaged", path=str(path), reason=str(error))
        set_aside(path)
        raise DamagedStore("was damaged, and has been set aside", source=str(path)) from error


class Runtime:
    """Each handler runs in one transaction: what it stores and publishes happens whole or not.

    If the store is damaged, the constructor sets it aside and raises DamagedStore.
    """

    def __init__(
        self, service_type: type[Service], config: Config, clock: Clock, transport: Transport
    ) -> None:
        self.name, self.config, self.clock = service_type.NAME, config, clock
        self.failure: InputError | None = None
        self._mirrored: list[str] = []
        self._digested: set[str] = set()
        self._threads: list[threading.Thread] = []
        with ExitStack() as stack, structlog.contextvars.bound_contextvars(service=self.name):
            has_replicas = service_type.has_replicas(config)
            stem, lock = _free_files(config, self.name, has_replicas)
            stack.callback(lock.release)
            path = config.data_dir / f"{stem}.sqlite"
            stack.enter_context(_setting_damage_aside(path))
            self.store = Store(path, outlasts_disk=True)
            stack.callback(self.store.close)
            self.store.migrate(self.name, service_type.MIGRATIONS)
            self.loop, self._inbox = Loop(self.name), Inbox(self.store, clock)
            self._commands = CommandHandlers(service_type, self.store, self._inbox)
            crashes = CrashNote(config.data_dir / f"{stem}.in-hand")
            stack.callback(crashes.close)
            self.bus = Bus(
                transport,
                self.loop,
                self.name,
                clock,
                config.topic_prefix,
                crashes,
                durable=not has_replicas,
            )
            self.outbox = Outbox(self.store, self.bus)
            self.alarms = Alarms(self.store, self.outbox)
            self.status = StatusSender(self.bus, self.alarms, config.monitoring.heartbeat_s)
            self.retention = RetentionClock(self.store, clock)
            # Sends the service's digests, soon. Call it when one of them has become complete.
            self.send_digests = self.loop.batched(self._send_digests, _DIGEST_DELAY_S)
            # Controllers and replicas share a name, and each has alarms of its own.
            own_name = stem if has_replicas else service_type.identity(config)
            self._faults = FaultWatch(self.store, self.alarms, self.name, own_name)
            self.loop.on_failure = self._faults.note_failure
            self.bus.on_dead_letter = self._faults.note_dead_letter
            if service_type.WATCHES_CLOCKS:
                # A rehearsal's clock starts in the same past each time.
                retention = None if config.clock else self.retention
                SkewWatch(self.bus, self.loop, self.alarms, own_name, retention)
            self.bus.subscribe(Republish, self._on_republish)
            self.loop.every(max(3600 / clock.speed, 1), self._prune)
            self.loop.every(1, self._check)
            self.loop.every(_BEATS_TO_A_DIGEST * config.monitoring.heartbeat_s, self.send_digests)
            # For the service's constructor: the callback runs even if the service never starts.
            self.on_close = stack.callback
            self.service = service_type(self)
            stations = self.service.stations()
            for station in () if has_replicas else stations or (None,):
                self.bus.serve(
                    command_queue(self.name, station),
                    self._commands.carry_out,
                    (station, *stations) if station else (),
                    self._commands.earlier_reply,
                )
            self._resources = stack.pop_all()
        _CONNECTED.labels(self.name).set_function(transport.connected.is_set)

    def mirror(
        self,
        state_type: type[S],
        on_change: Callable[[S], None] = lambda _: None,
        wanted: Callable[[S], bool] | None = None,
        wanted_key: Callable[[str], bool] | None = None,
    ) -> Mirror[S]:
        """Follow another service's state, and repair it by the owner's digests.

        `on_change` sees only what is newer, removals too. `wanted` or `wanted_key` keeps only some
        of the state. With `wanted` alone, a key that never arrived cannot be asked for.
        """
        mirror = Mirror(self.store, state_type, self.clock)
        asks_for = wanted_key or (lambda key: wanted is None or key in mirror)
        repair = MirrorRepair(mirror, state_type, self, on_change, asks_for)

        def handle(message: Message[S]) -> None:
            state = message.body
            repair.note_arrival()
            if wanted(state) if wanted else asks_for(state.key):
                with self.store.transaction():
                    if mirror.offer(state, message.source):
                        on_change(state)

        self._mirrored.append(state_type.TYPE)
        self.bus.subscribe(state_type, handle)
        return mirror

    def on_event(self, event_type: type[T], handler: Callable[[T], None]) -> None:
        """The handler sees each event once, however often it is delivered."""

        def handle(message: Message[T]) -> None:
            # Unlike state, an event cannot be asked for again, so it waits at the broker.
            self.store.require_disk()
            # Version 0.1.0 remembered the id alone.
            keys = fingerprint(message), message.id
            with self.store.transaction():
                if all(self._inbox.earlier_reply(key) is None for key in keys):
                    handler(message.body)
                    self._inbox.remember(keys[0])

        self.bus.subscribe(event_type, handle)

    def on_command(
        self, command_type: type[C], handler: Callable[[C], str | Future[Reply]]
    ) -> None:
        """The handler returns what it did, or raises Refusal. A repeat gets the first reply.

        A handler that must wait for a device returns a future reply.
        """
        self._commands.handlers[command_type.TYPE] = handler

    def connect(self) -> None:
        """Subscribe. Messages wait until `start`."""
        with structlog.contextvars.bound_contextvars(service=self.name):
            self.bus.open(lambda: self.loop.call(self._on_connect))

    def start(self) -> None:
        with structlog.contextvars.bound_contextvars(service=self.name):
            try:
                self.service.start()
            except Exception as error:
                if not is_damage(error):
                    raise
                self.store.damage = str(error)
                return
            self.loop.start()
            self._threads = [
                spawn(f"{self.name}-outbox", self.outbox.run),
                spawn(f"{self.name}-status", lambda: self.status.run(self.service)),
            ]
            log.info("started", data_dir=str(self.config.data_dir))

    def stop(self) -> None:
        self.loop.stop()
        if self._threads:
            self.service.stop()
        self.outbox.stop()
        self.status.stop()
        for thread in self._threads:
            thread.join(2.0)
        self.bus.close()
        for thread in self._threads:
            thread.join(1.0)
        if self.store.damage:
            self.store.close()
            set_aside(self.store.path)
        self._resources.close()
        log.info("stopped", service=self.name)

    def health_problem(self) -> str:
        """Empty unless only a restart would help. A missing broker is no such case."""
        if self.loop.busy_s > _STUCK_AFTER_S:
            return f"one job has been running for {self.loop.busy_s:.0f} s"
        return next((f"{one.name} has ended" for one in self._threads if not one.is_alive()), "")

    def readiness_problem(self) -> str:
        if not self._threads:
            return "starting"
        return self.health_problem() or (
            "" if self.bus.transport.connected.is_set() else "no broker"
        )

    def _on_connect(self) -> None:
        # Either side may have started first, and the broker may have lost its own store.
        self.status.emit(Republish(types=tuple(self._mirrored)))
        self.status.beat_now()
        self.send_digests()
        self.outbox.republish()

    def _on_republish(self, message: Message[Republish]) -> None:
        request = message.body
        if request.least_revisions is None:
            self.status.beat_now()
            self.outbox.republish(request.types)
        else:
            for kind in request.types:
                self.outbox.resend(kind, request.least_revisions)
        if self._digested & set(request.types):
            self.send_digests()

    def _send_digests(self) -> None:
        if digests := self.service.digests():
            self._digested = {digest.type for digest in digests}
            self.status.send_digests(digests)

    def _check(self) -> None:
        self.store.check_disk()
        _STORE_FAILING.labels(self.name).set(self.store.is_failing)
        self._faults.update_alarms()
        self.retention.advance()
        _STORE.labels(self.name).set(self.store.size_bytes())
        _BACKLOG.labels(self.name).set(self.outbox.backlog())

    def _prune(self) -> None:
        self._inbox.prune(self.retention.now_s())
        self.outbox.prune(self.retention.now_s())
