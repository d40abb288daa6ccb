"""The rotator loop against rotators with wills of their own, on a clock that is moved by hand."""

from types import SimpleNamespace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from antenna_controller.flight import Flight
from antenna_controller.flight_log import FlightLog
from antenna_controller.pointing.planner import Start, plan_path
from antenna_controller.pointing.sky import Sky
from antenna_controller.rotator_loop import RotatorLoop
from groundlink.config.devices import RotatorConfig
from groundlink.messages import Switches
from tests.support.hand_clock import HandClock
from tests.support.quirky_rotator import Quirks, QuirkyRotator
from tests.support.reference import Reference
from tests.support.rotator_models import separation_deg
from tests.support.samples import COMPASS_LINES, TARTU, compass_bookings

PASSES = [booking for booking in compass_bookings() if booking.duration_s > 400]
TRUTH = Reference(COMPASS_LINES)


class Mast(pytest.MonkeyPatch):
    def __init__(self, quirks=None, at_deg=(180, 0), seed=0, **config):
        super().__init__()
        self.config = RotatorConfig(links=[{"driver": "simulated"}], **config)
        self.clock = HandClock(0.0)
        for module in ("rotator_loop", "steering", "device_loop"):
            self.setattr(
                f"antenna_controller.{module}.time", SimpleNamespace(monotonic=self.clock.now_s)
            )
        self.device = QuirkyRotator(self.config, self.clock, quirks or Quirks(), at_deg, seed)
        self.loop, self.flight = RotatorLoop(self.config, self.clock), None
        self.loop.switches = Switches()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.undo()

    def run(self, duration_s):
        for _ in range(round(duration_s / self.loop.cycle_s)):
            self.loop.step(self.device, self.flight)
            self.clock.time_s += self.loop.cycle_s
        return self.device.true_deg()

    def go_to(self, position_deg, duration_s):
        self.loop.rest_deg = position_deg
        return self.run(duration_s)

    def prepare(self, booking):
        self.clock.time_s = booking.start.timestamp() - 125
        self.run(5)
        sky = Sky.of_booking(booking, TARTU)
        path = plan_path(sky, self.config, Start(self.clock.time_s, self.loop.actual_deg))
        self.flight = Flight(booking, sky, FlightLog(), path)
        self.run(120)

    def track(self, duration_s):
        """The true pointing error every ten seconds, by Skyfield."""
        return [
            float(separation_deg(*self.run(10), *TRUTH.at(self.clock.time_s)[:2]))
            for _ in range(int(duration_s // 10))
        ]


quirks = st.builds(
    Quirks,
    wraps=st.booleans(),
    bias_deg=st.sampled_from([0, -0.2]),
    whole_degrees=st.booleans(),
    glitch_rate=st.sampled_from([0, 0.02]),
    glitch_length=st.sampled_from([1, 2, 5]),
    has_readback=st.sampled_from([True, True, True, False]),
    refresh_s=st.sampled_from([0, 0, 1]),
    dead_band_deg=st.sampled_from([0, 3, 8]),
    lag_s=st.sampled_from([0, 1.5]),
    takes_nearer_turn=st.booleans(),
    stop=st.sampled_from(["obeys", "refuses", "ignores"]),
)


@settings(max_examples=60, phases=[Phase.generate])
@given(
    quirks=quirks,
    booking=st.sampled_from(PASSES),
    range_deg=st.sampled_from([(0, 360), (0, 450), (-180, 180)]),
    start=st.sampled_from([0, 0.5, 0.7]),
    is_dead_band_known=st.booleans(),
    seed=st.integers(0, 100),
)
def test_a_healthy_rotator_is_never_stopped_and_a_jammed_one_always_is(
    quirks, booking, range_deg, start, is_dead_band_known, seed
):
    at_deg = range_deg[0] + start * (range_deg[1] - range_deg[0]), 0
    config = {"azimuth_range_deg": range_deg, "park_deg": at_deg, "beamwidth_deg": 30}
    config["dead_band_deg"] = quirks.dead_band_deg if is_dead_band_known else None
    with Mast(quirks, at_deg, seed, **config) as mast:
        mast.prepare(booking)
        errors_deg = mast.track(booking.duration_s)
        assert not mast.loop.fault
        lost_s = 10 * sum(error_deg > 4 + 1.5 * quirks.dead_band_deg for error_deg in errors_deg)
        # The plan itself may have to turn round, or swing past the zenith.
        assert lost_s <= 10 * (mast.flight.path.error_deg[::10] > 2).sum() + 30
        assert all(mast.config.clamp(*sent) == sent for sent in mast.device.commands)
        mast.flight, here_deg = None, mast.device.true_deg()
        mast.device.is_jammed = True
        middle_deg = sum(range_deg) / 2
        mast.go_to((middle_deg + (90 if here_deg[0] < middle_deg else -90), 45), 40)
        assert bool(mast.loop.fault) == quirks.has_readback


@pytest.mark.parametrize("stop", ["obeys", "refuses", "ignores"])
@pytest.mark.parametrize("dead_band_deg", [0, 5])
def test_a_stop_halts_any_rotator_and_is_confirmed(stop, dead_band_deg):
    with Mast(Quirks(stop=stop, dead_band_deg=dead_band_deg), (20, 0)) as mast:
        stopped_deg = mast.go_to((340, 80), 5)
        mast.loop.switches, number = Switches(stopped="wind"), mast.loop.ask_for_halt()
        mast.run(3.5)
        assert mast.loop.halts_confirmed == number
        rest_deg, count = mast.run(5), len(mast.device.commands)
        assert mast.run(30) == rest_deg and len(mast.device.commands) == count
        assert rest_deg[0] - stopped_deg[0] <= (15 if stop == "ignores" else 1)


def test_a_rotator_at_0_that_reads_359_8_is_neither_stalled_nor_sent_round():
    with Mast(Quirks(wraps=True, bias_deg=-0.2), (0, 0)) as mast:
        assert mast.go_to((0, 0), 30) == (0, 0) and len(mast.device.commands) == 1
        assert mast.go_to((100, 0), 30) == (100, 0) and not mast.loop.fault


def test_a_controller_that_prefers_the_overlap_is_led_out_of_it():
    with Mast(Quirks(takes_nearer_turn=True), (400, 0), azimuth_range_deg=(0, 450)) as mast:
        assert mast.go_to((30, 0), 70) == (30, 0) and len(mast.device.commands) <= 3


def shortest_way(mast):
    """Makes it a rotator with a slip ring, which reads 0 to 359."""
    mast.device._rotator = mast.config.model_copy(update={"azimuth_range_deg": (-720, 720)})
    obey = mast.device._obey
    mast.device._obey = lambda azimuth_deg, elevation_deg: obey(
        (here_deg := mast.device._at_deg[0]) + (azimuth_deg - here_deg + 180) % 360 - 180,
        elevation_deg,
    )


def test_a_controller_may_go_its_own_way_round_but_not_through_a_keep_out_zone():
    with Mast(Quirks(wraps=True), (265, 0)) as mast:
        shortest_way(mast)
        assert mast.go_to((80, 0), 40) == (440, 0) and not mast.loop.fault
        assert len(mast.device.commands) == 1
    zone = {"azimuth_deg": (330, 30), "min_elevation_deg": 20}
    with Mast(Quirks(wraps=True), (265, 0), keep_out=[zone]) as mast:
        shortest_way(mast)
        # Two readings running must agree, which takes under 4 s at 6° a second.
        assert mast.go_to((80, 0), 40)[0] < 265 + 24 and "keep-out" in mast.loop.fault


def test_a_motor_that_runs_on_and_on_is_stopped():
    with Mast(Quirks(wraps=True), (100, 0)) as mast:
        shortest_way(mast)
        mast.device._obey = lambda *_: setattr(mast.device, "_target_deg", (-720, 0))
        mast.go_to((150, 0), 140)
        assert mast.loop.fault or mast.loop.given_up_deg


@pytest.mark.parametrize("known_deg", [None, 8])
def test_a_move_within_the_dead_band_is_no_stall_and_is_not_sent_for_ever(known_deg):
    with Mast(Quirks(dead_band_deg=8), dead_band_deg=known_deg) as mast:
        mast.go_to((187, 0), 120)
        assert not mast.loop.fault and len(mast.device.commands) <= 3
        assert bool(mast.loop.shortfall) == (known_deg is None)


def test_a_known_dead_band_spares_commands_and_centres_the_error():
    results = []
    for known_deg in (None, 6):
        with Mast(Quirks(dead_band_deg=6), dead_band_deg=known_deg) as mast:
            mast.prepare(PASSES[0])
            results.append((max(mast.track(PASSES[0].duration_s)), len(mast.device.commands)))
    (unknown_deg, unknown_count), (known_deg, known_count) = results
    assert known_deg < 5 < unknown_deg and known_count < unknown_count / 4


def test_a_parked_rotator_stays_where_its_buttons_take_it():
    with Mast() as mast:
        mast.go_to((200, 10), 10)
        mast.device.press_buttons_until((90, 40))
        assert mast.run(60) == (90, 40) and not mast.loop.fault
        assert len(mast.device.commands) == 1


def test_in_a_pass_it_gives_way_to_the_buttons_and_then_goes_on():
    with Mast(azimuth_range_deg=(-180, 450)) as mast:
        mast.prepare(PASSES[0])
        mast.track(60)
        mast.device.press_buttons_until(held_deg := (mast.device.true_deg()[0] + 100, 50))
        # The buttons win for as long as they are held.
        mast.device._obey, obey = lambda *_: None, mast.device._obey
        mast.run(4)
        count = len(mast.device.commands)
        assert mast.run(16) == held_deg and len(mast.device.commands) == count
        assert mast.loop.telemetry.is_moved_by_hand
        mast.device._obey = obey
        assert mast.track(50)[-1] < 1 and not mast.loop.fault


def test_dead_reckoning_says_so_and_claims_no_measurement():
    with Mast(Quirks(has_readback=False), (300, 40), azimuth_range_deg=(-180, 450)) as mast:
        mast.prepare(PASSES[0])
        assert max(mast.track(PASSES[0].duration_s)) < 1.5
        assert mast.loop.telemetry.is_dead_reckoned and mast.loop.telemetry.error_deg is None
        (tally,) = mast.flight.log.tallies
        assert not tally.samples and tally.on_target_s > 0.95 * PASSES[0].duration_s


def test_an_azimuth_rotator_follows_with_its_antenna_at_a_fixed_tilt():
    with Mast(at_deg=(180, 15), elevation_range_deg=(15, 15), beamwidth_deg=40) as mast:
        mast.prepare(PASSES[0])
        assert max(mast.track(PASSES[0].duration_s)) < 15.5 and not mast.loop.fault
        assert {elevation_deg for _, elevation_deg in mast.device.commands} == {15}


def stop(mast, duration_s=90):
    mast.loop.switches = Switches(stopped="wind")
    number = mast.loop.ask_for_halt()
    mast.run(3.5)
    is_confirmed = mast.loop.halts_confirmed == number
    mast.run(duration_s)
    return is_confirmed


@pytest.mark.parametrize(
    ("at_deg", "quirks"),
    [
        ((400, 10), {"wraps": True}),
        ((0, 10), {"wraps": True, "bias_deg": -1.2}),
        ((250, 40), {"has_readback": False}),
        ((250, 40), {"glitch_rate": 0.3, "glitch_length": 2}),
    ],
)
def test_a_stop_never_starts_a_rotator_that_has_no_stop_command(at_deg, quirks):
    with Mast(Quirks(stop="refuses", **quirks), at_deg, azimuth_range_deg=(0, 450)) as mast:
        is_confirmed = stop(mast)
        assert mast.device.true_deg() == at_deg and not mast.device.commands
        assert not (is_confirmed and mast.loop.is_dead_reckoned), "nothing shows that it is still"


@pytest.mark.parametrize("how", ["refuses", "ignores"])
@pytest.mark.parametrize("refresh_s", [1, 2, 3])
def test_a_rotator_whose_reading_is_seldom_refreshed_arrives_and_is_halted(how, refresh_s):
    quirks = Quirks(stop=how, refresh_s=refresh_s, dead_band_deg=5)
    with Mast(quirks, (20, 0), cycle_s=0.1) as mast:
        assert mast.go_to((200, 40), 40) == (200, 40) and not mast.loop.fault
        stopped_deg = mast.go_to((0, 0), 10)
        stop(mast)
        assert mast.device.true_deg() == pytest.approx(stopped_deg, abs=6 * (refresh_s + 2))


def test_a_halt_by_a_reading_that_is_a_turn_out_is_put_right():
    with Mast(Quirks(stop="refuses", wraps=True), (440, 0), azimuth_range_deg=(0, 450)) as mast:
        mast.device.press_buttons_until((100, 0))
        stop(mast)
        assert mast.device.true_deg()[0] > 390


@pytest.mark.parametrize(("at_deg", "to_deg"), [(40, 400), (0, 358)])
def test_a_rotator_that_is_jammed_a_whole_turn_from_its_command_is_halted(at_deg, to_deg):
    with Mast(at_deg=(at_deg, 0), azimuth_range_deg=(0, 450)) as mast:
        mast.device.is_jammed = True
        mast.go_to((to_deg, 0), 15)
        assert mast.loop.shortfall and not mast.loop.has_command


def test_an_elevation_of_359_8_is_just_below_the_horizon():
    with Mast() as mast:
        mast.device.position_deg = lambda: (mast.device.true_deg()[0], 359.8)
        assert mast.go_to((100, 0), 60) == (100, 0) and not mast.loop.fault


def test_an_axis_may_wait_for_the_other_but_no_longer():
    with Mast(at_deg=(20, 0)) as mast:
        mast.device._obey = lambda azimuth_deg, _: mast.device.press_buttons_until((azimuth_deg, 0))
        assert mast.go_to((200, 30), 30) == (200, 0) and not mast.loop.fault
        mast.run(12)
        assert "elevation" in mast.loop.fault


@pytest.mark.parametrize("known_deg", [None, 3])
def test_a_climb_within_the_dead_band_does_not_hold_it_before_a_keep_out_zone(known_deg):
    config = {"keep_out": [{"azimuth_deg": (250, 290), "min_elevation_deg": 20}]}
    with Mast(Quirks(dead_band_deg=3), (240, 19), dead_band_deg=known_deg, **config) as mast:
        way_deg = [mast.go_to((320, 10), 0.5) for _ in range(120)]
        assert way_deg[-1] == (320, 10)
        assert min(up_deg for across_deg, up_deg in way_deg if 250 <= across_deg <= 290) >= 20
