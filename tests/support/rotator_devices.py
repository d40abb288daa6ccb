"""EasyComm and Rot2Prog controllers on pseudo-terminals. Real Hamlib drives them in tests."""

import re

from tests.support.serial_devices import Gs232Device


class EasyCommDevice(Gs232Device):
    """It answers "AZ EL" in its `form`, and each axis alone, which Hamlib 4.6 asks for."""

    END = b"\n"

    def __init__(self, form="AZ{:.1f} EL{:.1f}\n", **options):
        super().__init__(form, **options)

    def answer(self, command):
        text = command.decode("latin-1").strip()
        if move := re.match(r"AZ(-?[\d.]+) EL(-?[\d.]+)", text):
            self._aim((float(move[1]), float(move[2])))
            return b""
        if text in ("AZ", "EL"):
            return f"{text}{self.position[text == 'EL']:.1f}\n".encode()
        if text == "SA SE":
            self._aim(None)
        return self.form.format(*self.position).encode() if text in ("AZ EL", "SA SE") else b""


class Rot2ProgDevice(Gs232Device):
    """An MD-01 also answers a move, which a Rot2Prog does not."""

    END = b" "

    def __init__(self, pulses_per_deg=2, answers_moves=False, **options):
        super().__init__(**options)
        self.pulses_per_deg, self.answers_moves, self.log = pulses_per_deg, answers_moves, b""

    def answer(self, command):
        if len(command) != 12 or command[:1] != b"W":
            return b""
        if command[11] == 0x2F:
            # The controller goes by its own resolution, whatever the command says it is.
            self._aim(tuple(int(command[at : at + 4]) / self.pulses_per_deg - 360 for at in (1, 6)))
            if not self.answers_moves:
                return b""
        elif command[11] == 0x0F:
            self._aim(None)
        fields = (
            bytes([*map(int, f"{round(10 * (360 + angle_deg)):04}"), self.pulses_per_deg])
            for angle_deg in self.position
        )
        return self.log + b"W" + b"".join(fields) + b" "
