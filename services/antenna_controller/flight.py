"""Everything needed to fly one booking, worked out before it starts."""

from dataclasses import dataclass

from antenna_controller.drivers.interface import Link
from antenna_controller.flight_log import FlightLog
from antenna_controller.pointing.planner import Path
from antenna_controller.pointing.sky import Sky
from groundlink.messages import Booking, Tuning


@dataclass(frozen=True)
class Flight:
    """Immutable but for its log, so the device threads can share it without a lock."""

    booking: Booking
    sky: Sky
    log: FlightLog
    # Planned once it is known where the rotator starts from.
    path: Path | None = None
    tuning: Tuning | None = None

    def is_up(self, time_s: float) -> bool:
        return self.booking.start.timestamp() <= time_s < self.booking.end.timestamp()

    def frequency_hz(self, radio: str, link: Link, time_s: float) -> float | None:
        """The dial for the middle of the transponder; None if that radio has no such curve."""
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
