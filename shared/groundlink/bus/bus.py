"""Typed messages over a back end: publish, subscribe, request and reply."""

import contextlib
import time
from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from typing import Any, TypeVar
from uuid import uuid4

from prometheus_client import Counter

from groundlink.bus.dispatch import MAX_MESSAGE_BYTES, CrashCounter, Dispatcher, cause
from groundlink.bus.transport import BusError, Delivery, Frame, Subscription, Transport
from groundlink.clock import Clock, wall_time
from groundlink.loop import Loop
from groundlink.messages import Body, Command, MalformedMessage, Message, Reply, decode
from groundlink.messages.envelope import message_type

T = TypeVar("T", bound=Body)

_DEAD_LETTER_LIFETIME_S = 14 * 86_400
_PUBLISHED = Counter("groundlink_messages_published", "Messages sent", ["service", "type"])


class Bus:
    """Handlers run on `loop`. A message is acknowledged when its handler has returned.

    With a client id the subscriptions are durable, and bad messages go to the dead-letter queue.
    Without one the client only looks on.
    """

    def __init__(
        self,
        transport: Transport,
        loop: Loop,
        source: str,
        clock: Clock | None = None,
        prefix: str = "groundlink",
        crashes: CrashCounter | None = None,
    ) -> None:
        self.transport, self.source, self.clock = transport, source, clock or Clock()
        self._prefix = prefix
        self._dispatcher = Dispatcher(loop, source, self._dead_letter, crashes)
        self._subscriptions: dict[str, Subscription] = {}
        self._reply_queue = f"/temp-queue/{prefix}.replies.{uuid4().hex}"
        self._awaited: dict[str, Future[Reply]] = {}

    def subscribe(self, body_type: type[T], handler: Callable[[Message[T]], None]) -> None:
        """Call before `open`."""
        destination = f"/topic/{self._prefix}.{body_type.TOPIC}"
        durable = body_type.LIFETIME_S is None and self.transport.client_id is not None
        self._dispatcher.handlers[destination, body_type.TYPE] = lambda message, _: handler(message)
        self._listen(destination, durable)

    def serve(self, queue: str, handler: Callable[[Message[Command]], Reply]) -> None:
        """Answer the commands of a queue. Call before `open`."""

        def answer(message: Message[Any], delivery: Delivery) -> None:
            if not isinstance(message.body, Command):
                raise MalformedMessage(f"{message.type} is not a command")
            if message.deadline is None:
                reply = Reply(status="refused", text="the command has no deadline")
            elif message.deadline < wall_time():
                reply = Reply(
                    status="refused", text="its deadline has passed; do the clocks agree?"
                )
            else:
                reply = handler(message)
            if reply_to := delivery.headers.get("reply-to"):
                with contextlib.suppress(BusError):
                    self._send(reply_to, self.wrap(reply, correlation_id=message.id))

        destination = f"/queue/{self._prefix}.{queue}"
        self._dispatcher.handlers[destination, None] = answer
        self._listen(destination, durable=False)

    def open(self, on_connect: Callable[[], None] = lambda: None) -> None:
        replies = Subscription(self._reply_queue, self._on_reply)
        self.transport.open([*self._subscriptions.values(), replies], on_connect)

    def close(self) -> None:
        self.transport.close()

    def wrap(self, body: T, **header: Any) -> Message[T]:
        """Put a body in its envelope, correlated with the message that is being handled."""
        fields = {"time": self.clock.now(), "source": self.source, "correlation_id": cause.get()}
        return message_type(type(body))(
            type=body.TYPE, schema_version=body.VERSION, body=body, **fields | header
        )

    def publish(self, message: Message[Body]) -> None:
        """Raises BusError if the broker may not have it."""
        self._send(f"/topic/{self._prefix}.{message.body.TOPIC}", message)

    def request(self, command: Command, timeout_s: float = 5.0) -> Reply:
        """Raises BusError if there is no reply by the deadline; the command cannot start later."""
        message = self.wrap(command, deadline=wall_time() + timedelta(seconds=timeout_s))
        reply = self._awaited[message.id] = Future[Reply]()
        try:
            self._send(f"/queue/{self._prefix}.{command.queue}", message, self._reply_queue)
            return reply.result(timeout_s)
        except TimeoutError:
            raise BusError(f"{command.SERVICE} did not answer within {timeout_s:g} s") from None
        finally:
            del self._awaited[message.id]

    def _listen(self, destination: str, durable: bool) -> None:
        def deliver(delivery: Delivery) -> None:
            self._dispatcher.accept(destination, delivery)

        self._subscriptions[destination] = Subscription(destination, deliver, durable)

    def _on_reply(self, delivery: Delivery) -> None:
        # Not through the loop, which may be the very thread that is waiting.
        with contextlib.suppress(MalformedMessage):
            message = decode(delivery.body)
            if message and isinstance(message.body, Reply):
                awaited = self._awaited.get(message.correlation_id or "")
                if awaited and not awaited.done():
                    awaited.set_result(message.body)
        self._dispatcher.loop.call(delivery.ack)

    def _send(self, destination: str, message: Message[Body], reply_to: str | None = None) -> None:
        satellite, station = message.body.subject()
        headers = {
            "content-type": "application/json",
            "type": message.type,
            "satellite": satellite,
            "station": station,
            "correlation-id": message.correlation_id,
            "reply-to": reply_to,
        }
        lifetime_s = message.body.LIFETIME_S
        expires_s = None if lifetime_s is None else time.time() + lifetime_s
        self.transport.send(
            Frame(
                destination,
                encode_within_limit(message),
                {name: str(value) for name, value in headers.items() if value is not None},
                persistent=lifetime_s is None,
                expires_unix_s=message.deadline.timestamp() if message.deadline else expires_s,
            )
        )
        _PUBLISHED.labels(self.source, message.type).inc()

    def _dead_letter(self, origin: str, delivery: Delivery, reason: str) -> None:
        if self.transport.client_id is None:
            return
        plain = "".join(c if c.isprintable() else " " for c in reason[:1000])
        headers = {"reason": plain, "origin": origin, "consumer": self.transport.client_id}
        queue = f"/queue/{self._prefix}.dead-letters"
        expires_s = time.time() + _DEAD_LETTER_LIFETIME_S
        self.transport.send(Frame(queue, delivery.body, headers, True, expires_s))


def encode_within_limit(message: Message[Body]) -> bytes:
    data = message.encode()
    if len(data) > MAX_MESSAGE_BYTES:
        raise ValueError(f"a {message.type} of {len(data):,} bytes is over the message limit")
    return data
