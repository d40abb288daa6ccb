"""hummingbird-bridge: contacts, AOS, LOS, parameters and heartbeats out; elements and Track in."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import structlog

from groundlink.bus.dispatch import TryLater
from groundlink.bus.transport import BusError, Delivery, Frame
from groundlink.clock import wall_s
from groundlink.config import Config
from groundlink.errors import InputError, quoted
from groundlink.messages import (
    AddElements,
    Alarm,
    Aos,
    Book,
    Command,
    Contacts,
    Heartbeat,
    Los,
    Message,
    StationState,
    Telemetry,
)
from groundlink.runtime import Runtime, Service
from hummingbird_bridge import incoming
from hummingbird_bridge.entities import Entity, Translator

log = structlog.get_logger()

_LIFETIME_S = 30.0
# A contact is sent again when one of these changes.
_TELLING = {"aos", "los", "max_elevation_deg", "downlink_hz", "uplink_hz"}


class HummingbirdBridge(Service):
    NAME = "hummingbird-bridge"
    PORT = 9467
    MIGRATIONS = ("CREATE TABLE sent (id TEXT PRIMARY KEY, figures TEXT, los_s REAL)",)

    @classmethod
    def is_wanted(cls, config: Config) -> bool:
        return config.hummingbird is not None

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        if not (settings := runtime.config.hummingbird):
            raise InputError(
                "hummingbird-bridge is not configured", remedy="Add a [hummingbird] section."
            )
        self._prefix, self._names = settings.prefix, Translator(settings)
        self._contacts = runtime.mirror(Contacts, lambda one: self._note({one.key}))
        self._stations = runtime.mirror(StationState, lambda _: self._note(set(self._contacts)))
        self._pending = set(self._contacts)
        self._send_soon = runtime.loop.batched(self._send_contacts, 0.05)
        runtime.on_event(Aos, self._on_signal)
        runtime.on_event(Los, self._on_signal)
        runtime.bus.subscribe(Telemetry, self._on_telemetry)
        runtime.bus.subscribe(Heartbeat, self._on_heartbeat)
        for topic, kind, handler in (
            ("monitoring", "TleOrbitalParameters", self._on_tle),
            ("commands", "Track", self._on_track),
        ):
            runtime.bus.subscribe_foreign(
                f"{self._prefix}.{topic}",
                f"class = '{kind}'",
                partial(self._on_foreign, kind, handler),
            )
        runtime.loop.every(2.0, self._send_soon)

    def _send(self, entity: Entity, persistent: bool = True) -> None:
        body, expires_s = (
            json.dumps(entity.fields).encode(),
            None if persistent else wall_s() + _LIFETIME_S,
        )
        self.runtime.bus.transport.send(
            Frame(
                f"/topic/{self._prefix}.{entity.topic}", body, entity.headers, persistent, expires_s
            )
        )

    def _note(self, keys: set[str]) -> None:
        self._pending |= keys
        self._send_soon()

    def _send_contacts(self) -> None:
        """One satellite's at a time, and only those that have changed."""
        if not self._pending:
            return
        key, store, now = min(self._pending), self.runtime.store, self.runtime.clock.now()
        state = self._contacts.get(key)
        store.execute("DELETE FROM sent WHERE los_s < ?", self.runtime.retention.now_s() - 86_400)
        for contact in state.contacts if state else ():
            figures = contact.model_dump_json(include=_TELLING)
            is_new = not store.execute(
                "SELECT 1 FROM sent WHERE (id, figures) = (?, ?)", contact.id, figures
            )
            # One that the horizon cuts short comes again whole, unless it never sets.
            is_early = contact.cut_at_end and not contact.cut_at_start
            if (
                state
                and is_new
                and not is_early
                and contact.los > now
                and contact.station in self._stations
            ):
                try:
                    self._send(
                        self._names.contact(
                            contact, state.satellite, self._stations[contact.station].station, now
                        )
                    )
                except BusError:
                    return
                store.execute(
                    "REPLACE INTO sent VALUES (?, ?, ?)",
                    contact.id,
                    figures,
                    contact.los.timestamp(),
                )
        self._pending.discard(key)
        self._send_soon()

    def _on_signal(self, event: Aos | Los) -> None:
        try:
            self._send(self._names.signal(event))
        except BusError as error:
            raise TryLater(str(error)) from None

    def _on_telemetry(self, message: Message[Telemetry]) -> None:
        with suppress(BusError):
            for entity in self._names.parameters(message.body, message.time):
                self._send(entity, persistent=False)

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        with suppress(BusError):
            self._send(self._names.business_card(message.body, message.time), persistent=False)

    def _on_foreign(self, kind: str, handler: Callable[[bytes], None], delivery: Delivery) -> None:
        if delivery.headers.get("class") != kind:
            return
        # A Java object reaches a STOMP client with no body at all.
        text = (
            f"A {kind} came as a Java object. Hummingbird needs a route that marshals it to JSON."
        )
        self.runtime.alarms.update(
            "objects/", [] if delivery.body else [Alarm(key="objects/", text=text)]
        )
        if delivery.body:
            handler(delivery.body)

    def _on_tle(self, body: bytes) -> None:
        self._ask(AddElements(sets=(incoming.elements_in(body),)), "An element set")

    def _on_track(self, body: bytes) -> None:
        wanted = incoming.parsed(incoming.Track, body).contact
        if wanted.station_id not in map(self._names.station_id, self._stations) and self._stations:
            return  # Hummingbird may have stations of its own.
        what = f"A Track of {quoted(wanted.satellite_id)} at {quoted(wanted.station_id)}"
        every = (contact for state in self._contacts.values() for contact in state.contacts)
        contact = incoming.matching(wanted, every, self._names)
        if contact and contact.los > self.runtime.clock.now():
            self._ask(Book(contact_id=contact.id), what)
        else:
            self._tell_refusal(what, "no coming contact matches its ids and times")

    def _ask(self, command: Command, what: str) -> None:
        try:
            reply = self.runtime.bus.request(command)
        except BusError as error:
            # Both commands can be repeated without harm.
            raise TryLater(str(error)) from None
        log.info("passed on", command=command.TYPE, status=reply.status, text=reply.text)
        if reply.status == "refused":
            self._tell_refusal(what, reply.text)

    def _tell_refusal(self, what: str, reason: str) -> None:
        """Hummingbird awaits no reply, so a person must hear of it."""
        text = f"{what} from Hummingbird was refused: {reason}"
        log.warning("refused", text=text)
        self.runtime.outbox.put_event(
            Alarm(key="hummingbird/refused", text=text, is_momentary=True)
        )
