"""contact-calculator: satellites and stations in, contacts out."""

import json
from collections import defaultdict
from datetime import datetime, timedelta

import structlog

from contact_calculator.identity import with_lasting_ids
from groundlink.messages import Alarm, Contacts, SatelliteState, StationState
from groundlink.passes import Contact, find_contacts
from groundlink.runtime import Runtime, Service
from groundlink.satellite import Satellite

log = structlog.get_logger()

_HOUR = timedelta(hours=1)
_PAIRS_IN_A_BATCH = 500
_ID_MEMORY_S = 7 * 86_400


class ContactCalculator(Service):
    NAME = "contact-calculator"
    PORT = 9462
    MIGRATIONS = ("CREATE TABLE issued (norad_id INT PRIMARY KEY, los_s_by_id TEXT)",)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._satellites = runtime.mirror(SatelliteState, self._on_satellite)
        self._stations = runtime.mirror(StationState, lambda _: self._redo_all())
        self._pending: set[str] = set()
        self._hour: datetime | None = None
        self._work_soon = runtime.loop.batched(self._work, 0.05)
        runtime.loop.every(1.0, self._roll)

    def _on_satellite(self, state: SatelliteState) -> None:
        self._pending.add(state.key)
        self._work_soon()

    def _redo_all(self) -> None:
        self._pending |= {*self._satellites, *self.runtime.outbox.keys(Contacts)}
        self._work_soon()

    def _this_hour(self) -> datetime:
        return self.runtime.clock.now().replace(minute=0, second=0, microsecond=0)

    def _roll(self) -> None:
        if self._hour != self._this_hour():
            self._hour = self._this_hour()
            self._redo_all()
        elif self._pending:
            self._work_soon()

    def _work(self) -> None:
        """One batch, so that messages are handled between batches of a long refresh."""
        stations = [state.station for state in self._stations.values()]
        keys = sorted(self._pending)[: max(1, _PAIRS_IN_A_BATCH // max(len(stations), 1))]
        satellites = [self._satellites[key].satellite for key in keys if key in self._satellites]
        # Whole hours make the result independent of when it was computed. The hour before gives
        # a pass under way its true AOS, and the hour after keeps the horizon whole.
        hour = self._this_hour()
        end = hour + timedelta(hours=self.runtime.config.scheduling.horizon_h) + _HOUR
        contacts, failures = find_contacts(satellites, stations, hour - _HOUR, end)
        found = defaultdict(list)
        for contact in contacts:
            found[contact.norad_id].append(contact)
        troubles = {failure.elements.norad_id: str(failure) for failure in failures}
        with self.runtime.store.transaction():
            for satellite in satellites:
                try:
                    self._publish(satellite, found[satellite.norad_id], hour)
                except ValueError as error:
                    troubles[satellite.norad_id] = f"{error}: shorten scheduling.horizon_h"
            for key in keys:
                if key not in self._satellites:
                    self.runtime.outbox.remove(Contacts, key)
                    self.runtime.store.execute("DELETE FROM issued WHERE norad_id = ?", int(key))
                name, text = f"orbit/{key}/", troubles.get(int(key))
                alarms = [Alarm(key=name, text=text, norad_id=int(key))] if text else []
                self.runtime.alarms.update(name, alarms)
        log.info("contacts calculated", satellites=len(satellites), contacts=len(contacts))
        self._pending.difference_update(keys)
        if self._pending:
            self._work_soon()

    def _publish(self, satellite: Satellite, fresh: list[Contact], hour: datetime) -> None:
        store, number = self.runtime.store, satellite.norad_id
        before = self.runtime.outbox.get(Contacts, str(number))
        rows = store.execute("SELECT los_s_by_id FROM issued WHERE norad_id = ?", number)
        issued: dict[str, float] = json.loads(rows[0][0]) if rows else {}
        over = {name for name, los_s in issued.items() if los_s < self.runtime.clock.now_s()}
        coming = [contact for contact in fresh if contact.los > hour]
        contacts = with_lasting_ids(coming, before.contacts if before else (), over)
        if self.runtime.outbox.put_state(Contacts(satellite=satellite, contacts=tuple(contacts))):
            issued |= {contact.id: contact.los.timestamp() for contact in contacts}
            oldest_s = hour.timestamp() - _ID_MEMORY_S
            recent = {name: los_s for name, los_s in issued.items() if los_s > oldest_s}
            store.execute("REPLACE INTO issued VALUES (?, ?)", number, json.dumps(recent))
