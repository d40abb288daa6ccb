"""The pass finder on the whole active catalogue, beside Skyfield and brahe in the same run."""

import tempfile
import tracemalloc
from datetime import timedelta
from unittest import mock

import brahe
import numpy as np
import skyfield
from skyfield.api import EarthSatellite, wgs84

from benchmarks.common import (
    Targets,
    data_folder,
    finish,
    groundlink,
    in_turns,
    machine,
    peak_memory_mb,
    timed,
)
from groundlink.elements import read_elements
from groundlink.files.source import Source
from groundlink.passes import find_passes, finder
from groundlink.sites import read_stations
from tests.support.reference import TIMESCALE, skyfield_time, utc
from tests.support.samples import TARTU

START, DAY = utc("2026-08-22T12:00"), timedelta(days=1)
START_S, END_S = START.timestamp(), (START + DAY).timestamp()
SAMPLE_EVERY = 16


def with_skyfield(lines):
    site = wgs84.latlon(TARTU.latitude_deg, TARTU.longitude_deg, TARTU.altitude_m)
    window = skyfield_time(START_S), skyfield_time(END_S)
    return [EarthSatellite(*two, ts=TIMESCALE).find_events(site, *window) for two in lines]


def skyfield_edges(events):
    return [
        np.array([one.timestamp() for one in times.utc_datetime()])[kinds != 1]
        if len(kinds)
        else []
        for times, kinds in events
    ]


def with_brahe(lines):
    site = brahe.PointLocation(TARTU.longitude_deg, TARTU.latitude_deg, TARTU.altitude_m)
    start = brahe.Epoch(START.year, START.month, START.day, START.hour, 0, 0.0)
    orbits = [brahe.SGPPropagator.from_tle(*two, 60.0) for two in lines]
    limit = brahe.ElevationConstraint(0.0)
    return start, brahe.location_accesses(site, orbits, start, start + 86_400.0, limit)


def brahe_edges(result, numbers):
    start, windows = result
    edges = {number: [] for number in numbers}
    for window in windows:
        edges[window.satellite_id] += [
            START_S + (edge - start) for edge in (window.start, window.end)
        ]
    return [[t for t in own if START_S + 0.01 < t < END_S - 0.01] for own in edges.values()]


def compare(targets, name, passes, sample, their_edges):
    """Every rise and set of theirs must be one of ours."""
    gaps_s, only_ours = [], 0
    for index, theirs in zip(sample, their_edges, strict=True):
        own = passes.take(np.flatnonzero(passes.satellite == index))
        ours = np.concatenate([own.aos_s[~own.cut_at_start], own.los_s[~own.cut_at_end]])
        gaps_s += [np.abs(ours - time_s).min(initial=np.inf) for time_s in theirs]
        only_ours += len(ours) - len(theirs)
    text = f"  {len(gaps_s):,} rises and sets of {name} are within {max(gaps_s):.2f} s of ours"
    targets.report(f"{text}; it lacks {only_ours}", "1 s", max(gaps_s) < 1)


def working_memory_mb(sets, days):
    """The most that is ever allocated beyond the passes found so far, and their final size."""
    run, peaks = finder._Search.run, []

    def measured(search, batch):
        # Since the last batch ended, its passes have been appended to the results.
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.reset_peak()
        result = run(search, batch)
        peaks.append(max(peak, tracemalloc.get_traced_memory()[1]) - held)
        tracemalloc.reset_peak()
        return result

    tracemalloc.start()
    with mock.patch.object(finder._Search, "run", measured):
        passes = find_passes(sets, [TARTU], START, START + days * DAY, workers=1)
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return max(*peaks, peak - held) / 1e6, held / 1e6, len(passes)


def main():
    path, targets = data_folder() / "catalog/active-2026-08-22.tle", Targets()
    sets, text = read_elements(path).sets, path.read_text().splitlines()
    count = len(sets)
    print(f"{count:,} objects over Tartu for 24 h from {START:%Y-%m-%d %H:%M} UTC; {machine()}")

    def ours(stations=(TARTU,), days=1, workers=None):
        return lambda: len(find_passes(sets, stations, START, START + days * DAY, workers))

    def each(time_s, satellites=count):
        return f"{time_s / satellites * 1000:.4f} ms a satellite-day"

    # Ours go first: once brahe has started its threads, forking is no longer safe.
    twenty = [
        TARTU,
        *read_stations(Source.open(data_folder() / "geo/ground-stations.csv"))[::6][:19],
    ]
    one_s, single_s, ten_s, twenty_s = in_turns(
        ours(), ours(workers=1), ours(days=10), ours(twenty)
    )
    passes = find_passes(sets, [TARTU], START, START + DAY)
    words = "passes", "--site=58.3,26.73,59", "--start", START.isoformat(), "--format", "csv"
    whole = *words, "--elements", path, "--downlink-hz", 437e6, "--uplink-hz", 145e6
    with tempfile.TemporaryFile() as file:
        command_s, _ = timed(lambda: finish(groundlink(*whole, stdout=file)), 5)
    with tempfile.NamedTemporaryFile("w") as file:
        print(*text[:3], sep="\n", file=file, flush=True)
        small_s, _ = timed(lambda: finish(groundlink(*words, "--elements", file.name)), 9)
    memory_mb, long_mb = (peak_memory_mb(groundlink(*whole, "--hours", h)) for h in (24, 240))
    (work_mb, held_mb, _), (long_work_mb, long_held_mb, _) = (
        working_memory_mb(sets, d) for d in (1, 10)
    )

    failed = {failure.elements.norad_id for failure in passes.failures}
    sample = [
        index for index in range(0, count, SAMPLE_EVERY) if sets[index].norad_id not in failed
    ]
    lines = [text[3 * index + 1 : 3 * index + 3] for index in sample]
    # Its own table of UT1 would be a download, and would move these passes by milliseconds.
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    skyfield_s, events = timed(lambda: with_skyfield(lines))
    brahe_s, windows = timed(lambda: with_brahe(lines))
    peer_s = min(skyfield_s, brahe_s) / len(sample) * count

    report = targets.report
    report(
        f"Skyfield {skyfield.__version__}, {len(sample):,} objects: {each(skyfield_s, len(sample))}"
    )
    compare(targets, "Skyfield", passes, sample, skyfield_edges(events))
    report(f"brahe {brahe.__version__}, all cores, the same: {each(brahe_s, len(sample))}")
    compare(
        targets, "brahe", passes, sample, brahe_edges(windows, [sets[i].norad_id for i in sample])
    )
    report(f"find_passes: {len(passes):,} passes in {one_s:.2f} s, {each(one_s)}")
    report(f"  {peer_s / one_s:.1f} times the fastest peer", "10", peer_s / one_s >= 10)
    report(f"  on one core: {single_s:.2f} s, {peer_s / single_s:.1f} times")
    report(
        f"  20 stations: {twenty_s / one_s:.1f} times one",
        "8",
        twenty_s <= 8 * one_s,
    )
    report(f"  10 days: {ten_s / one_s:.1f} times one", "10", ten_s <= 10 * one_s)
    text = f"  working memory: {work_mb:.0f} MB for 1 day, {long_work_mb:.0f} MB for 10"
    report(
        f"{text} (results: {held_mb:.0f}, {long_held_mb:.0f})",
        "no more",
        long_work_mb <= work_mb + 1,
    )
    report(
        f"Command to CSV: {command_s:.2f} s, {peer_s / command_s:.1f} times",
        "4",
        peer_s >= 4 * command_s,
    )
    report(
        f"  peak memory: {memory_mb:.0f} MB; {long_mb:.0f} MB for 10 days", "500", memory_mb < 500
    )
    report(f"  one satellite, with start-up: {small_s:.2f} s", "0.7", small_s < 0.7)
    targets.exit()


if __name__ == "__main__":
    main()
