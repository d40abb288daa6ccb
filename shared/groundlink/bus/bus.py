"""Typed messages over a back end: publish, subscribe, request and reply."""

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, TypeVar
from uuid import uuid4

from prometheus_client import Counter

from groundlink.bus.command_reading import (
    correlation_id_of,
    lateness_refusal,
    read_command,
    with_notes,
)
from groundlink.bus.dispatch import MAX_MESSAGE_BYTES, CrashCounter, Dispatcher, cause
from groundlink.bus.transport import BusError, Delivery, Frame, Subscription, Transport
from groundlink.clock import Clock, wall_s, wall_time
from groundlink.loop import Loop
from groundlink.messages import Body, Command, MalformedMessage, Message, Reply, decode
from groundlink.messages.envelope import message_type
from groundlink.times import from_unix

T = TypeVar("T", bound=Body)

_DEAD_LETTER_LIFETIME_S = 14 * 86_400
# A clock probe that took longer says too little about the broker's clock.
_LONGEST_PROBE_S = 2.0
_PUBLISHED = Counter("groundlink_messages_published", "Messages sent", ["service", "type"])


class Bus:
    """Handlers run on `loop`. A message is acknowledged when its handler has returned.

    With a client id the subscriptions are durable, and bad messages go to the dead-letter queue.
    Without one the client only looks on. A copy that may never return turns `durable` off.
    """

    def __init__(
        self,
        transport: Transport,
        loop: Loop,
        source: str,
        clock: Clock | None = None,
        prefix: str = "groundlink",
        crashes: CrashCounter | None = None,
        durable: bool = True,
    ) -> None:
        self.transport, self.source, self.clock = transport, source, clock or Clock()
        self._prefix, self._durable = prefix, durable and transport.client_id is not None
        self._dispatcher = Dispatcher(loop, source, self._dead_letter, crashes)
        self._subscriptions: dict[str, Subscription] = {}
        self._reply_queue = f"/temp-queue/{prefix}.replies.{uuid4().hex}"
        self._awaited: dict[str, Future[Reply]] = {}
        self._broker_ahead_s = 0.0
        # Told the reason for each dead letter whose sender has not been told in a reply.
        self.on_dead_letter: Callable[[str], None] = lambda _: None

    def subscribe(self, body_type: type[T], handler: Callable[[Message[T]], None]) -> None:
        """Add a handler for one type of message. Call before `open`."""
        destination = f"/topic/{self._prefix}.{body_type.TOPIC}"
        durable = body_type.LIFETIME_S is None and self._durable
        earlier = self._dispatcher.handlers.get((destination, body_type.TYPE))

        def handle(message: Message[T], delivery: Delivery) -> None:
            if earlier:
                earlier(message, delivery)
            handler(message)

        self._dispatcher.handlers[destination, body_type.TYPE] = handle
        self._listen(destination, durable)

    def serve(
        self,
        queue: str,
        handler: Callable[[Message[Command]], Reply | Future[Reply]],
        stations: Sequence[str] = (),
        earlier_reply: Callable[[Message[Command]], Reply | None] = lambda _: None,
    ) -> None:
        """Answer the commands of a queue. Call before `open`.

        `stations` are the receiver's, starting with the one that the queue names. `earlier_reply`
        gives the first reply to a repeat, which is then neither carried out nor refused as late.
        """

        def read(delivery: Delivery) -> Message[Command]:
            return read_command(delivery.body, stations, self.clock.now(), self._arrival(delivery))

        def answer(message: Message[Command], delivery: Delivery) -> None:
            def send(reply: Reply) -> None:
                self._reply(delivery, with_notes(reply, delivery.body, message.body), message.id)

            result = earlier_reply(message) or lateness_refusal(message) or handler(message)
            if isinstance(result, Future):
                result.add_done_callback(lambda done: send(done.result()))
            else:
                send(result)

        destination = f"/queue/{self._prefix}.{queue}"
        self._dispatcher.decoders[destination] = read
        self._dispatcher.handlers[destination, None] = answer
        self._listen(destination, durable=False)

    def consume(
        self, queue: str, body_type: type[T], handler: Callable[[Message[T]], None]
    ) -> None:
        """Share a queue's messages with its other readers. Call before `open`."""
        destination = f"/queue/{self._prefix}.{queue}"
        self._dispatcher.handlers[destination, body_type.TYPE] = lambda message, _: handler(message)
        self._listen(destination, durable=False)

    def subscribe_foreign(
        self, topic: str, selector: str, handler: Callable[[Delivery], None]
    ) -> None:
        """Another system's topic, whose messages have no envelope. Call before `open`."""
        self._dispatcher.foreign_handlers[f"/topic/{topic}"] = handler
        self._listen(f"/topic/{topic}", self._durable, selector)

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

    def publish_encoded(self, topic: str, data: bytes, headers: Mapping[str, str]) -> None:
        """A persistent message as it was stored, with its `headers_of`. Raises BusError."""
        self._transmit(Frame(f"/topic/{self._prefix}.{topic}", data, headers, persistent=True))

    def enqueue(
        self, queue: str, message: Message[Body], group: str, ends_group: bool = False
    ) -> None:
        """To whichever reader of the queue holds the group. Raises BusError."""
        frame = self._frame(f"/queue/{self._prefix}.{queue}", message)
        self._transmit(replace(frame, group=group, ends_group=ends_group))

    def request(self, command: Command, timeout_s: float = 5.0, user: str = "") -> Reply:
        """Send a command, and wait for its reply.

        Raises BusError if there is none by the deadline. Only a stop can still start after that.
        `user` is the person on whose behalf it is sent, for the receiver's log.
        """
        source = f"{user} via {self.source}" if user else self.source
        deadline = wall_time() + timedelta(seconds=timeout_s)
        message = self.wrap(command, deadline=deadline, source=source)
        reply = self._awaited[message.id] = Future[Reply]()
        try:
            self._send(f"/queue/{self._prefix}.{command.queue}", message, self._reply_queue)
            return reply.result(timeout_s)
        except TimeoutError:
            waits = "; the stop waits in its queue, which only a broker keeps over a restart"
            waits = waits if command.IS_ALWAYS_OBEYED else ""
            cause = f"{command.SERVICE} did not answer within {timeout_s:g} s{waits}"
            raise BusError(cause) from None
        finally:
            del self._awaited[message.id]

    def probe_broker_clock(self) -> None:
        """Measure the broker's clock, by which it expires messages. Raises BusError.

        Without this, all that a machine with a slow clock sends would be dropped as expired.
        """
        self.transport.send(Frame(self._reply_queue, b"", {"probe": repr(time.monotonic())}))

    def _take_probe(self, headers: Mapping[str, str]) -> None:
        with contextlib.suppress(KeyError, ValueError):
            if 0 <= time.monotonic() - float(headers["probe"]) < _LONGEST_PROBE_S:
                ahead_s = int(headers["timestamp"]) / 1000 - wall_s()
                self._broker_ahead_s = ahead_s if abs(ahead_s) > _LONGEST_PROBE_S else 0.0

    def _arrival(self, delivery: Delivery) -> datetime:
        """When the broker took the message, by this machine's clock."""
        with contextlib.suppress(KeyError, ValueError, OverflowError):
            # A JMS producer with time stamps switched off sends 0.
            if stamp_ms := int(delivery.headers["timestamp"]):
                return from_unix(stamp_ms / 1000 - self._broker_ahead_s)
        return wall_time()

    def _reply(self, delivery: Delivery, reply: Reply, default_id: str | None = None) -> bool:
        """Answer a command, and say whether the answer was sent."""
        if reply_to := delivery.headers.get("reply-to"):
            correlation_id = correlation_id_of(delivery) or default_id
            with contextlib.suppress(BusError):
                self._send(reply_to, self.wrap(reply, correlation_id=correlation_id))
                return True
        return False

    def _listen(self, destination: str, durable: bool, selector: str = "") -> None:
        def deliver(delivery: Delivery) -> None:
            self._dispatcher.accept(destination, delivery)

        self._subscriptions[destination] = Subscription(destination, deliver, durable, selector)

    def _on_reply(self, delivery: Delivery) -> None:
        self._take_probe(delivery.headers)
        # Not through the loop, which may be the very thread that is waiting.
        with contextlib.suppress(MalformedMessage):
            message = decode(delivery.body)
            if message and isinstance(message.body, Reply):
                awaited = self._awaited.get(message.correlation_id or "")
                if awaited and not awaited.done():
                    awaited.set_result(message.body)
        self._dispatcher.loop.call(delivery.ack)

    def _send(self, destination: str, message: Message[Body], reply_to: str | None = None) -> None:
        frame = self._frame(destination, message)
        if reply_to:
            frame = replace(frame, headers={**frame.headers, "reply-to": reply_to})
        self._transmit(frame)

    def _frame(self, destination: str, message: Message[Body]) -> Frame:
        lifetime_s = message.body.LIFETIME_S
        frame = Frame(destination, encode_within_limit(message), headers_of(message), True)
        if lifetime_s is None or getattr(message.body, "IS_ALWAYS_OBEYED", False):
            return frame
        expires_s = message.deadline.timestamp() if message.deadline else wall_s() + lifetime_s
        return replace(frame, persistent=False, expires_unix_s=expires_s + self._broker_ahead_s)

    def _transmit(self, frame: Frame) -> None:
        self.transport.send(replace(frame, headers={**frame.headers, "sent": f"{wall_s():.3f}"}))
        _PUBLISHED.labels(self.source, frame.headers["type"]).inc()

    def _dead_letter(self, origin: str, delivery: Delivery, reason: str) -> None:
        plain = "".join(c if c.isprintable() else " " for c in reason[:1000])
        refusal = Reply(status="refused", text=plain.partition(": ")[2])
        if origin not in self._dispatcher.decoders or not self._reply(delivery, refusal):
            self.on_dead_letter(f"{origin.rpartition('/')[2]} ({plain})")
        if self.transport.client_id is None:
            return
        headers = {"reason": plain, "origin": origin, "consumer": self.transport.client_id}
        queue = f"/queue/{self._prefix}.dead-letters"
        expires_s = wall_s() + self._broker_ahead_s + _DEAD_LETTER_LIFETIME_S
        self.transport.send(Frame(queue, delivery.body, headers, True, expires_s))


def headers_of(message: Message[Body]) -> dict[str, str]:
    satellite, station = message.body.subject()
    headers = {
        "content-type": "application/json",
        "type": message.type,
        "satellite": satellite,
        "station": station,
        "correlation-id": message.correlation_id,
    }
    return {name: str(value) for name, value in headers.items() if value is not None}


def encode_within_limit(message: Message[Body], body_json: bytes | None = None) -> bytes:
    data = message.encode(body_json)
    if len(data) > MAX_MESSAGE_BYTES:
        raise ValueError(f"a {message.type} of {len(data):,} bytes is over the message limit")
    return data
