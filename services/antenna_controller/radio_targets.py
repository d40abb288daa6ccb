"""The frequencies and modes that one radio must have during a pass."""

from antenna_controller.drivers.interface import Link
from antenna_controller.flight import Flight
from antenna_controller.tuner import Shifts, Tuner
from groundlink.config.devices import RadioConfig

_LINKS: tuple[Link, ...] = ("downlink", "uplink")
_SIDEBANDS = (("USB", "LSB"), ("CW", "CWR"), ("PKTUSB", "PKTLSB"), ("RTTY", "RTTYR"))
_OTHER_SIDEBAND = dict(_SIDEBANDS) | {lower: upper for upper, lower in _SIDEBANDS}


class RadioTargets:
    """Joins a pass's Doppler curves, the operator's tuning and the radio's converters."""

    def __init__(self, config: RadioConfig, tuner: Tuner, flight: Flight) -> None:
        assert flight.tuning is not None
        self._config, self._tuner, self.flight = config, tuner, flight
        self.transponder = flight.tuning.transponder
        self._conversions = {
            link: conversion
            for link in _LINKS
            if (conversion := config.conversion(link, getattr(self.transponder, f"{link}_hz")))
            and flight.frequency_hz(config.name, link, 0.0)
        }
        self.served = list(self._conversions)

    def exact_hz(self, link: Link, time_s: float) -> float:
        on_air_hz = self._tuner.on_air_hz(self.transponder, self._shifts(time_s))
        return self._conversions[link].radio_hz(on_air_hz[link == "uplink"])

    def dial_hz(self, link: Link, time_s: float) -> int:
        """Return the frequency to send, on the radio's tuning step."""
        return round(self.exact_hz(link, time_s) / self._config.step_hz) * self._config.step_hz

    def mode(self, link: Link) -> str | None:
        mode: str | None = getattr(self.transponder, f"{link}_mode")
        if mode and self._conversions[link].sign < 0:
            return _OTHER_SIDEBAND.get(mode.upper(), mode)
        return mode

    def follow_turn(self, by_hz: int, time_s: float) -> bool:
        """Pass a turn of the downlink's VFO to the tuner, and return whether it was taken up."""
        on_air_hz = self._conversions["downlink"].sign * by_hz
        return self._tuner.dial_turned(self.transponder, on_air_hz, self._shifts(time_s))

    def _shifts(self, time_s: float) -> Shifts:
        """From whichever curve this radio has: the two shifts are each other's inverse."""
        link = self.served[0]
        dial_hz = self.flight.frequency_hz(self._config.name, link, time_s)
        assert dial_hz is not None
        shift = self._conversions[link].on_air_hz(dial_hz) / getattr(self.transponder, f"{link}_hz")
        return Shifts(shift, 1 / shift) if link == "downlink" else Shifts(1 / shift, shift)
