"""What every driver offers. None can key a transmitter."""

from abc import ABC, abstractmethod
from typing import Literal

Link = Literal["downlink", "uplink"]


class DeviceError(Exception):
    """The link failed, or its replies make no sense."""


class DeviceRefusal(DeviceError):
    """The link is sound, and the device said no."""


class Driver(ABC):
    """Constructing a driver opens its link."""

    @abstractmethod
    def close(self) -> None: ...


class RotatorDriver(Driver):
    @abstractmethod
    def position_deg(self) -> tuple[float, float]: ...

    @abstractmethod
    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None: ...

    @abstractmethod
    def halt(self) -> None: ...


class RadioDriver(Driver):
    @abstractmethod
    def frequency_hz(self, link: Link) -> int: ...

    @abstractmethod
    def tune(self, link: Link, frequency_hz: int) -> None: ...

    @abstractmethod
    def set_mode(self, link: Link, mode: str) -> None: ...
