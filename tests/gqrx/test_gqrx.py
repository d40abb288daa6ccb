"""Debian's own gqrx under Xvfb, with a file for its SDR. `make test-devices` fetches it."""

import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from pytest import approx

from antenna_controller.drivers.opening import open_radio
from antenna_controller.exercising.radio import exercise_radio
from groundlink.clock import Clock
from tests.support.programs import ROOT, Program, free_port, need, until
from tests.support.radio_pass import LINEAR_TRANSPONDER, RadioPass

BIN = Path(os.environ.get("DEVICE_PROGRAMS", ROOT / ".venv/programs")) / "gqrx/bin"
SETTINGS = """[General]
configversion=2
crashed=false
[input]
device="file={folder}/samples.raw,freq=100e6,rate=96000,repeat=true,throttle=true"
sample_rate=96000
frequency=100000000
[receiver]
demod=AM
[remote_control]
enabled=true
port={port}
allowed_hosts=127.0.0.1
[audio]
rec_dir={folder}
"""


class Gqrx(Program):
    def __init__(self, folder, env):
        self.folder, port = folder, free_port()
        command = [BIN / "gqrx", "--conf", folder / "gqrx.conf"]
        super().__init__(command, folder / "gqrx.log", port, env)

    def start(self):
        """With its first settings, whatever it was last set to."""
        (self.folder / "samples.raw").write_bytes(bytes(800_000))
        (self.folder / "gqrx.conf").write_text(SETTINGS.format(folder=self.folder, port=self.port))
        super().start()
        assert self.ask("U DSP 1") == ["RPRT 0"]
        return self

    def ask(self, command, lines=1):
        """It serves one client at a time, so the driver's link must be closed first."""
        with socket.create_connection(("127.0.0.1", self.port), 60) as link:
            link.sendall(command.encode() + b"\n")
            with link.makefile() as replies:
                return [replies.readline().strip() for _ in range(lines)]


@pytest.fixture(scope="module")
def desktop(tmp_path_factory):
    """The environment that names a display and a sound server, both the test's own."""
    need(shutil.which("Xvfb"), "xvfb")
    if not (BIN / "gqrx").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Run tests/fetch-device-programs")
    folder = tmp_path_factory.mktemp("desktop")
    sound = folder / "sound"
    env = {"HOME": str(folder), "XDG_CONFIG_HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    env |= {"DBUS_SESSION_BUS_ADDRESS": "disabled:", "DBUS_SYSTEM_BUS_ADDRESS": "disabled:"}
    command = [BIN / "pulseaudio", "-n", "--exit-idle-time=-1", "--load=module-null-sink"]
    command.append(f"--load=module-native-protocol-unix socket={sound} auth-anonymous=1")
    with ExitStack() as stack:
        stack.callback(Program(command, folder / "sound.log", env=env).launch().kill)
        display = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
        xvfb = stack.enter_context(subprocess.Popen(display, stdout=subprocess.PIPE, text=True))
        stack.callback(xvfb.terminate)
        env["DISPLAY"] = f":{int(xvfb.stdout.readline())}"
        until(sound.exists)
        yield env | {"PULSE_SERVER": f"unix:{sound}", "QT_QPA_PLATFORM": "xcb"}


@pytest.fixture
def gqrx(desktop, tmp_path):
    with Gqrx(tmp_path, desktop) as program:
        yield program


def pass_on(gqrx, driver, **config):
    links = [{"driver": driver, "port": gqrx.port, "timeout_s": 60}]
    return RadioPass(LINEAR_TRANSPONDER, links=links, **config)


@pytest.mark.parametrize("driver", ["gqrx", "rigctld"])
def test_it_follows_doppler_in_the_right_mode_with_a_sound_filter(gqrx, driver):
    with pass_on(gqrx, driver) as tracked:
        tracked.run(200)
        assert tracked.is_untouched and not tracked.loop.problems
    assert int(gqrx.ask("f")[0]) == approx(tracked.downlink_hz(), abs=10)
    mode, passband = gqrx.ask("m", 2)
    assert mode == "USB" and 2000 < int(passband) < 4000


def test_after_a_restart_in_mid_pass_it_is_tuned_and_records_again(gqrx, tmp_path):
    with pass_on(gqrx, "gqrx", record=True) as tracked:
        tracked.run(5)
        until(lambda: list(tmp_path.glob("*.wav")))[0].unlink()
        gqrx.kill()
        assert not tracked.loop.cycle()
        gqrx.start()
        tracked.run(5)
        assert until(lambda: list(tmp_path.glob("*.wav"))) and tracked.is_untouched
    assert int(gqrx.ask("f")[0]) == approx(tracked.downlink_hz(), abs=10)
    assert gqrx.ask("m", 2)[0] == "USB" and gqrx.ask("u RECORD") == ["1"]


def test_exercising_finds_its_step_and_puts_it_back(gqrx):
    config, before = pass_on(gqrx, "gqrx").config, gqrx.ask("f")
    with closing(open_radio(config.links[0])) as driver:
        assert exercise_radio(driver, config, Clock()).step_hz == 1
    assert gqrx.ask("f") == before
