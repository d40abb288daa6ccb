"""How long the serial links take to replace a Hamlib that is killed or frozen in mid-pass."""

import signal
import tempfile
import time
from pathlib import Path

from benchmarks.common import Targets
from groundlink.logs import silence_logs
from tests.antenna_controller.test_operator import serial, start, station
from tests.support.harness import Bench
from tests.support.programs import Hamlib, until
from tests.support.serial_devices import Gs232Device, IcomDevice


def takeover_s(folder, fault, delay_s):
    with (
        Gs232Device(speed_deg_s=60) as rotator,
        IcomDevice() as radio,
        Hamlib("rotctld", folder, "-r", rotator.port, model=603) as rotctld,
        Hamlib("rigctld", folder, "-r", radio.port, "-s", 19200, model=3081) as rigctld,
    ):
        bench = Bench(folder)
        radios = f'{{ driver = "rigctld", port = {rigctld.port} }}, '
        radios += f'{{ driver = "civ", port = "{radio.port}", model = "IC-9700" }}'
        start(
            bench,
            station(f'{{ driver = "rotctld", port = {rotctld.port} }}, {serial(rotator)}', radios),
        )
        links = bench.host.runtimes[0].service.links
        until(lambda: radio.satellite_mode and rotator.position[0] > 10)
        time.sleep(delay_s)
        began_s = time.monotonic()
        rotctld.signal(fault), rigctld.signal(fault)
        until(lambda: [link.state for link in links()] == ["failed", "up"] * 2)
        taken_s = time.monotonic() - began_s
        bench.close()
    return taken_s


def main():
    silence_logs()
    targets = Targets()
    for name, fault in (("killed", signal.SIGKILL), ("frozen", signal.SIGSTOP)):
        times_s = []
        for trial in range(5):
            with tempfile.TemporaryDirectory() as folder:
                times_s.append(takeover_s(Path(folder), fault, 1 + trial / 10))
        text = f"Hamlib {name}: both serial links work after {max(times_s):.2f} s at worst"
        targets.report(text, "3", max(times_s) < 3)
    targets.exit()


if __name__ == "__main__":
    main()
