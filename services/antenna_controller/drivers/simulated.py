"""A rotator and a radio that live on the mission clock, for the demo and for rehearsals."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from antenna_controller.drivers.interface import (
    DeviceRefusal,
    DeviceUnsupported,
    Layout,
    Link,
    RadioDriver,
    RotatorDriver,
)
from antenna_controller.pointing.limits import position_after_deg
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
        self._at_deg = position_after_deg(self._rotator, self._at_deg, self._target_deg, elapsed_s)
        return self._at_deg

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        self.position_deg()
        self._target_deg = self._rotator.clamp(azimuth_deg, elevation_deg)

    def halt(self) -> None:
        self._target_deg = self.position_deg()

    def close(self) -> None:
        """There is no link to close."""


@dataclass(frozen=True)
class RadioBehaviour:
    """The ways in which a simulated radio falls short of an ideal one."""

    step_hz: float = 1
    rounds_down: bool = False
    # How long a new frequency takes to show in a read-back.
    lag_s: float = 0.0
    has_split: bool = True
    selects_uplink_vfo: bool = False
    while_keyed: Literal["obeys", "refuses", "ignores"] = "obeys"


class SimulatedRadio(RadioDriver):
    """A radio with two VFOs, which is ideal unless it is given a behaviour."""

    def __init__(self, behaviour: RadioBehaviour | None = None, clock: Clock | None = None) -> None:
        self.behaviour, self._clock = behaviour or RadioBehaviour(), clock or Clock()
        self.selects_uplink_vfo = self.behaviour.selects_uplink_vfo
        self.keyed = False
        self.restart()

    def restart(self) -> None:
        """Forget every setting, as a radio or program does that is switched off and on."""
        self.dials_hz: dict[Link, int] = {"downlink": 435_000_000, "uplink": 145_000_000}
        self.modes: dict[Link, str] = {}
        self.layout: Layout = "receive"
        self.tone_hz: float | None = None
        self.is_recording = self._is_uplink_selected = False
        # When each frequency will show, on which VFO.
        self._late: deque[tuple[float, Link, int]] = deque()

    @property
    def transmit_hz(self) -> int:
        """The frequency on which it transmits, or would if it were keyed now."""
        self._catch_up()
        return self.dials_hz["downlink" if self._is_uplink_selected else self._dial("uplink")]

    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        if layout == "split" and not self.behaviour.has_split:
            raise DeviceUnsupported("it has no split")
        self.layout = layout
        self.tune("downlink", frequency_hz)

    def holds_layout(self) -> bool:
        return self.layout != "receive"

    @contextmanager
    def uplink_access(self) -> Iterator[None]:
        self._is_uplink_selected = self.selects_uplink_vfo and self.layout == "split"
        try:
            yield
        finally:
            self._is_uplink_selected = False

    def frequency_hz(self, link: Link) -> int:
        self._catch_up()
        return self.dials_hz[self._dial(link)]

    def tune(self, link: Link, frequency_hz: int) -> None:
        if self._obeys():
            behaviour = self.behaviour
            steps = (math.floor if behaviour.rounds_down else round)(
                frequency_hz / behaviour.step_hz
            )
            due_s = self._clock.now_s() + behaviour.lag_s if behaviour.lag_s else -math.inf
            self._late.append((due_s, self._dial(link), round(steps * behaviour.step_hz)))
            self._catch_up()

    def set_mode(self, link: Link, mode: str) -> None:
        if self._obeys():
            self.modes[self._dial(link)] = mode

    def set_tone(self, tone_hz: float | None) -> None:
        if self._obeys():
            self.tone_hz = tone_hz

    def is_keyed(self) -> bool:
        return self.keyed

    def record(self, on: bool) -> None:
        self.is_recording = on

    def close(self) -> None:
        """There is no link to close."""

    def _obeys(self) -> bool:
        if self.keyed and self.behaviour.while_keyed == "refuses":
            raise DeviceRefusal("it is transmitting")
        return not self.keyed or self.behaviour.while_keyed == "obeys"

    def _catch_up(self) -> None:
        while self._late and self._late[0][0] <= self._clock.now_s():
            _, link, frequency_hz = self._late.popleft()
            self.dials_hz[link] = frequency_hz

    def _dial(self, link: Link) -> Link:
        return link if self.layout in ("duplex", "split") else "downlink"
