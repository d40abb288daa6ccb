"""Pre-positions, tracks and parks one rotator."""

import math
from functools import partial

from antenna_controller.device_loop import Coverage, DeviceLoop
from antenna_controller.drivers.interface import RotatorDriver
from antenna_controller.drivers.opening import link_name, open_rotator
from antenna_controller.flight import Flight
from antenna_controller.links import Links
from groundlink.clock import Clock
from groundlink.config.devices import RotatorConfig
from groundlink.messages import Angles, RotatorTelemetry


def as_angles(position_deg: tuple[float, float] | None) -> Angles | None:
    if position_deg is None:
        return None
    return Angles(azimuth_deg=round(position_deg[0], 2), elevation_deg=round(position_deg[1], 2))


class RotatorLoop(DeviceLoop[RotatorDriver]):
    def __init__(self, config: RotatorConfig, clock: Clock) -> None:
        openers = [
            (link_name(one), partial(open_rotator, one, config, clock)) for one in config.links
        ]
        super().__init__("rotator", Links(openers), clock, config.cycle_s)
        self._config, self._coverage = config, Coverage()
        self._commanded_deg: tuple[float, float] | None = None
        self.telemetry = RotatorTelemetry()
        # Starting the controller moves nothing; parking follows a pass.
        self.should_park = False

    def step(self, driver: RotatorDriver, flight: Flight | None) -> None:
        actual_deg, now_s = driver.position_deg(), self.clock.now_s()
        error_deg = None
        if flight and flight.path:
            covered_s = self._coverage.since_last_s(flight, now_s)
            if flight.is_up(now_s):
                error_deg = flight.sky.error_deg(now_s, actual_deg)
                in_beam = error_deg <= self._config.beamwidth_deg / 2
                flight.log.record(self.name, "pointing", error_deg, covered_s if in_beam else 0)
            # The command stands for a whole cycle, so it aims at the cycle's middle.
            self._move(driver, flight.path.at(now_s + self.cycle_s / 2), self._config.tolerance_deg)
        elif self.should_park and self._config.park_deg:
            self._move(driver, self._config.park_deg, 0)
        self.telemetry = RotatorTelemetry(
            commanded=as_angles(self._commanded_deg),
            actual=as_angles(actual_deg),
            error_deg=None if error_deg is None else round(error_deg, 3),
        )

    def _move(
        self, driver: RotatorDriver, target_deg: tuple[float, float], tolerance_deg: float
    ) -> None:
        """Every move passes here, and so through the limits."""
        if not all(map(math.isfinite, target_deg)):
            raise ValueError(f"refusing to send {target_deg}")
        target_deg, last_deg = self._config.clamp(*target_deg), self._commanded_deg
        if (
            last_deg is None
            or max(abs(a - b) for a, b in zip(target_deg, last_deg, strict=True)) > tolerance_deg
        ):
            driver.move_to(*target_deg)
            self._commanded_deg = target_deg

    def lost(self) -> None:
        self._commanded_deg, self.telemetry = None, RotatorTelemetry()
        self._coverage.reset()

    def finish(self, driver: RotatorDriver) -> None:
        # A rotator keeps turning after its client has gone.
        if self.flight:
            driver.halt()
