"""Measures a radio's tuning step and read-back lag, for `groundlink doctor --exercise`."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from antenna_controller.drivers.interface import DeviceRefusal, RadioDriver
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig

# The first size that moves the radio is used. The others are for radios that tune in channels.
_SIZES_HZ = (1000, 5000, 12_500, 25_000)
# Uneven multiples of the size, so that the readings share no divisor but the radio's own step.
_MULTIPLES = (2.111, 3.237, 4.373, 5.519, 6.641, 7.783)
_POLL_S = 0.02
_LONGEST_LAG_S = 4.0


@dataclass(frozen=True)
class RadioExercise:
    """What stepping a radio showed."""

    step_hz: int
    # The longest time from a command to its read-back. It may be up to 0.02 s too long.
    lag_s: float
    # For the radio's [[stations.radios]] table.
    configuration: tuple[str, ...]


def exercise_radio(
    driver: RadioDriver,
    config: RadioConfig,
    clock: Clock,
    sleep: Callable[[float], None] = time.sleep,
) -> RadioExercise:
    """Step the receive frequency a little, measure how the radio follows, and put it back.

    Only the frequency of the selected VFO is changed: by under 8 kHz, or by under eight channels
    on a radio that tunes in channels. Raises DeviceRefusal if the radio is transmitting, does
    not follow or does not return, and DeviceError if its link fails.
    """
    stepper = _Stepper(driver, config, clock, sleep)
    stepper.require_receiving()
    start_hz = driver.frequency_hz("downlink")
    try:
        readings_hz = _step_away(stepper, start_hz)
    finally:
        stepper.restore(start_hz)
    # The first frequency may have been set by other means, off the step that commands have.
    step_hz = math.gcd(*(reading_hz - readings_hz[0] for reading_hz in readings_hz))
    if step_hz == 0:
        raise DeviceRefusal(f"it went to {readings_hz[0]} Hz, and then followed no command")
    # A cycle is a read, a command and another read. Half as much again leaves the link some rest.
    cycle_s = max(config.cycle_s, math.ceil(1.5 * stepper.cycle_s * 20) / 20)
    lines = f"step_hz = {step_hz}", f"cycle_s = {cycle_s:g}"
    return RadioExercise(step_hz, round(stepper.lag_s, 2), lines)


class _Stepper:
    """Tunes a radio, and times its replies."""

    def __init__(
        self, driver: RadioDriver, config: RadioConfig, clock: Clock, sleep: Callable[[float], None]
    ) -> None:
        self._driver, self._config, self._clock, self._sleep = driver, config, clock, sleep
        self.lag_s = self.cycle_s = 0.0

    def require_receiving(self) -> None:
        is_keyed = False
        # A receiver has no PTT, and some transceivers cannot report theirs.
        with suppress(DeviceRefusal):
            is_keyed = self._config.transmits and self._driver.is_keyed()
        if is_keyed:
            raise DeviceRefusal("it is transmitting. Release PTT, and run this again")

    def step_to(self, frequency_hz: int) -> int | None:
        """Tune, and return the first reading that has changed, or None if none does."""
        self.require_receiving()
        began_s = self._now_s()
        before_hz = self._driver.frequency_hz("downlink")
        self._driver.tune("downlink", frequency_hz)
        sent_s = asked_s = self._now_s()
        reading_hz = self._driver.frequency_hz("downlink")
        self.cycle_s = max(self.cycle_s, self._now_s() - began_s)
        while reading_hz == before_hz:
            if asked_s - sent_s > _LONGEST_LAG_S:
                return None
            self._sleep(_POLL_S)
            asked_s, reading_hz = self._now_s(), self._driver.frequency_hz("downlink")
        self.lag_s = max(self.lag_s, asked_s - sent_s)
        return reading_hz

    def restore(self, start_hz: int) -> None:
        try:
            self.require_receiving()
            self._driver.tune("downlink", start_hz)
            ends_s = self._now_s() + _LONGEST_LAG_S
            while (reading_hz := self._driver.frequency_hz("downlink")) != start_hz:
                if self._now_s() > ends_s:
                    raise DeviceRefusal(f"it reads {reading_hz} Hz")
                self._sleep(_POLL_S)
        except DeviceRefusal as error:
            raise DeviceRefusal(f"it could not be put back on {start_hz} Hz: {error}") from None

    def _now_s(self) -> float:
        """In real seconds, which are the device's, also on a fast simulated clock."""
        return self._clock.now_s() / self._clock.speed if self._clock.speed else time.monotonic()


def _step_away(stepper: _Stepper, start_hz: int) -> list[int]:
    """Return the readings after several steps: upwards, or downwards at the top of a band."""
    refusal = DeviceRefusal("it accepts a frequency, but its read-back does not change")
    for direction in (1, -1):
        try:
            for size_hz in _SIZES_HZ:
                if first_hz := stepper.step_to(start_hz + direction * size_hz):
                    # A radio that rounds to the nearest channel may have moved further.
                    size_hz = max(size_hz, abs(first_hz - start_hz))
                    offsets_hz = (
                        round(size_hz * multiple) + count
                        for count, multiple in enumerate(_MULTIPLES)
                    )
                    later_hz = [stepper.step_to(start_hz + direction * hz) for hz in offsets_hz]
                    return [first_hz, *filter(None, later_hz)]
            break
        except DeviceRefusal as error:
            refusal = error
    raise refusal
