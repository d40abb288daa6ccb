"""Opens the driver that a configured link names."""

from collections.abc import Iterable

from antenna_controller.drivers.civ import Civ
from antenna_controller.drivers.easycomm import EasyComm
from antenna_controller.drivers.gs232 import Gs232
from antenna_controller.drivers.interface import RadioDriver, RotatorDriver
from antenna_controller.drivers.rigctld import Rigctld, Sdr
from antenna_controller.drivers.rot2prog import Rot2Prog
from antenna_controller.drivers.rotctld import Rotctld
from antenna_controller.drivers.simulated import SimulatedRadio, SimulatedRotator
from groundlink.clock import Clock
from groundlink.config import devices
from groundlink.config.devices import RadioLink, RotatorConfig, RotatorLink


def open_rotator(link: RotatorLink, rotator: RotatorConfig, clock: Clock) -> RotatorDriver:
    match link:
        case devices.SimulatedLink():
            return SimulatedRotator(rotator, clock)
        case devices.RotctldLink():
            return Rotctld(link, rotator.is_azimuth_only, rotator.azimuth_range_deg)
        case devices.Gs232Link():
            return Gs232(link, rotator)
        case devices.EasyCommLink():
            return EasyComm(link, rotator)
        case devices.Rot2ProgLink():
            return Rot2Prog(link, rotator)


def open_radio(link: RadioLink) -> RadioDriver:
    match link:
        case devices.SimulatedLink():
            return SimulatedRadio()
        case devices.RigctldLink():
            return Rigctld(link)
        case devices.SdrLink():
            return Sdr(link)
        case devices.CivLink():
            return Civ(link)


def link_name(link: RotatorLink | RadioLink) -> str:
    match link:
        case devices.SimulatedLink():
            return link.driver
        case devices.SerialRotatorLink() | devices.CivLink():
            return f"{link.driver} {link.port}"
        case devices.SdrLink():
            return f"{link.driver} {link.host}:{link.tcp_port}"
        case _:
            return f"{link.driver} {link.host}:{link.port}"


def longest_timeout_s(links: Iterable[RotatorLink | RadioLink]) -> float:
    return max(getattr(link, "timeout_s", 0.0) for link in links)
