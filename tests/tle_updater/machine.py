"""An updater on a machine whose clocks move only when a test moves them."""

import os
from datetime import timedelta

from groundlink.config import load_config
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.runtime.store import Store
from tests.support.hand_clock import HandClock
from tests.support.harness import write_config
from tests.support.samples import COMPASS, changed
from tle_updater.alarms import element_alarms, feed_alarms
from tle_updater.elapsed import Uptime
from tle_updater.updater import MIGRATIONS, Updater

NUMBER = COMPASS.norad_id
OTHER = changed(COMPASS, norad_id=40001, name="OTHER")
LISTED = f"[[satellites]]\nnorad_id = {NUMBER}\n"
CELESTRAK = "[[feeds]]\ntype = 'celestrak'\nbase_url = 'URL'\ngroup = 'amateur'\ninterval_h = 2\n"


def file_feed(path, kind="file"):
    return f"[[feeds]]\ntype = '{kind}'\npath = '{path}'\n"


def dated(hours, **fields):
    return changed(COMPASS, epoch=COMPASS.epoch + timedelta(hours=hours), **fields)


def csv(*sets):
    return write_elements(sets, ElementFormat.OMM_CSV)


class Machine:
    def __init__(self, folder, server):
        self.folder, self.server, self.store = folder, server, None
        self.clock = HandClock(COMPASS.epoch.timestamp() + 60)
        self.boots, self.uptime_s, self.is_synchronised, self.writes = 0, 100.0, False, 0

    def write(self, name, *sets, text=None):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(csv(*sets) if text is None else text)
        self.writes += 1
        os.utime(path, (self.writes, self.writes))

    def uptime(self):
        true_s = self.clock.time_s if self.is_synchronised else None
        return Uptime(f"boot {self.boots}", self.uptime_s, true_s)

    def start(self, text=None):
        """Start or restart, and return the number of requests that the first round makes."""
        if text is not None:
            text = text.replace("URL", self.server.url)
            self.config = load_config(write_config(self.folder, text))
        if self.store:
            self.store.close()
        self.store = Store(self.folder / "store.sqlite")
        self.store.migrate("tle-updater", MIGRATIONS)
        self.updater = Updater(self.config, self.store, self.clock, self.clock.now_s, self.uptime)
        self.updater.apply_configuration()
        return self.run()

    def reboot(self, off_h):
        self.boots, self.uptime_s = self.boots + 1, 30.0
        self.step(off_h)

    def step(self, hours):
        """Move the wall clock alone."""
        self.clock.time_s += hours * 3600

    def run(self, hours=0.001):
        """Let real time pass, run what is due, and return the number of requests."""
        self.step(hours)
        self.uptime_s += hours * 3600
        before = len(self.server.requests)
        while query := self.updater.next_query():
            self.updater.file(query, self.updater.fetch(query))
        self.updater.roll()
        return len(self.server.requests) - before

    def sets(self):
        return self.updater.catalog.sets(NUMBER)

    def followed(self):
        return set(self.updater.followed_epochs_s())

    def alarms(self):
        updater = self.updater
        of_elements = element_alarms(updater, updater.followed(), self.clock.time_s)
        return [alarm.text for alarm in (*feed_alarms(updater.standings()), *of_elements)]
