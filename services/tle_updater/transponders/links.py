"""Makes a transponder from the frequencies, modes and name that a file gives."""

import re

from groundlink.satellite import Transponder

# What a radio must be set to for each kind of signal. For any other its mode is left alone.
_MODES = (
    (r"CW", "CW"),
    (r"LSB", "LSB"),
    (r"USB|SSB|LIN|[BQ]?PSK", "USB"),
    (r"N?FM|A?FSK|G[FM]SK|MSK|PKT|SSTV|APT|DUV", "FM"),
)
_TONE_WORD = r"(?<![a-z])(?:CTCSS|PL|(?:sub)?tone)(?![a-z])"
_TONE_HZ = r"(?<!\d)(?<!\d[.,])(\d{2,3}(?:[.,]\d0?)?)(?![.,]?\d| ?[kMG]Hz)"
_NAMED_TONE = re.compile(
    rf"{_TONE_WORD}\D{{0,3}}{_TONE_HZ}|{_TONE_HZ} ?(?:Hz ?)?{_TONE_WORD}", re.I
)
# Shifts and bandwidths are in hertz too, but only tones are written with a decimal.
_BARE_TONE = re.compile(rf"{_TONE_HZ}(?<=[.,]\d) ?Hz", re.I)
_NAMED_LINEAR = re.compile(r"(?<![a-z])(?:lin|linear|SSB|(?:non-?)?inverting)(?![a-z])", re.I)
_NAMED_CHANNEL = re.compile(r"(?<![a-z])N?FMN?(?![a-z])|repeater|digipeat|APRS|CTCSS", re.I)
_NAMED_TRANSPONDER = re.compile(r"transpon?der|xponder", re.I)
# For a linear transponder of which a file gives only the centre. Few amateur ones are narrower.
_ASSUMED_PASSBAND_HZ = 30_000.0
# An FM signal takes up this much, so a range that is no wider is one channel.
_FM_CHANNEL_HZ = 16_000.0
_OTHER_SIDEBAND = {"USB": "LSB", "LSB": "USB"}


def radio_mode(name: object) -> str | None:
    """Return the mode that a radio needs for a kind of signal, if that is known."""
    return next(
        (mode for start, mode in _MODES if re.match(start, str(name).strip().upper())), None
    )


def _tone_hz(name: str) -> float | None:
    found = (*_NAMED_TONE.finditer(name), *_BARE_TONE.finditer(name))
    tones_hz = (float((tone[1] or tone[2]).replace(",", ".")) for tone in found)
    return next((hz for hz in tones_hz if 60 <= hz <= 260), None)


def _is_linear(name: str, signal: str, width_hz: float, inverting: bool) -> bool:
    """Return whether a two-way link is a linear transponder.

    Its mode cannot settle that: SatNOGS has FM for many linear transponders.
    """
    mode = radio_mode(signal)
    if _NAMED_LINEAR.search(name) or _NAMED_LINEAR.match(signal):
        return width_hz > 0 or not _NAMED_CHANNEL.search(name)
    if not width_hz or mode not in ("FM", None):
        return width_hz > 0
    if _NAMED_CHANNEL.search(name):
        return False
    is_data = mode == "FM" and not _NAMED_CHANNEL.fullmatch(signal)
    if is_data and not _NAMED_TRANSPONDER.search(name):
        return inverting
    return inverting or mode is None or width_hz > _FM_CHANNEL_HZ


def make_transponder(
    name: str,
    down_hz: list[float],
    up_hz: list[float],
    signals: tuple[str, str],
    inverting: bool,
    is_linear: bool = False,
) -> Transponder:
    """Return a transponder. Each link is its edges, its one frequency, or nothing.

    `signals` are the file's modes, down and up. `is_linear` says that the file marks it so.
    """
    down_hz, up_hz = ([hz for hz in edges if hz] for edges in (down_hz, up_hz))
    down_mode, up_mode = map(radio_mode, signals)
    width_hz = 0.0
    if down_hz and up_hz:
        narrower_hz, wider_hz = sorted(max(edges) - min(edges) for edges in (down_hz, up_hz))
        is_linear = is_linear or _is_linear(name, signals[0], narrower_hz, inverting)
        width_hz = (narrower_hz or wider_hz or _ASSUMED_PASSBAND_HZ) if is_linear else 0
    else:
        # In the name of a one-way link, "linear" alone may be the polarisation.
        is_linear = bool(_NAMED_LINEAR.search(name) and _NAMED_TRANSPONDER.search(name))
    inverting = inverting and width_hz > 0
    if is_linear and down_mode in ("FM", None):
        down_mode = "USB"
    if not signals[1] or (is_linear and up_mode in ("FM", None)):
        up_mode = _OTHER_SIDEBAND.get(down_mode or "", down_mode) if inverting else down_mode
    return Transponder(
        name=name,
        downlink_hz=round(sum(down_hz) / len(down_hz)) if down_hz else None,
        uplink_hz=round(sum(up_hz) / len(up_hz)) if up_hz else None,
        downlink_mode=down_mode if down_hz else None,
        uplink_mode=up_mode if up_hz else None,
        passband_hz=round(width_hz),
        inverting=inverting,
        tone_hz=_tone_hz(name) if up_hz else None,
    )
