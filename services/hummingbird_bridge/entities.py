"""Groundlink's messages as Hummingbird's entities: epoch milliseconds, metres and seconds."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from groundlink.config.schema import HummingbirdConfig
from groundlink.messages import Aos, Heartbeat, Los, Telemetry
from groundlink.orbit.look import look
from groundlink.passes import Contact
from groundlink.satellite import Satellite
from groundlink.station import Station

# Each header that Hummingbird's selectors use, and the field that it repeats.
_HEADERS = {
    "name": "name",
    "entityID": "ID",
    "issuedBy": "issuedBy",
    "version": "version",
    "satelliteId": "satelliteId",
    "groundStationId": "groundStationId",
    "derivedFrom": "derivedFromId",
    "applicableTo": "applicableTo",
}


class Entity(NamedTuple):
    kind: str
    topic: str
    fields: dict[str, Any]
    # With the id, it names this one among all of that id.
    instance: int

    @property
    def headers(self) -> dict[str, str]:
        own = {name: str(self.fields[key]) for name, key in _HEADERS.items() if key in self.fields}
        return own | {
            "class": self.kind,
            "entityInstanceID": f"{self.fields['ID']}:{self.instance}",
        }


def milliseconds(time: datetime) -> int:
    return round(time.timestamp() * 1000)


class Translator:
    def __init__(self, settings: HummingbirdConfig) -> None:
        self._settings = settings

    def satellite_id(self, norad_id: int) -> str:
        return self._settings.satellite_ids.get(norad_id, str(norad_id))

    def station_id(self, name: str) -> str:
        return self._settings.station_ids.get(name, name)

    def contact(
        self, contact: Contact, satellite: Satellite, station: Station, now: datetime
    ) -> Entity:
        """Its identity there is station, satellite and orbit."""
        ends = {
            "groundStationId": self.station_id(contact.station),
            "satelliteId": self.satellite_id(contact.norad_id),
        }

        def spread(
            name: str, scale: float = 1.0, places: str = "aos los min max"
        ) -> dict[str, float] | None:
            values = [getattr(contact, f"{place}_{name}") for place in places.split()]
            if None in values:
                return None
            return dict(
                zip(
                    ("start", "end", "min", "max"),
                    (round(v * scale, 6) for v in values),
                    strict=False,
                )
            )

        ends_s = np.array([contact.aos.timestamp(), contact.los.timestamp()])
        start_deg, end_deg = (
            look(satellite.elements_at(contact.tca), station, ends_s)
            .elevation_deg.round(2)
            .tolist()
        )
        fields = {
            **_common(
                ":".join(ends.values()),
                "LocationContactEvent",
                f"Contact {contact.id}",
                "contact-calculator",
                now,
            ),
            **ends,
            "startTime": milliseconds(contact.aos),
            "endTime": milliseconds(contact.los),
            "derivedFromId": f"{ends['satelliteId']}/TLE:"
            f"{milliseconds(satellite.elements_at(contact.tca).epoch)}",
            "orbitNumber": contact.orbit_number,
            "inSunLigth": contact.sunlit_fraction >= 1,
            "azimuth": spread("azimuth_deg", places="aos los"),
            "doppler": spread("range_rate_km_s", 1000, "aos los"),
            "elevation": {
                "start": start_deg,
                "end": end_deg,
                "min": min(start_deg, end_deg),
                "max": contact.max_elevation_deg,
            },
            "range": spread("range_km", 1000),
            "signalDelay": spread("delay_ms", 0.001),
            "uplinkSignalLoss": spread("uplink_loss_db"),
            "downlinkSignalLoss": spread("downlink_loss_db"),
        }
        return Entity("LocationContactEvent", "events", fields, contact.orbit_number)

    def signal(self, event: Aos | Los) -> Entity:
        kind, station, satellite = (
            type(event).__name__,
            self.station_id(event.station),
            self.satellite_id(event.norad_id),
        )
        fields = _common(
            f"{station}:{satellite}/{kind}",
            kind,
            f"Contact {event.booking_id}",
            "antenna-controller",
            event.at,
        )
        return Entity(
            kind,
            "events",
            fields | {"groundStationId": station, "satelliteId": satellite},
            fields["version"],
        )

    def parameters(self, telemetry: Telemetry, time: datetime) -> Iterator[Entity]:
        station, rotator = self.station_id(telemetry.station), telemetry.rotator
        values: list[tuple[str, float | None, str]] = []
        for state in ("commanded", "actual"):
            if angles := rotator and getattr(rotator, state):
                values += [
                    (f"rotator/{state} {axis}", getattr(angles, f"{axis}_deg"), "deg")
                    for axis in ("azimuth", "elevation")
                ]
            for radio in telemetry.radios:
                values += [
                    (f"{radio.radio}/{state} {link}", getattr(radio, f"{state}_{link}_hz"), "Hz")
                    for link in ("downlink", "uplink")
                ]
        for name, value, unit in values:
            if value is not None:
                fields = _common(
                    f"{station}/{name}", name, f"{name} at {station}", "antenna-controller", time
                )
                fields |= {"value": value, "unit": unit, "applicableTo": station}
                yield Entity("Parameter", "monitoring", fields, fields["version"])

    def business_card(self, beat: Heartbeat, time: datetime) -> Entity:
        name = "/".join((beat.service, *map(self.station_id, beat.stations)))
        fields = _common(
            f"groundlink/{name}", name, f"Groundlink {beat.version}", beat.service, time
        )
        fields |= {"host": beat.host, "period": round(beat.period_s * 1000)}
        return Entity("BusinessCard", "monitoring", fields, fields["version"])


def _common(
    entity_id: str, name: str, description: str, service: str, time: datetime
) -> dict[str, Any]:
    return {
        "ID": entity_id,
        "name": name,
        "description": description,
        "issuedBy": f"groundlink/{service}",
        "version": milliseconds(time),
        "timestamp": milliseconds(time),
    }
