"""Every figure of every contact, as columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundlink.files.columns import as_datetime64
from groundlink.orbit.link import (
    delay_ms,
    downlink_doppler_hz,
    free_space_loss_db,
    uplink_doppler_hz,
)
from groundlink.orbit.vectors import Ints
from groundlink.passes.geometry import pass_geometry
from groundlink.passes.result import Passes
from groundlink.satellite import Transponder

Columns = dict[str, NDArray[Any]]

_PLACES = ("aos", "los", "min", "max")
_BLOCK_PASSES = 120_000


def contact_figures(
    passes: Passes,
    transponders: Sequence[Transponder | None],
    workers: int | None = None,
    last_ids: dict[tuple[int, ...], tuple[int, int]] | None = None,
) -> Columns:
    """The fields of `Contact`, with one transponder for each of `passes.sets`.

    Times are datetime64, and a figure that needs a missing frequency is NaN.
    """
    geometry = pass_geometry(passes, workers)
    sets, satellite = passes.sets, passes.satellite
    norad_id = np.array([elements.norad_id for elements in sets], np.int64)[satellite]
    station = np.array([one.name for one in passes.stations], object)[passes.station]
    orbit = geometry["orbit_number"].astype(np.int64)
    epoch_s = np.array([elements.epoch.timestamp() for elements in sets])[satellite]
    columns: Columns = {
        "id": _ids(passes, norad_id, station, orbit, {} if last_ids is None else last_ids),
        "norad_id": norad_id,
        "name": np.array([elements.label for elements in sets], object)[satellite],
        "station": station,
        "aos": as_datetime64(passes.aos_s),
        "tca": as_datetime64(passes.tca_s),
        "los": as_datetime64(passes.los_s),
        "duration_s": passes.los_s - passes.aos_s,
        "max_elevation_deg": passes.max_elevation_deg,
        "aos_azimuth_deg": passes.aos_azimuth_deg,
        "los_azimuth_deg": passes.los_azimuth_deg,
        "orbit_number": orbit,
        "sunlit_fraction": geometry["sunlit_fraction"],
        "station_daylight": geometry["station_daylight"],
        "cut_at_start": passes.cut_at_start,
        "cut_at_end": passes.cut_at_end,
        "element_age_days": (passes.aos_s - epoch_s) / 86_400,
    }
    range_km = {place: geometry[f"{place}_range_km"] for place in _PLACES}
    rate_km_s = {place: geometry[f"{place}_range_rate_km_s"] for place in _PLACES[:2]}
    columns |= {f"{place}_range_km": km for place, km in range_km.items()}
    columns |= {f"{place}_range_rate_km_s": rate for place, rate in rate_km_s.items()}
    columns |= {f"{place}_delay_ms": delay_ms(km) for place, km in range_km.items()}
    for link, doppler_hz in (("downlink", downlink_doppler_hz), ("uplink", uplink_doppler_hz)):
        frequency_hz, own_db = (
            np.array([getattr(one, f"{link}_{name}", None) for one in transponders], float)[
                satellite
            ]
            for name in ("hz", "loss_db")
        )
        station_db = np.array([getattr(one, f"{link}_loss_db") for one in passes.stations])
        own_db += station_db[passes.station]
        columns[f"{link}_hz"] = frequency_hz
        for place, rate in rate_km_s.items():
            columns[f"{place}_{link}_doppler_hz"] = doppler_hz(frequency_hz, rate)
        for place, km in range_km.items():
            columns[f"{place}_{link}_loss_db"] = free_space_loss_db(frequency_hz, km) + own_db
    error_s = np.array([one.timing_error_s for one in sets], float)[satellite]
    growth_s_day = np.array([one.timing_growth_s_day or 0 for one in sets], float)[satellite]
    columns["timing_error_s"] = error_s + growth_s_day * np.abs(passes.tca_s - epoch_s) / 86_400
    return columns


def figures_by_aos(passes: Passes, transponders: Sequence[Transponder | None]) -> Iterator[Columns]:
    """`contact_figures` in order of AOS, in blocks, so that a long window needs no more memory."""
    order = np.lexsort((passes.satellite, passes.aos_s))
    last_ids: dict[tuple[int, ...], tuple[int, int]] = {}
    for start in range(0, max(len(order), 1), _BLOCK_PASSES):
        block = order[start : start + _BLOCK_PASSES]
        # Computed in the satellites' order, which suits SGP4.
        members = np.sort(block)
        part = replace(passes, **vars(passes.take(members)))
        columns, rows = (
            contact_figures(part, transponders, None, last_ids),
            members.searchsorted(block),
        )
        yield {name: columns.pop(name)[rows] for name in list(columns)}


def _ids(
    passes: Passes,
    norad_id: Ints,
    station: NDArray[Any],
    orbit: Ints,
    last_ids: dict[tuple[int, ...], tuple[int, int]],
) -> NDArray[Any]:
    """Satellite, station and orbit, which new elements leave alone; then a count if need be.

    `last_ids` holds each pair's latest orbit and count, from one block to the next.
    """
    ids = []
    keys = [norad_id.tolist(), passes.station.tolist()]
    if len({elements.norad_id for elements in passes.sets}) < len(passes.sets):
        # A satellite's sets may each count orbits afresh, so that a number comes round again.
        keys.append(orbit.tolist())
    pairs = zip(*keys, strict=True)
    for pair, name, revolution in zip(pairs, station.tolist(), orbit.tolist(), strict=True):
        last_revolution, count = last_ids.get(pair, (None, 0))
        count = count + 1 if revolution == last_revolution else 1
        last_ids[pair] = revolution, count
        ids.append(f"{pair[0]}-{name}-{revolution}" + (f".{count}" if count > 1 else ""))
    return np.array(ids, object)
