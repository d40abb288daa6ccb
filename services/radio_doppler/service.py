"""radio-doppler: schedules in, each booking's frequency curves out."""

import hashlib
from collections.abc import Sequence

from groundlink.errors import InputError
from groundlink.messages import Alarm, Booking, Digest, Schedule, Tuning
from groundlink.runtime import Runtime, Service
from groundlink.station import Station
from groundlink.tuning import tuning_for


class RadioDoppler(Service):
    NAME = "radio-doppler"
    PORT = 9464
    MIGRATIONS = (
        "CREATE TABLE tuned (booking_id TEXT PRIMARY KEY, station TEXT, inputs BLOB, problem TEXT)",
    )

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._schedules = runtime.mirror(Schedule, self._on_schedule)

    def digests(self) -> Sequence[Digest]:
        return [self.runtime.outbox.digest(Tuning, self._schedules.is_informed)]

    def _on_schedule(self, schedule: Schedule) -> None:
        store, station = self.runtime.store, schedule.station
        sql = "SELECT booking_id, inputs FROM tuned WHERE station = ?"
        inputs_before = dict(store.execute(sql, station.name))
        for booking in () if schedule.removed else schedule.bookings:
            # A schedule comes again after every pass, with nearly all its bookings unchanged.
            text = station.model_dump_json() + booking.model_dump_json()
            inputs = hashlib.sha256(text.encode()).digest()
            if inputs_before.pop(booking.id, None) != inputs:
                row = booking.id, station.name, inputs, self._tune(booking, station)
                store.execute("REPLACE INTO tuned VALUES (?, ?, ?, ?)", *row)
        for booking_id in inputs_before:
            # A controller uses a curve only with its booking, and drops it after its end.
            self.runtime.outbox.forget(Tuning, booking_id)
            store.execute("DELETE FROM tuned WHERE booking_id = ?", booking_id)
        sql = "SELECT min(problem), station FROM tuned WHERE problem != '' GROUP BY station"
        alarms = [
            Alarm(key=f"tuning/{name}", text=text, station=name)
            for text, name in store.execute(sql)
        ]
        self.runtime.alarms.update("tuning/", alarms)

    def _tune(self, booking: Booking, station: Station) -> str:
        """Publish the booking's curves, and return what is wrong with them."""
        try:
            tuning = tuning_for(booking, station)
        except InputError as error:
            return str(error)
        if tuning is None:
            self.runtime.outbox.remove(Tuning, booking.id)
            return (
                f"{booking.name} has no frequency, so the radio at {station.name} is not tuned for "
                "it. List its transponders under [[satellites]], or add a SatNOGS feed."
            ) * bool(station.radios)
        self.runtime.outbox.put_state(tuning)
        if any(curve.downlink_hz or curve.uplink_hz for curve in tuning.radios):
            return ""
        return (
            f"No radio at {station.name} can be tuned for {booking.name}. "
            "Check the radios' roles and oscillators against its transponder."
        )
