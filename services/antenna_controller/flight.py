"""Everything needed to fly one booking, worked out before it starts."""

import math
from dataclasses import dataclass

import numpy as np

from antenna_controller.drivers.interface import Link
from antenna_controller.flight_log import FlightLog
from antenna_controller.pointing import Path, plan_path
from groundlink.messages import Booking, Tuning
from groundlink.orbit.look import look
from groundlink.orbit.sites import azimuth_deg, direction, elevation_deg
from groundlink.orbit.vectors import Floats, angle_rad
from groundlink.station import Station

_MOST_POINTS = 7200


class Sky:
    """The satellite's direction through a booking."""

    def __init__(self, booking: Booking, station: Station) -> None:
        points = min(math.ceil(booking.duration_s), _MOST_POINTS) + 1
        time_s = np.linspace(booking.start.timestamp(), booking.end.timestamp(), points)
        self.look = look(booking.elements, station, time_s)
        # Vectors, unlike angles, stay smooth across north and through the zenith.
        self._toward = direction(self.look.azimuth_deg, self.look.elevation_deg)

    def _at(self, time_s: float) -> Floats:
        return np.array([np.interp(time_s, self.look.time_s, axis) for axis in self._toward])

    def angles_deg(self, time_s: float) -> tuple[float, float]:
        toward = self._at(time_s)
        return float(azimuth_deg(toward)), float(elevation_deg(toward))

    def error_deg(self, time_s: float, pointing_deg: tuple[float, float]) -> float:
        pointed = direction(*(np.array(angle) for angle in pointing_deg))
        return math.degrees(angle_rad(self._at(time_s), pointed))


@dataclass(frozen=True)
class Flight:
    """Immutable but for its log, so the device threads can share it without a lock."""

    booking: Booking
    sky: Sky
    path: Path | None
    tuning: Tuning | None
    log: FlightLog

    @classmethod
    def plan(
        cls, booking: Booking, station: Station, log: FlightLog, from_azimuth_deg: float | None
    ) -> "Flight":
        sky = Sky(booking, station)
        path = plan_path(sky.look, station.rotator, from_azimuth_deg) if station.rotator else None
        return cls(booking, sky, path, None, log)

    def is_up(self, time_s: float) -> bool:
        return self.booking.start.timestamp() <= time_s < self.booking.end.timestamp()

    def frequency_hz(self, radio: str, link: Link, time_s: float) -> float | None:
        """None if that radio has no curve for the link."""
        if self.tuning is None:
            return None
        curves = (getattr(one, f"{link}_hz") for one in self.tuning.radios if one.radio == radio)
        curve_hz: tuple[int, ...] = next(curves, ())
        if not curve_hz:
            return None
        steps = (time_s - self.tuning.start.timestamp()) / self.tuning.step_s
        index, share = divmod(min(max(steps, 0), len(curve_hz) - 1), 1)
        here_hz, next_hz = curve_hz[int(index)], curve_hz[min(int(index) + 1, len(curve_hz) - 1)]
        return here_hz + share * (next_hz - here_hz)
