"""The radio loop through its real drivers: Hamlib on simulated radios, and partial servers."""

from contextlib import contextmanager

import pytest
from pytest import approx

from tests.support.programs import Hamlib, until
from tests.support.radio_pass import FM_REPEATER, LINEAR_TRANSPONDER, SAME_BAND, RadioPass
from tests.support.rigctl_programs import DIALECTS, RigctlProgram
from tests.support.samples import changed
from tests.support.serial_devices import IcomDevice
from tests.support.yaesu_device import YaesuDevice

YAESUS = {"FT-817": 1020, "FT-857": 1022, "FT-897": 1023}
ICOMS = {"IC-9700": 3081, "IC-9100": 3068, "IC-910": 3044}


@contextmanager
def through_hamlib(folder, device, model, transponder, role, *options):
    with Hamlib("rigctld", folder, "-r", device.port, *options, model=model) as hamlib:
        links = [{"driver": "rigctld", "port": hamlib.port, "timeout_s": 30}]
        with RadioPass(transponder, links=links, role=role, cycle_s=1) as tracked:
            yield tracked


@contextmanager
def icom_pass(folder, driver, model, transponder, role):
    with IcomDevice(model, echo=model != "IC-9700") as radio:
        if driver == "civ":
            links = [{"driver": "civ", "port": radio.port, "model": model, "timeout_s": 30}]
            with RadioPass(transponder, links=links, role=role, cycle_s=1) as tracked:
                yield radio, tracked
        else:
            with through_hamlib(folder, radio, ICOMS[model], transponder, role) as tracked:
                yield radio, tracked


def after_each_command(device, action):
    answer = device.answer

    def answer_and_act(command):
        reply = answer(command)
        action()
        return reply

    device.answer = answer_and_act


@pytest.mark.parametrize("options", [(), ("--vfo",)])
@pytest.mark.parametrize("model", YAESUS)
def test_a_yaesu_is_never_ready_to_transmit_on_the_downlink(tmp_path, model, options):
    with (
        YaesuDevice() as radio,
        through_hamlib(
            tmp_path, radio, YAESUS[model], FM_REPEATER, "half-duplex", *options
        ) as tracked,
    ):
        transmit_hz = set()
        after_each_command(radio, lambda: transmit_hz.add(radio.transmit_vfo.hz))
        tracked.run(3)
        receiving, transmitting = radio.vfos[radio.selected], radio.transmit_vfo
        assert (receiving.hz, receiving.mode) == (approx(tracked.downlink_hz(), abs=100), 0x08)
        assert transmitting.hz == approx(tracked.uplink_hz(), abs=100)
        assert (transmitting.mode, transmitting.tone, transmitting.tone_on) == (0x08, 670, True)
        assert transmitting.repeater_shift == 0 and max(transmit_hz) < 146e6
        assert tracked.is_untouched and not tracked.loop.problems


@pytest.mark.parametrize("model", YAESUS)
def test_a_yaesu_recovers_from_ptt_while_its_other_vfo_is_selected(tmp_path, model):
    with (
        YaesuDevice() as radio,
        through_hamlib(
            tmp_path, radio, YAESUS[model], LINEAR_TRANSPONDER, "half-duplex"
        ) as tracked,
    ):
        tracked.run(2)
        toggles = radio.toggles

        def press_ptt_once():
            if radio.toggles == toggles + 1 and not pressed:
                radio.keyed = 1
                pressed.append(True)

        pressed = []
        after_each_command(radio, press_ptt_once)
        tracked.run(5)
        assert radio.keyed and radio.transmit_vfo.hz == approx(tracked.uplink_hz(), abs=1000)
        radio.keyed = 0
        until(lambda: not tracked.run().loop.telemetry.keyed)
        tracked.run(2)
        receiving, transmitting = radio.vfos[radio.selected], radio.transmit_vfo
        assert (receiving.hz, receiving.mode) == (approx(tracked.downlink_hz(), abs=100), 0x01)
        assert (transmitting.hz, transmitting.mode) == (approx(tracked.uplink_hz(), abs=300), 0x00)
        assert tracked.is_untouched


def test_split_is_set_again_on_a_radio_that_restarts_behind_hamlib(tmp_path):
    with (
        YaesuDevice() as radio,
        through_hamlib(tmp_path, radio, YAESUS["FT-817"], FM_REPEATER, "half-duplex") as tracked,
    ):
        tracked.run(2)
        radio.split, radio.vfos = 0, YaesuDevice.initial_vfos()
        tracked.run(3)
        assert radio.split and radio.transmit_vfo.hz == approx(tracked.uplink_hz(), abs=100)
        assert radio.transmit_vfo.tone == 670 and tracked.is_untouched


@pytest.mark.parametrize("role", ["full-duplex", "half-duplex"])
@pytest.mark.parametrize("driver", ["rigctld", "civ"])
@pytest.mark.parametrize("model", ICOMS)
def test_an_icom_keeps_its_bands_and_modes_and_regains_them(tmp_path, model, driver, role):
    with icom_pass(tmp_path, driver, model, LINEAR_TRANSPONDER, role) as (radio, tracked):
        for _ in range(2):
            tracked.run(6)
            assert radio.state() == {
                "dials": [
                    (approx(tracked.downlink_hz(), abs=50), 1, 0),
                    (approx(tracked.uplink_hz(), abs=100), 0, 0),
                ],
                "satellite": 1,
                "split": 0,
                "selected": 0,
            }
            assert abs(tracked.loop.telemetry.uplink_error_hz) < 100
            assert tracked.is_untouched and not tracked.loop.problems
            radio.satellite_mode, radio.dial().mode = 0, 5


@pytest.mark.parametrize("driver", ["rigctld", "civ"])
@pytest.mark.parametrize("model", ICOMS)
def test_an_icom_in_split_is_never_ready_to_transmit_on_the_downlink(tmp_path, model, driver):
    repeater = changed(SAME_BAND, uplink_hz=145_200_000, tone_hz=67)
    with icom_pass(tmp_path, driver, model, repeater, "half-duplex") as (radio, tracked):
        transmit_hz = set()
        after_each_command(radio, lambda: transmit_hz.add(radio.dial(0, radio.split).hz))
        tracked.run(4)
        assert radio.state()["dials"] == [
            (approx(tracked.downlink_hz(), abs=50), 5, 0),
            (approx(tracked.uplink_hz(), abs=50), 5, 670),
        ]
        assert max(transmit_hz) < 145_300_000 and radio.split
        assert tracked.is_untouched and not tracked.loop.problems


@pytest.mark.parametrize("options", [(), ("--vfo",)])
@pytest.mark.parametrize("role", ["full-duplex", "half-duplex"])
def test_hamlibs_dummy_follows_both_links(tmp_path, role, options):
    with Hamlib("rigctld", tmp_path, "-P", "RIG", *options) as hamlib:
        links = [{"driver": "rigctld", "port": hamlib.port, "timeout_s": 30}]
        with RadioPass(FM_REPEATER, links=links, role=role, cycle_s=1) as tracked:
            tracked.run(12)
            vfo = " currVFO" if options else ""
            assert hamlib.numbers(f"f{vfo}") == [approx(tracked.downlink_hz(), abs=100)]
            assert hamlib.numbers(f"i{vfo}") == [approx(tracked.uplink_hz(), abs=100)]
            assert tracked.is_untouched and not tracked.loop.problems


@pytest.mark.parametrize("driver", ["rigctld", "gqrx"])
@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_partial_server_is_tuned_and_keeps_its_filter(dialect, driver):
    with RigctlProgram(dialect) as program:
        links = [{"driver": driver, "port": program.port, "timeout_s": 2}]
        with RadioPass(FM_REPEATER, links=links) as tracked:
            tracked.run(30)
            assert program.hz == approx(tracked.downlink_hz(), abs=20)
            assert (program.mode, program.passband) == ("FM", 5000)
            assert tracked.is_untouched and not tracked.loop.problems


@pytest.mark.parametrize("dialect", ["sdrangel", "old-gqrx"])
def test_a_receiver_that_is_given_an_uplink_still_gets_its_downlink_and_an_alarm(dialect):
    with RigctlProgram(dialect) as program:
        links = [{"driver": "rigctld", "port": program.port, "timeout_s": 30}]
        with RadioPass(FM_REPEATER, links=links, role="full-duplex", cycle_s=2) as tracked:
            assert "refuses satellite mode" in tracked.run(5).loop.problems["layout"]
            assert program.hz == approx(tracked.downlink_hz(), abs=200)
