"""What the routes work with: the world, the records, and the way to the services."""

from contextlib import suppress
from typing import Final, Literal

import structlog
from prometheus_client import Counter

from groundlink.bus.dispatch import TryLater
from groundlink.bus.transport import BusError
from groundlink.messages import Command
from groundlink.model import Model
from groundlink.runtime import Runtime
from operator_console.alarms import AlarmBoard
from operator_console.history import History
from operator_console.web.logins import Logins
from operator_console.world import World

log = structlog.get_logger()

_COMMANDS = Counter("groundlink_console_commands", "Commands sent from the console", ["status"])
_MOST_DETAIL = 300


class Answer(Model):
    """What became of a command.

    With `unanswered` it may have been carried out, and only a stop can still start later. With
    `unconfirmed` it is in force, but its halt has not reached the rotator.
    """

    status: Literal["done", "refused", "unanswered", "unconfirmed"]
    text: str


class Console:
    """Safe from any thread."""

    def __init__(self, runtime: Runtime) -> None:
        self.clock, self.config, self._bus = runtime.clock, runtime.config, runtime.bus
        self.world, self.started = World(), runtime.status.started
        self.history = History(runtime.store)
        self.alarms = AlarmBoard(runtime.store, self.world)
        self.logins = Logins(runtime.store, runtime.config.console.logins)

    @property
    def is_connected(self) -> bool:
        return self._bus.transport.connected.is_set()

    def send(self, command: Command, sender: str, timeout_s: float = 5.0) -> Answer:
        fields = command.model_dump_json(exclude_none=True)
        detail = fields if len(fields) <= _MOST_DETAIL else f"{fields[:_MOST_DETAIL]}..."
        log.info("sending", command=command.TYPE, sender=sender, fields=detail)
        try:
            reply = self._bus.request(command, timeout_s, sender)
            status: Final = "unconfirmed" if reply.is_unconfirmed else reply.status
            answer = Answer(status=status, text=reply.text)
        except BusError as error:
            cause = str(error) if self.is_connected else "the console has no link to the broker"
            answer = Answer(status="unanswered", text=cause)
        except ValueError as error:
            answer = Answer(status="refused", text=str(error))
        _COMMANDS.labels(answer.status).inc()
        self.note(sender, f"{command.TYPE} {detail}: {answer.status}. {answer.text}")
        return answer

    def note(self, sender: str, text: str) -> None:
        # A full disk must not hide that a stop has worked.
        with suppress(TryLater):
            self.history.add_command(self.clock.now(), sender, text)
