"""The scheduler on real passes, beside both greedy rules."""

import resource
import time
from datetime import timedelta

import numpy as np

from benchmarks.common import Targets, data_folder, machine
from contact_scheduler.checker import violations
from contact_scheduler.problem import Problem, Slot
from contact_scheduler.solver import Search, solve
from groundlink.elements import read_elements
from groundlink.files.source import Source
from groundlink.passes import find_passes
from groundlink.sites import read_stations
from tests.support.reference import utc

START = utc("2026-08-22T12:00")


def real_problem(days):
    """100 polar satellites with seeded priorities of 1 to 5, 10 KSAT sites, a 60 s turnaround."""
    sets = read_elements(data_folder() / "catalog/active-2026-08-22.tle").sets
    polar = [
        one
        for one in sets
        if 96 < one.inclination_deg < 100 and 14 < one.mean_motion_rev_day < 15.3
    ]
    polar = polar[:: len(polar) // 100][:100]
    path = data_folder() / "geo/ground-stations.csv"
    providers = [line.split(",")[0] for line in path.read_text().splitlines()[1:]]
    sites = [
        one
        for one, by in zip(read_stations(Source.open(path)), providers, strict=True)
        if by == "KSAT"
    ]
    sites = sorted(sites, key=lambda one: -abs(one.latitude_deg))[::3][:10]
    passes = find_passes(polar, sites, START, START + timedelta(days=days))
    priorities = np.random.default_rng(1).integers(1, 6, len(polar)).tolist()
    columns = (
        getattr(passes, name).tolist() for name in ("satellite", "station", "aos_s", "los_s")
    )
    slots = [
        Slot(
            str(index),
            one,
            sites[site].name,
            aos_s,
            los_s,
            priorities[one] * (los_s - aos_s),
            priorities[one],
        )
        for index, (one, site, aos_s, los_s) in enumerate(zip(*columns, strict=True))
    ]
    return Problem(slots, {site.name: site for site in sites}, setup_s=60)


def main():
    targets = Targets()
    print(machine())
    for days, limit_s, most_gap in ((1, 10, 0.005), (7, 60, 0.02)):
        problem = real_problem(days)
        began_s = time.perf_counter()
        solution = solve(problem, limit_s)
        taken_s = time.perf_counter() - began_s
        assert not violations(problem, solution)
        search, slots = Search(problem, 0), problem.slots
        shares = [
            search.greedy(sorted(range(len(slots)), key=key)) @ search.model.values / solution.bound
            for key in (lambda i, s=slots: s[i].start_s, lambda i, s=slots: -s[i].value)
        ]
        text = f"{days} days, {len(slots):,} passes: gap {solution.gap:.2%} in {taken_s:.1f} s"
        targets.report(
            text, f"{most_gap:.1%}, {limit_s} s", solution.gap <= most_gap and taken_s <= limit_s
        )
        targets.report(
            "  first come first served {:.1%} of it, greedy by value {:.1%}".format(*shares)
        )
    memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    targets.report(f"Peak memory: {memory_mb:.0f} MB", "1000", memory_mb < 1000)
    targets.exit()


if __name__ == "__main__":
    main()
