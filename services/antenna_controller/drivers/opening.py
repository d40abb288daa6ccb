"""Opens the driver that a configured link names."""

from antenna_controller.drivers.interface import RadioDriver, RotatorDriver
from antenna_controller.drivers.rigctld import Rigctld
from antenna_controller.drivers.rotctld import Rotctld
from antenna_controller.drivers.simulated import SimulatedRadio, SimulatedRotator
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig, RadioLink, RotatorConfig, RotatorLink


def open_rotator(link: RotatorLink, rotator: RotatorConfig, clock: Clock) -> RotatorDriver:
    return SimulatedRotator(rotator, clock) if link.driver == "simulated" else Rotctld(link)


def open_radio(link: RadioLink, radio: RadioConfig) -> RadioDriver:
    if link.driver == "simulated":
        return SimulatedRadio()
    return Rigctld(link, duplex=radio.role == "full-duplex")


def link_name(link: RotatorLink | RadioLink) -> str:
    return link.driver if link.driver == "simulated" else f"{link.driver} {link.host}:{link.port}"
