"""`groundlink passes` and `groundlink track`: contact-calculator's work, on files."""

import math
from typing import Annotated

import numpy as np
import typer

from contact_calculator.listings import calendar_entries, contact_table, track_table
from groundlink.cli import options
from groundlink.cli.options import CalendarFormat, Format
from groundlink.cli.output import note, print_bytes, print_table
from groundlink.cli.scene import Place, load_scene
from groundlink.errors import InputError
from groundlink.files.exports import csv_bytes, json_bytes
from groundlink.passes.figures import figures_by_aos
from groundlink.passes.track import track_figures
from groundlink.times import brief, from_unix

_MOST_STEPS = 1_000_000


def passes(
    elements: options.Elements = None,
    site: options.Site = None,
    stations: options.Stations = None,
    config: options.StationConfig = None,
    satellites: options.Satellites = None,
    station_names: options.StationNames = None,
    start: options.Start = "now",
    hours: options.Hours = 24.0,
    min_elevation: options.MinElevation = None,
    horizon: options.Horizon = None,
    refraction: options.Refraction = False,
    downlink_hz: options.DownlinkHz = None,
    uplink_hz: options.UplinkHz = None,
    form: options.CalendarFormatOption = CalendarFormat.TABLE,
    plot: options.Plot = None,
    encoding: options.Encoding = None,
) -> None:
    """List every pass in a window, with its link figures."""
    if plot:
        # Matplotlib and icalendar are slow to import, so only those who use them pay.
        from contact_calculator import pictures

        pictures.check_plot_path(plot)
    place = Place(site, stations, config, station_names, min_elevation, horizon, refraction)
    scene = load_scene(elements, satellites, place, start, hours, downlink_hz, uplink_hz, encoding)
    found = scene.find()
    if plot:
        shown = found if len(found) == 1 else scene.by_satellite(found)
        pictures.draw_passes(shown, scene.start, scene.end, plot)
    blocks = figures_by_aos(found, scene.transponders_of(found))
    if form == CalendarFormat.ICS:
        from groundlink.files.calendar import Entry, calendar_bytes

        print_bytes(calendar_bytes(Entry(*entry) for entry in calendar_entries(blocks)))
    elif form != CalendarFormat.TABLE:
        print_bytes(json_bytes(blocks) if form == CalendarFormat.JSON else csv_bytes(blocks))
    elif len(found):
        for block in blocks:
            print_table(*contact_table(block, len(scene.stations) > 1))
        if found.cut_at_start.any() or found.cut_at_end.any():
            note("< and > mark a pass that is cut by the start or the end of the window.")
    if not len(found):
        note(f"No passes from {brief(scene.start)} to {brief(scene.end)} UTC.")
    scene.refuse_if_all_failed(found)


def track(
    elements: options.Elements = None,
    site: options.Site = None,
    stations: options.Stations = None,
    config: options.StationConfig = None,
    satellites: options.Satellites = None,
    station_names: options.StationNames = None,
    start: options.Start = "now",
    hours: Annotated[float, typer.Option(metavar="N", help="How far to look for the pass.")] = 24.0,
    step: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="By default 10, more for a long pass.")
    ] = None,
    min_elevation: options.MinElevation = None,
    horizon: options.Horizon = None,
    refraction: options.Refraction = False,
    downlink_hz: options.DownlinkHz = None,
    uplink_hz: options.UplinkHz = None,
    form: options.FormatOption = Format.TABLE,
    plot: options.Plot = None,
    encoding: options.Encoding = None,
) -> None:
    """Print the current or next pass step by step."""
    if plot:
        from contact_calculator import pictures

        pictures.check_plot_path(plot)
    place = Place(site, stations, config, station_names, min_elevation, horizon, refraction)
    scene = load_scene(elements, satellites, place, start, hours, downlink_hz, uplink_hz, encoding)
    scene.only_one()
    found, satellite, station = scene.find(), scene.sets[0], scene.stations[0]
    if not len(found):
        cause = f"{satellite.label} has no pass from {brief(scene.start)} to {brief(scene.end)} UTC"
        raise InputError(cause, remedy="Look further with --hours, or lower --min-elevation.")
    satellite = found.sets[found.satellite[0]]
    aos_s, los_s = float(found.aos_s[0]), float(found.los_s[0])
    step_s = 10.0 * math.ceil((los_s - aos_s) / 3600) if step is None else step
    if not (0.001 <= step_s < math.inf and (los_s - aos_s) / step_s <= _MOST_STEPS):
        cause = f"must be at least 0.001 s, and give at most {_MOST_STEPS:,} rows"
        raise InputError(cause, source="--step", remedy="Choose a longer one.")
    time_s = np.append(aos_s + np.arange(0, max(los_s - aos_s - 0.001, 0), step_s), los_s)
    columns = track_figures(satellite, station, time_s, scene.transponders[0])
    if plot:
        pictures.draw_pass(found, 0, plot)
    if form == Format.TABLE:
        peak = f"peak {found.max_elevation_deg[0]:.1f}° at {from_unix(found.tca_s[0]):%H:%M:%S}"
        note(f"{satellite.label} over {station.name} on {from_unix(aos_s):%Y-%m-%d}, {peak} UTC")
        print_table(*track_table(columns))
    else:
        print_bytes(json_bytes([columns]) if form == Format.JSON else csv_bytes([columns]))
