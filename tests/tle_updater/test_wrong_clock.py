"""The providers' rules hold in real time, and a wrong clock leaves no lasting damage."""

import pytest

from tests.support.samples import COMPASS
from tests.tle_updater.machine import CELESTRAK, NUMBER, csv
from tle_updater.rules import Outcome

YEAR_H = 365 * 24


@pytest.fixture(autouse=True)
def provider(machine):
    machine.server.reply(200, csv(COMPASS))


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("steps_h", [[10], [-10], [YEAR_H, -YEAR_H], [-YEAR_H, YEAR_H]])
def test_a_step_neither_hastens_nor_delays_a_download(machine, steps_h, restarts):
    assert machine.start(CELESTRAK) == 1
    for hours in steps_h:
        machine.step(hours)
        assert (machine.start() if restarts else machine.run()) == 0
    assert [machine.run(1.9), machine.run(0.2)] == [0, 1]


@pytest.mark.parametrize("error_h", [-YEAR_H, YEAR_H])
def test_a_reboot_with_a_wrong_clock_keeps_the_least_interval(machine, error_h):
    machine.start(CELESTRAK)
    machine.run(1)
    machine.reboot(off_h=0.01)
    machine.step(error_h)
    assert machine.start() == 0
    machine.step(-error_h)
    assert [machine.run(0.9), machine.run(0.2)] == [0, 1]


def test_after_a_long_shutdown_only_the_least_interval_is_waited_for(machine):
    machine.start(CELESTRAK.replace("= 2", "= 24"))
    machine.reboot(off_h=48)
    assert [machine.start(), machine.run(2)] == [0, 1]


def test_a_time_server_proves_how_long_the_machine_was_off(machine):
    machine.is_synchronised = True
    machine.start(CELESTRAK)
    machine.reboot(off_h=0)
    machine.is_synchronised = False
    assert machine.start() == 0
    machine.step(48)
    machine.is_synchronised = True
    assert machine.run() == 1


def test_a_clock_that_jumps_ahead_does_not_prune_the_daily_volume(machine):
    machine.start(CELESTRAK)
    (query,) = machine.updater.queries
    machine.updater.file(query, Outcome(replies=[(200, 90_000_000)]))
    machine.step(YEAR_H)
    machine.updater.file(query, Outcome(replies=[(200, 1)]))
    assert machine.run(3) == 0
    machine.step(-YEAR_H)
    assert [machine.start(), machine.run(20), machine.run(1.1)] == [0, 0, 1]


@pytest.mark.parametrize("restarts", [False, True])
def test_sets_held_back_by_a_slow_clock_come_into_use_without_a_download(machine, restarts):
    machine.step(-YEAR_H)
    machine.start(CELESTRAK)
    assert machine.followed() == set()
    assert all("COMPASS-1" in alarm and "clock" in alarm for alarm in machine.alarms())
    machine.step(YEAR_H)
    assert (machine.start() if restarts else machine.run()) == 0
    assert (machine.followed(), machine.alarms()) == ({NUMBER}, [])
