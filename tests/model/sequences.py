"""Random sequences of operations on a hub and a remote station, checked against the eight rules."""

import tempfile

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from groundlink.logs import silence_logs
from groundlink.messages import Schedule
from tests.model.actions import ORBITS, Operator
from tests.model.network import HUB_SERVICES
from tests.model.rules import Rules

stations = st.sampled_from(["Home", "Far"])
processes = st.sampled_from([*HUB_SERVICES, "Home", "Far"])
satellites = st.sampled_from(sorted(ORBITS))
priorities = st.sampled_from([None, 1, 3, 9])
closures = st.sampled_from([(0, 600), (0, 7200), (300, 3600), (4 * 3600, 600)])


class Operations(RuleBasedStateMachine):
    # The numbers of the rules to check, and how many steps have been checked.
    checked_rules, step_count = range(1, 9), 0

    def __init__(self):
        super().__init__()
        silence_logs()
        self.folder, self.operator = tempfile.TemporaryDirectory(prefix="groundlink-model-"), None

    def teardown(self):
        if self.operator:
            self.operator.close()
        self.folder.cleanup()

    @initialize(listed=st.dictionaries(satellites, st.sampled_from([1, 3]), min_size=1))
    def start(self, listed):
        self.operator = operator = Operator(self.folder.name, listed)
        self.network, self.far = operator.network, operator.sites["Far"]
        operator.settle()
        for name in (*HUB_SERVICES, *operator.sites):
            operator.back_up(name)

    @invariant()
    def the_rules_hold(self):
        self.operator.settle()
        Operations.step_count += 1
        Rules(self.operator).check(self.checked_rules)

    # Time.

    @rule(duration_s=st.sampled_from([300, 3600, 5 * 3600, 9 * 3600]))
    def wait(self, duration_s):
        self.operator.wait(duration_s)

    @rule(station=stations, into_s=st.sampled_from([-150, 120]))
    def wait_for_a_pass(self, station, into_s):
        schedule = self.network.console.world.get(Schedule, station)
        starts_s = [booking.start.timestamp() for booking in schedule.bookings] if schedule else []
        waits_s = [start_s + into_s - self.network.mission_s() for start_s in starts_s]
        self.operator.wait(next((wait_s for wait_s in waits_s if 0 < wait_s < 7 * 3600), 0))

    @rule(station=stations, error_s=st.sampled_from([8, -36_000, 86_400, -3e7, 3e7]))
    def step_a_clock(self, station, error_s):
        machine = self.operator.sites[station].machine
        machine.clock_error_s = 0 if machine.clock_error_s else error_s

    @rule(station=stations, error_s=st.sampled_from([-36_000, 86_400, -3e7, 3e7]))
    def boot_with_a_wrong_clock(self, station, error_s):
        machine = self.operator.sites[station].machine
        machine.clock_error_s = error_s
        for name in (station, *HUB_SERVICES * (station == "Home")):
            self.operator.restart(name, is_killed=True)
        self.network.run(10)
        machine.clock_error_s = 0

    # Edits and feeds.

    @rule(norad_id=satellites, priority=priorities)
    def edit_a_satellite(self, norad_id, priority):
        self.operator.edit_satellite(norad_id, priority)

    @rule(station=stations)
    def edit_engaged(self, station):
        if self._keeps_its_store(station):
            self.operator.edit_engaged(station)

    @rule(station=stations, closure=closures)
    def edit_a_closure(self, station, closure):
        self.operator.edit_closure(station, *closure)

    @rule(norad_id=satellites, is_mistyped=st.booleans())
    def change_the_feed(self, norad_id, is_mistyped):
        (self.operator.mistype_epoch if is_mistyped else self.operator.update_elements)(norad_id)

    @rule(norad_id=satellites)
    def withdraw_a_set_for_a_moment(self, norad_id):
        self.operator.withdraw_and_restore(norad_id)

    # Processes and stores.

    @rule(name=processes, is_killed=st.booleans())
    def restart(self, name, is_killed):
        self.operator.restart(name, is_killed)

    @rule(name=processes)
    def back_up(self, name):
        self.operator.back_up(name)

    @rule(name=processes, how=st.sampled_from(["wipe", "restore", "damage"]))
    def lose_a_store(self, name, how):
        # A controller can get its stops and closures back only from a scheduler that has them.
        if name != "Far" or (self.far.is_reachable and self._keeps_its_store(name)):
            getattr(self.operator, how)(name)

    def _keeps_its_store(self, station):
        return not self.operator.sites[station].machine.is_disk_full

    @rule()
    def fill_or_free_the_remote_disk(self):
        self.far.machine.is_disk_full ^= True

    # Links.

    @rule()
    def cut_or_mend_the_remote_link(self):
        self.far.machine.set_online(not self.far.machine.is_online)

    @rule(station=stations)
    def pull_or_plug_the_rotator_cable(self, station):
        self.operator.sites[station].machine.antenna.is_connected ^= True

    @rule(name=processes, norad_id=satellites, priority=priorities)
    def lose_the_messages_of_a_change(self, name, norad_id, priority):
        self.operator.process(name).is_losing_messages = True
        self.operator.follow(norad_id, priority)

    @rule()
    def put_everything_right(self):
        if not self.far.machine.is_online:
            self.far.machine.set_online(True)
        for site in self.operator.sites.values():
            site.machine.clock_error_s, site.machine.is_disk_full = 0, False
            site.machine.antenna.is_connected = True
        self.operator.settle()
        for name in self.operator.sites:
            self.operator.release(name)
            self.operator.engage(name, True)
            self.operator.control(name, "track")

    # Commands.

    @rule(
        station=stations,
        envelope=st.sampled_from([{}, {"id": "1"}, {"deadline": "2020-01-01T00:00:00Z"}]),
    )
    def stop(self, station, envelope):
        reply, site = self.operator.stop(station, **envelope), self.operator.sites[station]
        if 1 in self.checked_rules and site.is_reachable:
            is_halted = site.machine.antenna.is_connected and site.machine.antenna.is_halted
            assert reply and (reply.status == "done") == is_halted, (is_halted, reply)

    @rule(station=stations)
    def release(self, station):
        self.operator.release(station)

    @rule(station=stations, on=st.booleans())
    def engage(self, station, on):
        self.operator.engage(station, on)

    @rule(station=stations, norad_id=satellites, what=st.integers(0, 4))
    def move_by_hand(self, station, norad_id, what):
        kind, body = [
            ("point", {"azimuth_deg": 20, "elevation_deg": 80}),
            ("park", {}),
            ("track", {"on": False}),
            ("track", {"on": True}),
            ("track-now", {"norad_id": norad_id}),
        ][what]
        self.operator.control(station, kind, **body)

    @rule(station=stations, body=st.sampled_from([{"enabled": False}, {"on": "perhaps"}]))
    def send_a_mistaken_command(self, station, body):
        reply = self.operator.control(station, "engage", **body)
        if 1 in self.checked_rules and self.operator.sites[station].is_reachable:
            assert reply and reply.status == "refused" and next(iter(body)) in reply.text, reply

    @rule(station=stations, closure=closures)
    def close(self, station, closure):
        self.operator.close_station(station, *closure)

    @rule(station=stations)
    def open(self, station):
        self.operator.open_station(station)

    @rule(norad_id=satellites, priority=priorities)
    def follow(self, norad_id, priority):
        self.operator.follow(norad_id, priority)

    @rule(station=stations)
    def cancel_the_next_booking(self, station):
        schedule = self.network.console.world.get(Schedule, station)
        for booking in schedule.bookings[:1] if schedule else ():
            if self.operator.schedule("cancel", contact_id=booking.id).status == "done":
                self.network.run(2)
                after = self.network.console.world.get(Schedule, station)
                assert booking.id not in [other.id for other in after.bookings]

    @precondition(lambda self: not self.far.is_reachable)
    @rule()
    def retire_the_remote_station(self):
        self.operator.retire("Far")


# A failing sequence is printed whole. Shortening it would take many times as long as finding it.
SETTINGS = settings(stateful_step_count=20, phases=[Phase.generate], report_multiple_bugs=False)
TestOperations = Operations.TestCase
TestOperations.settings = settings(SETTINGS, max_examples=6)
