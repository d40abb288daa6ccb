"""Where a rotator may be, and how it may get there. All angles are its own readings."""

import numpy as np

from groundlink.orbit.vectors import Floats
from groundlink.station import Rotator

Position = tuple[float, float]

# Allows for controllers that work in whole degrees, and for a little coasting.
_MARGIN_DEG = 1.0


def true_deg(rotator: Rotator, own_deg: Floats | Position) -> Floats:
    return np.array(
        [own_deg[0] - rotator.azimuth_offset_deg, own_deg[1] - rotator.elevation_offset_deg]
    )


def elevation_bounds_deg(
    rotator: Rotator,
    from_deg: Floats | float,
    to_deg: Floats | float,
    margin_deg: float = _MARGIN_DEG,
) -> tuple[Floats, Floats]:
    """The least and greatest elevation that are allowed all the way between two azimuths."""
    left_deg = np.minimum(from_deg, to_deg) - rotator.azimuth_offset_deg - margin_deg
    span_deg = np.abs(to_deg - from_deg) + 2 * margin_deg
    low_deg, high_deg = (np.full(np.shape(left_deg), one) for one in rotator.elevation_range_deg)
    for zone in rotator.keep_out:
        first_deg, last_deg = zone.azimuth_deg
        width_deg = last_deg - first_deg + (360 if last_deg < first_deg else 0)
        floor_deg, offset_deg = zone.min_elevation_deg + margin_deg, rotator.elevation_offset_deg
        # Flipped over, the antenna looks the opposite way and comes down from the other side.
        ahead, behind = (
            ((into := (left_deg + turn - first_deg) % 360) <= width_deg) | (into + span_deg >= 360)
            for turn in (0, 180)
        )
        low_deg = np.where(ahead, np.maximum(low_deg, floor_deg + offset_deg), low_deg)
        high_deg = np.where(behind, np.minimum(high_deg, 180 - floor_deg + offset_deg), high_deg)
    return low_deg, high_deg


def is_allowed(rotator: Rotator, position_deg: Position) -> bool:
    low_deg, high_deg = elevation_bounds_deg(rotator, position_deg[0], position_deg[0], 0)
    return rotator.clamp(*position_deg) == position_deg and bool(
        low_deg <= position_deg[1] <= high_deg
    )


def safe_command(rotator: Rotator, actual_deg: Position, target_deg: Position) -> Position:
    """The command that brings the rotator towards a target without entering a keep-out zone.

    The axes move independently, so every mix of the two positions must be safe. It climbs first,
    turns as far as it is high enough for, and comes down once it is past.
    """
    if not np.isfinite([*actual_deg, *target_deg]).all():
        raise ValueError(f"refusing to go from {actual_deg} to {target_deg}")
    azimuth_deg, elevation_deg = rotator.clamp(*target_deg)
    if not rotator.keep_out:
        return azimuth_deg, elevation_deg
    here_deg, up_deg = rotator.clamp(*actual_deg)
    way_deg = np.linspace(here_deg, azimuth_deg, 2 + int(4 * abs(azimuth_deg - here_deg)))
    low_deg, high_deg = elevation_bounds_deg(rotator, here_deg, way_deg)
    # A reading may fall short of its command by the rounding that the margin allows for.
    clear = (low_deg - _MARGIN_DEG / 2 <= up_deg) & (up_deg <= high_deg + _MARGIN_DEG / 2)
    reach_deg = float(way_deg[max(clear.sum() - 1, 0)])
    return reach_deg, float(np.clip(elevation_deg, low_deg[-1], high_deg[-1]))


def slew_time_s(rotator: Rotator, from_deg: Position, to_deg: Position) -> float:
    """How long `safe_command` needs to bring the rotator from one position to another."""
    turn_s = abs(to_deg[0] - from_deg[0]) / rotator.azimuth_speed_deg_s
    low_deg, high_deg = elevation_bounds_deg(rotator, from_deg[0], to_deg[0])
    # It must be at a safe elevation before it turns through a zone, and leaves it only after.
    safe_deg = float(np.clip(from_deg[1], low_deg, high_deg))
    tilt_deg = abs(safe_deg - from_deg[1]) + abs(to_deg[1] - safe_deg)
    tilt_s = tilt_deg / rotator.elevation_speed_deg_s
    return turn_s + tilt_s if rotator.keep_out else max(turn_s, tilt_s)


def position_after_deg(
    rotator: Rotator, from_deg: Position, target_deg: Position, duration_s: float
) -> Position:
    """Where the rotator is once both axes have run at full speed towards a target."""
    speeds_deg_s = rotator.azimuth_speed_deg_s, rotator.elevation_speed_deg_s
    azimuth_deg, elevation_deg = (
        at + max(-speed * duration_s, min(target - at, speed * duration_s))
        for at, target, speed in zip(from_deg, target_deg, speeds_deg_s, strict=True)
    )
    return azimuth_deg, elevation_deg


def longest_slew_time_s(rotator: Rotator) -> float:
    """An upper limit on `slew_time_s`."""
    (left, right), (low, high) = rotator.azimuth_range_deg, rotator.elevation_range_deg
    turn_s = (right - left) / rotator.azimuth_speed_deg_s
    tilt_s = (high - low) / rotator.elevation_speed_deg_s
    return turn_s + 2 * tilt_s if rotator.keep_out else max(turn_s, tilt_s)
