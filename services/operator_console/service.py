"""operator-console: everything on the bus in; a web page, an HTTP API and commands out."""

import time
from functools import partial

from groundlink.config import Config
from groundlink.messages import (
    Alarm,
    Aos,
    Heartbeat,
    Los,
    Message,
    PassEvent,
    PassReport,
    Telemetry,
)
from groundlink.runtime import Runtime, Service
from operator_console import alarms, history
from operator_console.console import Console
from operator_console.views.status import NEEDED_SERVICES
from operator_console.web import logins
from operator_console.web.server import WebServer
from operator_console.world import STATE_TYPES


class OperatorConsole(Service):
    NAME = "operator-console"
    PORT = 9469
    MIGRATIONS = (f"{history.TABLES}; {alarms.TABLES}; {logins.TABLES}",)

    @classmethod
    def is_wanted(cls, config: Config) -> bool:
        return config.console.enabled

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        console = self._console = Console(runtime)
        self._mirrors = [runtime.mirror(kind, console.world.take) for kind in STATE_TYPES]
        runtime.bus.subscribe(Telemetry, self._on_telemetry)
        runtime.bus.subscribe(Heartbeat, self._on_heartbeat)
        runtime.bus.subscribe(Alarm, self._on_alarm)
        for kind in (Aos, Los, PassReport):
            runtime.bus.subscribe(kind, self._on_pass_event)
        runtime.loop.every(5.0, console.alarms.tidy)
        self._missing_since_s: dict[str, float] = {}
        runtime.loop.every(1.0, self._check_services)
        runtime.loop.every(3600.0, console.history.prune)
        self._server = WebServer(runtime.config.console)
        runtime.on_close(self._server.close)

    def start(self) -> None:
        for mirror in self._mirrors:
            for state in mirror.values():
                self._console.world.take(state)
        self._server.start(self._console, partial(setattr, self.runtime, "failure"))

    def stop(self) -> None:
        self._server.stop()

    def url(self) -> str:
        return self._server.url

    def _on_telemetry(self, message: Message[Telemetry]) -> None:
        self._console.world.take_telemetry(message.body)
        self._console.history.sample(message.time, message.body)

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        self._console.world.take_heartbeat(message.body)

    def _on_alarm(self, message: Message[Alarm]) -> None:
        with self.runtime.store.transaction():
            if self._console.history.add_alarm(message):
                self._console.alarms.take(message)

    def _check_services(self) -> None:
        """Raise an alarm for each needed service that is silent. The scheduler watches stations."""
        runtime, now_s = self.runtime, time.monotonic()
        alive = {heard.beat.service for heard in self._console.world.heard() if heard.is_alive}
        missing = set(NEEDED_SERVICES) - alive if self._console.is_connected else set()
        self._missing_since_s = {name: self._missing_since_s.get(name, now_s) for name in missing}
        texts = {
            name: f"{name} is not running, or cannot reach the broker. Passes will be lost."
            for name, since_s in sorted(self._missing_since_s.items())
            if now_s - since_s > runtime.config.scheduling.silent_after_s
        }
        runtime.alarms.update(
            "silent/",
            [Alarm(key=f"silent/{name}", text=t, severity="error") for name, t in texts.items()],
        )

    def _on_pass_event(self, message: Message[PassEvent]) -> None:
        # The history cannot be asked for again, so on a full disk it waits at the broker.
        self.runtime.store.require_disk()
        self._console.history.add_pass_event(message)
