"""A rotator behind Hamlib's rotctld. Only the short commands, which home-made servers know too."""

from antenna_controller.drivers.hamlib import HamlibSocket
from antenna_controller.drivers.interface import RotatorDriver
from groundlink.config.devices import RotctldLink


class Rotctld(RotatorDriver):
    def __init__(self, link: RotctldLink) -> None:
        self._hamlib = HamlibSocket(link.host, link.port, link.timeout_s)

    def position_deg(self) -> tuple[float, float]:
        azimuth_deg, elevation_deg = self._hamlib.numbers("p", 2)
        return azimuth_deg, elevation_deg

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        self._hamlib.set(f"P {azimuth_deg:z.2f} {elevation_deg:z.2f}")

    def halt(self) -> None:
        self._hamlib.set("S")

    def close(self) -> None:
        self._hamlib.close()
