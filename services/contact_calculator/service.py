"""contact-calculator: satellites and stations in, contacts out."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import structlog

from contact_calculator import ledger
from contact_calculator.identity import with_lasting_ids
from contact_calculator.replica import Replica
from groundlink.config import Config
from groundlink.messages import (
    Alarm,
    Contacts,
    Digest,
    SatelliteState,
    StationState,
)
from groundlink.messages.replicas import ContactIds
from groundlink.passes import Contact, find_contacts
from groundlink.runtime import Runtime, Service
from groundlink.satellite import Satellite

log = structlog.get_logger()

_HOUR = timedelta(hours=1)
_PAIRS_IN_A_BATCH = 250


class ContactCalculator(Service):
    NAME = "contact-calculator"
    PORT = 9462
    MIGRATIONS = ledger.MIGRATIONS

    @classmethod
    def has_replicas(cls, config: Config) -> bool:
        return config.calculator.replicas

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self.satellites = runtime.mirror(SatelliteState, self._on_satellite)
        self.network = runtime.mirror(StationState, lambda _: self.redo(lambda _: True))
        self.ledger = ledger.Ledger(runtime)
        # Satellites whose own elements have changed go before the rest of a refresh.
        self._pending, self._urgent = set[str](), dict[str, None]()
        self._hour: datetime | None = None
        self._was_informed = False
        self._work_soon = runtime.loop.batched(self._work, 0.02)
        self._replica = Replica(self) if self.has_replicas(runtime.config) else None
        runtime.loop.every(min(0.5, 600 / runtime.clock.speed), self._roll)

    def redo(self, is_affected: Callable[[str], bool]) -> None:
        """Of the satellites, by their keys."""
        keys = {*self.satellites, *self.runtime.outbox.keys(Contacts)}
        self._pending = set(filter(self._is_ours, self._pending.union(filter(is_affected, keys))))
        self._work_soon()

    def digests(self) -> Sequence[Digest]:
        """Every followed satellite, with revision 0 if it is another replica's or still to do."""
        own = self.runtime.outbox.digest(Contacts, self.satellites.is_informed)
        revisions = {
            key: own.revisions.get(key, 0) * (key not in self._pending) for key in self.satellites
        }
        return [own.model_copy(update={"revisions": revisions, "awaited": self.satellites.awaited})]

    def inputs(self, state: SatelliteState) -> str:
        """A digest of all that a satellite's contacts are worked out from now."""
        stations = [(name, one.revision) for name, one in self.network.items()]
        text = f"{state.revision} {stations} {self._this_hour()}"
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def _is_ours(self, key: str) -> bool:
        return not self._replica or self._replica.holds(key)

    def _on_satellite(self, state: SatelliteState) -> None:
        if state.removed and self._replica:
            self._replica.withdraw(state)
        if self._is_ours(state.key):
            self._pending.add(state.key)
            self._urgent[state.key] = None
            self._work_soon()

    def _this_hour(self) -> datetime:
        return self.runtime.clock.now().replace(minute=0, second=0, microsecond=0)

    def _end(self, hour: datetime) -> datetime:
        return hour + timedelta(hours=self.runtime.config.scheduling.horizon_h) + _HOUR

    def _roll(self) -> None:
        if self.satellites.is_informed and not self._was_informed:
            self._was_informed = True
            self.runtime.send_digests()
        if self._hour != self._this_hour():
            self._hour = self._this_hour()
            self.redo(lambda _: True)
        elif self._pending:
            self._work_soon()

    def _work(self) -> None:
        """One batch, so that messages are handled between batches of a long refresh."""
        if not self._pending or (self._replica and self._replica.is_listening):
            return
        stations = [state.station for state in self.network.values()]
        size = max(1, _PAIRS_IN_A_BATCH // max(len(stations), 1))
        self._urgent = {key: None for key in self._urgent if key in self._pending}
        keys = list(self._urgent or sorted(self._pending))[-size:]
        states = [self.satellites[key] for key in keys if key in self.satellites]
        # Whole hours make the result independent of when it was computed. The hour before gives
        # a pass under way its true AOS, and the hour after keeps the horizon whole.
        hour = self._this_hour()
        contacts, failures = find_contacts(
            [one.satellite for one in states], stations, hour - _HOUR, self._end(hour)
        )
        found, published = defaultdict(list), []
        for contact in contacts:
            found[contact.norad_id].append(contact)
        troubles = {failure.elements.norad_id: str(failure) for failure in failures}
        with self.runtime.store.transaction():
            for state in states:
                number = state.satellite.norad_id
                try:
                    published.append(
                        self._publish(state.satellite, found[number], hour, self.inputs(state))
                    )
                except ValueError as error:
                    troubles[number] = f"{error}: shorten scheduling.horizon_h"
            for key in keys:
                if key not in self.satellites:
                    self.runtime.outbox.remove(Contacts, key)
                    self.ledger.drop(int(key))
                name, text = f"orbit/{key}/", troubles.get(int(key))
                alarms = [Alarm(key=name, text=text, norad_id=int(key))] if text else []
                self.runtime.alarms.update(name, alarms)
        if self._replica:
            self._replica.announce(published)
        log.info("contacts calculated", satellites=len(states), contacts=len(contacts))
        self._pending.difference_update(keys)
        if self._pending:
            self._work_soon()

    def _publish(
        self, satellite: Satellite, fresh: list[Contact], hour: datetime, inputs: str
    ) -> ContactIds:
        before, now_s = self.ledger.get(satellite.norad_id), self.runtime.clock.now_s()
        over = {name for name, los_s in before.retired.items() if los_s < now_s} if before else ()
        coming = [contact for contact in fresh if contact.los > hour]
        # A slip moves each pass by any amount but leaves it on its orbit, which its own id names.
        contacts = (
            coming
            if satellite.elements.launch
            else with_lasting_ids(coming, before.contacts if before else (), over)
        )
        state = Contacts(
            satellite=satellite,
            contacts=tuple(contacts),
            stations=tuple(self.network),
            window=(hour, self._end(hour)),
        )
        self.runtime.outbox.put_state(state, above=before.revision if before else 0)
        return self.ledger.record(state, inputs, before, self.runtime.retention.now_s())
