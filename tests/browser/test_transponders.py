"""Choosing among transponders that share a name, on the page and with `control tune`."""

import json

from playwright.sync_api import expect

from groundlink.messages import SatelliteState
from tests.browser.steps import press, replied, visit
from tests.browser.test_page import telemetry
from tests.support.console import Site
from tests.support.harness import groundlink


def test_each_of_several_namesakes_can_be_chosen(bench, tab):
    rows = [
        {"norad_cat_id": 32787, "description": name, "downlink_low": hz}
        for name, hz in (("TLM", 437_100_000), ("TLM", 437_200_000), ("", 437_300_000))
    ]
    (bench.folder / "links.json").write_text(json.dumps(rows))
    site = Site(bench, "\n[[feeds]]\ntype = 'transponders'\npath = 'links.json'", after_aos_s=60)
    site.await_passes()
    page = tab.page
    page.goto(site.url)
    visit(page, "Control")
    page.get_by_label("Transponder").select_option(label="TLM (437.200 MHz)")
    telemetry(bench, lambda state: state.transponder.downlink_hz == 437_200_000)
    config = bench.folder / "groundlink.toml"
    tuned = groundlink("control", "tune", "--transponder", "437.1", "--config", config)
    assert tuned.returncode == 0, tuned.stderr
    telemetry(bench, lambda state: state.transponder.name == "TLM (437.100 MHz)")

    visit(page, "Satellites")
    page.get_by_role("table", name="Satellites").get_by_text("COMPASS-1").click()
    for label, expected_hz in (("TLM (437.200 MHz)", 437.2e6), ("437.300000 MHz", 437.3e6)):
        page.get_by_label("Tune to").select_option(label=label)
        press(page, "Save")
        replied(page, "Its chosen transponder is")
        bench.await_state(
            SatelliteState,
            "32787",
            lambda state, hz=expected_hz: state.satellite.transponder.downlink_hz == hz,
        )
        expect(page.get_by_label("Tune to").locator("option").first).to_have_text(label)
