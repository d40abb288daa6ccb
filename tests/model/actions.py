"""An operator at a simulated network, who remembers what each action should have brought about."""

import copy
import json
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial

from tests.model.network import START, Network

# By catalogue number: name, revolutions a day, eccentricity, inclination, node, perigee, anomaly.
ORBITS = {
    40001: ("LOW-1", 14.7, 0.001, 64.8, 250, 90, 10),
    40002: ("LOW-2", 15.2, 0.001, 97.4, 60, 90, 200),
    40003: ("MOLNIYA", 2.0061, 0.72, 63.4, 80, 270, 0),
    40004: ("STATIONARY", 1.00273, 0.0002, 0.02, 0, 0, 126.3),
}
STATIONARY = 40004
EPOCH = START.replace(hour=0, minute=0)
# Long enough for a station to be found silent, and for two rounds of digests.
SETTLE_S = 18
COMMON = """
data_dir = "data"
[broker]
urls = ["stomp://127.0.0.1:1"]
[monitoring]
heartbeat_s = 1
[elements]
stale_after_days = 60
[scheduling]
horizon_h = 6
silent_after_s = 8
"""


def element_set(norad_id, epoch=EPOCH):
    name, *values = ORBITS[norad_id]
    keys = "MEAN_MOTION ECCENTRICITY INCLINATION RA_OF_ASC_NODE ARG_OF_PERICENTER MEAN_ANOMALY"
    fields = dict(zip(keys.split(), values, strict=True))
    # At another epoch it is nearly the same orbit, as a real update would be.
    turns = fields["MEAN_MOTION"] * (epoch - EPOCH) / timedelta(days=1)
    fields["MEAN_ANOMALY"] = (fields["MEAN_ANOMALY"] + 360 * turns) % 360
    fields |= {"BSTAR": 0, "MEAN_MOTION_DOT": 0, "MEAN_MOTION_DDOT": 0}
    return fields | {"OBJECT_NAME": name, "NORAD_CAT_ID": norad_id, "EPOCH": epoch.isoformat()}


@dataclass
class Site:
    """One station, as its operator knows it."""

    name: str
    machine: object
    place: str
    is_engaged_in_file: bool = True
    configured_closures: list = field(default_factory=list)
    is_retired: bool = False
    # What must hold the antenna still, and what will once the controller can be reached.
    is_stopped: bool = False
    is_stop_queued: bool = False
    is_disengaged: bool = False
    sent_closures: list = field(default_factory=list)
    unheard_closures: list = field(default_factory=list)

    @property
    def queue(self):
        return f"antenna-controller.{self.name}"

    @property
    def is_reachable(self):
        return self.machine.is_online and bool(self.machine.controller.host)

    def hold(self, now):
        """Why the antenna must not move; empty if it may."""
        closures = self.sent_closures + self.configured_closures
        # No controller can keep to a closure while its clock is wrong.
        is_closed = not self.machine.clock_error_s and any(a <= now < b for a, b, _ in closures)
        holds = {"stop": self.is_stopped, "disengagement": self.is_disengaged, "closure": is_closed}
        return next((name for name, holds_now in holds.items() if holds_now), "")

    def toml(self):
        return f"""
            [[stations]]
            name = "{self.name}"
            {self.place}
            engaged = {str(self.is_engaged_in_file).lower()}
            rotator = {{ links = [{{ driver = "simulated" }}], park_deg = [180, 0] }}
            radios = [{{ links = [{{ driver = "simulated" }}], cycle_s = 1 }}]
        """ + "".join(
            f'[[scheduling.closures]]\nstation = "{self.name}"\nstart = {start.isoformat()}\n'
            f'end = {end.isoformat()}\nreason = "{reason}"\n'
            for start, end, reason in self.configured_closures
        )


class Operator:
    """Each method is one thing that a person, a program or bad luck can do."""

    def __init__(self, folder, listed=None):
        self.network = network = Network(folder)
        self.hub, self.remote = network.hub, network.remote
        self.sites = {
            "Home": Site("Home", self.hub, "latitude_deg = 58.3\nlongitude_deg = 26.7"),
            "Far": Site("Far", self.remote, "latitude_deg = 57.0\nlongitude_deg = 24.1"),
        }
        # Priorities by satellite: in the file, and from commands, where None is `unfollow`.
        self.listed, self.overrides = dict(listed or {40001: 2, 40002: 1}), {}
        self.epochs = dict.fromkeys(ORBITS, EPOCH)
        self.mistyped = set()
        self.violations, self.backups, self._closure_count = [], {}, 0
        for site in self.sites.values():
            site.machine.antenna.on_move = partial(self._on_move, site)
        self._write_feed()
        self._restart_machine(self.hub)
        self._restart_machine(self.remote)

    def close(self):
        self.network.close()

    def _on_move(self, site):
        if hold := site.hold(self.network.now()):
            self.violations.append(f"{site.name} moved against a {hold} at {self.network.now()}")

    def followed(self):
        priorities = self.listed | self.overrides
        return {number: value for number, value in priorities.items() if value is not None}

    def settle(self):
        """Wait until all that has happened should have had its effect."""
        self.network.run(2)
        for process in self.network.running():
            process.is_losing_messages = False
        self.network.run(SETTLE_S)
        for site in (site for site in self.sites.values() if site.is_reachable):
            site.is_stopped |= site.is_stop_queued
            site.sent_closures += site.unheard_closures
            site.is_stop_queued, site.unheard_closures, site.is_retired = False, [], False

    def wait(self, duration_s):
        """Let mission time go by, quickly."""
        real_s = min(max(duration_s / 600, 2), 20)
        self.network.run(real_s, max(duration_s / real_s, 1))

    # Edits, and the restart that each needs.

    def _restart_machine(self, machine, is_killed=False):
        for process in machine.processes.values():
            process.stop(is_killed)
        text = COMMON + next(s for s in self.sites.values() if s.machine is machine).toml()
        if machine is self.hub:
            text += '[[feeds]]\ntype = "file"\npath = "elements.json"\n' + "".join(
                f"[[satellites]]\nnorad_id = {number}\npriority = {priority}\n"
                "transponders = [{ downlink_hz = 437e6 }]\n"
                for number, priority in self.listed.items()
            )
        machine.config_path.write_text(text)
        for process in machine.processes.values():
            process.start()

    def edit_satellite(self, norad_id, priority):
        """Add, change or with None remove a [[satellites]] entry. One always stays."""
        if self.listed.get(norad_id) != priority and (priority or len(self.listed) > 1):
            self.listed = {n: p for n, p in (self.listed | {norad_id: priority}).items() if p}
            self.overrides.pop(norad_id, None)
            self._restart_machine(self.hub)

    def edit_engaged(self, name):
        site = self.sites[name]
        site.machine.controller.stop()
        site.is_engaged_in_file = not site.is_engaged_in_file
        site.is_disengaged = not site.is_engaged_in_file
        self._restart_machine(site.machine)

    def edit_closure(self, name, after_s, length_s):
        """Write a closure into the station's own configuration, or remove the one that is there."""
        site = self.sites[name]
        site.machine.controller.stop()
        closure = self._closure(after_s, length_s)
        site.configured_closures = [] if site.configured_closures else [closure]
        self._restart_machine(site.machine)

    def _closure(self, after_s, length_s):
        self._closure_count += 1
        start = self.network.now().replace(microsecond=0) + timedelta(seconds=after_s)
        return start, start + timedelta(seconds=length_s), f"work {self._closure_count}"

    # The feed.

    def _write_feed(self):
        far_ahead = self.network.now() + timedelta(days=20)
        sets = [
            element_set(number, far_ahead if number in self.mistyped else epoch)
            for number, epoch in self.epochs.items()
        ]
        (self.hub.folder / "elements.json").write_text(json.dumps(sets))

    def update_elements(self, norad_id):
        self.epochs[norad_id] = self.network.now().replace(microsecond=0)
        self.mistyped.discard(norad_id)
        self._write_feed()

    def mistype_epoch(self, norad_id):
        """For a while the feed has an epoch 20 days ahead, and then it is mended."""
        self.mistyped.add(norad_id)
        self._write_feed()
        self.network.run(6)
        self.mistyped.clear()
        self._write_feed()

    # Restarts and stores.

    def process(self, name):
        """A service of the hub, or the controller of a station."""
        return (
            self.sites[name].machine.controller if name in self.sites else self.hub.processes[name]
        )

    def restart(self, name, is_killed=False, while_stopped=lambda: None):
        process = self.process(name)
        process.stop(is_killed)
        while_stopped()
        process.start()

    def back_up(self, name):
        self.process(name).back_up(self.network.folder / "backups" / name)
        self.backups[name] = copy.deepcopy((self.overrides, self.listed))

    def wipe(self, name):
        self.restart(name, while_stopped=self.process(name).replace_files)
        if name == "tle-updater":
            self.overrides = {}

    def restore(self, name):
        folder = self.network.folder / "backups" / name
        self.restart(name, while_stopped=partial(self.process(name).replace_files, folder))
        if name == "tle-updater":
            overrides, listed = self.backups[name]
            self.overrides = {
                n: p for n, p in overrides.items() if listed.get(n) == self.listed.get(n)
            }

    def damage(self, name):
        path = self.process(name).machine.data_dir / f"{self.process(name).service}.sqlite"
        self.restart(name, while_stopped=lambda: path.write_bytes(b"noise" * 2000))
        if name == "tle-updater":
            self.overrides = {}

    # Commands.

    def stop(self, name, **envelope):
        site = self.sites[name]
        reply = self.network.command(site.queue, "stop", False, envelope, station=name)
        site.is_stopped |= reply is not None
        site.is_stop_queued |= reply is None
        return reply

    def release(self, name):
        self._lift(self.sites[name], "is_stopped", "release")

    def engage(self, name, on):
        site = self.sites[name]
        if on:
            self._lift(site, "is_disengaged", "engage")
        elif reply := self.network.command(site.queue, "engage", station=name, on=False):
            site.is_disengaged |= reply.status == "done"

    def _lift(self, site, hold, kind):
        before = getattr(site, hold)
        setattr(site, hold, False)
        reply = self.network.command(site.queue, kind, station=site.name)
        if not reply or reply.status != "done":
            setattr(site, hold, before)

    def control(self, name, kind, **body):
        return self.network.command(self.sites[name].queue, kind, station=name, **body)

    def close_station(self, name, after_s, length_s):
        start, end, reason = closure = self._closure(after_s, length_s)
        body = {"station": name, "start": start.isoformat(), "end": end.isoformat()}
        reply = self.schedule("close-station", closure=body | {"reason": reason})
        if reply.status == "done":
            self.sites[name].unheard_closures.append(closure)

    def open_station(self, name):
        site = self.sites[name]
        before = site.sent_closures, site.unheard_closures
        site.sent_closures, site.unheard_closures = [], []
        if self.schedule("open-station", station=name).status != "done":
            site.sent_closures, site.unheard_closures = before

    def schedule(self, kind, **body):
        reply = self.network.command("contact-scheduler", kind, **body)
        assert reply, f"{kind} got no reply"
        return reply

    def withdraw_and_restore(self, norad_id):
        for undo in (False, True):
            body = {"satellite": str(norad_id), "undo": undo}
            assert self.network.command("tle-updater", "withdraw-elements", **body)
            self.network.run(3)

    def follow(self, norad_id, priority):
        """With None for a priority, unfollow."""
        kind, body = "follow", {"satellite": str(norad_id), "priority": priority}
        if priority is None:
            kind, body = "unfollow", {"norad_id": norad_id}
        reply = self.network.command("tle-updater", kind, **body)
        assert reply, f"{kind} got no reply"
        if reply.status == "done":
            self.overrides[norad_id] = priority

    def retire(self, name):
        site = self.sites[name]
        reply = self.schedule("retire-station", station=name)
        assert reply.status == "refused" or not site.is_reachable, reply
        site.is_retired |= reply.status == "done"
        return reply
