"""Icom CI-V, for the IC-9700, IC-9100 and IC-910."""

import random
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from antenna_controller.drivers.interface import (
    DeviceError,
    DeviceRefusal,
    Layout,
    Link,
    RadioDriver,
)
from antenna_controller.drivers.serial_port import SerialPort
from groundlink.config.devices import CivLink

_ADDRESSES = {"IC-9700": 0xA2, "IC-9100": 0x7C, "IC-910": 0x60}
_MODES = {"LSB": 0x00, "USB": 0x01, "AM": 0x02, "CW": 0x03, "RTTY": 0x04, "FM": 0x05, "CWR": 0x07}
_CONTROLLER, _START, _END, _JAM = 0xE0, 0xFE, 0xFD, 0xFC
_DONE, _REFUSED = b"\xfb", b"\xfa"
_MAIN, _SUB, _VFO_A, _VFO_B, _EXCHANGE = (
    b"\x07\xd0",
    b"\x07\xd1",
    b"\x07\x00",
    b"\x07\x01",
    b"\x07\xb0",
)
# With a shift left on, the radio transmits that far from its dial.
_NO_REPEATER_SHIFT = b"\x0f\x10"
_MOST_SENDS = 4


class _Bus:
    """One radio on a wire that may echo, carry broadcasts and others' traffic, and collide."""

    def __init__(self, link: CivLink) -> None:
        self._port = SerialPort(link.port, link.baud, link.timeout_s)
        self._address = link.address or _ADDRESSES[link.model]
        self.close = self._port.close

    def set(self, body: bytes) -> None:
        self._exchange(body, _DONE)

    def read(self, body: bytes) -> bytes:
        return self._exchange(body, body)[len(body) :]

    def _exchange(self, body: bytes, expected: bytes) -> bytes:
        name = body.hex(" ").upper()
        for _ in range(_MOST_SENDS):
            self._port.send(bytes([_START, _START, self._address, _CONTROLLER, *body, _END]))
            answer = self._answer(name, expected)
            if answer == _REFUSED:
                raise DeviceRefusal(f"the radio refused {name}")
            if answer:
                return answer
            time.sleep(random.uniform(0.01, 0.04))
        raise DeviceError(f"{name} collided {_MOST_SENDS} times")

    def _answer(self, name: str, expected: bytes) -> bytes | None:
        """None after a collision."""
        frame = b""
        for byte in self._port.received(name):
            if byte == _JAM:
                break
            if byte == _END:
                body = frame[2:]
                is_ours = frame[:2] == bytes([_CONTROLLER, self._address])
                if is_ours and (body == _REFUSED or body.startswith(expected)):
                    return body
            frame = b"" if byte in (_START, _END) else frame[-60:] + bytes([byte])
        return None


class Civ(RadioDriver):
    has_satellite_mode = selects_uplink_vfo = True

    def __init__(self, link: CivLink) -> None:
        self._bus, self._is_910 = _Bus(link), link.model == "IC-910"
        self._layout: Layout = "receive"
        self._satellite_mode = b"\x1a\x07" if self._is_910 else b"\x16\x5a"
        self._is_uplink_selected = False

    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        self._layout, bus = layout, self._bus
        if layout != "receive":
            if layout == "duplex":
                with suppress(DeviceRefusal):  # it is, if satellite mode is on already
                    bus.set(b"\x0f\x00")
            bus.set(self._satellite_mode + bytes([layout == "duplex"]))
        bus.set(_MAIN)
        try:
            self._tune_main(frequency_hz)
        except DeviceRefusal:
            # Main and Sub cannot share a band. If that was not the cause, put them back.
            bus.set(_EXCHANGE)
            try:
                self._tune_main(frequency_hz)
            except DeviceRefusal:
                bus.set(_EXCHANGE)
                raise
        if layout == "simplex":
            with suppress(DeviceRefusal):
                bus.set(_NO_REPEATER_SHIFT)
            bus.set(b"\x0f\x00")

    def holds_layout(self) -> bool:
        # Not every model can be asked for its split.
        with suppress(DeviceRefusal):
            if self._layout in ("duplex", "split"):
                switch = self._satellite_mode if self._layout == "duplex" else b"\x0f"
                return self._bus.read(switch) == b"\x01"
        return True

    def uplink_access(self) -> AbstractContextManager[None]:
        return self._selected("uplink")

    def frequency_hz(self, link: Link) -> int:
        with self._selected(link):
            digits = self._bus.read(b"\x03")[::-1].hex()
        if len(digits) != 10 or not digits.isdigit():
            raise DeviceError(f"{digits!r} is no frequency")
        return int(digits)

    def tune(self, link: Link, frequency_hz: int) -> None:
        if not 0 < frequency_hz < 10**10:
            raise DeviceRefusal(f"CI-V cannot carry {frequency_hz} Hz")
        with self._selected(link):
            self._bus.set(b"\x05" + bytes.fromhex(f"{frequency_hz:010}")[::-1])

    def set_mode(self, link: Link, mode: str) -> None:
        code = _MODES.get(mode.upper())
        if code is None:
            raise DeviceRefusal(f"the mode {mode} is none of {', '.join(_MODES)}")
        with self._selected(link):
            now = self._bus.read(b"\x04")
            if now[:1] != bytes([code]):
                # Without its byte the filter would go back to the mode's default.
                self._bus.set(bytes([0x06, code]) + (b"" if self._is_910 else now[1:2]))

    def set_tone(self, tone_hz: float | None) -> None:
        with self._selected("uplink"):
            if tone_hz:
                self._bus.set(b"\x1b\x00" + bytes.fromhex(f"{round(tone_hz * 10):06}"))
            self._bus.set(b"\x16\x42" + bytes([bool(tone_hz)]))

    def is_keyed(self) -> bool:
        return self._bus.read(b"\x1c\x00") != b"\x00"

    def close(self) -> None:
        self._bus.close()

    def _tune_main(self, frequency_hz: int) -> None:
        if self._layout == "split":
            # Each band has its own choice of VFO, and brings it along in an exchange.
            self._bus.set(_VFO_A)
            # Before the frequency, so that it is never ready to transmit on the downlink.
            self._bus.set(b"\x0f\x01")
        self.tune("downlink", frequency_hz)

    @contextmanager
    def _selected(self, link: Link) -> Iterator[None]:
        """Commands act on the selected band, and so does the dial: always go back."""
        there, back = (_SUB, _MAIN) if self._layout == "duplex" else (_VFO_B, _VFO_A)
        if (
            link == "downlink"
            or self._is_uplink_selected
            or self._layout not in ("duplex", "split")
        ):
            yield
            return
        self._bus.set(there)
        self._is_uplink_selected = True
        try:
            yield
        except DeviceRefusal:
            self._bus.set(back)
            raise
        finally:
            self._is_uplink_selected = False
        # After any other error the link is reopened, and `arrange` selects Main.
        self._bus.set(back)
