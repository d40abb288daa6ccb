"""Draws each plan against the satellite's own angles."""

from pathlib import Path as FilePath

import numpy as np
from matplotlib.figure import Figure

from antenna_controller.pointing.planner import Path
from antenna_controller.pointing.sky import Sky
from groundlink.files.plots import BLUE, GREY, ORANGE, check_plot_path, plain, save
from groundlink.station import Rotator
from groundlink.times import brief, from_unix

__all__ = ["check_plot_path", "draw_plans"]

_MOST_PASSES = 12


def draw_plans(plans: list[tuple[Sky, Path]], rotator: Rotator, title: str, file: FilePath) -> None:
    shown = plans[:_MOST_PASSES]
    figure = Figure(figsize=(12, 1.2 + 2.0 * len(shown)), layout="constrained")
    more = f" (the first {len(shown)} of {len(plans)} passes)" if len(plans) > len(shown) else ""
    figure.suptitle(plain(title) + (more if plans else ": no passes"))
    for row, (sky, path) in enumerate(shown):
        turning, tilting, missing = (
            figure.add_subplot(len(shown), 3, 3 * row + n) for n in (1, 2, 3)
        )
        minutes = (path.time_s - path.time_s[0]) / 60
        azimuth_deg, elevation_deg = sky.angles_deg(path.time_s)
        azimuth_deg = np.unwrap(azimuth_deg, period=360) + rotator.azimuth_offset_deg
        for turn in range(-3, 3):
            turning.plot(minutes, azimuth_deg + 360 * turn, color=GREY, lw=4, alpha=0.35)
        label = "" if row else "Satellite"
        tilting.plot(
            minutes,
            elevation_deg + rotator.elevation_offset_deg,
            color=GREY,
            lw=4,
            alpha=0.35,
            label=label,
        )
        turning.plot(minutes, path.azimuth_deg, color=BLUE, label="" if row else "Rotator")
        tilting.plot(minutes, path.elevation_deg, color=BLUE)
        missing.plot(minutes, path.error_deg, color=BLUE)
        missing.axhline(
            rotator.beamwidth_deg / 2,
            color=ORANGE,
            ls="--",
            label="" if row else "Edge of the beam",
        )
        for axes, (low, high) in (
            (turning, rotator.azimuth_range_deg),
            (tilting, rotator.elevation_range_deg),
        ):
            top = high if high > low else 90
            axes.set_ylim(min(low, 0) - 8, top + 8)
        missing.set_ylim(0, 1.15 * max(rotator.beamwidth_deg / 2, path.error_deg.max()))
        for axes, name in (
            (turning, "Azimuth (°)"),
            (tilting, "Elevation (°)"),
            (missing, "Error (°)"),
        ):
            axes.set_ylabel(name)
            axes.set_xlabel("Minutes from AOS" if row == len(shown) - 1 else "")
            axes.grid(alpha=0.25)
        text = f"{brief(from_unix(path.time_s[0]))} UTC: {path.strategy}, {path.lost_s:.0f} s lost"
        turning.set_title(text, loc="left", fontsize=10)
    if shown:
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, file)
