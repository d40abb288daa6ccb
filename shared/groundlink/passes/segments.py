"""Finds the passes of satellites that have several element sets, each valid for a while."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from groundlink.elements.model import ElementSet
from groundlink.orbit.earth import DAY_S
from groundlink.orbit.vectors import Floats, Ints
from groundlink.passes.finder import check_window, find_passes
from groundlink.passes.result import Failure, PassColumns, Passes
from groundlink.station import Station
from groundlink.times import UNIX_EPOCH, as_utc, from_unix

# Each set is searched over whole blocks, so that many sets share one search.
_BLOCK_S = 8 * DAY_S
_MARGIN_S = 3600.0


class _Segment(NamedTuple):
    """A set, and the first and last millisecond at which it is valid."""

    satellite: int
    elements: ElementSet
    first_s: float
    last_s: float


def find_segmented_passes(
    sets: Sequence[Sequence[ElementSet]],
    stations: Sequence[Station],
    start: datetime,
    end: datetime,
) -> tuple[Passes, Ints]:
    """Find each pass with the set that is valid at its TCA.

    `sets` holds each satellite's sets in order of epoch. Returns the passes, and the index of the
    satellite for each of `Passes.sets`. A satellite has at most one failure, its first.
    """
    if all(len(own) == 1 for own in sets):
        return find_passes([own[0] for own in sets], stations, start, end), np.arange(len(sets))
    start_s, end_s = as_utc(start).timestamp(), as_utc(end).timestamp()
    check_window(end_s - start_s)
    segments = [
        segment
        for segment in _segments(sets)
        if segment.first_s <= end_s and segment.last_s >= start_s
    ]
    found, failures = _search(segments, stations, start_s, end_s)
    owners = np.array([segment.satellite for segment in segments], np.intp)
    found = _one_of_each(found, segments, owners)
    first_failures: dict[int, Failure] = {}
    for index, failure in sorted(failures.items()):
        if failure.time.timestamp() <= segments[index].last_s:
            first_failures.setdefault(segments[index].satellite, failure)
    used = [segment.elements for segment in segments]
    failed = list(first_failures.values())
    return Passes(**vars(found), sets=used, stations=stations, failures=failed), owners


def _segments(sets: Sequence[Sequence[ElementSet]]) -> Iterator[_Segment]:
    for satellite, own in enumerate(sets):
        # Rounded up, because a contact's times are whole milliseconds.
        edges_ms = [-((UNIX_EPOCH - later.epoch) // timedelta(milliseconds=1)) for later in own[1:]]
        for elements, (first_ms, next_ms) in zip(
            own, pairwise([-inf, *edges_ms, inf]), strict=True
        ):
            yield _Segment(satellite, elements, first_ms / 1000, (next_ms - 1) / 1000)


def _search(
    segments: Sequence[_Segment], stations: Sequence[Station], start_s: float, end_s: float
) -> tuple[PassColumns, dict[int, Failure]]:
    """Return every set's passes in and around its validity, and the failures by segment."""
    windows_s: dict[int, tuple[float, float]] = {}
    for index, segment in enumerate(segments):
        first_block = max(segment.first_s - DAY_S - start_s, 0) // _BLOCK_S
        last_block = (min(segment.last_s + DAY_S, end_s) - start_s) // _BLOCK_S
        to_s = min(start_s + (last_block + 1) * _BLOCK_S, end_s)
        windows_s[index] = start_s + first_block * _BLOCK_S, to_s
    found, failures = _search_windows(segments, stations, windows_s)

    again: dict[int, tuple[float, float]] = {}
    first_s, last_s = _validity_s(segments, found)
    is_cut = found.cut_at_start & (found.aos_s > start_s + 1)
    is_cut |= found.cut_at_end & (found.los_s < end_s - 1)
    # A pass that outlasts the blocks, as a geostationary one does, must not be split by them.
    for index in found.satellite[is_cut & (found.los_s >= first_s) & (found.aos_s <= last_s)]:
        again[int(index)] = start_s, end_s
    # A set with much drag may fail before it is valid, which would hide its later passes.
    for index, failure in failures.items():
        if failure.time.timestamp() < segments[index].first_s - _MARGIN_S:
            again[index] = segments[index].first_s - _MARGIN_S, windows_s[index][1]
    repeated, new_failures = _search_windows(segments, stations, again)
    kept = found.take(np.flatnonzero(~np.isin(found.satellite, list(again))))
    failures = {index: failure for index, failure in failures.items() if index not in again}
    return PassColumns.joined([kept, repeated]), failures | new_failures


def _search_windows(
    segments: Sequence[_Segment],
    stations: Sequence[Station],
    windows_s: dict[int, tuple[float, float]],
) -> tuple[PassColumns, dict[int, Failure]]:
    groups = defaultdict(list)
    for index, window_s in windows_s.items():
        groups[window_s].append(index)
    parts, failures = [], dict[int, Failure]()
    for (from_s, to_s), members in groups.items():
        sets = [segments[index].elements for index in members]
        passes = find_passes(sets, stations, from_unix(from_s), from_unix(to_s))
        parts.append(
            replace(passes.take(slice(None)), satellite=np.array(members)[passes.satellite])
        )
        indexes = dict(zip(map(id, sets), members, strict=True))
        failures |= {indexes[id(failure.elements)]: failure for failure in passes.failures}
    return PassColumns.joined(parts), failures


def _validity_s(segments: Sequence[_Segment], found: PassColumns) -> tuple[Floats, Floats]:
    first_s = np.array([segment.first_s for segment in segments])
    last_s = np.array([segment.last_s for segment in segments])
    return first_s[found.satellite], last_s[found.satellite]


def _one_of_each(found: PassColumns, segments: Sequence[_Segment], owners: Ints) -> PassColumns:
    """Keep one prediction of each pass, in order of satellite, station and time.

    Two sets may each put a TCA on the other's side of their boundary. That TCA is moved onto the
    boundary, so that it still tells which set the pass came from.
    """
    first_s, last_s = _validity_s(segments, found)
    tca_s = found.tca_s.clip(first_s, last_s)
    periods_s = np.array([DAY_S / segment.elements.mean_motion_rev_day for segment in segments])
    reach_s = periods_s[found.satellite] / 4
    near = np.flatnonzero((found.los_s + reach_s >= first_s) & (found.aos_s - reach_s <= last_s))
    pair = (owners[found.satellite] * (found.station.max(initial=0) + 1) + found.station)[near]
    order = np.lexsort((found.aos_s[near], pair))
    kept: list[int] = []
    for rows in np.split(near[order], np.flatnonzero(np.diff(pair[order])) + 1):
        kept += rows[_chosen(found.take(rows), tca_s[rows], reach_s[rows])].tolist()
    aos_s, los_s = np.minimum(found.aos_s, tca_s), np.maximum(found.los_s, tca_s)
    return replace(found, aos_s=aos_s, tca_s=tca_s, los_s=los_s).take(np.array(kept, np.intp))


def _chosen(found: PassColumns, valid_tca_s: Floats, reach_s: Floats) -> Ints:
    """Choose among the predictions for one satellite and station.

    `valid_tca_s` is the time nearest to each TCA at which its set is valid.
    """
    segment = found.satellite
    if len(set(segment.tolist())) < 2:
        return np.flatnonzero((found.aos_s <= valid_tca_s) & (valid_tca_s <= found.los_s))

    def counterpart(row: int, other_segment: int) -> int | None:
        apart_s = np.where(segment == other_segment, np.abs(found.tca_s - found.tca_s[row]), inf)
        return int(apart_s.argmin()) if apart_s.min() < reach_s[row] else None

    is_kept = np.zeros(len(found), bool)
    for row in np.lexsort((-segment, np.abs(found.tca_s - valid_tca_s))).tolist():
        own = int(segment[row])
        is_same = (segment != own) & (found.aos_s < found.los_s[row])
        is_same &= found.los_s > found.aos_s[row]
        for neighbour in (own - 1, own + 1):
            other = counterpart(row, neighbour)
            if other is not None and counterpart(other, own) == row:
                is_same[other] = True
        is_valid = found.aos_s[row] <= valid_tca_s[row] <= found.los_s[row]
        # Each set may put the whole of a short pass on the other's side.
        is_swapped = (is_same & (segment < own) & (found.tca_s > valid_tca_s)).any()
        is_swapped &= found.tca_s[row] < valid_tca_s[row]
        is_kept[row] = (is_valid or is_swapped) and not (is_same & is_kept).any()
    return np.flatnonzero(is_kept)
