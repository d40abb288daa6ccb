"""Draws one pass on the sky, or many along a timeline."""

from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from groundlink.files.plots import BLUE, ORANGE, check_plot_path, plain, save, sky_axes, timeline
from groundlink.passes import Passes
from groundlink.passes.track import track_figures
from groundlink.times import brief, from_unix

__all__ = ["check_plot_path", "draw_pass", "draw_passes"]


def draw_passes(passes: Passes, start: datetime, end: datetime, path: Path) -> None:
    if len(passes) == 1:
        draw_pass(passes, 0, path)
        return
    stations = len(passes.stations)
    pairs, row = np.unique(passes.satellite * stations + passes.station, return_inverse=True)
    labels = []
    for satellite, station in (divmod(pair, stations) for pair in pairs.tolist()):
        names = [passes.sets[satellite].label] if len(passes.sets) > 1 or stations == 1 else []
        labels.append(
            " at ".join(names + ([passes.stations[station].name] if stations > 1 else []))
        )
    whose = f" of {plain(passes.sets[0].label)}" if len(passes.sets) == 1 else ""
    where = plain(passes.stations[0].name) if stations == 1 else f"{stations} stations"
    title = f"{len(passes):,} passes{whose} over {where}, {brief(start)[:16]} to {brief(end)[:16]}"
    figure, bars = timeline(title, labels, row, (passes.aos_s, passes.los_s), (start, end))
    bars.set(array=passes.max_elevation_deg, cmap="viridis", clim=(0, 90))
    shrink = min(1.0, 4 / figure.get_figheight())
    figure.colorbar(bars, label="Peak (°)", ticks=[0, 30, 60, 90], pad=0.01, shrink=shrink)
    save(figure, path)


def draw_pass(passes: Passes, index: int, path: Path) -> None:
    elements, station = passes.sets[passes.satellite[index]], passes.stations[passes.station[index]]
    marks_s = np.array([passes.aos_s[index], passes.tca_s[index], passes.los_s[index]])
    steps = track_figures(elements, station, np.linspace(marks_s[0], marks_s[2], 1500))
    figure = Figure(figsize=(7, 8))
    figure.subplots_adjust(left=0.08, right=0.92, bottom=0.15, top=0.9)
    axes = sky_axes(figure, station)
    angle_rad, radius = np.radians(steps["azimuth_deg"]), 90 - steps["elevation_deg"]
    for part, colour, style, label in (
        (steps["sunlit"], ORANGE, "-", "Sunlit"),
        (~steps["sunlit"], BLUE, "--", "In shadow"),
    ):
        if part.any():
            axes.plot(
                angle_rad, np.where(part, radius, np.nan), style, color=colour, lw=2.5, label=label
            )
    marks = track_figures(elements, station, marks_s)
    for name, marker, time_s, azimuth_deg, elevation_deg in zip(
        ("AOS", "Peak", "LOS"),
        "^os",
        marks_s,
        marks["azimuth_deg"],
        marks["elevation_deg"],
        strict=True,
    ):
        angles = f"az {azimuth_deg:.0f}°, el {elevation_deg:z.0f}°"
        label = f"{name} {from_unix(time_s):%H:%M:%S}, {angles}"
        point = np.radians(azimuth_deg), 90 - elevation_deg
        axes.plot(
            *point, marker, color="black", mfc="white", ms=9, clip_on=False, zorder=5, label=label
        )
    figure.legend(loc="lower center", ncols=2, frameon=False)
    day = f"{from_unix(marks_s[0]):%Y-%m-%d}"
    figure.suptitle(f"{plain(elements.label)} over {plain(station.name)}, {day} (UTC)")
    save(figure, path)
