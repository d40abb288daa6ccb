"""The running account of one booking, from which its report is made."""

import math
import threading
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, PrivateAttr

from groundlink.messages import Booking, ErrorFigures, PassReport

Quantity = Literal["pointing", "downlink", "uplink"]

# A pass counts as done when every device was on target for this share of it.
_DONE_SHARE = 0.9


class Tally(BaseModel):
    device: str
    quantity: Quantity
    samples: int = 0
    sum_of_squares: float = 0.0
    largest: float = 0.0
    on_target_s: float = 0.0

    def figures(self) -> ErrorFigures:
        measured = self.samples > 0
        return ErrorFigures(
            device=self.device,
            quantity=self.quantity,
            unit="deg" if self.quantity == "pointing" else "Hz",
            samples=self.samples,
            rms=round(math.sqrt(self.sum_of_squares / self.samples), 3) if measured else None,
            max=round(self.largest, 3) if measured else None,
            on_target_s=round(self.on_target_s, 1),
        )


class FlightLog(BaseModel):
    """Stored every second, so a restarted controller carries on with the same account."""

    aos_sent: bool = False
    flown_s: float = 0.0
    problem: str = ""
    # Set with the report, if its outcome is `missed`.
    missed_because: str = ""
    tallies: list[Tally] = []
    _lock: threading.Lock = PrivateAttr(default_factory=threading.Lock)

    def record(self, device: str, quantity: Quantity, error: float, on_target_s: float) -> None:
        with self._lock:
            tally = self._tally(device, quantity)
            tally.samples += 1
            tally.sum_of_squares += error * error
            tally.largest = max(tally.largest, abs(error))
            tally.on_target_s += on_target_s

    def credit(self, device: str, quantity: Quantity, on_target_s: float) -> None:
        """Time that was well spent although nothing could be measured."""
        with self._lock:
            self._tally(device, quantity).on_target_s += on_target_s

    def snapshot(self) -> str:
        with self._lock:
            return self.model_dump_json()

    def report(
        self,
        booking: Booking,
        expected: Iterable[tuple[str, Quantity]],
        cancelled: bool,
        has_devices: bool = False,
    ) -> PassReport:
        """Make the report on a booking.

        `expected` names what should have been measured, so that a dead device shows.
        """
        with self._lock:
            errors = tuple(self._tally(*measure).figures() for measure in expected)
        needed_s = _DONE_SHARE * booking.duration_s
        of_whole = f"of {booking.duration_s:.0f} s"
        shortfalls = [
            f"{one.device} {one.quantity} was on target for {one.on_target_s:.0f} {of_whole}"
            for one in errors
            if one.on_target_s < needed_s
        ]
        if self.flown_s < needed_s:
            shortfalls = [f"the controller flew {self.flown_s:.0f} {of_whole}"]
        achieved_s = max((one.on_target_s for one in errors), default=self.flown_s)
        if has_devices and not errors:
            achieved_s = 0
            shortfalls = [f"no device was driven, as {booking.name} has no frequency to tune to"]
        outcome: Literal["done", "partial", "missed", "cancelled"] = "done"
        if cancelled:
            outcome, shortfalls = "cancelled", ["it left the schedule, or the operator took over"]
        elif shortfalls:
            outcome = "partial" if achieved_s else "missed"
        return PassReport(
            **booking_fields(booking),
            start=booking.start,
            end=booking.end,
            outcome=outcome,
            reason=(self.problem or "; ".join(shortfalls)) if shortfalls else "",
            flown_s=round(self.flown_s, 1),
            errors=errors,
        )

    def _tally(self, device: str, quantity: Quantity) -> Tally:
        for tally in self.tallies:
            if (tally.device, tally.quantity) == (device, quantity):
                return tally
        self.tallies.append(Tally(device=device, quantity=quantity))
        return self.tallies[-1]


def booking_fields(booking: Booking) -> dict[str, Any]:
    """What every event of a pass carries."""
    return {"booking_id": booking.id, **booking.model_dump(include={"norad_id", "name", "station"})}
