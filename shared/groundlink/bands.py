"""Whether a station and a satellite share a band."""

from collections.abc import Iterable

from groundlink.satellite import Satellite, Transponder
from groundlink.station import Station

# In MHz. X and Ka start where satellite links use them, a little below the radar letters.
_BANDS_MHZ = {
    "HF": (3, 30),
    "VHF": (30, 300),
    "UHF": (300, 1000),
    "L": (1000, 2000),
    "S": (2000, 4000),
    "C": (4000, 7145),
    "X": (7145, 12_000),
    "KU": (10_700, 18_000),
    "K": (17_700, 27_000),
    "KA": (17_700, 40_000),
    "10M": (28, 29.7),
    "2M": (144, 148),
    "70CM": (420, 450),
    "23CM": (1240, 1300),
    "13CM": (2300, 2450),
}


def _edges_mhz(band: str) -> tuple[float, float] | None:
    return _BANDS_MHZ.get(band.upper().replace(" ", "").removesuffix("BAND").removesuffix("-"))


def unknown_bands(station: Station) -> list[str]:
    return [
        band for band in (*station.bands, *(station.uplink_bands or ())) if not _edges_mhz(band)
    ]


def _covers(bands: Iterable[str], frequency_hz: float) -> bool:
    return any(
        edges and edges[0] <= frequency_hz / 1e6 <= edges[1] for edges in map(_edges_mhz, bands)
    )


def _directions(transponder: Transponder, station: Station) -> tuple[str, ...]:
    down_hz, up_hz = transponder.downlink_hz, transponder.uplink_hz
    hears = down_hz and (not station.bands or _covers(station.bands, down_hz))
    sending = station.bands if station.uplink_bands is None else station.uplink_bands
    is_open = not station.bands and station.uplink_bands is None
    calls = up_hz and (is_open or _covers(sending, up_hz))
    return ("downlink",) * bool(hears) + ("uplink",) * bool(calls)


def is_heard(transponder: Transponder, station: Station) -> bool:
    """Return whether a transponder's downlink is in one of a station's bands."""
    return "downlink" in _directions(transponder, station)


def common_link(
    satellite: Satellite, station: Station, wanted: Iterable[str] = ()
) -> tuple[Transponder | None, tuple[str, ...]]:
    """The first transponder that works in the most `wanted` directions, and those it works in.

    It must work in a wanted direction, or else have its downlink heard if it has one. A satellite
    with no transponders fits every station.
    """
    if not satellite.transponders:
        return None, ("downlink", "uplink")
    needed = set(wanted)
    usable = [
        (one, directions)
        for one in satellite.transponders
        if set(directions := _directions(one, station))
        & {*needed, "downlink" if one.downlink_hz else "uplink"}
    ]
    return max(usable, key=lambda pair: len(needed.intersection(pair[1])), default=(None, ()))
