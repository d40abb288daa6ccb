"""A simulated rotator with the habits that owners report of real ones, each as an option."""

import math
import random
from dataclasses import dataclass

from antenna_controller.drivers.interface import DeviceRefusal, NoReadback
from antenna_controller.drivers.simulated import SimulatedRotator


@dataclass(frozen=True)
class Quirks:
    # Readings: bearings of 0 to 359, a calibration error, whole degrees, wrong ones, or none.
    wraps: bool = False
    bias_deg: float = 0.0
    whole_degrees: bool = False
    glitch_rate: float = 0.0
    glitch_length: int = 1
    has_readback: bool = True
    # The reading is repeated for this long.
    refresh_s: float = 0.0
    # Commands: ignored if small, obeyed late, and taken to the nearer place in the overlap.
    dead_band_deg: float = 0.0
    lag_s: float = 0.0
    takes_nearer_turn: bool = False
    # "obeys", "refuses" or "ignores".
    stop: str = "obeys"


class QuirkyRotator(SimulatedRotator):
    def __init__(self, rotator, clock, quirks, at_deg=None, seed=0):
        super().__init__(rotator, clock)
        self._at_deg = self._target_deg = at_deg or self._at_deg
        self.quirks, self._random, self._wrong = quirks, random.Random(seed), []
        self._shown = -math.inf, None
        self.commands, self._waiting, self.is_jammed = [], [], False

    def true_deg(self):
        if self.is_jammed:
            self._time_s = self._clock.now_s()
        position_deg = super().position_deg()
        while self._waiting and self._waiting[0][0] <= self._clock.now_s():
            self._obey(*self._waiting.pop(0)[1])
        return position_deg

    def press_buttons_until(self, position_deg):
        self.true_deg()
        self._target_deg = position_deg

    def position_deg(self):
        quirks, (azimuth_deg, elevation_deg) = self.quirks, self.true_deg()
        if not quirks.has_readback:
            raise NoReadback("it cannot be read")
        if self._clock.now_s() - self._shown[0] >= quirks.refresh_s:
            self._shown = self._clock.now_s(), (azimuth_deg, elevation_deg)
        azimuth_deg, elevation_deg = self._shown[1]
        if not self._wrong and self._random.random() < quirks.glitch_rate:
            wrong_deg = self._random.choice([0, 359, self._random.uniform(0, 360)])
            self._wrong = [None, *[wrong_deg] * quirks.glitch_length]
        if self._wrong and (wrong_deg := self._wrong.pop()) is not None:
            return wrong_deg, elevation_deg
        azimuth_deg += quirks.bias_deg
        if quirks.whole_degrees:
            azimuth_deg, elevation_deg = round(azimuth_deg), round(elevation_deg)
        return azimuth_deg % 360 if quirks.wraps else azimuth_deg, elevation_deg

    def move_to(self, azimuth_deg, elevation_deg):
        self.commands.append((azimuth_deg, elevation_deg))
        self._waiting.append((self._clock.now_s() + self.quirks.lag_s, self.commands[-1]))
        self.true_deg()

    def _obey(self, azimuth_deg, elevation_deg):
        twin_deg, here_deg = azimuth_deg + 360, self._at_deg[0]
        if self.quirks.takes_nearer_turn and twin_deg < self._rotator.azimuth_range_deg[1]:
            azimuth_deg = min(azimuth_deg, twin_deg, key=lambda deg: abs(deg - here_deg))
        angles_deg = zip((azimuth_deg, elevation_deg), self._at_deg, self._target_deg, strict=True)
        dead_deg = self.quirks.dead_band_deg
        self._target_deg = tuple(
            new if abs(new - at) >= dead_deg else old for new, at, old in angles_deg
        )

    def halt(self):
        if self.quirks.stop == "refuses":
            raise DeviceRefusal("it has no stop")
        if self.quirks.stop == "obeys":
            self._waiting.clear()
            self._target_deg = self.true_deg()
