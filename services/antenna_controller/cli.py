"""`groundlink pointing` and `groundlink import`: the controller's work on files."""

import json
import math
from pathlib import Path as FilePath
from typing import Annotated, Any

import numpy as np
import typer
from pydantic import ValidationError

from antenna_controller.gpredict import import_gpredict
from antenna_controller.pointing.planner import Path, plan_path
from antenna_controller.pointing.sky import Sky
from groundlink.cli import options
from groundlink.cli.options import Format
from groundlink.cli.output import note, print_bytes, print_table
from groundlink.cli.scene import Place, load_scene
from groundlink.errors import InputError, quoted
from groundlink.files.columns import Columns, as_datetime64, records
from groundlink.files.exports import csv_bytes
from groundlink.station import Rotator
from groundlink.times import brief, from_unix, iso

_Range = Annotated[str | None, typer.Option(metavar="MIN,MAX", help="In the rotator's degrees.")]


def pointing(
    elements: options.Elements = None,
    site: options.Site = None,
    config: options.StationConfig = None,
    satellites: options.Satellites = None,
    station_names: options.StationNames = None,
    start: options.Start = "now",
    hours: options.Hours = 24.0,
    min_elevation: options.MinElevation = None,
    azimuth_range: _Range = None,
    elevation_range: _Range = None,
    speed: Annotated[str | None, typer.Option(metavar="AZ,EL", help="Degrees a second.")] = None,
    beamwidth: Annotated[float | None, typer.Option(metavar="DEG", help="By default 10.")] = None,
    form: options.FormatOption = Format.TABLE,
    plot: options.Plot = None,
    encoding: options.Encoding = None,
    stations: options.Stations = None,
) -> None:
    """Plan a rotator's path through each pass of a satellite."""
    if plot:
        from antenna_controller import pictures

        pictures.check_plot_path(plot)
    place = Place(site, stations, config, station_names, min_elevation)
    scene = load_scene(elements, satellites, place, start, hours, encoding=encoding)
    scene.only_one()
    satellite, station = scene.sets[0], scene.stations[0]
    rotator = _rotator(station.rotator, azimuth_range, elevation_range, speed, beamwidth)
    found, plans = scene.find(), []
    for index, aos_s, los_s in zip(
        found.satellite.tolist(),
        found.aos_s.round(3).tolist(),
        found.los_s.round(3).tolist(),
        strict=True,
    ):
        sky = Sky.of(found.sets[index], station, aos_s, max(los_s, aos_s + 0.001))
        plans.append((sky, plan_path(sky, rotator)))
    if plot:
        pictures.draw_plans(plans, rotator, f"{satellite.label} over {station.name}", plot)
    paths = [path for _, path in plans]
    if form == Format.JSON:
        objects = (
            _summary(path) | {"points": list(records(_points(path, rotator)))} for path in paths
        )
        print("[" + ",\n".join(map(json.dumps, objects)) + "]")
    elif form == Format.CSV:
        print_bytes(csv_bytes(_points(path, rotator) for path in paths))
    elif paths:
        rows = [
            [
                brief(from_unix(path.time_s[0])),
                f"{peak_deg:.0f}°",
                path.strategy,
                f"{path.azimuth_deg[0]:.0f}° to {path.azimuth_deg[-1]:.0f}°",
                f"{path.lost_s:.0f} s",
                f"{path.error_deg.max():.1f}°",
            ]
            for path, peak_deg in zip(paths, found.max_elevation_deg, strict=True)
        ]
        print_table(
            ["AOS (UTC)", "Peak", "Strategy", "Rotator azimuth", "Lost", "Worst error"],
            rows,
            " r rrr",
        )
    if not paths:
        note(f"No passes from {brief(scene.start)} to {brief(scene.end)} UTC.")
    scene.refuse_if_all_failed(found)


def _summary(path: Path) -> dict[str, Any]:
    return {
        "aos": iso(from_unix(path.time_s[0])),
        "los": iso(from_unix(path.time_s[-1])),
        "strategy": path.strategy,
        "lost_s": round(path.lost_s, 1),
        "max_error_deg": round(float(path.error_deg.max()), 3),
    }


def _points(path: Path, rotator: Rotator) -> Columns:
    """At most a second apart, and still within the speeds once they are rounded for print."""
    first_ms, last_ms = (round(float(path.time_s[end]) * 1000) for end in (0, -1))
    time_ms = np.linspace(first_ms, last_ms, math.ceil((last_ms - first_ms) / 1000) + 1).round()
    columns = {"time": as_datetime64(time_ms / 1000)}
    for axis in ("azimuth", "elevation"):
        wanted = np.interp(time_ms / 1000, path.time_s, getattr(path, f"{axis}_deg"))
        reaches = np.floor(np.diff(time_ms) * getattr(rotator, f"{axis}_speed_deg_s") - 1e-6)
        millis = [round(wanted[0] * 1000)]
        for value, reach in zip(
            (wanted[1:] * 1000).round().tolist(), reaches.clip(0).tolist(), strict=True
        ):
            millis.append(min(max(value, millis[-1] - reach), millis[-1] + reach))
        columns[f"{axis}_deg"] = (np.array(millis) / 1000).clip(
            *getattr(rotator, f"{axis}_range_deg")
        )
    return columns


def _rotator(
    configured: Rotator | None,
    azimuths: str | None,
    elevations: str | None,
    speeds: str | None,
    beamwidth_deg: float | None,
) -> Rotator:
    fields: dict[str, Any] = dict(configured or Rotator()) | {"park_deg": None}
    if azimuths is not None:
        fields["azimuth_range_deg"] = _pair(azimuths, "--azimuth-range")
    if elevations is not None:
        fields["elevation_range_deg"] = _pair(elevations, "--elevation-range")
    if speeds is not None:
        fields["azimuth_speed_deg_s"], fields["elevation_speed_deg_s"] = _pair(speeds, "--speed")
        if fields["elevation_range_deg"][0] == fields["elevation_range_deg"][1]:
            # An axis that is fixed may be given no speed.
            fields["elevation_speed_deg_s"] = fields["azimuth_speed_deg_s"]
    if beamwidth_deg is not None:
        fields["beamwidth_deg"] = beamwidth_deg
    try:
        return Rotator(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        rule = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InputError(
            " ".join([*map(str, first["loc"][:1]), rule]), remedy="Correct it."
        ) from None


def _pair(text: str, option: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        cause = f"{quoted(text)} is not two numbers"
        raise InputError(cause, source=option, remedy="Put a comma between them.") from None
    return first, second


importing = typer.Typer(help="Bring a set-up over from another program.", no_args_is_help=True)


@importing.command()
def gpredict(
    folder: Annotated[FilePath, typer.Argument(help="Such as ~/.config/Gpredict.")],
    config: options.Config = options.DEFAULT_CONFIG,
    rotator: Annotated[str | None, typer.Option(metavar="NAME", help="Which .rot to use.")] = None,
    radios: Annotated[
        list[str] | None,
        typer.Option("--radio", metavar="NAME", help="Which .rig; may be repeated."),
    ] = None,
    site: options.Site = None,
    force: Annotated[bool, typer.Option("--force", help="Replace existing files.")] = False,
) -> None:
    """Turn Gpredict's files into a configuration, and list what is left out."""
    result = import_gpredict(folder, f"{config.stem}-gpredict", rotator, radios, site)
    files = {config: result.configuration.encode()}
    files |= {config.parent / name: data for name, data in result.files.items()}
    for path in () if force else filter(FilePath.exists, files):
        remedy = "Choose another place with --config, or replace it with --force."
        raise InputError("already exists", source=str(path), remedy=remedy)
    for path, data in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
    print(f"Wrote {config}: {result.summary}.", "Left out:", sep="\n")
    print_table([""], [[f"- {line}"] for line in result.left_out])
    note(f"The station starts disengaged. Next: groundlink doctor --config {config}")
