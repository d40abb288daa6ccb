"""Runs one or more services in this process."""

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from importlib.metadata import entry_points
from typing import Self
from uuid import uuid4

import structlog

from groundlink.bus.activemq import ActiveMqTransport
from groundlink.bus.doorway import Doorway
from groundlink.bus.in_process import InProcessBroker, InProcessTransport
from groundlink.bus.transport import Transport
from groundlink.clock import Clock
from groundlink.config import Config
from groundlink.errors import InputError, quoted, suggest
from groundlink.loop import spawn
from groundlink.runtime.monitoring import MonitoringServer
from groundlink.runtime.runtime import Runtime
from groundlink.runtime.service import Service
from groundlink.runtime.store import DamagedStore

log = structlog.get_logger()

SHARED_PORT = 9460


def find_services(names: Sequence[str] = ()) -> list[type[Service]]:
    """The installed services with these names, or all of them. Only those are imported."""
    installed = {point.name: point for point in entry_points(group="groundlink.services")}
    for name in names:
        if name not in installed:
            raise InputError(f"there is no service {quoted(name)}", remedy=suggest(name, installed))
    return [installed[name].load() for name in dict.fromkeys(names or installed)]


class Host:
    """A context manager: the services run within it, and stop cleanly at its end."""

    def __init__(
        self,
        config: Config,
        services: Sequence[type[Service]],
        clock: Clock | None = None,
        broker: InProcessBroker | None = None,
    ) -> None:
        # One that has no work is left out, unless it is the only one and must say why.
        self._services = [one for one in services if one.is_wanted(config)] or services
        self.config = config
        self.clock = clock or config.make_clock()
        self.broker = broker or InProcessBroker()
        self.runtimes: list[Runtime] = []
        self.port = 0

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self._stop_all)
            for service in self._services:
                self.runtimes.append(self._runtime(service))
            port = self.config.monitoring.port
            if port is None:
                port = self._services[0].PORT if len(self._services) == 1 else SHARED_PORT
            server = MonitoringServer(self.config.monitoring.host, port, self.runtimes)
            stack.callback(server.close)
            self.port = server.server_address[1]
            log.info("monitoring", url=f"http://{self.config.monitoring.host}:{self.port}/metrics")
            if not self.config.broker:
                stack.callback(Doorway(self.broker, self.config.data_dir).close)
            self._connect_all()
            for runtime in self.runtimes:
                runtime.start()
            self._replace_damaged()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def check(self) -> None:
        """Raise whatever has forced a service to give up since it started.

        A service whose store has turned out to be damaged is started again on a new one.
        """
        self._replace_damaged()
        self._raise_failure()

    def _raise_failure(self) -> None:
        for runtime in self.runtimes:
            if failure := runtime.failure or runtime.bus.transport.refusal:
                raise failure

    def health_problem(self) -> str:
        problems = ((one.name, one.health_problem()) for one in self.runtimes)
        return next((f"{name}: {problem}" for name, problem in problems if problem), "")

    def _runtime(self, service: type[Service]) -> Runtime:
        own = f".{uuid4().hex[:12]}" if service.has_replicas(self.config) else ""
        transport = self._transport(service.identity(self.config) + own)
        try:
            return Runtime(service, self.config, self.clock, transport)
        except DamagedStore:
            return Runtime(service, self.config, self.clock, transport)

    def _replace_damaged(self) -> None:
        for index, damaged in enumerate(self.runtimes):
            if damaged.store.damage:
                log.error("the store is damaged", service=damaged.name, reason=damaged.store.damage)
                damaged.stop()
                runtime = self.runtimes[index] = self._runtime(type(damaged.service))
                runtime.connect()
                runtime.start()

    def _transport(self, identity: str) -> Transport:
        client_id = f"{self.config.topic_prefix}.{identity}"
        if self.config.broker:
            return ActiveMqTransport(self.config.broker, client_id)
        return InProcessTransport(self.broker, client_id)

    def _connect_all(self) -> None:
        """All subscribe before any publishes; side by side, so a silent broker costs one wait."""

        def connect(runtime: Runtime) -> None:
            try:
                runtime.connect()
            except InputError as error:
                runtime.failure = error

        for thread in [spawn("connect", partial(connect, one)) for one in self.runtimes]:
            thread.join()
        self._raise_failure()

    def _stop_all(self) -> None:
        for thread in [spawn("stop", runtime.stop) for runtime in self.runtimes]:
            thread.join()
