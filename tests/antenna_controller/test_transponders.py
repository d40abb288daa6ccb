"""The transponder of a pass by hand, and the offsets of transponders that share a name."""

from groundlink.messages import TrackNow, Tune
from groundlink.satellite import Satellite, Transponder
from groundlink.transponder_choice import with_distinct_names
from tests.antenna_controller.test_operator import ask, start, station, telemetry
from tests.support.samples import COMPASS, TARTU_TOML


def test_a_pass_by_hand_is_tuned_for_a_transponder_in_the_stations_bands(bench):
    text = station().replace(TARTU_TOML, f"{TARTU_TOML}bands = ['UHF']\n")
    start(bench, text, speed=5, bookings=())
    links = Transponder(name="V", downlink_hz=145.9e6), Transponder(name="U", downlink_hz=437e6)
    reply = ask(bench, TrackNow, satellite=Satellite(elements=COMPASS, transponders=links))
    assert "bands" not in reply
    assert telemetry(bench, lambda state: state.transponder).transponder.name == "U"
    reply = ask(bench, TrackNow, satellite=Satellite(elements=COMPASS, transponders=links[:1]))
    assert "None of its transponders is in the station's bands." in reply


def test_an_offset_under_a_shared_name_applies_until_each_has_its_own(bench):
    start(bench, station(), speed=5)
    telemetry(bench, lambda state: state.booking_id)
    # With no id and no longer name, it is stored as version 0.1.0 stored it.
    ask(bench, Tune, transponder=Transponder(name="TLM", downlink_hz=437e6), downlink_offset_hz=700)
    first, second = with_distinct_names(
        (), [Transponder(name="TLM", downlink_hz=hz, id=f"id{hz}") for hz in (437e6, 436e6)]
    )
    assert "downlink_offset_hz 700" in ask(bench, Tune, transponder=first)
    ask(bench, Tune, downlink_offset_hz=0)
    assert "downlink_offset_hz 700" in ask(bench, Tune, transponder=second)
    ask(bench, Tune, downlink_offset_hz=-300)
    assert "downlink_offset_hz 0" in ask(bench, Tune, transponder=first)
    renamed = second.model_copy(update={"name": "Telemetry", "shared_name": None})
    assert "downlink_offset_hz -300" in ask(bench, Tune, transponder=renamed)
