"""An FT-817, FT-857 or FT-897 on a pseudo-terminal, for real Hamlib to drive."""

from types import SimpleNamespace

from tests.support.serial_devices import PtyDevice

_DONE, _ALREADY_SO = b"\x00", b"\xf0"


class YaesuDevice(PtyDevice):
    """Five-byte CAT commands, which act on the selected VFO. While keyed it ignores settings."""

    def __init__(self):
        super().__init__()
        self.vfos = self.initial_vfos()
        self.selected = self.split = self.keyed = self.toggles = 0

    @staticmethod
    def initial_vfos():
        return [
            SimpleNamespace(hz=hz, mode=0x01, tone=885, tone_on=False, repeater_shift=-1)
            for hz in (14_200_000, 7_100_000)
        ]

    @property
    def transmit_vfo(self):
        return self.vfos[self.selected ^ self.split]

    def split_commands(self, data):
        end = len(data) - len(data) % 5
        return [*(data[start : start + 5] for start in range(0, end, 5)), data[end:]]

    def answer(self, command):
        *data, code = command
        vfo = self.transmit_vfo if self.keyed else self.vfos[self.selected]
        assert code != 0x08, "nothing may key the transmitter"
        assert code != 0xBC, "nothing may write to the EEPROM"
        if code == 0x03:
            return bytes.fromhex(f"{vfo.hz // 10:08}") + bytes([vfo.mode])
        if code == 0xF7:
            return bytes([self.split << 5 if self.keyed else 0xFF])
        if code == 0xBB:
            # The selected VFO and split: 0x55 and 0x7A in an FT-817, else 0x68 and 0x8D.
            memory = {0x55: self.selected, 0x68: self.selected}
            memory |= {0x7A: self.split << 7, 0x8D: self.split << 7}
            address = data[0] << 8 | data[1]
            return bytes(memory.get(address + offset, 0) for offset in (0, 1))
        return _DONE if self.keyed else self._set(vfo, code, bytes(data))

    def _set(self, vfo, code, data):
        match code:
            case 0x01:
                vfo.hz = int(data.hex()) * 10
            case 0x07:
                vfo.mode = data[0]
            case 0x81:
                self.selected ^= 1
                self.toggles += 1
            case 0x02 | 0x82:
                was_split, self.split = self.split, int(code == 0x02)
                return _ALREADY_SO if was_split == self.split else _DONE
            case 0x09:
                vfo.repeater_shift = {0x09: -1, 0x49: 1, 0x89: 0}[data[0]]
            case 0x0A:
                vfo.tone_on = data[0] in (0x2A, 0x4A)
            case 0x0B:
                vfo.tone = int(data[:2].hex())
        return _DONE
