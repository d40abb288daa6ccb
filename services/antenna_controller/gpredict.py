"""Turns a Gpredict folder into a configuration."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from groundlink.config import Config
from groundlink.config.devices import RadioConfig, RotatorConfig
from groundlink.elements.tle_lines import parse_tle
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.errors import InputError, counted, quoted, suggest
from groundlink.files.csv_text import one_line
from groundlink.files.key_file import is_true, read_key_file
from groundlink.files.source import Source
from groundlink.sites import checked_station, parse_site

_ROLES = {
    0: "receive",
    1: "transmit",
    2: "half-duplex",
    3: "full-duplex",
    4: "half-duplex",
    5: "half-duplex",
}
_GQRX_PORT = 7356
_Table = dict[str, Any]


@dataclass
class Imported:
    configuration: str = ""
    summary: str = ""
    # To be written beside the configuration.
    files: dict[str, bytes] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)


def import_gpredict(
    folder: Path,
    own_folder: str,
    rotator: str | None,
    radios: Sequence[str] | None,
    site: str | None,
) -> Imported:
    if not folder.is_dir():
        raise InputError("is not a folder", source=str(folder), remedy="Give Gpredict's own.")
    reader = _Reader(folder)
    result = reader.result
    station = (
        parse_site(site, "home").model_dump(exclude_defaults=True) if site else reader.station()
    )
    rotators = reader.chosen(".rot", "Rotator", [rotator] if rotator else None, "--rotator")
    rigs = reader.chosen(".rig", "Radio", radios, "--radio")
    numbers = reader.satellites()
    sections = [("[[feeds]]", {"type": "celestrak", "group": "active", "interval_h": 6})]
    if elements := reader.elements():
        result.files[f"{own_folder}/elements.json"] = elements
        sections.append(("[[feeds]]", {"type": "file", "path": f"{own_folder}/elements.json"}))
    if transponders := reader.paths(".trsp"):
        result.files |= {f"{own_folder}/trsp/{one.name}": one.read_bytes() for one in transponders}
        sections.append(("[[feeds]]", {"type": "transponders", "path": f"{own_folder}/trsp"}))
    sections.append(("[[stations]]", station | {"engaged": False}))
    sections += [("[stations.rotator]", table) for table in rotators]
    sections += [("[[stations.radios]]", table) for table in rigs]
    sections += [("[[satellites]]", {"norad_id": number}) for number in numbers]
    result.configuration = _HEAD + "".join(
        f"\n{title}\n{_lines(table)}" for title, table in sections
    )
    Config.model_validate(tomllib.loads(result.configuration), extra="forbid")
    result.summary = (
        f"station {station['name']}, {counted(len(rotators), 'rotator')}, "
        f"{counted(len(rigs), 'radio')}, "
        f"{counted(len(numbers), 'satellite')}, {counted(len(transponders), 'transponder file')}"
    )
    result.left_out += [
        "gpredict.cfg and the modules' layouts: windows, colours and time format",
        "Gpredict's update addresses, which CelesTrak has retired: its group `active` is used",
    ]
    return result


_HEAD = """# Made from Gpredict's files. docs/configuration.md explains every key.
# Gpredict knows no speeds, beamwidth or park position: add your rotator's.
# The station starts disengaged; `groundlink control engage` lets it move.
"""


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + _lines(value).strip().replace("\n", ", ") + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in table.items())


def _number(keys: Mapping[str, str], key: str, default: float | None = None) -> float:
    try:
        return float(keys[key].replace(",", ".")) if default is None or keys.get(key) else default
    except (KeyError, ValueError):
        raise ValueError(f"{key} is {quoted(keys.get(key, 'missing'))}") from None


def _host(keys: Mapping[str, str]) -> str:
    host = keys.get("Host") or "localhost"
    if not re.fullmatch(r"[\w.:%-]+", host):
        raise ValueError(f"Host is {quoted(host)}")
    return host


class _Reader:
    def __init__(self, folder: Path) -> None:
        self._folder, self.result = folder, Imported()

    def paths(self, suffix: str) -> list[Path]:
        found = (*self._folder.glob("*"), *self._folder.glob("*/*"))
        return sorted(path for path in found if path.suffix.lower() == suffix and path.is_file())

    def _group(self, path: Path, name: str) -> dict[str, str]:
        try:
            return next(
                (keys for _, title, keys in read_key_file(Source.open(path)) if title == name), {}
            )
        except InputError as error:
            self._leave(path, error.cause)
            return {}

    def _leave(self, path: Path, why: str) -> None:
        self.result.left_out.append(f"{path.relative_to(self._folder)}: {why}")

    def station(self) -> _Table:
        places = self.paths(".qth")
        if not places:
            raise InputError("holds no .qth file", source=str(self._folder), remedy="Give --site.")
        named = [self._group(path, "GLOBAL").get("DEFAULT_QTH") for path in self.paths(".cfg")]
        named += [self._group(path, "GLOBAL").get("QTHFILE") for path in self.paths(".mod")]
        path = next((one for name in named for one in places if one.name == name), places[0])
        for other in places:
            if other != path:
                self._leave(other, f"a second location; {path.name} is used")
        keys = self._group(path, "QTH")
        if keys.get("QTH_TYPE", "0") != "0":
            self._leave(path, "gpsd; the last position is used")
        try:
            place = zip(("latitude_deg", "longitude_deg"), ("LAT", "LON"), strict=True)
            table = {"name": path.stem.strip()} | {own: _number(keys, key) for own, key in place}
            table["altitude_m"] = _number(keys, "ALT", 0)
            checked_station(**table)
        except ValueError as error:
            raise InputError(
                getattr(error, "cause", str(error)), source=str(path), remedy="Give --site."
            ) from None
        return table

    def chosen(
        self, suffix: str, group: str, names: Sequence[str] | None, option: str
    ) -> list[_Table]:
        """The files are alternatives, often for one port, so only the named or first is used."""
        paths, tables = {path.stem: path for path in self.paths(suffix)}, list[_Table]()
        for name in names or ():
            if name.removesuffix(suffix) not in paths:
                raise InputError(
                    f"there is no {name}{suffix}", source=option, remedy=suggest(name, paths)
                )
        for stem, path in paths.items():
            if (stem not in [one.removesuffix(suffix) for one in names]) if names else tables:
                self._leave(path, f"an alternative; choose it with {option} {stem}")
                continue
            try:
                convert = self._rotator if suffix == ".rot" else self._radio
                tables.append(convert(path, self._group(path, group)))
            except ValidationError as error:
                self._leave(path, error.errors()[0]["msg"])
            except (ValueError, OverflowError) as error:
                self._leave(path, str(error))
        return tables

    def _rotator(self, path: Path, keys: Mapping[str, str]) -> _Table:
        is_signed = _number(keys, "AzType", 0) == 1
        low, high = (
            _number(keys, "MinAz", -180 * is_signed),
            _number(keys, "MaxAz", 360 - 180 * is_signed),
        )
        stop_deg, scale = _number(keys, "AzStopPos", low), {}
        if (stop_deg - low) % 360 and stop_deg != high and high - low >= 360:
            # The travel runs from the stop round to the stop, and the numbers jump on the way.
            low = stop_deg % 360 - 360 * (stop_deg % 360 >= 180)
            high, scale = low + 360, {"azimuth_scale": "signed" if is_signed else "compass"}
        elif low < stop_deg < high and (stop_deg - low) % 360:
            self._leave(
                path, "AzStopPos lies inside the range. Check azimuth_range_deg before engaging"
            )
        table = {
            "links": [
                {
                    "driver": "rotctld",
                    "host": _host(keys),
                    "port": int(_number(keys, "Port")),
                    **scale,
                }
            ],
            "azimuth_range_deg": [low, high],
            "elevation_range_deg": [_number(keys, "MinEl", 0), _number(keys, "MaxEl", 90)],
            "cycle_s": max((_number(keys, "Cycle", 0) or 1000) / 1000, 0.1),
            "tolerance_deg": _number(keys, "Threshold", 5),
        }
        RotatorConfig.model_validate(table)
        return table

    def _radio(self, path: Path, keys: Mapping[str, str]) -> _Table:
        kind, port = int(_number(keys, "Type", 0)), int(_number(keys, "Port"))
        records = is_true(keys.get("SIGNAL_AOS")) or is_true(keys.get("SIGNAL_LOS"))
        is_sdr = kind == 0 and (port == _GQRX_PORT or records)
        driver = ("gqrx" if port == _GQRX_PORT else "sdrpp") if is_sdr else "rigctld"
        if kind in (4, 5):
            self._leave(path, "toggle mode; it is run as half duplex in split, and nothing keys it")
        if kind == 3 and (keys.get("VFO_DOWN"), keys.get("VFO_UP")) != ("3", "4"):
            self._leave(path, "its choice of VFOs; Main is the downlink and Sub the uplink")
        if keys.get("PTT") == "2":
            self._leave(path, "carrier detect; PTT is read instead")
        table = {
            "name": path.stem.strip(),
            "links": [{"driver": driver, "host": _host(keys), "port": port}],
            "role": _ROLES.get(kind, str(kind)),
            "downlink_lo_hz": _number(keys, "LO", 0),
            "uplink_lo_hz": _number(keys, "LO_UP", 0),
            "cycle_s": max((_number(keys, "Cycle", 0) or 1000) / 1000, 0.02),
            "record": records and is_sdr,
        }
        RadioConfig.model_validate(table)
        return table

    def satellites(self) -> list[int]:
        lists = (self._group(path, "GLOBAL").get("SATELLITES", "") for path in self.paths(".mod"))
        return sorted(
            {int(number) for text in lists for number in re.findall(r"\b[0-9]{1,9}\b", text)}
        )

    def elements(self) -> bytes:
        sets = []
        for path in self.paths(".sat"):
            keys = self._group(path, "Satellite")
            try:
                name = one_line(keys.get("NICKNAME") or keys.get("NAME", "")).strip()
                sets.append(parse_tle(keys.get("TLE1", ""), keys.get("TLE2", ""), name))
            except ValueError as error:
                self._leave(path, str(error))
        return write_elements(sets, ElementFormat.OMM_JSON).encode() if sets else b""
