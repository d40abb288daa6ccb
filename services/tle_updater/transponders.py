"""Reads transponders from SatNOGS DB, Gpredict's .trsp and SatPC32's Doppler.sqf."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

from pydantic import ValidationError

from groundlink.elements import ElementSet
from groundlink.errors import InputError, quoted
from groundlink.files.key_file import read_key_file
from groundlink.files.source import Source
from groundlink.satellite import Transponder

# What a radio must be set to for each kind of signal. For any other its mode is left alone.
_MODES = (
    (r"CW", "CW"),
    (r"LSB", "LSB"),
    (r"USB|SSB|[BQ]?PSK", "USB"),
    (r"N?FM|A?FSK|G[FM]SK|MSK|PKT|SSTV|APT|DUV", "FM"),
)
_TONE = re.compile(r"(?:CTCSS|PL|tone)\D{0,3}(\d{2,3}(?:\.\d)?)", re.IGNORECASE)
# SatPC32 gives only the centre of a linear transponder. Few amateur ones are narrower than this.
_ASSUMED_PASSBAND_HZ = 30_000.0

_Entry = tuple[int | None, str, Callable[[], Transponder]]


@dataclass(frozen=True)
class TransponderFile:
    """Each with its subject: a catalogue number, or a name as `subjects` spells it."""

    transponders: list[tuple[str, Transponder]]
    problems: list[InputError]


def subjects(elements: ElementSet) -> list[str]:
    """What a file may call a satellite: `OSCAR 7 (AO-7)` is also 7530 and AO-07."""
    names = [elements.name, *re.split(r"[()]", elements.name)]
    return [str(elements.norad_id), *filter(None, map(_folded, names))]


def _folded(name: str) -> str:
    letters = re.sub(r"[\W_]+|(?<![1-9])0+(?=\d)", "", name.upper())
    return f"name {letters}" if letters else ""


def parse_transponders(source: Source) -> TransponderFile:
    text = source.text().strip()
    is_json = re.match(r"\[\s*[{\]]", text)
    read = _satnogs if is_json else _trsp if re.search(r"(?m)^(UP|DOWN)_LOW\s*=", text) else _sqf
    found, problems = [], list(source.warnings)
    for line, subject, build in read(source):
        try:
            found.append((subject, build()))
        except ValidationError as error:
            first = error.errors()[0]
            problems.append(
                source.error(f"{subject}: {' '.join(map(str, first['loc']))} {first['msg']}", line)
            )
        except (ValueError, TypeError) as error:
            problems.append(source.error(f"{subject}: {error}", line))
    if not found:
        cause = (
            problems[-1].cause if problems else f"holds no transponders; it begins {quoted(text)}"
        )
        raise source.error(
            cause, remedy="Give SatNOGS DB's transmitters, a .trsp or a Doppler.sqf."
        )
    return TransponderFile(found, problems)


def _mode(name: object) -> str | None:
    return next(
        (mode for start, mode in _MODES if re.match(start, str(name).strip().upper())), None
    )


def _transponder(
    name: str,
    down_hz: list[float],
    up_hz: list[float],
    modes: tuple[object, object],
    inverting: bool,
    width_hz: float = 0,
) -> Transponder:
    """Each link is its edges, its one frequency, or nothing."""
    down_hz, up_hz = ([hz for hz in edges if hz] for edges in (down_hz, up_hz))
    if down_hz and up_hz:
        width_hz = width_hz or min(max(edges) - min(edges) for edges in (down_hz, up_hz))
    inverting = inverting and width_hz > 0
    down_mode, up_mode = map(_mode, modes)
    if not modes[1]:
        up_mode = (
            {"USB": "LSB", "LSB": "USB"}.get(down_mode or "", down_mode) if inverting else down_mode
        )
    tone = _TONE.search(name)
    return Transponder(
        name=name,
        downlink_hz=round(sum(down_hz) / len(down_hz)) if down_hz else None,
        uplink_hz=round(sum(up_hz) / len(up_hz)) if up_hz else None,
        downlink_mode=down_mode if down_hz else None,
        uplink_mode=up_mode if up_hz else None,
        passband_hz=round(width_hz),
        inverting=inverting,
        tone_hz=float(tone[1]) if tone and up_hz and 60 <= float(tone[1]) <= 260 else None,
    )


def _satnogs(source: Source) -> Iterator[_Entry]:
    def build(row: dict[str, Any]) -> Transponder:
        # The drift is in parts per billion.
        down_hz, up_hz = (
            [
                float(row.get(f"{link}_{edge}") or 0)
                * (1 + float(row.get(f"{link}_drift") or 0) / 1e9)
                for edge in ("low", "high")
            ]
            for link in ("downlink", "uplink")
        )
        modes = row.get("mode"), row.get("uplink_mode")
        return _transponder(
            str(row.get("description") or ""), down_hz, up_hz, modes, bool(row.get("invert"))
        )

    try:
        rows = [row for row in json.loads(source.text()) if isinstance(row, dict)]
    except (ValueError, RecursionError) as error:
        raise source.error(
            "the JSON is broken or cut short", getattr(error, "lineno", None), "Download it again."
        ) from None
    # The first one is tuned unless another is chosen, and two-way ones are the likeliest wish.
    for row in sorted(
        rows, key=lambda row: not (row.get("uplink_low") and row.get("downlink_low"))
    ):
        is_alive = row.get("status", "active") == "active" and row.get("alive", True)
        if (
            is_alive
            and row.get("norad_cat_id")
            and (row.get("downlink_low") or row.get("uplink_low"))
        ):
            yield None, str(row["norad_cat_id"]), partial(build, row)


def _trsp(source: Source) -> Iterator[_Entry]:
    def build(name: str, keys: dict[str, str]) -> Transponder:
        down_hz, up_hz = (
            [float(keys.get(f"{link}_{edge}") or 0) for edge in ("LOW", "HIGH")]
            for link in ("DOWN", "UP")
        )
        return _transponder(
            name, down_hz, up_hz, (keys.get("MODE"), None), keys.get("INVERT") == "true"
        )

    number = PurePath(source.name).stem
    if not number.isdecimal():
        raise source.error("does not say which satellite it is for", remedy="Name it NUMBER.trsp.")
    for line, name, keys in read_key_file(source):
        if keys.keys() & {"DOWN_LOW", "UP_LOW"}:
            yield line, str(int(number)), partial(build, name, keys)


def _sqf(source: Source) -> Iterator[_Entry]:
    def build(cells: list[str]) -> Transponder:
        _, down_khz, up_khz, down_mode, up_mode, sense, *rest = cells
        down_hz, up_hz = (float(khz or 0) * 1000 for khz in (down_khz, up_khz))
        # The two cells before the remark are the user's converters, which belong to a radio here.
        name = ", ".join(rest[2:]).strip() or down_mode
        is_linear = (
            down_hz
            and up_hz
            and all(_mode(one) in ("USB", "LSB", "CW") for one in (down_mode, up_mode))
        )
        width_hz = _ASSUMED_PASSBAND_HZ if is_linear else 0
        return _transponder(
            name,
            [down_hz],
            [up_hz],
            (down_mode, up_mode),
            sense.upper().startswith("REV"),
            width_hz,
        )

    for at, line in enumerate(source.text().split("\n"), 1):
        cells = [cell.strip() for cell in line.split(",")]
        if len(cells) >= 6 and not cells[0].startswith(";"):
            yield at, _folded(cells[0]), partial(build, cells)
