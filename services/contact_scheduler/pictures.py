"""Draws a schedule as a Gantt chart."""

from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Patch

from contact_scheduler.problem import Solution
from groundlink.files.plots import GREY, check_plot_path, plain, save, timeline
from groundlink.times import brief, from_unix

__all__ = ["check_plot_path", "draw_schedule"]

_MOST_COLOURS = 9


def draw_schedule(solution: Solution, names: dict[int, str], path: Path) -> None:
    """A row for each station, and a colour for each of the satellites that matter most."""
    slots = solution.slots
    stations = {name: row for row, name in enumerate(sorted({slot.station for slot in slots}))}
    start_s, end_s = (
        np.array([getattr(slot, edge) for slot in slots]) for edge in ("start_s", "end_s")
    )
    first, last = (
        (from_unix(start_s.min() - 300), from_unix(end_s.max() + 300))
        if slots
        else (from_unix(0), from_unix(3600))
    )
    title = f"{len(slots):,} bookings" + (
        f" from {brief(first)[:10]}, at most {solution.gap:.2%} under the best" if slots else ""
    )
    rows = np.array([stations[slot.station] for slot in slots], int)
    figure, bars = timeline(title, list(stations), rows, (start_s, end_s), (first, last))
    values = Counter[int]()
    for slot in slots:
        values[slot.norad_id] += round(slot.value)
    palette = [colormaps["tab10"](index) for index in range(10) if index != 7]
    colours = {
        number: palette[rank] for rank, (number, _) in enumerate(values.most_common(_MOST_COLOURS))
    }
    bars.set_facecolor([colours.get(slot.norad_id, (0.75, 0.77, 0.8, 1.0)) for slot in slots])
    keys = [Patch(color=colour, label=plain(names[number])) for number, colour in colours.items()]
    if len(values) > len(colours):
        keys.append(Patch(color=GREY, alpha=0.55, label=f"{len(values) - len(colours)} others"))
    if keys:
        figure.set_figheight(figure.get_figheight() + 0.5)
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    save(figure, path)
