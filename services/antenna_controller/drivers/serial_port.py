"""A serial port, or anything else that pyserial has a URL for, with deadlines."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from antenna_controller.drivers.interface import DeviceError, DeviceTimeout


@contextmanager
def _as_device_error() -> Iterator[None]:
    try:
        yield
    except DeviceError:
        raise
    except Exception as error:  # pyserial lets OSError, ValueError and termios.error through
        raise DeviceError(str(error)) from None


class SerialPort:
    def __init__(self, url: str, baud: int, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        with _as_device_error():
            self._port = serial.serial_for_url(url, baud, timeout=0.02, do_not_open=True)
            if not url.startswith("rfc2217://"):
                self._port.write_timeout, self._port.exclusive = timeout_s, True
            # Many interfaces key the transmitter from one of these lines.
            self._port.dtr = self._port.rts = False
            self._port.open()

    def send(self, data: bytes) -> None:
        """What has come before cannot be an answer to this, so it is dropped."""
        with _as_device_error():
            ends_s = time.monotonic() + self._timeout_s
            while self._port.in_waiting and time.monotonic() < ends_s:
                self._port.read(self._port.in_waiting)
            self._port.write(data)

    def received(self, waiting_for: str) -> Iterator[int]:
        """Each byte as it comes, until the time is up."""
        ends_s = time.monotonic() + self._timeout_s
        while time.monotonic() < ends_s:
            with _as_device_error():
                data = self._port.read(max(self._port.in_waiting, 1))
            yield from data
        raise DeviceTimeout(f"no answer to {waiting_for} in {self._timeout_s:g} s")

    def close(self) -> None:
        with suppress(DeviceError), _as_device_error():
            self._port.close()
