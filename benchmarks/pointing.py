"""The planner on real passes and a rate-limited rotator, beside Gpredict's rule and the optimum."""

import time
from datetime import timedelta

import numpy as np

from antenna_controller.pointing.planner import plan_path
from antenna_controller.pointing.sky import Sky
from benchmarks.common import Targets, data_folder, machine
from groundlink.elements import read_elements
from groundlink.orbit.earth import to_geodetic
from groundlink.orbit.look import look
from groundlink.parallel import parallel_map
from groundlink.passes import find_passes
from groundlink.station import Rotator
from tests.support.reference import utc
from tests.support.rotator_models import flown_errors_deg, gpredict_commands_deg, least_lost_steps
from tests.support.samples import TARTU, changed

START, SPEEDS_DEG_S = utc("2026-08-22T12:00"), (6.2, 2.7)
RANGES = [
    ((0, 360), 90),
    ((0, 450), 90),
    ((-180, 180), 90),
    ((-200, 260), 90),
    ((0, 360), 180),
    ((0, 450), 180),
]


def real_passes():
    """325 passes spread over the amateur satellites' two days, and 25 more of the very highest."""
    sets = read_elements(data_folder() / "catalog/amateur-2026-08-22.tle").sets
    sets = [one for one in sets if one.mean_motion_rev_day > 12]
    passes = find_passes(sets, [TARTU], START, START + timedelta(days=2))
    whole = np.flatnonzero(
        ~passes.cut_at_start & ~passes.cut_at_end & (passes.los_s - passes.aos_s > 10)
    )
    spread = whole[np.linspace(0, len(whole) - 1, 325).astype(int)]
    highest = whole[np.argsort(-passes.max_elevation_deg[whole])[:25]]
    for index in [*spread, *highest]:
        elements, aos_s = sets[passes.satellite[index]], np.ceil(passes.aos_s[index])
        sky = Sky.of(elements, TARTU, aos_s, np.floor(passes.los_s[index]))
        seen = look(elements, TARTU, sky.time_s)
        height_km = to_geodetic(seen.position_earth_fixed_km)[2][seen.elevation_deg.argmax()]
        yield sky, (seen.azimuth_deg, seen.elevation_deg), height_km


def main():
    passes, targets, slowest_s = list(real_passes()), Targets(), 0.0
    print(f"325 + 25 passes over Tartu; 6.2 and 2.7 deg/s, a 10 deg beam; {machine()}")
    for azimuth_range_deg, top_deg in RANGES:
        rotator = changed(
            Rotator(), azimuth_range_deg=azimuth_range_deg, elevation_range_deg=(0, top_deg)
        )
        rotator = changed(rotator, azimuth_speed_deg_s=6.2, elevation_speed_deg_s=2.7)
        ours, theirs, followable = [], [], []
        for sky, sky_deg, _ in passes:
            began_s = time.perf_counter()
            path = plan_path(sky, rotator)
            slowest_s = max(slowest_s, time.perf_counter() - began_s)
            ours.append(
                flown_errors_deg(np.c_[path.azimuth_deg, path.elevation_deg], sky_deg, SPEEDS_DEG_S)
            )
            theirs.append(
                flown_errors_deg(gpredict_commands_deg(sky_deg, rotator), sky_deg, SPEEDS_DEG_S)
            )
            followable += [ours[-1].max()] if theirs[-1].max() < 0.01 else []
        lost_s, their_lost_s = (
            sum(int((one > 5.001).sum()) for one in errors[:325]) for errors in (ours, theirs)
        )
        name = f"{azimuth_range_deg[0]}..{azimuth_range_deg[1]}, to {top_deg}"
        text = f"{name}: lost {lost_s:,} s, Gpredict's rule {their_lost_s:,} s"
        if top_deg == 90:
            least_s = sum(
                parallel_map(lambda one, r=rotator: least_lost_steps(one[1], r), passes[:325])
            )
            targets.report(
                f"{text}, least possible {least_s:,.0f} s", "5% over", lost_s <= 1.05 * least_s
            )
        else:
            targets.report(text, "0", not any((one > 5.001).any() for one in ours))
            high = [index for index, (*_, height_km) in enumerate(passes) if height_km > 400]
            worst_deg, their_worst_deg = (
                max(errors[i].max() for i in high) for errors in (ours, theirs)
            )
            text = (
                f"  worst error above 400 km: {worst_deg:.2f} deg, Gpredict {their_worst_deg:.1f}"
            )
            targets.report(text, "3.5", worst_deg <= 3.5)
        text = f"  on the {len(followable)} that can simply be followed: {max(followable):.2f} deg"
        targets.report(text, "0.5", max(followable) <= 0.5)
    targets.report(f"The slowest plan took {slowest_s:.3f} s", "0.2", slowest_s < 0.2)
    targets.exit()


if __name__ == "__main__":
    main()
