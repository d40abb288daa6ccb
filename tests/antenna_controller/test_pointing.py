"""The planner, and the limits on every move."""

from datetime import datetime
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from antenna_controller.pointing.limits import safe_command
from antenna_controller.pointing.planner import Start, plan_path
from antenna_controller.pointing.sky import Sky
from groundlink.orbit.sites import direction
from groundlink.station import KeepOut, Rotator
from tests.support.reference import Reference
from tests.support.rotator_models import flown_errors_deg, least_lost_steps, separation_deg
from tests.support.samples import COMPASS_LINES


def rotator(azimuths=(0, 360), top=90, **fields):
    fields = {"azimuth_speed_deg_s": 6.2, "elevation_range_deg": (0, top)} | fields
    return Rotator(azimuth_range_deg=azimuths, **fields)


def a_pass(peak_azimuth_deg, peak_deg, clockwise=True, height_km=420):
    """A circular orbit over an Earth that stands still."""
    radius_km, peak = 6378 + height_km, np.radians(peak_deg)
    aside = np.arccos(6378 * np.cos(peak) / radius_km) - peak
    rate = np.sqrt(398_600 / radius_km**3)
    half_s = int(np.arccos(6378 / radius_km / np.cos(aside)) / rate)
    angle = rate * np.arange(-half_s, half_s + 1)
    out, along = np.cos(angle) * np.sin(aside), np.sin(angle) * (1 if clockwise else -1)
    up = np.cos(angle) * np.cos(aside) - 6378 / radius_km
    azimuth_deg = peak_azimuth_deg + np.degrees(np.arctan2(along, out))
    sky_deg = azimuth_deg % 360, np.degrees(np.arctan2(up, np.hypot(out, along)))
    return Sky(np.arange(len(angle), dtype=float), direction(*sky_deg)), sky_deg


def flown(sky, sky_deg, mount, start=None):
    path = plan_path(sky, mount, start)
    speeds = mount.azimuth_speed_deg_s, mount.elevation_speed_deg_s
    offsets = mount.azimuth_offset_deg, mount.elevation_offset_deg
    ahead = [angles[-len(path.time_s) :] for angles in sky_deg]
    return path, flown_errors_deg(
        np.c_[path.azimuth_deg, path.elevation_deg] - offsets, ahead, speeds
    )


@pytest.mark.parametrize(
    ("mount", "peak_azimuth_deg", "strategy", "first_deg"),
    [
        (rotator(top=180), 180, "direct", 106),
        (rotator((0, 450)), 10, "overlap", 296),
        (rotator((0, 540)), 60, "overlap", 346),
        (rotator((-200, 260)), 0, "overlap", -74),
        (rotator((-180, 180)), 0, "direct", -74),
        (rotator((-180, 180)), 270, "direct", -164),
        (rotator(top=180), 0, "flip", 106),
        (rotator((-180, 180), 180), 180, "flip", -74),
        (rotator((0, 450), 180), 40, "flip", 146),
        (rotator(azimuth_offset_deg=-12, elevation_offset_deg=3), 180, "direct", 94),
    ],
)
def test_a_pass_that_fits_is_followed_from_its_rise_without_a_turn(
    mount, peak_azimuth_deg, strategy, first_deg
):
    path, errors_deg = flown(*a_pass(peak_azimuth_deg, 30), mount)
    assert (path.strategy, path.lost_s) == (strategy, 0)
    assert errors_deg.max() < 0.05 and path.azimuth_deg[0] == pytest.approx(first_deg, abs=0.5)


@pytest.mark.parametrize("azimuths", [(0, 360), (0, 450), (-180, 180)])
@pytest.mark.parametrize("peak_deg", [80, 85, 86.5, 88, 90])
def test_with_elevation_to_180_an_overhead_pass_is_never_lost(azimuths, peak_deg):
    for peak_azimuth_deg in (0, 45, 90, 268):
        path, errors_deg = flown(
            *a_pass(peak_azimuth_deg, peak_deg, height_km=405), rotator(azimuths, 180)
        )
        assert path.lost_s == 0 and errors_deg.max() < 3.5
        assert peak_deg < 88 or path.strategy == "over-the-top"


@pytest.mark.parametrize(
    ("azimuths", "peak_azimuth_deg", "peak_deg"),
    [
        ((0, 360), 0, 20),
        ((0, 360), 50, 45),
        ((0, 360), 300, 75),
        ((0, 360), 180, 89),
        ((0, 450), 45, 50),
        ((-180, 180), 170, 10),
    ],
)
def test_a_turn_that_cannot_be_avoided_loses_the_least_possible(
    azimuths, peak_azimuth_deg, peak_deg
):
    sky, sky_deg = a_pass(peak_azimuth_deg, peak_deg)
    path, errors_deg = flown(sky, sky_deg, rotator(azimuths))
    least = least_lost_steps(sky_deg, rotator(azimuths))
    assert least <= (errors_deg > 5.001).sum() <= least + 2
    assert path.lost_s == pytest.approx((errors_deg > 5.001).sum(), abs=1)


def test_a_short_crossing_of_the_stop_is_waited_out():
    path, _ = flown(*a_pass(70, 30), rotator())
    assert (path.strategy, path.lost_s, path.azimuth_deg[0]) == ("direct", 0, 0)


def test_an_azimuth_rotator_follows_in_azimuth():
    sky, sky_deg = a_pass(200, 40)
    path = plan_path(sky, rotator(elevation_range_deg=(15, 15), beamwidth_deg=60))
    assert set(path.elevation_deg) == {15} and path.lost_s == 0
    assert path.azimuth_deg == pytest.approx(sky_deg[0], abs=0.01)


def test_a_narrow_beam_is_held_through_a_flip():
    path, errors_deg = flown(*a_pass(0, 60), rotator(top=180, beamwidth_deg=0.2))
    assert path.lost_s == 0 and errors_deg.max() < 0.1


def test_picked_up_in_mid_pass_it_stays_on_the_side_that_it_is_on():
    sky, sky_deg = a_pass(180, 30)
    for here_deg in (
        (sky_deg[0][400], sky_deg[1][400]),
        (sky_deg[0][400] + 180, 180 - sky_deg[1][400]),
    ):
        path, _ = flown(sky, sky_deg, rotator((0, 450), 180), Start(400, here_deg))
        assert path.lost_s == 0 and path.at(400) == pytest.approx(here_deg, abs=1)


def in_a_zone(mount, azimuth_deg, elevation_deg):
    bearing_deg, up_deg = (
        azimuth_deg - mount.azimuth_offset_deg,
        elevation_deg - mount.elevation_offset_deg,
    )
    bearing_deg, up_deg = (
        np.where(up_deg > 90, bearing_deg + 180, bearing_deg),
        90 - np.abs(90 - up_deg),
    )
    inside = np.zeros(np.shape(up_deg), bool)
    for zone in mount.keep_out:
        first, last = zone.azimuth_deg
        within = (bearing_deg - first) % 360 <= (
            last - first if last >= first else last - first + 360
        )
        inside |= within & (up_deg < zone.min_elevation_deg)
    return inside


BEARING = st.integers(0, 360)
ROTATORS = st.builds(
    rotator,
    st.tuples(st.integers(-200, 100), st.integers(120, 540)),
    st.sampled_from([90, 120, 180]),
    azimuth_speed_deg_s=st.floats(0.05, 30),
    elevation_speed_deg_s=st.floats(0.05, 30),
    beamwidth_deg=st.floats(0.1, 90),
    azimuth_offset_deg=st.floats(-30, 30),
    elevation_offset_deg=st.floats(-5, 5),
    keep_out=st.lists(
        st.builds(
            KeepOut, azimuth_deg=st.tuples(BEARING, BEARING), min_elevation_deg=st.floats(0, 60)
        ),
        max_size=2,
    ),
)
POSITIONS = st.tuples(st.floats(-400, 800), st.floats(-20, 200))


@settings(max_examples=80)
@given(
    ROTATORS,
    BEARING,
    st.floats(1, 90),
    st.booleans(),
    st.none() | st.builds(Start, st.floats(-100, 700), POSITIONS),
)
def test_no_plan_leaves_the_limits_or_the_speeds(
    mount, peak_azimuth_deg, peak_deg, clockwise, start
):
    path = plan_path(a_pass(peak_azimuth_deg, peak_deg, clockwise)[0], mount, start)
    for axis in ("azimuth", "elevation"):
        angles_deg, (low, high) = getattr(path, f"{axis}_deg"), getattr(mount, f"{axis}_range_deg")
        assert low <= angles_deg.min() and angles_deg.max() <= high
        assert np.abs(np.diff(angles_deg)).max() <= getattr(mount, f"{axis}_speed_deg_s") + 1e-6
    assert not in_a_zone(mount, path.azimuth_deg, path.elevation_deg).any()


@settings(max_examples=80)
@given(ROTATORS, POSITIONS, POSITIONS, st.floats(0.3, 10), st.floats(0.3, 10))
def test_no_move_passes_through_a_keep_out_zone_and_every_move_arrives(
    mount, start, target, turn_deg, tilt_deg
):
    here, reach = np.array(mount.clamp(*start)), np.array([turn_deg, tilt_deg])
    was_inside = in_a_zone(mount, *here)
    for _ in range(6000):
        command = safe_command(mount, tuple(here), target)
        assert mount.clamp(*command) == command
        if np.allclose(here, command):
            break
        here = here + np.clip(command - here, -reach, reach)
        was_inside &= in_a_zone(mount, *here)
        assert was_inside or not in_a_zone(mount, *here)
    assert here[0] == pytest.approx(mount.clamp(*target)[0], abs=0.01) and not in_a_zone(
        mount, *here
    )


def test_a_floor_binds_a_flipped_pass_too():
    mount = rotator(top=180, keep_out=[KeepOut(min_elevation_deg=3)])
    path = plan_path(a_pass(0, 30)[0], mount)
    assert path.strategy == "flip" and path.elevation_deg.max() <= 177
    assert safe_command(mount, (90, 90), (100, 180))[1] <= 177


def test_nan_is_never_a_command():
    with pytest.raises(ValueError, match="refusing"):
        safe_command(rotator(), (0, 0), (float("nan"), 0))


WORDS = "pointing", "--elements", files("groundlink.examples") / "demo.tle", "--satellite", 32787
WORDS += "--site=58.3,26.73,59", "--start", "2013-04-20T06:00", "--hours", 6, "--speed=6.2,2.7"


def test_the_commands_points_are_in_the_rotators_terms_and_on_skyfields_satellite(cli, tmp_path):
    ranges = "--azimuth-range=0,360", "--elevation-range=0,180"
    plans = cli(*WORDS, *ranges, "--format", "json", "--plot", tmp_path / "p.png").json()
    assert len(plans) == 4 and {"direct", "flip"} <= {plan["strategy"] for plan in plans}
    for plan in plans:
        points = plan["points"]
        assert (points[0]["time"], points[-1]["time"], plan["lost_s"]) == (
            plan["aos"],
            plan["los"],
            0,
        )
        time_s = np.array([datetime.fromisoformat(point["time"]).timestamp() for point in points])
        angles_deg = np.array([[point["azimuth_deg"], point["elevation_deg"]] for point in points])
        steps_s = np.diff(time_s).round(3)
        assert (
            steps_s.max() <= 1
            and (np.abs(np.diff(angles_deg, axis=0)) <= np.outer(steps_s, [6.2, 2.7])).all()
        )
        errors_deg = separation_deg(*angles_deg.T, *Reference(COMPASS_LINES).at(time_s)[:2])
        assert errors_deg.max() == pytest.approx(plan["max_error_deg"], abs=0.02)
    assert (tmp_path / "p.png").stat().st_size > 10_000
    assert " turn " in cli(*WORDS).out
    assert cli(*WORDS, "--format", "csv").out.startswith("time,azimuth_deg,elevation_deg\n2013")


@pytest.mark.parametrize(
    "option", ["--azimuth-range=360,0", "--azimuth-range=360", "--speed=0,1", "--beamwidth=nan"]
)
def test_a_bad_rotator_is_refused(cli, option):
    result = cli(*WORDS, option)
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
