"""How much time a station needs between two bookings."""

from groundlink.messages import Booking
from groundlink.station import Rotator, Station


def turnaround_s(station: Station, setup_s: float, first: Booking, second: Booking) -> float:
    rotator = station.rotator
    if rotator is None:
        return setup_s
    turns_deg = [
        abs(start_deg - end_deg)
        for end_deg in _positions_deg(rotator, first.end_azimuth_deg)
        for start_deg in _positions_deg(rotator, second.start_azimuth_deg)
    ]
    # Which turn of an overlap each pass uses is the controller's choice, so allow for the worst.
    return setup_s + max(turns_deg) / rotator.azimuth_speed_deg_s


def _positions_deg(rotator: Rotator, azimuth_deg: float) -> list[float]:
    low_deg, high_deg = rotator.azimuth_range_deg
    turns_deg = (azimuth_deg + 360 * turn for turn in range(-3, 3))
    return [deg for deg in turns_deg if low_deg <= deg <= high_deg] or [low_deg, high_deg]
