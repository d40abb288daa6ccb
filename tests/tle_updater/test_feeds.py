"""The feeds' rules, against local servers. Every round is a fresh start on the same store."""

import json
import threading
from datetime import timedelta
from itertools import pairwise
from urllib.parse import parse_qs

import pytest

from groundlink.clock import Clock
from groundlink.config import load_config
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.errors import InputError
from groundlink.runtime.store import Store
from tests.support.feed_server import FeedServer
from tests.support.harness import write_config
from tests.support.programs import free_port
from tests.support.reference import utc
from tests.support.samples import COMPASS, changed
from tle_updater.alarms import feed_alarms
from tle_updater.drivers.web import WebFetcher
from tle_updater.queries import Query
from tle_updater.rules import Outcome
from tle_updater.updater import MIGRATIONS, Updater

NEWER = changed(COMPASS, epoch=COMPASS.epoch + timedelta(days=1))
NOT_UPDATED = "GP data has not updated since your last successful download."


def csv(*sets):
    return write_elements(sets, ElementFormat.OMM_CSV)


class Site:
    def __init__(self, folder, server):
        self.folder, self.server = folder, server
        self.now_s = utc("2026-10-01T12:10:00").timestamp()

    def configure(self, text):
        self.config = load_config(write_config(self.folder, text.replace("URL", self.server.url)))

    def restart(self):
        store = Store(self.folder / "store.sqlite")
        store.migrate("tle-updater", MIGRATIONS)
        self.updater = Updater(self.config, store, Clock(), lambda: self.now_s)
        return self.updater

    def round(self, after_h=0.0, restart=True, hurry=False):
        """The number of requests that the server got."""
        self.now_s += after_h * 3600
        updater, before = self.restart() if restart else self.updater, len(self.server.requests)
        if hurry:
            updater.hurry()
        while query := updater.next_query():
            updater.file(query, updater.fetch(query))
        return len(self.server.requests) - before

    def current(self, number=32787):
        return next(iter(self.updater.catalog.current([number])), None)

    def alarms(self):
        return list(feed_alarms((one, self.updater.standing(one)) for one in self.updater.queries))


@pytest.fixture
def site(tmp_path):
    with FeedServer() as server:
        yield Site(tmp_path, server)


CELESTRAK = "[[feeds]]\ntype = 'celestrak'\nbase_url = 'URL'\n"
AMATEUR = CELESTRAK + "group = 'amateur'\ninterval_h = 2\n"


def test_celestrak_is_asked_for_omm_by_group_number_and_launch(site):
    site.configure(CELESTRAK + "group = 'Amateur'\nnorad_ids = [100465]\nlaunch = '2026-195'")
    site.server.reply(200, csv(COMPASS))
    site.round()
    assert {request.path for request in site.server.requests} == {
        f"/NORAD/elements/gp.php?{question}&FORMAT=CSV"
        for question in ("GROUP=amateur", "CATNR=100465", "INTDES=2026-195")
    }
    assert site.current() == COMPASS


def test_celestrak_is_asked_once_in_two_hours_whatever_happens(site):
    site.configure(AMATEUR + AMATEUR)
    site.server.reply(200, csv(COMPASS))
    assert [site.round(), site.round(), site.round(1.99, hurry=True), site.round(0.02)] == [
        1,
        0,
        0,
        1,
    ]
    site.now_s += 7200
    assert site.restart().next_query(), "the process dies here, in mid-download"
    assert site.round(1) == 0


def test_a_clock_that_was_set_back_delays_a_feed_by_one_interval_only(site):
    site.configure(AMATEUR)
    site.server.reply(200, csv(COMPASS))
    assert [site.round(), site.round(-24 * 365), site.round(2)] == [1, 0, 1]


def check_halts(site, status, body, headers=()):
    site.configure(AMATEUR)
    site.server.reply(200, csv(COMPASS))
    site.round()
    site.server.reply(status, body, headers)
    assert [site.round(2), site.round(48, hurry=True)] == [1, 0]
    assert site.current() == COMPASS
    (alarm,) = site.alarms()
    assert alarm.severity == "error" and "groundlink feeds resume" in alarm.text
    site.server.reply(200, csv(NEWER))
    assert site.updater.resume() == 1
    assert site.round() == 1
    assert (site.current(), site.alarms()) == (NEWER, [])
    return alarm.text


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (403, NOT_UPDATED),
        (404, "No GP data found"),
        (200, "Invalid query: x"),
        (500, ""),
        (301, ""),
    ],
)
def test_a_refusal_by_celestrak_halts_the_feed_until_a_person_resumes_it(site, status, body):
    assert body[:20] in check_halts(site, status, body, {"Location": "/elsewhere"})


@pytest.mark.parametrize(
    ("status", "name"),
    [
        (403, "403-not-updated"),
        (404, "404-no-gp-data"),
        (200, "invalid-group"),
        (400, "invalid-group"),
    ],
)
def test_celestraks_recorded_refusals(site, data, status, name):
    body = (data / f"replies/celestrak-{name}.txt").read_text()
    assert body[:12] in check_halts(site, status, body)


def test_celestraks_recorded_data_includes_six_digit_numbers(site, data):
    site.configure(AMATEUR)
    recorded = data / "formats/celestrak-amateur-6digit-2026-09-21-excerpt.csv"
    site.server.reply(200, recorded.read_bytes())
    site.round()
    assert site.current(100465).name == "JAMX01 (JING'AN DREAM STAR)"


@pytest.mark.parametrize(("status", "requests"), [(403, 1), (503, 1), (404, 10)])
def test_many_queries_do_not_run_into_celestraks_firewall(site, status, requests):
    site.configure(CELESTRAK + f"norad_ids = {list(range(1, 51))}")
    site.server.reply(status, "")
    assert [site.round(), site.round(5)] == [requests, 0]


def test_one_missing_satellite_does_not_halt_the_others(site):
    site.configure(CELESTRAK + "[[satellites]]\nnorad_id = 1\n[[satellites]]\nnorad_id = 32787")
    site.server.answer = lambda r: (200, csv(COMPASS)) if "32787" in r.path else (404, "No GP data")
    assert [site.round(), site.round(4)] == [2, 1]


def test_celestraks_daily_volume_is_respected(site):
    site.configure(AMATEUR)
    updater = site.restart()
    updater.file(updater.next_query(), Outcome(replies=[(200, 90_000_000)]))
    assert [site.round(12), site.round(12.1)] == [0, 1]


def test_an_unreachable_provider_is_tried_again_with_back_off(site):
    site.configure(AMATEUR.replace("URL", f"http://127.0.0.1:{free_port()}"))
    waits_s = []
    for _ in range(7):
        site.round()
        waits_s.append(site.updater.due_s(site.updater.queries[0]) - site.now_s)
        site.now_s += waits_s[-1]
    assert waits_s == [300, 600, 1200, 2400, 4800, 7200, 7200]
    assert "no whole reply" in site.alarms()[0].text


URL_FEED = "[[feeds]]\ntype = 'url'\nurl = 'URL/sets?token=hunter2'\n"


@pytest.mark.parametrize(
    "reply",
    [
        (200, ""),
        (200, "<html><body>Please sign in to the Wi-Fi</body></html>"),
        (200, bytes(range(256))),
        (500, csv(NEWER)),
        (200, csv(NEWER)[:-40]),
        (200, csv(NEWER), {"Content-Length": 9999}),
        (200, csv(NEWER).replace("14.85233133", "-1")),
        (200, csv(changed(NEWER, epoch=utc("2099-01-01")))),
        (200, csv(changed(NEWER, eccentricity=0.9, mean_anomaly_deg=0))),
        (302, "", {"Location": "/sets"}),
    ],
    ids=range(10),
)
def test_a_bad_reply_never_replaces_good_elements(site, reply):
    site.configure(URL_FEED)
    site.server.reply(200, csv(COMPASS))
    site.round()
    site.server.reply(*reply)
    assert site.round(6)
    assert site.current() == COMPASS
    (alarm,) = site.alarms()
    assert "hunter2" not in alarm.model_dump_json()


def test_a_feed_that_hangs_is_given_up(site):
    release = threading.Event()
    site.server.answer = lambda _: (release.wait(30), (200, ""))[1]
    query = Query("slow", "url", site.server.url, 60)
    outcome = WebFetcher(lambda *_: [], silence_s=0.2).fetch(query)
    release.set()
    assert outcome.failed and not outcome.unreached


def test_the_newest_epoch_wins_and_history_keeps_both(site):
    site.configure(URL_FEED)
    for elements in (NEWER, COMPASS, NEWER):
        site.server.answer = lambda r, e=elements: (
            (200, csv(e)) if r.path == "/moved" else (301, "", {"Location": "/moved"})
        )
        site.round(6)
        assert site.current() == NEWER
    assert site.updater.catalog.history(32787) == [COMPASS, NEWER]


SPACETRACK = "[[feeds]]\ntype = 'spacetrack'\nbase_url = 'URL'\nusername = 'me@example.org'\n"


@pytest.fixture
def spacetrack(site, monkeypatch):
    monkeypatch.setenv("GROUNDLINK_SPACETRACK_PASSWORD", "p&ss word")
    site.cookie, site.body = "session=1", write_elements([COMPASS], ElementFormat.OMM_JSON)

    def answer(request):
        if request.path != "/ajaxauth/login":
            return (200, site.body) if request.headers["Cookie"] == site.cookie else (401, "")
        if parse_qs(request.form) == {"identity": ["me@example.org"], "password": ["p&ss word"]}:
            return 200, '""', {"Set-Cookie": f"{site.cookie}; path=/"}
        return 200, '{"Login":"Failed"}'

    site.server.answer = answer
    return site


def test_spacetrack_gets_one_query_an_hour_on_one_session(spacetrack):
    site = spacetrack
    site.configure(SPACETRACK + "norad_ids = [32787, 5]\n" + SPACETRACK + "norad_ids = [100465]")
    assert site.round() == 2
    assert site.server.requests[1].path == (
        "/basicspacedata/query/class/gp/NORAD_CAT_ID/5,32787,100465/decay_date/null-val/format/json"
    )
    assert site.current() == COMPASS
    assert site.round(1, restart=False, hurry=True) == 1
    site.cookie = "session=2"
    assert site.round(1, restart=False, hurry=True) == 3, "the lapsed session is renewed"
    site.configure(SPACETRACK + "norad_ids = [32787, 6]")
    assert [site.round(0.9), site.round(0.1)] == [0, 2]


@pytest.mark.parametrize(
    ("minute", "requests"), [(0, 0), (29, 0), (31, 0), (59, 0), (7, 2), (41, 2)]
)
def test_spacetrack_is_left_alone_around_the_hour_and_half_hour(spacetrack, minute, requests):
    spacetrack.configure(SPACETRACK + "norad_ids = [32787]")
    assert spacetrack.round((minute - 10) / 60) == requests


def test_spacetracks_recorded_reply(spacetrack, data):
    spacetrack.body = (data / "formats/spacetrack-gp-2020-12-29.json").read_bytes()
    spacetrack.configure(SPACETRACK + "norad_ids = [45018]")
    spacetrack.round()
    assert spacetrack.current(45018).mean_motion_rev_day == 15.27989249


def history_feed(number):
    return (
        SPACETRACK + f"norad_ids = [{number}]\nhistory_from = 2013-04-20\nhistory_to = 2013-04-21\n"
    )


def test_history_is_fetched_once_and_kept(spacetrack):
    spacetrack.body = write_elements([COMPASS, NEWER], ElementFormat.OMM_JSON)
    spacetrack.configure(history_feed(32787) + "[[satellites]]\nnorad_id = 1")
    assert [spacetrack.round(), spacetrack.round(24 * 400, hurry=True)] == [2, 0]
    path = spacetrack.server.requests[1].path
    assert "/class/gp_history/NORAD_CAT_ID/32787/EPOCH/2013-04-20--2013-04-22/" in path
    assert spacetrack.updater.catalog.history(32787) == [COMPASS, NEWER]


def test_spacetracks_request_rates_hold_across_restarts(spacetrack):
    spacetrack.configure("".join(history_feed(number) for number in range(1, 330)))
    each_half_minute = [spacetrack.round(1 / 120) for _ in range(30)]
    assert max(map(sum, pairwise(each_half_minute))) <= 30
    assert 250 < sum(each_half_minute) <= 300


def test_a_wrong_password_is_tried_once(spacetrack, monkeypatch):
    monkeypatch.setenv("GROUNDLINK_SPACETRACK_PASSWORD", "hunter2")
    spacetrack.configure(SPACETRACK + "norad_ids = [32787]\n" + history_feed(5))
    assert [spacetrack.round(), spacetrack.round(24)] == [1, 0]
    texts = [alarm.text for alarm in spacetrack.alarms()]
    assert all("login was refused" in text and "hunter2" not in text for text in texts) and texts


def test_a_rate_warning_from_spacetrack_halts_it(spacetrack):
    spacetrack.body = json.dumps([{"error": "You've violated your query rate limit."}])
    spacetrack.configure(SPACETRACK + "norad_ids = [32787]")
    assert [spacetrack.round(), spacetrack.round(24)] == [2, 0]


@pytest.mark.parametrize("feed", [CELESTRAK, SPACETRACK])
def test_a_feed_with_nothing_to_ask_for_is_refused(site, feed):
    site.configure(feed)
    with pytest.raises(InputError, match=r"feeds\[0\]"):
        site.restart()
