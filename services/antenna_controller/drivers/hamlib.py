"""The line protocol that rotctld and rigctld share."""

import math
import socket
import time
from contextlib import suppress

from antenna_controller.drivers.interface import (
    DeviceError,
    DeviceRefusal,
    DeviceTimeout,
    DeviceUnsupported,
)

_LONGEST_LINE = 8000
_CAUSES = {
    -1: "a bad argument",
    -4: "not implemented",
    -5: "the device timed out",
    -6: "an I/O error",
    -8: "a protocol error",
    -9: "refused by the device",
    -11: "not available",
    -20: "the device is switched off",
    -21: "out of its limits",
}
# Hamlib is there, but the device behind it is not answering properly.
_LINK_FAULTS = {-6, -8, -10, -13, -14, -20}
_UNSUPPORTED = {-4, -11}


class HamlibSocket:
    """After any DeviceError but a refusal the replies may be out of step, so open a new one."""

    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        self._address, self._timeout_s = (host, port), timeout_s
        # Known once it has refused something: Hamlib's own codes are negative.
        self.is_imitation = False
        self._connect()

    def _connect(self) -> None:
        self._buffer = b""
        try:
            self._socket = socket.create_connection(self._address, self._timeout_s)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except TimeoutError:
            raise DeviceTimeout(f"cannot connect in {self._timeout_s:g} s") from None
        except (OSError, UnicodeError) as error:
            raise DeviceError(f"cannot connect: {error}") from None

    def close(self) -> None:
        self._socket.close()

    def set(self, command: str) -> None:
        (reply,) = self.get(command)
        if reply != "RPRT 0":
            raise DeviceError(f"{command!r} was answered with {reply!r}")

    def get(self, command: str, lines: int = 1) -> list[str]:
        ends_s = time.monotonic() + self._timeout_s
        try:
            self._drop_surplus()
            self._socket.sendall(command.encode("ascii") + b"\n")
            first = self._line(ends_s)
            self.is_imitation |= first == "RPRT 1"
            _check_report(command, first)
            return [first, *(self._line(ends_s) for _ in range(lines - 1))]
        except TimeoutError:
            raise DeviceTimeout(f"no answer to {command!r} in {self._timeout_s:g} s") from None
        except OSError as error:
            raise DeviceError(f"the connection broke: {error}") from None

    def numbers(self, command: str, count: int = 1) -> list[float]:
        return parse_numbers(command, self.get(command, count))

    def next_line(self, wait_s: float) -> str | None:
        """Return one more line of the last reply, or None if none comes in that time."""
        try:
            return self._line(time.monotonic() + wait_s)
        except TimeoutError:
            return None
        except OSError as error:
            raise DeviceError(f"the connection broke: {error}") from None

    def _drop_surplus(self) -> None:
        """Discard what has come before a command, since it cannot be the answer."""
        self._buffer = b""
        self._socket.setblocking(False)
        with suppress(BlockingIOError):
            self._socket.recv(65_536)
        self._socket.settimeout(self._timeout_s)

    def _line(self, ends_s: float) -> str:
        while b"\n" not in self._buffer:
            if len(self._buffer) > _LONGEST_LINE:
                raise DeviceError("the replies are not Hamlib's")
            self._socket.settimeout(max(ends_s - time.monotonic(), 1e-6))
            data = self._socket.recv(4096)
            if not data:
                raise DeviceError("the other end closed the connection")
            self._buffer += data
        line, _, self._buffer = self._buffer.partition(b"\n")
        return line.decode("ascii", "replace").strip()


def parse_numbers(command: str, replies: list[str]) -> list[float]:
    try:
        values = [float(reply.replace(",", ".")) for reply in replies]
    except ValueError:
        values = [math.nan]
    if not all(abs(value) < 1e13 for value in values):
        raise DeviceError(f"{command!r} was answered with {replies!r}")
    return values


def _check_report(command: str, reply: str) -> None:
    word, _, code = reply.partition(" ")
    if word == "RPRT" and code != "0":
        number = int(code) if code.removeprefix("-").isdigit() else -8
        text = f"{command!r} failed: {_CAUSES.get(number, 'error')} (RPRT {code})"
        if number == -5:
            raise DeviceTimeout(text)
        if number in _UNSUPPORTED:
            raise DeviceUnsupported(text)
        raise DeviceError(text) if number in _LINK_FAULTS else DeviceRefusal(text)
