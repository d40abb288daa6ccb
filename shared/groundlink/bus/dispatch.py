"""Takes each delivery to its handler, and then to one end: acknowledged, or a dead letter.

ActiveMQ neither retries after a NACK nor gives up on a message that is never acknowledged, so
retries and dead letters are done here.
"""

import contextlib
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, Protocol

import structlog
from prometheus_client import Counter, Histogram

from groundlink.bus.transport import BusError, Delivery
from groundlink.clock import wall_s
from groundlink.logs import library_logger
from groundlink.loop import Loop
from groundlink.messages import MalformedMessage, Message, decode

log = library_logger()

MAX_MESSAGE_BYTES = 8_000_000
MAX_ATTEMPTS = 3

cause: ContextVar[str | None] = ContextVar("cause", default=None)
"""The correlation id for whatever the message in hand leads to."""

_HANDLED = Counter("groundlink_messages_handled", "Messages handled", ["service", "type"])
_DEAD = Counter("groundlink_dead_letters", "Messages given up on", ["service", "reason"])
_LAG = Histogram(
    "groundlink_bus_lag_seconds",
    "From sending a message to handling it",
    ["service"],
    buckets=(0.005, 0.025, 0.1, 0.5, 2, 10, 60, 600),
)


class TryLater(Exception):
    """The fault is not the message's (a full disk), so it waits and uses up no attempt."""


class CrashCounter(Protocol):
    """Counts, on disk, how often the process has died while handling a message."""

    def enter(self, message_id: str) -> int: ...

    def leave(self) -> None: ...


class Dispatcher:
    def __init__(
        self,
        loop: Loop,
        service: str,
        dead_letter: Callable[[str, Delivery, str], None],
        crashes: CrashCounter | None,
    ) -> None:
        self.loop, self._service = loop, service
        self._dead_letter, self._crashes = dead_letter, crashes
        # By destination and type; None stands for every type.
        self.handlers: dict[tuple[str, str | None], Callable[[Message[Any], Delivery], None]] = {}
        # By destination, for those whose messages are not read by plain `decode`.
        self.decoders: dict[str, Callable[[Delivery], Message[Any]]] = {}
        self.foreign_handlers: dict[str, Callable[[Delivery], None]] = {}
        self._lag = _LAG.labels(service)
        for reason in ("malformed", "oversized", "failing"):
            _DEAD.labels(service, reason)

    def accept(self, origin: str, delivery: Delivery) -> None:
        self.loop.call(partial(self._attempt, origin, delivery, 1))

    def _attempt(self, origin: str, delivery: Delivery, attempt: int) -> None:
        structlog.contextvars.bind_contextvars(service=self._service)
        give_up = partial(self._give_up, origin, delivery)
        with contextlib.suppress(KeyError, ValueError):
            self._lag.observe(min(max(0.0, wall_s() - float(delivery.headers["sent"])), 86_400))
        if len(delivery.body) > MAX_MESSAGE_BYTES:
            size = f"{len(delivery.body):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}"
            give_up("oversized", size)
            return
        try:
            self._handle(origin, delivery)
        except MalformedMessage as error:
            give_up("malformed", str(error))
        except TryLater as error:
            log.error("message must wait", reason=str(error))
            self.loop.call(partial(self._attempt, origin, delivery, attempt), 2.0)
        except _Poison:
            give_up("failing", f"the service died {MAX_ATTEMPTS} times while handling it")
        except Exception as error:
            log.exception("handler failed", attempt=attempt)
            if attempt < MAX_ATTEMPTS:
                self.loop.call(partial(self._attempt, origin, delivery, attempt + 1), 0.2 * attempt)
            else:
                give_up("failing", f"{attempt} attempts ended in {type(error).__name__}: {error}")
        else:
            delivery.ack()

    def _handle(self, origin: str, delivery: Delivery) -> None:
        if foreign := self.foreign_handlers.get(origin):
            foreign(delivery)
            return
        if not delivery.body:
            raise MalformedMessage("the body is empty; from JMS, send a TextMessage")
        decoder = self.decoders.get(origin)
        message = decoder(delivery) if decoder else decode(delivery.body)
        catch_all = self.handlers.get((origin, None))
        handler = message and self.handlers.get((origin, message.type), catch_all)
        if not message or not handler:
            return
        cause.set(message.correlation_id or message.id)
        structlog.contextvars.bind_contextvars(message_id=message.id, message_type=message.type)
        crashes = self._crashes
        try:
            if crashes and crashes.enter(message.id) >= MAX_ATTEMPTS:
                raise _Poison
            handler(message, delivery)
        finally:
            if crashes:
                crashes.leave()
        _HANDLED.labels(self._service, message.type).inc()
        log.debug("message handled", source=message.source)

    def _give_up(self, origin: str, delivery: Delivery, kind: str, detail: str) -> None:
        try:
            self._dead_letter(origin, delivery, f"{kind}: {detail}")
        except BusError as error:
            # Unacknowledged, it comes again on the next connection.
            log.error("cannot send a dead letter", origin=origin, reason=str(error))
            return
        log.error("dead letter", origin=origin, reason=f"{kind}: {detail}")
        _DEAD.labels(self._service, kind).inc()
        delivery.ack()


class _Poison(Exception):
    pass
