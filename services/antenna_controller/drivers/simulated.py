"""A rotator and a radio that live on the mission clock, for the demo and for rehearsals."""

from antenna_controller.drivers.interface import Layout, Link, RadioDriver, RotatorDriver
from groundlink.clock import Clock
from groundlink.station import Rotator


class SimulatedRotator(RotatorDriver):
    """Both axes run at their full speed towards the target, and stop at the limits."""

    def __init__(self, rotator: Rotator, clock: Clock) -> None:
        self._rotator, self._clock = rotator, clock
        self._at_deg = self._target_deg = rotator.park_deg or rotator.clamp(0.0, 0.0)
        self._time_s = clock.now_s()

    def position_deg(self) -> tuple[float, float]:
        now_s = self._clock.now_s()
        elapsed_s, self._time_s = max(now_s - self._time_s, 0.0), now_s
        speeds_deg_s = self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s
        azimuth_deg, elevation_deg = (
            at + max(-speed * elapsed_s, min(target - at, speed * elapsed_s))
            for at, target, speed in zip(self._at_deg, self._target_deg, speeds_deg_s, strict=True)
        )
        self._at_deg = azimuth_deg, elevation_deg
        return self._at_deg

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        self.position_deg()
        self._target_deg = self._rotator.clamp(azimuth_deg, elevation_deg)

    def halt(self) -> None:
        self._target_deg = self.position_deg()

    def close(self) -> None:
        """There is no link to close."""


class SimulatedRadio(RadioDriver):
    def __init__(self) -> None:
        self.dials_hz: dict[Link, int] = {"downlink": 435_000_000, "uplink": 145_000_000}
        self.modes: dict[Link, str] = {}
        self.layout: Layout = "receive"
        self.tone_hz: float | None = None
        self.keyed = False

    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        self.layout, self.dials_hz["downlink"] = layout, frequency_hz

    def frequency_hz(self, link: Link) -> int:
        return self.dials_hz[self._dial(link)]

    def tune(self, link: Link, frequency_hz: int) -> None:
        self.dials_hz[self._dial(link)] = frequency_hz

    def set_mode(self, link: Link, mode: str) -> None:
        self.modes[self._dial(link)] = mode

    def set_tone(self, tone_hz: float | None) -> None:
        self.tone_hz = tone_hz

    def is_keyed(self) -> bool:
        return self.keyed

    def close(self) -> None:
        """There is no link to close."""

    def _dial(self, link: Link) -> Link:
        return link if self.layout in ("duplex", "split") else "downlink"
