"""The eight operating rules of the manual, as checks on a network that has settled."""

from datetime import timedelta

import numpy as np

from groundlink.messages import Contacts, SatelliteState, Schedule, StationState
from groundlink.orbit.look import look
from groundlink.orbit.sites import direction
from groundlink.orbit.vectors import angle_rad
from tests.model.actions import ORBITS, STATIONARY

# For a plan to follow the end of a booking or a closure, and for the antenna to get there.
MARGIN = timedelta(seconds=100)


class Rules:
    def __init__(self, operator):
        self.operator, self.network = operator, operator.network
        self.world, self.sites = self.network.console.world, list(operator.sites.values())
        self.are_clocks_right = not any(site.machine.clock_error_s for site in self.sites)
        # A clock that is months behind holds every element set back, with an alarm.
        self.has_elements = operator.hub.clock_error_s > -30 * 86_400

    @property
    def now(self):
        return self.network.now()

    @property
    def schedules(self):
        return {schedule.key: schedule for schedule in self.world.all(Schedule)}

    @property
    def alarms(self):
        return self.network.console.alarms.standing()

    def check(self, numbers=range(1, 9)):
        """A pass may have ended this very moment, so each rule gets a few more seconds to hold."""
        for rule in (self._all()[number - 1] for number in numbers):
            try:
                rule()
            except AssertionError:
                self.network.run(5)
                rule()

    def _all(self):
        return [
            self.replies_and_reports_are_true,
            self.antennas_keep_still_when_held,
            self.edits_win,
            self.services_agree,
            self.bookings_are_tracked,
            self.the_right_elements_are_used,
            self.no_station_idles_without_reason,
            self.alarms_match_their_causes,
        ]

    def replies_and_reports_are_true(self):
        """Rule 1. The replies themselves are checked as they come."""
        for report in self.network.reports:
            assert report.outcome != "done" or any(e.on_target_s for e in report.errors), report
        for site in self._reachable():
            assert self._switches(site).stopped or not site.is_stopped, f"{site.name} lost its stop"

    def antennas_keep_still_when_held(self):
        """Rule 2."""
        for site in self.sites:
            antenna, hold = site.machine.antenna, site.hold(self.now - timedelta(seconds=2))
            if hold and site.hold(self.now) and antenna.is_connected and site.machine.running():
                before_deg = antenna.position_deg()
                self.network.run(0.2)
                if antenna.position_deg() != before_deg:
                    self.operator.violations.append(f"{site.name} turns in a {hold}")
        assert not self.operator.violations, self.operator.violations[0]

    def edits_win(self):
        """Rule 3."""
        satellites = [state.satellite for state in self.world.all(SatelliteState)]
        if self.has_elements:
            assert {s.norad_id: s.priority for s in satellites} == self.operator.followed()
        names = {state.key for state in self.world.all(StationState)}
        for site in self.sites:
            assert not (site.is_retired and site.name in names | set(self.schedules)), "not retired"
            assert site.name in names or not site.is_reachable, f"{site.name} is unknown"
        for site in self._reachable():
            assert not (site.is_disengaged and self._switches(site).engaged), site.name
            booked = {booking.norad_id for booking in self.schedules[site.name].bookings}
            assert booked <= self.operator.followed().keys(), "a removed satellite is booked"

    def services_agree(self):
        """Rule 4: each reader holds just what the owners have, at the same revisions."""
        online = [p for p in self.network.running() if p.machine.is_online]
        sql = "SELECT type, key, revision FROM {} WHERE {} AND type IN ('{}')"
        kinds = "', '".join(("contacts", "schedule", "station", *["satellite"] * self.has_elements))
        absent = {site.name for site in self.sites if not site.is_reachable}

        def rows(process, table, condition):
            found = process.runtime.store.execute(sql.format(table, condition, kinds))
            return {row for row in found if row[0] != "station" or row[1] not in absent}

        def differences():
            owned = set().union(*(rows(p, "owned", "removed_s IS NULL") for p in online))
            for process in online:
                own_names = process.runtime.service.stations()
                wanted = {
                    row
                    for row in owned
                    if row[0] in process.runtime._mirrored and row[1] in (own_names or row)
                }
                held = rows(process, "received", "body IS NOT NULL")
                if own_names:
                    # A controller also holds any satellite that it follows by hand.
                    wanted |= {row for row in held & owned if row[0] == "satellite"}
                if differing := wanted ^ held:
                    yield process.service, differing

        assert not (differing := list(differences())), differing

    def bookings_are_tracked(self):
        """Rule 5: whatever the clocks have done before, the antenna and radio follow a booking."""
        for site in self._working():
            schedule, telemetry = self.schedules[site.name], self.world.telemetry(site.name)
            for booking in schedule.bookings:
                if booking.start + MARGIN < self.now < booking.end - MARGIN:
                    assert telemetry.booking_id == booking.id, f"{booking.id} is not tracked"
                    is_tuned = telemetry.radios[0].commanded_downlink_hz
                    assert is_tuned or not booking.transponder, f"{booking.id} is not tuned"
                    assert telemetry.rotator.commanded, f"{booking.id} is not followed"
                    # It may be on its way from elsewhere, or have to turn round in mid-pass.
                    errors_deg = self._pointing_errors_deg(site, schedule.station, booking)
                    assert any(error_deg < 5 for error_deg in errors_deg), booking.id

    def _pointing_errors_deg(self, site, station, booking):
        for _ in range(9):
            seen = look(booking.elements, station, np.array([self.network.mission_s()]))
            satellite = direction(seen.azimuth_deg, seen.elevation_deg)[:, 0]
            yield np.degrees(angle_rad(satellite, direction(*site.machine.antenna.position_deg())))
            self.network.run(1, 10)

    def the_right_elements_are_used(self):
        """Rule 6."""
        for site in self._reachable() if self.are_clocks_right else ():
            for booking in self.schedules[site.name].bookings:
                assert booking.elements.epoch == self.operator.epochs[booking.norad_id], booking.id

    def no_station_idles_without_reason(self):
        """Rule 7: a working station is idle only where it has nothing that it could track."""
        working = {site.name for site in self._working()}
        serving = [b for name in working for b in self.schedules[name].bookings]
        serving += [
            booking
            for site in self._reachable()
            if site.name not in working and not self._is_out_of_service(site)
            for booking in self.schedules[site.name].bookings
        ]
        contacts = [c for state in self.world.all(Contacts) for c in state.contacts]
        if working and STATIONARY in self.operator.followed():
            assert working <= {c.station for c in contacts if c.norad_id == STATIONARY}
        for contact in contacts:
            if contact.station in working and contact.los > self.now + MARGIN:
                schedule = self.schedules[contact.station]
                start, end = contact.aos - MARGIN, contact.los + MARGIN
                # A booking that has ended keeps out the passes that lost to it.
                rivals = [
                    other
                    for other in (*serving, *self.network.reports)
                    if other.station == contact.station or other.norad_id == contact.norad_id
                ]
                closures = [c for c in schedule.closures if c.end > self.now - MARGIN]
                is_past = contact.aos < self.now - timedelta(hours=1)
                obstacles = [o for o in (*rivals, *closures) if not is_past or o.end > self.now]
                reason = schedule.left_out.get(contact.id, "")
                is_explained = any(o.start < end and start < o.end for o in obstacles)
                is_explained |= reason == "cancelled by an operator" or self._lost_to_the_past(
                    reason
                )
                assert is_explained, f"{contact.id} is not booked: {reason!r}"

    def _lost_to_the_past(self, reason):
        """Whole passes are booked, so one that clashed with a pass that is over stays lost."""
        coming = {booking.id for s in self.schedules.values() for booking in s.bookings}
        rivals = set(reason.removeprefix("lost to ").split(", "))
        return reason.startswith("lost to") and not any(
            rival in coming or rival.startswith(str(STATIONARY)) for rival in rivals
        )

    def alarms_match_their_causes(self):
        """Rule 8."""
        expected = self._expected_alarms()
        possible = ("missed/", "idle/", "plan/unmet", "tuning/", "by-hand/")
        keys = {alarm.key for alarm in self.alarms}
        for prefix, is_due in expected.items():
            if is_due is not None:
                raised = any(key.startswith(prefix) for key in keys)
                assert raised == is_due, f"alarm {prefix}: due {is_due}, raised {raised}: {keys}"
        unexplained = [key for key in keys if not key.startswith((*expected, *possible))]
        assert not unexplained, [alarm.text for alarm in self.alarms if alarm.key in unexplained]
        for alarm in self.alarms:
            named = [number for number in ORBITS if str(number) in alarm.text]
            assert all(ORBITS[number][0] in alarm.text for number in named), alarm.text
            assert not alarm.key.endswith(("/job", "/message")), alarm.text
            for site in self.sites:
                assert not (site.is_retired and site.name in alarm.key), alarm.text

    def _expected_alarms(self):
        """By the start of the key: whether it must stand, or None if that cannot be told."""
        hub, remote = self.operator.hub, self.operator.remote
        errors_s = hub.clock_error_s, remote.clock_error_s
        is_skewed = errors_s[0] != errors_s[1] or min(errors_s) < 0
        is_far_heard = self.operator.sites["Far"].is_reachable
        expected = {"clock/": is_skewed if is_far_heard else None, "service/": None}
        # With a wrong clock, elements can look stale or dated ahead.
        expected["elements/"] = None if hub.clock_error_s else False
        expected["feed/"] = None if hub.clock_error_s else False
        for site in self.sites:
            name, switches = site.name, site.is_reachable and self._switches(site)
            is_known = self.world.get(StationState, name) and not site.is_reachable
            expected[f"silent/{name}"] = False if site.is_reachable or site.is_retired else None
            if is_known and name in self.schedules:
                expected[f"silent/{name}"] = True
            states = {
                "stop": switches and bool(switches.stopped),
                "off": switches and not (switches.engaged and switches.tracking),
                "link": not site.machine.antenna.is_connected,
                "halt": None if not site.machine.antenna.is_connected else False,
            }
            expected |= {f"{k}/{name}": due if switches else None for k, due in states.items()}
            if switches and self.are_clocks_right:
                is_empty = not any(schedule.bookings for schedule in self.schedules.values())
                is_busy = bool(self.schedules[name].bookings)
                expected[f"idle/{name}"] = False if is_busy else True if is_empty else None
        if is_far_heard:
            is_raised = any(alarm.key.endswith("/disk") for alarm in self.alarms)
            assert is_raised == remote.is_disk_full, f"the disk alarm is raised: {is_raised}"
        return expected

    def _reachable(self):
        return [site for site in self.sites if site.is_reachable]

    def _switches(self, site):
        telemetry = self.world.telemetry(site.name)
        assert telemetry, f"{site.name} sends no telemetry"
        return telemetry.switches

    def _is_out_of_service(self, site):
        switches = self._switches(site)
        is_on = switches.engaged and switches.tracking and not switches.stopped
        return not (is_on and site.machine.antenna.is_connected)

    def _working(self):
        """The stations that nothing keeps from following their schedule."""
        return [
            site
            for site in (self._reachable() if self.are_clocks_right else ())
            if not self._is_out_of_service(site) and not self.world.telemetry(site.name).requested
        ]
