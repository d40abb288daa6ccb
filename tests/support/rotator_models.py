"""Outside yardsticks for the planner: a rate-limited rotator, Gpredict's rule, and the optimum."""

import numpy as np


def separation_deg(azimuth_deg, elevation_deg, other_azimuth_deg, other_elevation_deg):
    a, b, c, d = map(
        np.radians, (azimuth_deg, elevation_deg, other_azimuth_deg, other_elevation_deg)
    )
    cosine = np.sin(b) * np.sin(d) + np.cos(b) * np.cos(d) * np.cos(a - c)
    return np.degrees(np.arccos(np.clip(cosine, -1, 1)))


def flown_errors_deg(commands_deg, sky_deg, speeds_deg_s, step_s=1.0):
    """It starts in place, and has one step in which to reach each command."""
    positions = [np.array(commands_deg[0], float)]
    reach = np.array(speeds_deg_s) * step_s
    for command in commands_deg[1:]:
        positions.append(positions[-1] + np.clip(command - positions[-1], -reach, reach))
    return separation_deg(*np.transpose(positions), *sky_deg)


def gpredict_commands_deg(sky_deg, rotator):
    """Flip the whole pass if it crosses the stop and the rotator can; otherwise just follow."""
    azimuth_deg, elevation_deg = sky_deg
    stop_deg = rotator.azimuth_range_deg[0]
    samples_deg = (
        azimuth_deg[np.linspace(0, len(azimuth_deg) - 1, 22).astype(int)] - stop_deg
    ) % 360
    if np.abs(np.diff(samples_deg)).max() > 180 and rotator.elevation_range_deg[1] >= 180:
        azimuth_deg, elevation_deg = azimuth_deg + 180, 180 - elevation_deg
    return np.c_[(azimuth_deg - stop_deg) % 360 + stop_deg, elevation_deg.clip(0)]


def least_lost_steps(sky_deg, rotator, step_s=1.0, cells_a_step=16):
    """A lower bound: azimuth on a fine grid, with an elevation that is always ideal up to 90."""
    azimuth_deg, elevation_deg = sky_deg
    cell_deg = rotator.azimuth_speed_deg_s * step_s / cells_a_step
    grid_deg = np.arange(
        rotator.azimuth_range_deg[0], rotator.azimuth_range_deg[1] + 1e-9, cell_deg
    )
    least = np.zeros(len(grid_deg))
    for azimuth, elevation in zip(azimuth_deg, np.radians(elevation_deg), strict=True):
        along = np.cos(elevation) * np.cos(np.radians(grid_deg - azimuth))
        cosine = np.hypot(along.clip(0), np.sin(elevation))
        for _ in range(cells_a_step):
            least[1:] = np.minimum(least[1:], least[:-1])
            least[:-1] = np.minimum(least[:-1], least[1:])
        least += cosine < np.cos(np.radians(rotator.beamwidth_deg / 2))
    return least.min()
