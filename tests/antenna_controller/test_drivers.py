"""Each driver against a device, and each simulated device against real Hamlib."""

import contextlib
import math
import socket
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from antenna_controller.drivers.civ import Civ
from antenna_controller.drivers.gs232 import Gs232
from antenna_controller.drivers.interface import DeviceError, DeviceRefusal, DeviceTimeout
from antenna_controller.drivers.opening import open_rotator
from antenna_controller.drivers.rigctld import Rigctld, Sdr
from antenna_controller.drivers.rotctld import Rotctld
from groundlink.config.devices import (
    CivLink,
    Gs232Link,
    RigctldLink,
    RotatorConfig,
    RotctldLink,
    SdrLink,
)
from groundlink.station import Rotator
from tests.support.line_server import LineServer
from tests.support.programs import Hamlib, until
from tests.support.serial_devices import Gs232Device, IcomDevice

BIG = Rotator(azimuth_range_deg=(0, 450), elevation_range_deg=(0, 180))


def gs232(port, rotator=BIG, **link):
    return contextlib.closing(
        Gs232(Gs232Link(driver="gs232", port=port, **{"timeout_s": 20} | link), rotator)
    )


def civ(device, model="IC-9700", timeout_s=20):
    return contextlib.closing(
        Civ(CivLink(driver="civ", port=device.port, model=model, timeout_s=timeout_s))
    )


def rotctld(port, timeout_s=30):
    return contextlib.closing(
        Rotctld(RotctldLink(driver="rotctld", port=port, timeout_s=timeout_s))
    )


def rigctld(port, timeout_s=30):
    return contextlib.closing(
        Rigctld(RigctldLink(driver="rigctld", port=port, timeout_s=timeout_s))
    )


@pytest.mark.parametrize(("model", "form"), [(601, "A"), (603, "B")])
def test_hamlib_and_our_driver_leave_a_gs232_in_the_same_state(tmp_path, model, form):
    def drive(driver, device):
        seen = []
        for target in ((123.4, 45.6), (0.5, 1.5), (359.6, 90), (450, 180)):
            driver.move_to(*target)
            seen.append(driver.position_deg())
        driver.halt()
        until(lambda: b"S" in device.commands)
        return seen, device.position, [one for one in device.commands if one.startswith(b"W")]

    with Gs232Device(form) as first, Gs232Device(form) as second:
        with (
            Hamlib("rotctld", tmp_path, "-r", first.port, model=model) as hamlib,
            rotctld(hamlib.port) as driver,
        ):
            theirs = drive(driver, first)
        with gs232(second.port) as driver:
            assert drive(driver, second) == theirs
    assert theirs[0] == [(123, 46), (0, 2), (360, 90), (450, 180)]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("+0123+0045\r", (123, 45)),
        ("+0123 +0045\n", (123, 45)),
        ("+0010-0002\r\n", (10, -2)),
        ("AZ=0000EL=000\r", (0, 0)),
        ("AZ=070EL=000\r", (70, 0)),
        ("AZ=229\r", (229, 0)),
        ("AZ=123    \r\n", (123, 0)),
        ("AZ=-10  EL=-02\r\n", (-10, -2)),
        ("AZ=123.4 EL=045.6\r\n", (123.4, 45.6)),
        ("C2\r\r\n? >\r\n?>AZ=180  EL=101\r", (180, 101)),
        ("L=045\r\nAZ=12?>\rAZ=440  EL=170\r", (440, 170)),
    ],
)
def test_the_reply_forms_of_gs232_clones(reply, expected):
    with Gs232Device(reply) as device, gs232(device.port) as driver:
        assert [driver.position_deg(), driver.position_deg()] == [expected] * 2


@pytest.mark.parametrize(
    ("scale", "azimuth_deg", "sent", "read_deg"),
    [
        ("from-south", -180, 0, -180),
        ("from-south", 10, 190, 10),
        ("compass", -10, 350, -10),
        ("compass", -180, 181, -179),
    ],
)
def test_south_centred_scales(scale, azimuth_deg, sent, read_deg):
    rotator = Rotator(azimuth_range_deg=(-180, 180))
    with Gs232Device() as device, gs232(device.port, rotator, azimuth_scale=scale) as driver:
        driver.move_to(azimuth_deg, 0)
        assert (driver.position_deg()[0], device.position[0]) == (read_deg, sent)


def test_rounding_stays_in_range_and_an_azimuth_rotator_gets_no_elevation():
    rotator = Rotator(azimuth_range_deg=(0, 359.7), elevation_range_deg=(15, 15))
    with Gs232Device("AZ={:03.0f}\r") as device, gs232(device.port, rotator) as driver:
        driver.move_to(359.7, 15)
        assert driver.position_deg() == (359, 15) and device.commands[0] == b"M359"


def test_a_controller_that_restarts_as_its_port_opens_is_waited_for_but_only_then():
    with Gs232Device(at=(12, 34)) as device, gs232(device.port, timeout_s=0.3) as driver:
        answer = device.answer
        device.answer = lambda command: answer(command) if len(device.commands) > 2 else b""
        assert driver.position_deg() == (12, 34)
        device.is_silent = True
        device.commands.clear()
        with pytest.raises(DeviceTimeout):
            driver.position_deg()
        assert until(lambda: device.commands) == [b"C2"]


def test_a_serial_over_network_adapter():
    def adapter(server):
        with server.accept()[0] as link:
            link.sendall(b"AZ=001  EL=002\r\n" if link.recv(10) == b"C2\r" else b"")
            link.recv(10)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=adapter, args=(server,), daemon=True).start()
        with gs232(f"socket://127.0.0.1:{server.getsockname()[1]}") as driver:
            assert driver.position_deg() == (1, 2)


@pytest.mark.parametrize("port", ["/nowhere/ttyUSB9", "nonsense://x", "/dev/null"])
def test_a_port_that_cannot_be_opened_is_a_device_error(port):
    with pytest.raises(DeviceError):
        gs232(port)


@pytest.mark.parametrize(
    ("reply", "expected"), [(b"0.00\n0.00\n", (0, 0)), (b"216,00\r\n5,5\r\n", (216, 5.5))]
)
def test_a_home_made_rotctld_gets_short_commands_with_decimal_points(reply, expected):
    with (
        LineServer(lambda line: reply if line == "p" else b"RPRT 0\n") as server,
        rotctld(server.port) as driver,
    ):
        assert driver.position_deg() == expected
        driver.move_to(216, -0.001)
    assert server.lines == ["p", "P 216.00 0.00"]


def test_hamlibs_refusals_are_told_from_its_time_outs(tmp_path):
    with Hamlib("rotctld", tmp_path) as hamlib, rotctld(hamlib.port) as driver:
        with pytest.raises(DeviceRefusal, match=r"bad argument|out of its limits"):
            driver.move_to(500, 0)
        assert driver.position_deg() == (0, 0)
    with (
        LineServer(lambda _: b"RPRT -5\n") as server,
        rotctld(server.port) as driver,
        pytest.raises(DeviceTimeout),
    ):
        driver.position_deg()


def tilted(hamlib):
    """An antenna that is fixed at 15 degrees."""
    link = RotctldLink(driver="rotctld", port=hamlib.port, timeout_s=30)
    config = RotatorConfig(links=[link], elevation_range_deg=(15, 15))
    return contextlib.closing(open_rotator(link, config, None))


def test_a_tilted_antenna_turns_on_hamlibs_azimuth_rotator(tmp_path):
    with (
        Gs232Device("A") as device,
        Hamlib("rotctld", tmp_path, "-r", device.port, model=609) as hamlib,
        tilted(hamlib) as driver,
    ):
        assert hamlib.ask("P 100 15") != ["RPRT 0"]
        for azimuth_deg in (100, 200):
            driver.move_to(azimuth_deg, 15)
            assert driver.position_deg() == (azimuth_deg, 0)


def test_hamlib_is_never_made_to_lower_a_second_axis_or_to_go_to_nan(tmp_path):
    with (
        Gs232Device("A", at=(50, 15)) as device,
        Hamlib("rotctld", tmp_path, "-r", device.port, "-C", "max_el=10", model=601) as hamlib,
        tilted(hamlib) as driver,
    ):
        for target_deg in ((100, 15), (math.nan, 5), (100, math.nan)):
            with pytest.raises(DeviceRefusal):
                driver.move_to(*target_deg)
        assert driver.position_deg() == (50, 15)


def set_up(driver, layout, down_hz, up_hz, modes=("USB", "LSB"), tone_hz=None):
    driver.arrange(layout, down_hz)
    for link, frequency_hz, mode in zip(
        ("downlink", "uplink"), (down_hz, up_hz), modes, strict=True
    ):
        driver.tune(link, frequency_hz)
        driver.set_mode(link, mode)
    if tone_hz:
        driver.set_tone(tone_hz)
    return driver.frequency_hz("downlink"), driver.frequency_hz("uplink")


PASSES = [
    ("duplex", 435_645_123, 145_987_654, ("USB", "LSB")),
    ("duplex", 145_880_000, 435_350_000, ("FM", "FM"), 67.0),
    ("split", 145_800_000, 145_200_000, ("FM", "FM")),
]


@pytest.mark.parametrize("options", [(), ("--vfo",)])
@pytest.mark.parametrize(
    ("number", "model", "echo"),
    [(3081, "IC-9700", False), (3068, "IC-9100", True), (3044, "IC-910", True)],
)
def test_hamlib_and_our_driver_leave_an_icom_in_the_same_state(
    tmp_path, number, model, echo, options
):
    with (
        IcomDevice(model, echo) as first,
        IcomDevice(model, echo) as second,
        Hamlib(
            "rigctld", tmp_path, "-r", first.port, "-s", 19200, *options, model=number
        ) as hamlib,
        rigctld(hamlib.port) as theirs,
        civ(second, model) as ours,
    ):
        for settings_ in PASSES:
            assert set_up(theirs, *settings_) == set_up(ours, *settings_) == settings_[1:3]
            assert first.state() == second.state()
            assert theirs.is_keyed() is ours.is_keyed() is False


@pytest.mark.parametrize("model", IcomDevice.ADDRESSES)
def test_main_is_down_and_sub_is_up_and_the_bands_are_exchanged_as_needed(model):
    with IcomDevice(model, echo=True) as radio, civ(radio, model) as driver:
        set_up(driver, *PASSES[0])
        dials = [(435_645_123, 1, 0), (145_987_654, 0, 0)]
        assert radio.state() == {"dials": dials, "satellite": 1, "split": 0, "selected": 0}
        assert radio.dial().filter == (1 if model == "IC-910" else 2), "the filter is left alone"
        set_up(driver, *PASSES[1])
        assert radio.state()["dials"] == [(145_880_000, 5, 0), (435_350_000, 5, 670)]
        set_up(driver, *PASSES[2])
        dials = [(145_800_000, 5, 0), (145_200_000, 5, 0)]
        assert radio.state() == {"dials": dials, "satellite": 0, "split": 1, "selected": 0}
    assert any(one.endswith(bytes.fromhex("05 54 76 98 45 01")) for one in radio.commands)


def test_after_an_exchange_the_downlink_is_still_on_vfo_a():
    with IcomDevice() as radio, civ(radio) as driver:
        radio.bands[1].vfo = 1
        set_up(driver, "split", 437_100_000, 435_200_000, ("USB", "CW"))
        assert radio.state()["dials"] == [(437_100_000, 1, 0), (435_200_000, 3, 0)]


def test_a_repeater_shift_is_switched_off_before_one_dial_transmits(tmp_path):
    with (
        IcomDevice() as first,
        IcomDevice() as second,
        Hamlib("rigctld", tmp_path, "-r", first.port, model=3081) as hamlib,
        rigctld(hamlib.port) as theirs,
        civ(second) as ours,
    ):
        for radio, driver in ((first, theirs), (second, ours)):
            radio.repeater_shift = -1
            driver.arrange("receive", 145_825_000)
            assert radio.repeater_shift == -1
            driver.arrange("simplex", 145_825_000)
            assert (radio.repeater_shift, radio.split, radio.dial().hz) == (0, 0, 145_825_000)


@pytest.mark.parametrize(
    ("checked", "unknown", "passband"),
    [(b"CHKVFO 0\n", b"", -1), (b"0\n", b"RPRT 1\n", 0)],
    ids=["Hamlib 3.3", "gqrx"],
)
def test_servers_that_do_not_know_set_cache(checked, unknown, passband):
    replies = {"\\chk_vfo": checked, "M": b"RPRT 0\n"}
    with (
        LineServer(lambda line: replies.get(line.split()[0], unknown)) as server,
        rigctld(server.port, 2) as driver,
    ):
        driver.set_mode("downlink", "FM")
    assert server.lines[-1] == f"M FM {passband}"


def test_civ_rides_through_broadcasts_others_traffic_collisions_and_refusals():
    with IcomDevice(echo=True) as radio, civ(radio) as driver:
        radio.before_answer = bytes.fromhex(
            "FEFE00A2 00 0000004501 FD FEFEE07C FA FD FEFEE1A2 FA FD 00FE"
        )
        radio.collisions = 3
        assert set_up(driver, *PASSES[0]) == PASSES[0][1:3]
        before = radio.state()
        for attempt in (
            lambda: driver.tune("uplink", 2_400_000_000),
            lambda: driver.arrange("duplex", 29_400_000),
        ):
            with pytest.raises(DeviceRefusal):
                attempt()
            assert radio.state() == before
        radio.collisions = 4
        with pytest.raises(DeviceError, match="collided 4 times"):
            driver.frequency_hz("downlink")


@pytest.mark.parametrize("options", [(), ("--vfo",)])
def test_hamlibs_dummy_radio_with_and_without_vfo(tmp_path, options):
    with (
        Hamlib("rigctld", tmp_path, "-P", "RIG", *options) as hamlib,
        rigctld(hamlib.port) as driver,
    ):
        assert set_up(driver, *PASSES[1]) == PASSES[1][1:3]
        vfo = " currVFO" if options else ""
        assert hamlib.numbers(f"f{vfo}") + hamlib.numbers(f"i{vfo}") == list(PASSES[1][1:3])
        assert not driver.is_keyed()
        hamlib.ask(f"T{vfo} 1")
        assert driver.is_keyed()


def test_sdr_programs_get_only_their_common_commands():
    replies = {"f": b"437000000\n", "m": b"FM\n12500\n", "M XYZ 0": b"RPRT 1\n"}
    with LineServer(lambda line: replies.get(line, b"RPRT 0\n")) as server:
        driver = Sdr(SdrLink(driver="sdrpp", port=server.port, timeout_s=30))
        driver.arrange("receive", 437_000_000)
        driver.set_mode("downlink", "FM"), driver.set_mode("downlink", "USB")
        with pytest.raises(DeviceRefusal):
            driver.set_mode("downlink", "XYZ")
        driver.record(True), driver.record(False)
        assert driver.frequency_hz("downlink") == 437_000_000
    assert server.lines == ["F 437000000", "m", "m", "M USB 0", "m", "M XYZ 0", "AOS", "LOS", "f"]


def noise(*pieces):
    return st.lists(st.sampled_from(pieces) | st.binary(max_size=4), max_size=8).map(b"".join)


def is_sane_or_refused(action):
    try:
        result = action()
    except DeviceError:
        return True
    return all(
        abs(value) < 1e13 for value in (result if isinstance(result, tuple) else [result or 0])
    )


@settings(max_examples=60)
@given(noise(b"RPRT ", b"0", b"-", b"\n", b"1\n", b"nan\n", b"1e999\n", b"9" * 2000, b"\xb2\n"))
def test_no_reply_crashes_or_hangs_a_hamlib_driver(reply):
    def radio():
        with rigctld(server.port, 0.05) as driver:
            return set_up(driver, *PASSES[1])

    with LineServer(lambda _: reply) as server:
        with rotctld(server.port, 0.05) as driver:
            assert is_sane_or_refused(driver.position_deg)
        assert is_sane_or_refused(radio)


@settings(max_examples=60)
@given(
    noise(
        b"AZ=",
        b"EL=",
        b"+0",
        b"123",
        b"9999",
        b"\r",
        b"\xfe\xfe\xe0\xa2",
        b"\x03",
        b"\xfb\xfd",
        b"\xfd",
        b"\xfc",
        b"\xaa" * 5,
    )
)
def test_no_reply_crashes_or_hangs_a_serial_driver(reply):
    with Gs232Device() as rotator, IcomDevice() as radio:
        rotator.answer = radio.answer = lambda _: reply
        with gs232(rotator.port, timeout_s=0.05) as driver:
            driver._spare_asks = 0  # asking again would only bring the same reply
            assert is_sane_or_refused(driver.position_deg)
        with civ(radio, timeout_s=0.05) as driver:
            assert is_sane_or_refused(lambda: set_up(driver, *PASSES[1]))


def test_a_device_that_never_stops_talking_is_given_up():
    stop = threading.Event()
    with Gs232Device("") as device, gs232(device.port, timeout_s=0.2) as driver:
        chatter = threading.Thread(
            target=lambda: [device.write(b"x" * 50) for _ in iter(lambda: stop.wait(0.001), True)]
        )
        chatter.start()
        try:
            with pytest.raises(DeviceTimeout):
                driver.position_deg()
        finally:
            stop.set()
            chatter.join()
