"""Converts between a rotator's travel, which has no jump in it, and its controller's numbers."""

from groundlink.config.devices import AzimuthScale


def to_controller_deg(
    azimuth_deg: float, scale: AzimuthScale, range_deg: tuple[float, float]
) -> float:
    if scale == "plain":
        return azimuth_deg
    if scale == "from-south":
        return azimuth_deg + 180
    low_deg, high_deg = range_deg
    if high_deg - low_deg > 358:
        # The bearing of the stop could mean either end, and the wrong one is a full turn away.
        azimuth_deg = min(max(azimuth_deg, low_deg + 1), high_deg - 1)
    return azimuth_deg % 360 if scale == "compass" else (azimuth_deg + 180) % 360 - 180


def from_controller_deg(
    reading_deg: float, scale: AzimuthScale, range_deg: tuple[float, float]
) -> float:
    """A bearing may still be a whole turn out where the travel overlaps."""
    if scale == "plain":
        return reading_deg
    if scale == "from-south":
        return reading_deg - 180
    low_deg, high_deg = range_deg
    turns_deg = (reading_deg + turn for turn in (0, -360, 360))
    return next((deg for deg in turns_deg if low_deg <= deg <= high_deg), reading_deg)
