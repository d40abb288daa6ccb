"""A connection to rigctld, or to a program that speaks only part of its protocol."""

from contextlib import suppress
from dataclasses import dataclass

from antenna_controller.drivers.hamlib import HamlibSocket, parse_numbers
from antenna_controller.drivers.interface import (
    DeviceError,
    DeviceRefusal,
    DeviceTimeout,
    DeviceUnsupported,
)

# Every server knows these, so silence after them means that the link has failed.
_ESSENTIAL = ("F", "f")
# How long to wait for a line that some programs send and others do not.
_OPTIONAL_LINE_S = 0.2
_MOST_STATE_LINES = 500
_TARGETABLE_FREQUENCY = 1


@dataclass(frozen=True)
class Backend:
    """What Hamlib says of the radio behind it."""

    model: int
    # Whether a VFO can be tuned without being selected.
    is_targetable: bool
    can_set_vfo: bool


class RigctlSocket(HamlibSocket):
    """Keeps in step with servers that ignore an unknown command, or refuse it twice."""

    def __init__(self, host: str, port: int, timeout_s: float) -> None:
        super().__init__(host, port, timeout_s)
        # Set by the driver once the server has shown that it is Hamlib 4.
        self.is_complete = False
        # SDRangel's form of reply, known once the mode has been read.
        self.has_one_line_mode = False
        self._answered: set[str] = set(_ESSENTIAL)
        self._ignored: set[str] = set()
        self._repeats_refusals: bool | None = None

    def get(self, command: str, lines: int = 1) -> list[str]:
        word = command.split()[0]
        if word not in self._ignored:
            try:
                replies = super().get(command, lines)
            except DeviceRefusal as error:
                self._answered.add(word)
                if not self.is_complete and self._repeats_refusals is not False:
                    is_repeated = self.next_line(_OPTIONAL_LINE_S) is not None
                    self._repeats_refusals = self._repeats_refusals or is_repeated
                # gqrx and SDR++ have one code for every failure, and never a second VFO.
                if self.is_imitation and word in ("I", "i"):
                    raise DeviceUnsupported(str(error)) from None
                raise
            except DeviceTimeout:
                if self.is_complete or word in self._answered:
                    raise
                # On a new connection, a reply that was only late cannot be taken for the next.
                self._ignored.add(word)
                self.close()
                self._connect()
            else:
                self._answered.add(word)
                return replies
        raise DeviceUnsupported(f"{word!r} gets no answer")

    def numbers(self, command: str, count: int = 1) -> list[float]:
        replies = self.get(command, count)
        if replies == ["RPRT 0"] and command.split()[0] not in _ESSENTIAL:
            raise DeviceUnsupported(f"{command!r} is acknowledged, but gets no value")
        return parse_numbers(command, replies)

    def mode(self, command: str) -> str | None:
        """Return the mode that `m` or `x` reads, or None if the server does not tell it."""
        try:
            (reply,) = self.get(command)
        except DeviceRefusal:
            return None
        if reply.startswith("RPRT"):
            return None
        mode, _, passband = reply.partition(" ")
        wait_s = self._timeout_s if self.is_complete else _OPTIONAL_LINE_S
        self.has_one_line_mode = bool(passband) or self.next_line(wait_s) is None
        return mode or None

    def is_split(self, command: str) -> bool | None:
        """Return what `s` reads, or None if the server does not tell it."""
        with suppress(DeviceRefusal):
            (reply,) = self.get(command)
            if reply in ("0", "1"):
                self.next_line(self._timeout_s if self.is_complete else _OPTIONAL_LINE_S)
                return reply == "1"
        return None

    def backend(self) -> Backend | None:
        """Return Hamlib's description of its radio, or None if the server gives none."""
        try:
            (version,) = self.get("\\dump_state")
        except DeviceRefusal:
            return None
        # Only from version 1 on has the reply a last line.
        is_terminated, lines = version.isdigit() and version != "0", list[str]()
        if not version.isdigit():
            return None
        wait_s = self._timeout_s if is_terminated else _OPTIONAL_LINE_S
        while (line := self.next_line(wait_s)) not in (None, "done"):
            lines.append(line or "")
            if len(lines) > _MOST_STATE_LINES:
                raise DeviceError("the replies are not Hamlib's")
        fields = dict(line.split("=", 1) for line in lines if "=" in line)
        try:
            targetable = int(fields.get("targetable_vfo", "0"), 16)
            return Backend(
                model=int(lines[0]),
                is_targetable=bool(targetable & _TARGETABLE_FREQUENCY),
                can_set_vfo=fields.get("has_set_vfo") != "0",
            )
        except (IndexError, ValueError):
            return None
