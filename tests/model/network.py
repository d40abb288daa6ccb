"""A hub with a station, and a remote station: the real services on simulated machines."""

import json
import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from antenna_controller.drivers.interface import DeviceError, RotatorDriver
from antenna_controller.drivers.simulated import SimulatedRotator
from groundlink.bus.in_process import InProcessBroker, InProcessTransport
from groundlink.bus.transport import Frame, Subscription
from groundlink.clock import Clock
from groundlink.config import load_config
from groundlink.messages import decode
from groundlink.runtime.host import Host, find_services
from groundlink.station import Rotator
from tests.model.virtual_time import VirtualTime, acting_as, current_process

START = datetime(2027, 1, 1, 6, 10, tzinfo=UTC)
HUB_SERVICES = (
    *("tle-updater", "contact-calculator", "contact-scheduler"),
    *("radio-doppler", "operator-console"),
)
SERVICE_TYPES = {kind.NAME: kind for kind in find_services([*HUB_SERVICES, "antenna-controller"])}


class MissionClock(Clock):
    """The true mission time, or with a machine that time as its clock has it."""

    def __init__(self, network, machine=None):
        self._network, self._machine = network, machine

    @property
    def speed(self):
        return self._network.speed

    def now_s(self):
        return self._network.mission_s() + (self._machine.clock_error_s if self._machine else 0)


class Antenna(RotatorDriver):
    """A rotator that outlives its controller, behind a cable that can be pulled."""

    def __init__(self, clock):
        self.motor = SimulatedRotator(Rotator(park_deg=(180, 0)), clock)
        self.is_connected, self.is_halted = True, True
        self.on_move = lambda: None

    def _reached(self):
        if not self.is_connected:
            raise DeviceError("the cable is out")
        return self.motor

    def position_deg(self):
        return self._reached().position_deg()

    def move_to(self, azimuth_deg, elevation_deg):
        self._reached().move_to(azimuth_deg, elevation_deg)
        self.is_halted = False
        self.on_move()

    def halt(self):
        self._reached().halt()
        self.is_halted = True

    def close(self):
        """The cable stays."""


class Broker(InProcessBroker):
    """Like ActiveMQ, it stamps and expires messages by a clock of its own."""

    def __init__(self, virtual):
        super().__init__()
        self._virtual = virtual

    def route(self, frame):
        with acting_as(None):
            stamp = {"timestamp": str(round(self._virtual.wall_s() * 1000))}
            super().route(replace(frame, headers={**frame.headers, **stamp}))

    def attach(self, client, subscriptions):
        with acting_as(None):
            super().attach(client, subscriptions)


class Link(InProcessTransport):
    """One process's connection. It can be cut, and can lose what comes on topics."""

    def __init__(self, process, client_id):
        super().__init__(process.machine.network.broker, client_id)
        self._process = process

    def open(self, subscriptions, on_connect):
        self._subscriptions = [replace(s, deliver=self._deliverer(s)) for s in subscriptions]
        self._on_connect = on_connect
        if self._process.machine.is_online:
            self.reconnect()

    def reconnect(self):
        with acting_as(self._process):
            super().open(self._subscriptions, self._on_connect)

    def _deliverer(self, subscription):
        def deliver(delivery):
            if self._process.is_losing_messages and subscription.destination.startswith("/topic/"):
                delivery.ack()
            else:
                with acting_as(self._process):
                    subscription.deliver(delivery)

        return deliver


class Process:
    """One `groundlink run SERVICE`."""

    def __init__(self, machine, service):
        self.machine, self.service, self.host = machine, service, None
        self.is_losing_messages = False

    @property
    def runtime(self):
        return self.host.runtimes[0]

    def start(self):
        clock = MissionClock(self.machine.network, self.machine)
        with acting_as(self):
            host = Host(load_config(self.machine.config_path), [SERVICE_TYPES[self.service]], clock)
            host._transport = lambda identity: Link(self, identity)
            self.host = host.__enter__()

    def stop(self, is_killed=False):
        if self.host:
            with acting_as(self):
                if is_killed:
                    self.machine.network.virtual.kill(self)
                    self.runtime.bus.close()
                    self.runtime._resources.close()
                else:
                    self.host.__exit__()
                    self.machine.network.virtual.kill(self)
        self.host = None

    def files(self, folder=None):
        return sorted((folder or self.machine.data_dir).glob(f"{self.service}.*"))

    def back_up(self, folder):
        """Copy its files while it runs."""
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for path in self.files():
            if path.suffix == ".sqlite":
                live, copy = sqlite3.connect(path), sqlite3.connect(folder / path.name)
                with closing(live), closing(copy):
                    live.backup(copy)
            elif not path.name.endswith(("-wal", "-shm", ".lock")):
                shutil.copy(path, folder)

    def replace_files(self, folder=None):
        """Delete its files, and put a backup's in their place."""
        for path in self.files():
            path.unlink()
        for path in self.files(folder) if folder else ():
            shutil.copy(path, self.machine.data_dir)


class Machine:
    def __init__(self, network, name, services):
        self.network, self.folder = network, network.folder / name
        self.config_path, self.data_dir = self.folder / "groundlink.toml", self.folder / "data"
        self.folder.mkdir()
        self.clock_error_s, self.is_online, self.is_disk_full = 0, True, False
        self.processes = {service: Process(self, service) for service in services}
        self.controller = self.processes["antenna-controller"]
        self.antenna = Antenna(MissionClock(network))

    def running(self):
        return [process for process in self.processes.values() if process.host]

    def set_online(self, is_online):
        self.is_online = is_online
        for process in self.running():
            link = process.runtime.bus.transport
            link.reconnect() if is_online else link.close()


class Network(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self.virtual = Path(folder), VirtualTime(START.timestamp())
        self.speed, self._base = 1.0, (START.timestamp(), 0.0)
        self._replace_outside_world(self.enter_context(pytest.MonkeyPatch.context()))
        self.broker = Broker(self.virtual)
        self.hub = Machine(self, "hub", (*HUB_SERVICES, "antenna-controller"))
        self.remote = Machine(self, "remote", ("antenna-controller",))
        self.callback(lambda: [process.stop(is_killed=True) for process in self.running()])
        self.reports, self._replies, self._sent = [], {}, 0
        self._operator = InProcessTransport(self.broker)
        taps = {"/temp-queue/replies": self._on_reply, "/topic/groundlink.events": self._on_event}
        self._operator.open([Subscription(*tap) for tap in taps.items()], lambda: None)

    def _replace_outside_world(self, patch):
        """Time, threads, listening sockets, the rotator and the size of the disk."""
        self.virtual.install(patch)
        nothing = dict.fromkeys(("start", "stop", "close"), lambda *_: None)
        server = SimpleNamespace(**nothing, url="", server_address=("", 0))
        patch.setattr("groundlink.runtime.host.MonitoringServer", lambda *_: server)
        patch.setattr("operator_console.service.WebServer", lambda *_: server)
        patch.setattr(
            "antenna_controller.rotator_loop.open_rotator",
            lambda *_: current_process().machine.antenna,
        )

        def statvfs(_):
            free = 0 if current_process().machine.is_disk_full else 10**6
            return SimpleNamespace(f_bavail=free, f_bfree=free, f_blocks=10**6, f_frsize=4096)

        patch.setattr(os, "statvfs", statvfs)

    def running(self):
        return [*self.hub.running(), *self.remote.running()]

    def mission_s(self):
        start_s, since_s = self._base
        return start_s + (self.virtual.elapsed_s - since_s) * self.speed

    def now(self):
        return datetime.fromtimestamp(self.mission_s(), UTC)

    def run(self, duration_s, speed=1.0):
        """Let real seconds go by, with the mission clock at a speed."""
        self._base, self.speed = (self.mission_s(), self.virtual.elapsed_s), speed
        while duration_s > 0:
            self.virtual.sleep(min(duration_s, 1))
            duration_s -= 1
            for process in self.running():
                with acting_as(process):
                    process.host.check()
                    assert not process.host.health_problem()
        self._base, self.speed = (self.mission_s(), self.virtual.elapsed_s), 1.0

    def send(self, queue, message, expires=True):
        """Send JSON as an outside program would. Returns the reply's body, or None."""
        self._replies.clear()
        headers, expires_s = {"reply-to": "/temp-queue/replies"}, self.virtual.wall_s() + 5
        data, destination = json.dumps(message).encode(), f"/queue/groundlink.commands.{queue}"
        self._operator.send(
            Frame(destination, data, headers, False, expires_s if expires else None)
        )
        for _ in range(100):
            self.run(0.05)
            if self._replies:
                return self._replies["last"]
        return None

    def command(self, queue, kind, expires=True, envelope=None, **body):
        self._sent += 1
        deadline = datetime.fromtimestamp(self.virtual.wall_s() + 5, UTC)
        header = {"id": str(self._sent), "source": "operator", "time": self.now().isoformat()}
        header |= {"deadline": deadline.isoformat(), **(envelope or {})}
        return self.send(queue, {"type": kind, **header, "body": body}, expires)

    def _on_reply(self, delivery):
        self._replies["last"] = decode(delivery.body).body
        delivery.ack()

    def _on_event(self, delivery):
        if (message := decode(delivery.body)).type == "pass-report":
            self.reports.append(message.body)
        delivery.ack()

    @property
    def console(self):
        return self.hub.processes["operator-console"].runtime.service._console
