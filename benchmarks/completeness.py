"""Checks the pass finder against brute force: the whole catalogue, and many random orbits."""

from datetime import timedelta

import numpy as np

from benchmarks.common import data_folder
from groundlink.elements import read_elements
from groundlink.parallel import parallel_map
from groundlink.passes import find_passes
from tests.support.brute_force import Scan, check_against_scan
from tests.support.random_orbits import KINDS, check_random_case
from tests.support.reference import utc
from tests.support.samples import TARTU

START = utc("2026-08-22T12:00")
END = START + timedelta(days=1)


def main():
    sets = read_elements(data_folder() / "catalog/active-2026-08-22.tle").sets
    passes = find_passes(sets, [TARTU], START, END)
    failed = {failure.elements.norad_id for failure in passes.failures}

    def check(index):
        scan = Scan(sets[index], TARTU, START.timestamp(), END.timestamp(), step_s=10)
        try:
            check_against_scan(scan, passes.take(np.flatnonzero(passes.satellite == index)), 0.0)
        except AssertionError as error:
            return f"{sets[index].norad_id}: {error}"
        return ""

    sound = [index for index, one in enumerate(sets) if one.norad_id not in failed]
    faults = [fault for fault in parallel_map(check, sound) if fault]
    print(
        f"{len(sound):,} objects, {len(passes):,} passes: {len(faults)} disagree", *faults, sep="\n"
    )
    print(*passes.failures, sep="\n")
    cases = [(kind, seed) for kind in KINDS for seed in range(150)]
    checked = parallel_map(lambda case: check_random_case(*case), cases)
    print(f"{len(cases):,} random orbits and sites, {sum(checked):,} passes: all agree")


if __name__ == "__main__":
    main()
