"""A radio behind Hamlib's rigctld."""

import contextlib

from antenna_controller.drivers.hamlib import HamlibSocket
from antenna_controller.drivers.interface import DeviceRefusal, Link, RadioDriver
from groundlink.config.devices import RigctldLink


class Rigctld(RadioDriver):
    """With `duplex` the uplink is the split frequency; otherwise the one dial serves."""

    def __init__(self, link: RigctldLink, duplex: bool) -> None:
        self._hamlib, self._duplex = HamlibSocket(link.host, link.port, link.timeout_s), duplex
        try:
            # The wrong form of command loses step, so ask on every connection.
            with_vfo = self._hamlib.get("\\chk_vfo")[0].endswith("1")
            self._vfo = " currVFO" if with_vfo else ""
            with contextlib.suppress(DeviceRefusal):
                # Otherwise a read repeats what was last sent, whatever the radio did.
                self._hamlib.set("\\set_cache 0")
            if duplex:
                self._hamlib.set(f"S{self._vfo} 1 Sub")
        except BaseException:
            self.close()
            raise

    def frequency_hz(self, link: Link) -> int:
        return round(self._hamlib.numbers(self._command(link, "f", "i"))[0])

    def tune(self, link: Link, frequency_hz: int) -> None:
        self._hamlib.set(f"{self._command(link, 'F', 'I')} {frequency_hz}")

    def set_mode(self, link: Link, mode: str) -> None:
        # A passband of -1 leaves the operator's filter alone.
        self._hamlib.set(f"{self._command(link, 'M', 'X')} {mode.upper()} -1")

    def close(self) -> None:
        self._hamlib.close()

    def _command(self, link: Link, plain: str, split: str) -> str:
        return (split if self._duplex and link == "uplink" else plain) + self._vfo
