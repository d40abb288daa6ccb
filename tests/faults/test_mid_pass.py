"""Faults while Hamlib follows a pass. Each test counts the pass's events: one of each must come."""

import random
import subprocess
import time
from contextlib import contextmanager
from datetime import timedelta

import numpy as np
import pytest

from groundlink.bus.activemq import ActiveMqTransport
from groundlink.bus.client import client_bus
from groundlink.bus.dispatch import MAX_MESSAGE_BYTES
from groundlink.bus.transport import Frame, Subscription
from groundlink.clock import wall_time
from groundlink.config import load_config
from groundlink.elements.writing import tle_lines
from groundlink.messages import Alarm, Aos, Los, PassReport, Point, Schedule, Stop, Telemetry
from groundlink.orbit.earth import sidereal_angle_rad
from tests.support.feed_server import FeedServer
from tests.support.harness import http_get
from tests.support.programs import ROOT, until
from tests.support.reference import Reference
from tests.support.samples import COMPASS, COMPASS_LINES, changed
from tests.support.tracked_pass import SERVICES, RealStation, eastern_peak_s

LEAD_S = 45
MORE_SERVICES = f"""
[hummingbird]
[[imaging.satellites]]
norad_id = 32787
spacecraft = '{ROOT / "examples/radar.toml"}'
"""
# Stands in for the machine's clock, which a test may not set.
STEPPING = """
import pathlib, time
_time, _step = time.time, pathlib.Path(__file__).with_name("step_s")
time.time = lambda: _time() + float(_step.read_text() or 0)
"""


@contextmanager
def flying(folder, length_s, lines=COMPASS_LINES, lead_s=LEAD_S, **options):
    (folder / "sets.tle").write_text("\n".join(lines))
    with RealStation(folder, folder / "sets.tle", lines) as station:
        peak_s = eastern_peak_s(station.reference)
        station.aos_s, station.los_s = peak_s - length_s / 2, peak_s + length_s / 2
        station.start(station.aos_s, lead_s, station.reference.at(station.aos_s)[1], **options)
        station.heard.first(Telemetry, phase="preparing")
        yield station


def assert_one_of_each(station, outcomes=("done",)):
    report = station.heard.first(PassReport)
    assert report.outcome in outcomes, report
    station.heard.await_state(
        Schedule, "Tartu", lambda one: report.booking_id not in str(one.bookings)
    )
    assert [len(station.heard.all(kind)) for kind in (Aos, Los, PassReport)] == [1, 1, 1]
    return report


def test_each_service_and_the_broker_are_killed_in_turn(tmp_path):
    names = (*SERVICES, "imaging-planner", "hummingbird-bridge")
    with flying(tmp_path, 80, lead_s=LEAD_S + 15, names=names, more=MORE_SERVICES) as station:
        before, readings = station.heard.state(Schedule, "Tartu").bookings, []
        station.wait_until(station.aos_s + 1)
        controller = station.services["antenna-controller"]
        for program in (
            *(one for one in station.services.values() if one is not controller),
            station.broker,
        ):
            program.kill()
            program.launch()
            readings += station.follow(station.now_s() + 5)
        station.assert_on_target(readings)
        controller.wait_until_ready().kill()
        killed_s = station.now_s()
        controller.launch()
        until(
            lambda: (
                np.less(
                    station.errors(station.follow(station.now_s() + 0.1)) or [[9] * 4],
                    [1, 1, 20, 20],
                ).all()
                and station.now_s() > killed_s + 2
            )
        )
        away_s = station.now_s() - killed_s
        station.assert_on_target(station.follow(station.los_s - 1)[4:])
        report = assert_one_of_each(station, ("done", "partial"))
        assert report.flown_s > station.los_s - station.aos_s - away_s - 3
        for service in station.services.values():
            service.wait_until_ready()
        assert station.heard.state(Schedule, "Tartu").bookings == before[1:]


def test_bad_messages_and_bad_feeds_change_nothing(tmp_path):
    with FeedServer() as hanging, FeedServer() as babbling:
        hanging.answer = lambda _: time.sleep(600)
        babbling.reply(200, "<html>1 32787U\n2 32787 \x00\x01")
        feeds = "".join(
            f"[[feeds]]\ntype = 'url'\nurl = '{one.url}'\n" for one in (hanging, babbling)
        )
        with flying(tmp_path, 36, more=feeds) as station:
            config, dead = load_config(station.config), []
            sender = ActiveMqTransport(config.broker)
            sender.open([Subscription("/queue/groundlink.dead-letters", dead.append)], lambda: None)
            station.callback(sender.close)
            station.wait_until(station.aos_s + 1)
            station.heard.first(Aos)
            schedule = station.heard.state(Schedule, "Tartu")
            stored = [one for one in station.heard.messages if one.body.LIFETIME_S is None] * 2
            last = next(one for one in stored if one.body == schedule)
            stored.append(
                changed(
                    last,
                    id="stale",
                    body=changed(schedule, revision=schedule.revision - 1, bookings=()),
                )
            )
            random.Random(1).shuffle(stored)
            for one in stored:
                sender.send(
                    Frame(f"/topic/groundlink.{one.body.TOPIC}", one.encode(), persistent=True)
                )
            late = changed(
                last,
                id="late",
                type="point",
                body=Point(station="Tartu", azimuth_deg=10, elevation_deg=10),
                deadline=wall_time() - timedelta(seconds=1),
            )
            for expires_s in (None, time.time() - 1):
                sender.send(
                    Frame(
                        "/queue/groundlink.commands.antenna-controller.Tartu",
                        late.encode(),
                        {},
                        False,
                        expires_s,
                    )
                )
            junk = [
                b"{",
                b"\xff\0",
                last.encode().replace(b'"bookings":[', b'"bookings":[1,'),
                b" " * (MAX_MESSAGE_BYTES + 1),
            ]
            for body in junk:
                sender.send(Frame("/topic/groundlink.schedule", body, persistent=True))
            station.assert_on_target(station.follow(station.los_s - 1))
            assert_one_of_each(station)
            # The controller, radio-doppler and this test's own listener each give up each one.
            until(lambda: len(dead) >= 3 * len(junk))
            assert sorted(junk.index(one.body) for one in dead) == sorted([0, 1, 2, 3] * 3)
            keys = {one.key for one in station.heard.all(Alarm) if not one.key.startswith("feed/")}
            assert sorted(
                (key.split(".")[0].split("/")[1], key.split("/")[-1]) for key in keys
            ) == [
                ("antenna-controller", "message"),
                ("radio-doppler", "message"),
            ]
            assert hanging.requests and any(
                one.key.startswith("feed/") for one in station.heard.all(Alarm)
            )


def test_a_full_disk_costs_no_pass_no_event_and_no_stop(tmp_path):
    disk = tmp_path / "groundlink-data"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=24m", "none", disk]).returncode:
        pytest.skip("a small disk can be mounted only by root")
    try:
        with flying(tmp_path, 36) as station:
            station.wait_until(station.aos_s - 3)
            subprocess.run(
                ["dd", "if=/dev/zero", f"of={disk}/filler", "bs=4k"], capture_output=True
            )
            station.wait_until(station.aos_s)
            station.assert_on_target(station.follow(station.los_s - 1))
            station.wait_until(station.los_s + 1)
            metrics = http_get(station.services["antenna-controller"].port, "/metrics")[1]
            assert 'groundlink_store_failing{service="antenna-controller"} 1' in metrics
            with client_bus(load_config(station.config), "operator") as bus:
                reply = bus.request(Stop(station="Tartu"), 30)
            assert reply.status == "done" and "disk is full" in reply.text
            assert not station.heard.all(PassReport)
            (disk / "filler").unlink()
            assert_one_of_each(station)
            station.heard.first(Alarm, key="stop/Tartu")
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_the_wall_clock_steps_forward_and_back(tmp_path):
    # The same pass over the same ground, moved to now.
    epoch_s = COMPASS.epoch.timestamp()
    moved_s = time.time() + LEAD_S + 25 - eastern_peak_s(Reference(COMPASS_LINES))
    turn_deg = np.degrees(np.diff(sidereal_angle_rad(np.array([epoch_s, epoch_s + moved_s]))))[0]
    elements = changed(
        COMPASS,
        epoch=COMPASS.epoch + timedelta(seconds=moved_s),
        raan_deg=(COMPASS.raan_deg + turn_deg) % 360,
    )
    (tmp_path / "sitecustomize.py").write_text(STEPPING)
    (step := tmp_path / "step_s").write_text("0")
    with flying(
        tmp_path, 36, tle_lines(elements)[-2:], None, env={"PYTHONPATH": str(tmp_path)}
    ) as station:
        before, readings = station.heard.state(Schedule, "Tartu").bookings, []
        station.wait_until(station.aos_s)
        for step_s in (86_400, 0, -3600, 0):
            step.write_text(str(step_s))
            readings += station.follow(station.now_s() + 8)
        station.assert_on_target(readings)
        assert_one_of_each(station)
        assert station.heard.state(Schedule, "Tartu").bookings[: len(before) - 1] == before[1:]
