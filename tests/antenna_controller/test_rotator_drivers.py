"""The EasyComm and Rot2Prog drivers against Hamlib's, and azimuth scales through every driver."""

from contextlib import closing, suppress
from functools import partial

import pytest

from antenna_controller.drivers.interface import DeviceTimeout, NoReadback
from antenna_controller.drivers.opening import open_rotator
from groundlink.config.devices import RotatorConfig
from tests.support.line_server import LineServer
from tests.support.programs import Hamlib, until
from tests.support.rotator_devices import EasyCommDevice, Rot2ProgDevice
from tests.support.serial_devices import Gs232Device

DEVICES = {"gs232": Gs232Device, "easycomm": EasyCommDevice, "rot2prog": Rot2ProgDevice}
SOUTH_STOP = {"azimuth_range_deg": (-180, 180)}


def opened(driver, port, link=(), **rotator):
    link = {"driver": driver, "port": port, "timeout_s": 20, **dict(link)}
    config = RotatorConfig(links=[link], **{"elevation_range_deg": (0, 180)} | rotator)
    return closing(open_rotator(config.links[0], config, None))


@pytest.mark.parametrize(
    ("driver", "model", "device"),
    [
        ("easycomm", 202, EasyCommDevice),
        ("easycomm", 204, EasyCommDevice),
        ("rot2prog", 901, Rot2ProgDevice),
        ("rot2prog", 901, partial(Rot2ProgDevice, 4)),
        ("rot2prog", 903, partial(Rot2ProgDevice, 10, answers_moves=True)),
    ],
)
def test_hamlib_and_our_driver_leave_a_rotator_in_the_same_state(tmp_path, driver, model, device):
    targets_deg = [(123.5, 45.5), (0.5, 1), (360, 180)]

    def drive(link, controller):
        seen = []
        for target_deg in targets_deg:
            link.move_to(*target_deg)
            seen.append(link.position_deg())
        controller._aim(None)
        controller.speed_deg_s = 0.001
        link.move_to(10, 10)
        link.halt()
        until(lambda: controller.target[0] > 359)
        return seen

    with device() as first, device() as second:
        with (
            Hamlib("rotctld", tmp_path, "-r", first.port, "-s", 9600, model=model) as hamlib,
            opened("rotctld", hamlib.port) as theirs,
            opened(driver, second.port) as ours,
        ):
            assert drive(theirs, first) == drive(ours, second) == targets_deg
        assert set(second.commands) - {b"AZ EL "} <= set(first.commands)


@pytest.mark.parametrize(
    "form", ["AZ{:.1f} EL{:.1f}\r\n", "AZ{:.0f}\nEL{:.0f}\n", "AZ EL\nAZ{:+.2f} EL{:+.2f} \r"]
)
def test_the_reply_forms_of_easycomm_controllers(form):
    with EasyCommDevice(form, at=(123, -2)) as device, opened("easycomm", device.port) as driver:
        assert [driver.position_deg(), driver.position_deg()] == [(123, -2)] * 2


def test_an_md_01s_log_lines_are_not_taken_for_its_reply():
    with Rot2ProgDevice(at=(-90, 45)) as device, opened("rot2prog", device.port) as driver:
        device.log = b"Wed 12345 W1234512345 motor\r\n"
        assert driver.position_deg() == (-90, 45)


@pytest.mark.parametrize("driver", DEVICES)
def test_a_south_stop_rotator_gets_compass_bearings_through_every_serial_driver(driver):
    link = {"azimuth_scale": "compass"}
    with DEVICES[driver]() as device, opened(driver, device.port, link, **SOUTH_STOP) as rotator:
        for azimuth_deg, sent_deg, read_deg in ((-10, 350, -10), (90, 90, 90), (-180, 181, -179)):
            rotator.move_to(azimuth_deg, 0)
            assert (rotator.position_deg()[0], device.position[0]) == (read_deg, sent_deg)


@pytest.mark.parametrize("scale", ["compass", "plain"])
def test_a_south_stop_rotator_works_through_a_hamlib_that_takes_only_bearings(tmp_path, scale):
    with (
        EasyCommDevice() as device,
        Hamlib("rotctld", tmp_path, "-r", device.port, model=202) as hamlib,
        opened("rotctld", hamlib.port, {"azimuth_scale": scale}, **SOUTH_STOP) as rotator,
    ):
        rotator.move_to(-100, 20)
        assert (rotator.position_deg(), device.position) == ((-100, 20), (260, 20))


def test_a_gs232_with_one_axis_is_asked_for_its_azimuth_alone():
    rotator = {"elevation_range_deg": (15, 15)}
    with (
        Gs232Device() as device,
        opened("gs232", device.port, {"timeout_s": 0.3}, **rotator) as driver,
    ):
        device.answer = lambda command: b"+0123\r\n" if command == b"C" else b"?>\r\n"

        def reading_deg():
            with suppress(DeviceTimeout):
                return driver.position_deg()

        assert until(reading_deg) == (123, 15)


@pytest.mark.parametrize("code", [4, 11])
def test_a_hamlib_model_without_a_reading_is_told_from_a_fault(code):
    with (
        LineServer(lambda _: b"RPRT -%d\n" % code) as server,
        opened("rotctld", server.port) as driver,
        pytest.raises(NoReadback),
    ):
        driver.position_deg()
