"""Services as processes: start order, twins, wrong configurations, and the commands around them."""

import os
import time
from contextlib import ExitStack
from importlib.resources import files
from uuid import uuid4

import pytest

from groundlink.bus.client import client_bus
from groundlink.config import load_config
from groundlink.messages import Schedule, Tuning
from tests.support.feed_server import FeedServer
from tests.support.harness import Listener, ServiceProcess, groundlink, write_config
from tests.support.programs import free_port, until
from tests.support.samples import COMPASS_TEXT, TARTU_TOML
from tests.support.tracked_pass import SERVICES, iso

EXAMPLES = files("groundlink.examples")


def network_config(folder, broker, prefix=None):
    demo = (EXAMPLES / "demo.toml").read_text()
    demo = demo.replace("demo.tle", str(EXAMPLES / "demo.tle"))
    demo = demo.replace("speed = 10", f"anchor = {iso(time.time())}")
    head = f"topic_prefix = '{prefix or 't' + uuid4().hex}'\n"
    head += f"[broker]\nurls = ['{broker.url}']\nheartbeat_s = 1\n"
    return write_config(
        folder, head + demo + TARTU_TOML.replace("Tartu", "B").replace("58.3", "40")
    )


@pytest.mark.real_time
def test_services_started_in_reverse_order_reach_the_same_schedule(tmp_path, shared_broker):
    def schedules(folder, order, is_final):
        config, heard = network_config(folder, shared_broker), Listener()
        with ExitStack() as stack:
            for name in order:
                stack.enter_context(ServiceProcess(config, name)).wait_until_ready()
            stack.enter_context(client_bus(load_config(config), "test", heard.subscribe))

            def settled():
                found = [heard.state(Schedule, name) for name in ("Tartu", "B")]
                bookings = [one.bookings for one in found if one]
                return len(bookings) == 2 and all(bookings) and is_final(bookings) and bookings

            bookings = until(settled)
            for booking in bookings[0]:
                heard.await_state(Tuning, booking.id)
            return bookings

    def has_all(bookings):
        return all({one.norad_id for one in own} == {32787, 99901, 99902} for own in bookings)

    forward = schedules(tmp_path / "forward", SERVICES, has_all)
    assert schedules(tmp_path / "reverse", SERVICES[::-1], forward.__eq__) == forward
    assert len(forward[0]) > 15


def test_a_twin_on_another_machine_refuses_to_start(tmp_path, shared_broker):
    prefix = f"t{uuid4().hex}"
    here, there = (network_config(tmp_path / name, shared_broker, prefix) for name in "ab")
    with ServiceProcess(here, "contact-scheduler") as first:
        first.wait_until_ready()
        twin = groundlink("run", "contact-scheduler", "--config", there)
        assert twin.returncode == 2
        assert "contact-scheduler is already running" in twin.stderr.splitlines()[-1]
        first.wait_until_ready().kill()
        first.launch().wait_until_ready()


@pytest.mark.parametrize(
    ("words", "text", "expected"),
    [
        ((), "[scheduling]\nhorizon = 3", "line 2: scheduling.horizon is not a known key. Did you"),
        (("tle_updater",), "", "no service 'tle_updater'. Did you mean 'tle-updater'?"),
        (("tle-updater",), "", "feeds is empty"),
        (("antenna-controller",), "", "stations is empty"),
        (
            ("tle-updater",),
            "[[feeds]]\ntype = 'spacetrack'\nusername = 'me'\nnorad_ids = [1]\nbase_url = 'http://127.0.0.1:1'",
            "GROUNDLINK_SPACETRACK_PASSWORD is not set",
        ),
    ],
)
def test_a_wrong_configuration_is_refused_at_start(tmp_path, words, text, expected):
    result = groundlink("run", *words, "--config", write_config(tmp_path, text))
    assert result.returncode == 2 and not result.stdout
    assert expected in result.stderr.splitlines()[-1] and "Traceback" not in result.stderr


def test_init_run_and_watch_work_together_with_no_broker(tmp_path):
    (tmp_path / "sets.txt").write_text(COMPASS_TEXT)
    words = "init", "--site=58.3,26.73,59", "--name", 'Tõra "vere"', "--elements", "sets.txt"
    assert groundlink(*words, cwd=tmp_path).returncode == 0
    assert "already exists" in groundlink(*words, cwd=tmp_path).stderr
    config = tmp_path / "groundlink.toml"
    assert "no service answers" in groundlink("watch", "--once", cwd=tmp_path).stderr
    process = ServiceProcess(config)
    process.env = {"GROUNDLINK_CLOCK__START": "2013-04-20T07:00:00Z"}
    with process:
        process.wait_until_ready()

        def view():
            text = groundlink("watch", "--once", cwd=tmp_path).stdout
            return text if 'Tõra "vere": tracking COMPASS-1' in text else None

        text = until(view)
        assert "2013-04-20 08:34:29" in text and all(name in text for name in SERVICES)
        assert groundlink("feeds", "refresh", cwd=tmp_path).stdout.startswith("Each feed")
        assert (tmp_path / "groundlink-data/bus.json").stat().st_mode & 0o077 == 0
        assert process.terminate() == 0


def test_every_example_in_the_written_configuration_is_valid(tmp_path):
    groundlink("init", "--site=KO38ih", cwd=tmp_path)
    path = tmp_path / "groundlink.toml"
    assert load_config(path).stations[0].latitude_deg == pytest.approx(58.3125)
    lines = path.read_text().splitlines()
    is_example = [
        line.startswith("# [") or (line.startswith("# ") and " = " in line) for line in lines
    ]
    path.write_text("\n".join(line[2 * on :] for line, on in zip(lines, is_example, strict=True)))
    config = load_config(path)
    assert config.broker and len(config.feeds) == 4 and config.satellites[0].transponders


@pytest.mark.real_time
def test_the_demo_shows_passes_follows_one_and_exits(tmp_path):
    result = groundlink("demo", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert "2013-04-20 08:34:29" in result.stdout and "76°  COMPASS-1" in result.stdout
    assert result.stdout.count(" MHz") > 6
    assert "Pass report: EXAMPLE-1 at Tartu: done" in result.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.real_time
def test_the_live_demo_fetches_once_and_uses_the_users_site(tmp_path):
    with FeedServer() as server:
        server.reply(200, COMPASS_TEXT)
        feed = f'[{{"type": "celestrak", "group": "amateur", "base_url": "{server.url}"}}]'
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "GROUNDLINK_FEEDS": feed}
        result = groundlink("demo", "--live", "--site=-33.9,18.4", env=env)
        assert result.returncode == 0, result.stderr
        assert "The clock starts at 2013-04-20 03:26:31" in result.stdout
        assert "Pass report: COMPASS-1 at your site" in result.stdout
        again = groundlink("demo", "--live", "--satellite", "nothing", env=env)
        assert again.returncode == 2 and len(server.requests) == 1


def test_the_live_demo_says_when_it_cannot_fetch(tmp_path):
    feed = f'[{{"type": "url", "url": "http://127.0.0.1:{free_port()}"}}]'
    env = os.environ | {"XDG_CACHE_HOME": str(tmp_path), "GROUNDLINK_FEEDS": feed}
    result = groundlink("demo", "--live", env=env)
    assert result.returncode == 2 and "could not be fetched" in result.stderr
