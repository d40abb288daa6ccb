"""A GS-232 controller and an Icom radio on pseudo-terminals. Real Hamlib drives them in tests."""

import os
import re
import select
import threading
import time
import tty
from types import SimpleNamespace


class PtyDevice:
    """`answer` gets each whole command, and returns the bytes to send."""

    END = b"\r"

    def __init__(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port, self.commands, self.is_silent = os.ttyname(self._slave), [], False
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def write(self, data):
        if data and not self.is_silent and select.select([], [self._master], [], 0)[1]:
            os.write(self._master, data)

    def split_commands(self, data):
        """The whole commands, and last what has come of the next."""
        return data.split(self.END)

    def _run(self):
        pending = b""
        while not self._closing:
            if select.select([self._master], [], [], 0.02)[0]:
                *whole, pending = self.split_commands(pending + os.read(self._master, 4096))
                for command in whole:
                    self.commands.append(command)
                    self.write(self.answer(command))


class Gs232Device(PtyDevice):
    FORMS = {"A": "+{:04.0f}+{:04.0f}\r\n", "B": "AZ={:03.0f}  EL={:03.0f}\r\n"}  # noqa: RUF012

    def __init__(self, form="B", speed_deg_s=1e9, at=(0, 0)):
        super().__init__()
        self.form, self.speed_deg_s = self.FORMS.get(form, form), speed_deg_s
        self._at, self.target, self._since_s = at, at, time.monotonic()

    @property
    def position(self):
        reach = self.speed_deg_s * (time.monotonic() - self._since_s)
        return tuple(
            at + max(-reach, min(to - at, reach))
            for at, to in zip(self._at, self.target, strict=True)
        )

    def _aim(self, target):
        self._at, self._since_s = self.position, time.monotonic()
        self.target = target or self._at

    def answer(self, command):
        text = command.decode("latin-1").strip()
        move = re.fullmatch(r"W(\d{3}) (\d{3})|M(\d{3})", text)
        if text == "C2":
            return self.form.format(*self.position).encode("latin-1")
        if text == "S":
            self._aim(None)
        elif move and int(move[1] or move[3]) <= 450 and int(move[2] or 0) <= 180:
            self._aim((int(move[1] or move[3]), int(move[2] or self.target[1])))
        elif text:
            return b"?>\r\n"
        return b""


def _band(frequency_hz):
    return frequency_hz // 100_000_000


class IcomDevice(PtyDevice):
    END = b"\xfd"
    ADDRESSES = {"IC-9700": 0xA2, "IC-9100": 0x7C, "IC-910": 0x60}  # noqa: RUF012
    COVERAGE_HZ = ((144e6, 148e6), (430e6, 450e6), (1240e6, 1300e6))

    def __init__(self, model="IC-9700", echo=False):
        super().__init__()
        self.address, self.echo, self.is_910 = self.ADDRESSES[model], echo, model == "IC-910"
        # Main and Sub, each with VFO A and B.
        self.bands = [
            SimpleNamespace(
                vfo=0,
                vfos=[SimpleNamespace(hz=hz, mode=5, filter=2, tone=885, tone_on=0) for _ in "AB"],
            )
            for hz in (145_030_000, 446_200_000)
        ]
        self.selected = self.satellite_mode = self.split = self.keyed = self.collisions = 0
        self.repeater_shift = 0
        self.before_answer = b""

    def dial(self, band=0, other=0):
        return self.bands[band].vfos[self.bands[band].vfo ^ other]

    def state(self):
        second = self.dial(1) if self.satellite_mode else self.dial(0, 1)
        dials = [(one.hz, one.mode, one.tone_on and one.tone) for one in (self.dial(), second)]
        return {
            "dials": dials,
            "satellite": self.satellite_mode,
            "split": self.split,
            "selected": self.selected,
        }

    def turn_dial(self, by_hz):
        self.dial().hz += by_hz
        self.write(self._frame(0, b"\x00" + self._bcd(self.dial().hz)))

    def answer(self, command):
        frame = command.lstrip(b"\xfe")
        echo = command + self.END if self.echo else b""
        if len(frame) < 3 or frame[0] != self.address:
            return echo
        if self.collisions:
            self.collisions -= 1
            return command[:3] + b"\xfc" * 5
        reply = self._obey(frame[2:])
        body = (
            {True: b"\xfb", False: b"\xfa"}[reply] if isinstance(reply, bool) else frame[2:] + reply
        )
        return echo + self.before_answer + self._frame(frame[1], body)

    def _frame(self, to, body):
        return bytes([0xFE, 0xFE, to, self.address, *body, 0xFD])

    def _bcd(self, frequency_hz):
        return bytes(int(f"{frequency_hz // 100**i % 100}", 16) for i in range(5))

    def _tune(self, dial, data):
        hz = sum(int(f"{byte:x}") * 100**i for i, byte in enumerate(data))
        covered = any(low <= hz <= high for low, high in self.COVERAGE_HZ)
        if not covered or _band(hz) == _band(self.dial(1 - self.selected).hz):
            return False
        dial.hz = hz
        return True

    def _switch(self, owner, name, data):
        if not data:
            return bytes([getattr(owner, name)])
        setattr(owner, name, data[0])
        return True

    def _obey(self, body):
        dial, code, data = self.dial(self.selected), body[0], body[1:]
        if code in (0x25, 0x26) and data and not self.satellite_mode and not self.is_910:
            dial = self.dial(self.selected, data[0])
            if code == 0x25:
                return self._tune(dial, data[1:]) if data[1:] else self._bcd(dial.hz)
            if not data[1:]:
                return bytes([dial.mode, 0, dial.filter])
            dial.mode, dial.filter = data[1], data[3] if data[3:] else dial.filter
            return True
        if body[:2] == (b"\x1a\x07" if self.is_910 else b"\x16\x5a"):
            if data[1:] == b"\x01":
                self.split = 0
            return self._switch(self, "satellite_mode", data[1:])
        match code, *data:
            case (0x03,):
                return self._bcd(dial.hz)
            case (0x04,):
                return bytes([dial.mode, dial.filter])
            case (0x05, _, _, _, _, _):
                return self._tune(dial, data)
            case (0x06, _, filter_number) if filter_number not in (1, 2, 3):
                return False
            case (0x06, mode, *rest):
                dial.mode, dial.filter = mode, rest[0] if rest else 1
            case (0x07, 0xD0 | 0xD1 as band):
                self.selected = band & 1
            case (0x07, 0xB0):
                self.bands.reverse()
            case (0x07, 0 | 1 as vfo) if not self.satellite_mode:
                self.bands[self.selected].vfo = vfo
            case (0x0F, 0x10 | 0x11 | 0x12 as shift) if not self.satellite_mode:
                self.repeater_shift = (0, -1, 1)[shift - 0x10]
            case (0x0F, *rest) if not (self.satellite_mode and rest):
                return self._switch(self, "split", data)
            case (0x16, 0x42, *_):
                return self._switch(dial, "tone_on", data[1:])
            case (0x1A, 0x06, *rest):
                return True if rest else b"\x00\x00"
            case (0x1B, 0x00, _, _, _):
                dial.tone = int(data[1:].hex())
            case (0x1C, 0x00):
                return bytes([self.keyed])
            case (0x1C, 0x00, _):
                raise AssertionError("nothing may key the transmitter")
            case _:
                return False
        return True
