"""The operator's place in a transponder, and the frequencies on the air that follow from it."""

import threading
from typing import Any, NamedTuple

from groundlink.messages import TunerTelemetry
from groundlink.satellite import Transponder

# A dial that has jumped further was set to something else, or shows the other link.
_WIDEST_TURN_HZ = 50_000.0


class Shifts(NamedTuple):
    """Frequency on the ground over frequency at the satellite."""

    downlink: float
    uplink: float


class Tuner:
    """One for a station, shared by its radios' threads.

    The place is kept at the satellite and changes only when a dial does, so nothing can creep.
    """

    def __init__(self, state: TunerTelemetry) -> None:
        self.state, self._lock = state, threading.Lock()

    def change(self, **fields: Any) -> None:
        with self._lock:
            self.state = self.state.model_copy(update=fields)

    def on_air_hz(self, transponder: Transponder, shifts: Shifts) -> tuple[float, float]:
        """Downlink and uplink. That of a link which the transponder lacks means nothing."""
        state, sign = self.state, -1 if transponder.inverting else 1
        half_hz = transponder.passband_hz / 2
        position_hz = state.passband_position_hz
        down_hz = (transponder.downlink_hz or 0) + state.downlink_offset_hz + position_hz
        # The operator may listen outside the passband, but is never made to transmit there.
        up_hz = (transponder.uplink_hz or 0) + state.uplink_offset_hz
        up_hz += sign * min(max(position_hz, -half_hz), half_hz)
        # Through a linear transponder, one link can make up for what is not done on the other.
        passed_on = sign if half_hz and transponder.downlink_hz and transponder.uplink_hz else 0
        if state.correction == "uplink":
            return down_hz, (
                up_hz + passed_on * (down_hz / shifts.downlink - down_hz)
            ) * shifts.uplink
        if state.correction == "downlink":
            return (down_hz + passed_on * (up_hz / shifts.uplink - up_hz)) * shifts.downlink, up_hz
        return down_hz * shifts.downlink, up_hz * shifts.uplink

    def dial_turned(self, transponder: Transponder, by_hz: float, shifts: Shifts) -> bool:
        """Follow the downlink's dial, and say whether the turn was taken up."""
        with self._lock:
            state = self.state
            if not state.follow_dial or abs(by_hz) > max(transponder.passband_hz, _WIDEST_TURN_HZ):
                return False
            by_hz /= 1.0 if state.correction == "uplink" else shifts.downlink
            name = (
                "passband_position_hz"
                if transponder.passband_hz and state.locked
                else "downlink_offset_hz"
            )
            if (
                name == "downlink_offset_hz"
                and abs(state.downlink_offset_hz + by_hz) > _WIDEST_TURN_HZ
            ):
                return False
            self.state = state.model_copy(update={name: getattr(state, name) + by_hz})
        return True
