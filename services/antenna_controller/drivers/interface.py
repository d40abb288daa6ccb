"""What every driver offers. None can key a transmitter."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Literal

Link = Literal["downlink", "uplink"]
Layout = Literal["receive", "simplex", "duplex", "split"]
"""How a radio holds a pass: one dial that only receives, one that also transmits, Main and Sub
in satellite mode, or VFO A and B."""


class DeviceError(Exception):
    """The link failed, or its replies make no sense."""


class DeviceTimeout(DeviceError):
    """Nothing came in time. Asking again would cost as long again."""


class DeviceRefusal(DeviceError):
    """The link is sound, and the device said no."""


class DeviceUnsupported(DeviceRefusal):
    """The device has no such command, so asking again is of no use."""


class NoReadback(DeviceRefusal):
    """The rotator has no way to tell where it is."""


class Driver(ABC):
    """Constructing a driver opens its link, and changes nothing on the device."""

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
    """Unless the layout is duplex or split, both links mean the one dial."""

    # True only if it is known to have it: some servers acknowledge every command.
    has_satellite_mode = False
    # Whether, in split, the uplink can be reached only by selecting its VFO. For that time the
    # radio would transmit on the other one.
    selects_uplink_vfo = False

    @abstractmethod
    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        """Take the layout and put the main dial there, exchanging the bands if it must."""

    @abstractmethod
    def frequency_hz(self, link: Link) -> int: ...

    @abstractmethod
    def tune(self, link: Link, frequency_hz: int) -> None: ...

    @abstractmethod
    def set_mode(self, link: Link, mode: str) -> None:
        """The operator's filter is left alone."""

    def holds_layout(self) -> bool:
        """Return False if the radio says that it has left split or satellite mode."""
        return True

    def uplink_access(self) -> AbstractContextManager[None]:
        """Return a context in which several uplink commands share one selection of its VFO."""
        return nullcontext()

    def set_tone(self, tone_hz: float | None) -> None:
        """The uplink's CTCSS tone, or none."""
        raise DeviceUnsupported("it has no tone encoder")

    def is_keyed(self) -> bool:
        raise DeviceUnsupported("it cannot tell whether it is transmitting")

    def record(self, on: bool) -> None:
        raise DeviceUnsupported("it cannot record")
