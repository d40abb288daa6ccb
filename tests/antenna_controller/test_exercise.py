"""`groundlink doctor --exercise`."""

import io
import json
import tomllib

import pytest

from antenna_controller.drivers.interface import DeviceRefusal
from antenna_controller.exercising.rotator import exercise_rotator
from groundlink.config import load_config
from groundlink.config.devices import RotatorConfig
from groundlink.runtime.runtime import hold_lock
from tests.support.hand_clock import HandClock
from tests.support.harness import write_config
from tests.support.quirky_rotator import Quirks, QuirkyRotator
from tests.support.samples import TARTU_TOML
from tests.support.serial_devices import Gs232Device, IcomDevice

TRUE_SPEEDS = {"azimuth_speed_deg_s": 3.5, "elevation_speed_deg_s": 1.5}


def mast(quirks, at_deg=(100, 0), **keys):
    """A device, and a call that exercises it without knowing its speeds."""
    clock, config = HandClock(0.0), RotatorConfig(links=[{"driver": "simulated"}], **keys)
    device = QuirkyRotator(config.model_copy(update=TRUE_SPEEDS), clock, quirks, at_deg)

    def sleep(duration_s):
        clock.time_s += duration_s

    return device, lambda: exercise_rotator(device, config, clock, sleep)


@pytest.mark.parametrize("lag_s", [0, 1.5])
@pytest.mark.parametrize(("dead_band_deg", "advised_deg"), [(0, 0), (2.5, 3), (7, 8)])
@pytest.mark.parametrize("is_coarse", [False, True])
def test_it_measures_what_the_simulator_was_given(lag_s, dead_band_deg, advised_deg, is_coarse):
    quirks = Quirks(lag_s=lag_s, dead_band_deg=dead_band_deg, whole_degrees=is_coarse)
    device, exercise = mast(quirks)
    result = exercise()
    assert tomllib.loads("\n".join(result.configuration)) == pytest.approx(
        TRUE_SPEEDS | {"dead_band_deg": advised_deg}, rel=0.1
    )
    assert [axis.lag_s for axis in result.axes] == pytest.approx([lag_s] * 2, abs=0.35)
    assert (result.readings_deg, result.reads_whole_degrees) == ((100, 112), is_coarse)
    assert device.true_deg() == (100, 0)


def test_it_keeps_out_of_zones_and_does_not_move_without_room():
    zones = [{"azimuth_deg": edges, "min_elevation_deg": 30} for edges in ((105, 150), (50, 95))]
    device, exercise = mast(Quirks(), keep_out=zones[:1])
    assert exercise().readings_deg == (88, 100)
    device, exercise = mast(Quirks(), keep_out=zones)
    with pytest.raises(DeviceRefusal, match="leave the azimuth no 12°"):
        exercise()
    assert not device.commands


def test_a_rotator_that_is_jammed_or_goes_astray_is_halted():
    device, exercise = mast(Quirks())
    device.is_jammed = True
    with pytest.raises(DeviceRefusal, match="did not move"):
        exercise()
    assert device._target_deg == (100, 0)
    # It stands in the overlap and reads 30, so a move to 31 would be a full turn.
    device, exercise = mast(Quirks(wraps=True), (390, 0), azimuth_range_deg=(0, 450))
    with pytest.raises(DeviceRefusal, match="was halted"):
        exercise()
    assert device._target_deg[0] > 383


def station(folder, rotator, radio, more=""):
    text = f"""{more}
        {TARTU_TOML}
        rotator.links = [{{ driver = "gs232", port = "{rotator.port}", timeout_s = 20 }}]
        rotator.elevation_range_deg = [0, 0]
        [[stations.radios]]
        links = [{{ driver = "civ", port = "{radio.port}", model = "IC-9700", timeout_s = 9 }}]
    """
    return write_config(folder, text)


@pytest.mark.parametrize("answer", ["y", "n"])
def test_the_command_asks_first_and_leaves_the_devices_as_they_were(
    cli, tmp_path, monkeypatch, answer
):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{answer}\n" * 2))
    with Gs232Device(at=(123, 0), speed_deg_s=8) as rotator, IcomDevice() as radio:
        result = cli("doctor", "--exercise", "--config", station(tmp_path, rotator, radio))
        assert (rotator.position, radio.dial().hz) == ((123, 0), 145_030_000)
    assert result.code == 0, result.out
    for line in ("azimuth_speed_deg_s = ", "dead_band_deg = 0", "123° to 135°", "step_hz = 1"):
        assert (line in result.out) == (answer == "y")
    assert (set(rotator.commands) == {b"C2"}) == (answer == "n")


@pytest.mark.parametrize("hold", ["stopped", "closed", "already running"])
def test_it_moves_no_antenna_that_is_held_or_in_use(cli, tmp_path, monkeypatch, hold):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n" * 2))
    closure = """[[scheduling.closures]]
        station = "Tartu"
        start = 2020-01-01T00:00:00Z
        end = 2120-01-01T00:00:00Z"""
    with Gs232Device() as rotator, IcomDevice() as radio:
        path = station(tmp_path, rotator, radio, closure * (hold == "closed"))
        config = load_config(path)
        lock = hold_lock(config, "antenna-controller" if "running" in hold else "other")
        stops = {"Tartu": {"stopped": "wind" * (hold == "stopped")}}
        (config.data_dir / "antenna-controller.interlocks").write_text(json.dumps(stops))
        result = cli("doctor", "--exercise", "--config", path)
        lock.release()
    assert result.code and hold in result.out + result.err
    assert set(rotator.commands) <= {b"C2"}


@pytest.mark.parametrize("refresh_s", [1, 2])
def test_a_reading_that_is_seldom_refreshed_never_gives_too_high_a_speed(refresh_s):
    azimuth, _ = mast(Quirks(refresh_s=refresh_s))[1]().axes
    assert azimuth.is_lower_bound and 1.5 < azimuth.speed_deg_s <= 3.5
