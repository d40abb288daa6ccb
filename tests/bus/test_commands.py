"""Commands as outside programs send them, on both back ends."""

import json
import time

import pytest

from groundlink.bus.transport import Frame, Subscription
from groundlink.messages import Engage, Reply, Stop, Telemetry, decode
from tests.support.buses import Network
from tests.support.programs import until

QUEUE = "commands.antenna-controller.home"


@pytest.fixture(params=["in-process", "activemq"])
def network(request):
    urls = [request.getfixturevalue("shared_broker").url] if request.param == "activemq" else []
    with Network(*urls) as network:
        yield network


def serve(network, handler):
    return network.client("controller", lambda bus: bus.serve(QUEUE, handler, ["home"]))


def ask(network, *messages):
    """The replies to messages that are sent as plain JSON or text."""
    replies, transport = [], network.transport()
    network.callback(transport.close)
    transport.open([Subscription("/temp-queue/replies", replies.append)], lambda: None)
    headers = {"reply-to": "/temp-queue/replies", "correlation-id": "mine"}
    for count, message in enumerate(messages, 1):
        text = message if isinstance(message, str) else json.dumps(message)
        transport.send(Frame(f"/queue/{network.prefix}.{QUEUE}", text.encode(), headers))
        until(lambda count=count: len(replies) == count)
    return [decode(reply.body) for reply in replies]


def test_type_and_body_are_enough(network):
    taken = []
    serve(network, lambda message: taken.append(message.body) or Reply(status="done", text="Yes."))
    first, second = ask(
        network,
        {"type": "engage", "body": {"on": False}},
        {"type": "engage", "id": "7", "body": {"on": False, "comment": "wind"}},
    )
    assert taken == [Engage(station="home", on=False)] * 2
    assert (first.correlation_id, first.body.text) == ("mine", "Yes.")
    assert second.correlation_id == "7" and "ignored: 'body.comment'" in second.body.text


def test_each_mistake_is_refused_by_name(network):
    mistakes = {
        "'body.enabled'": {"type": "engage", "body": {"enabled": False}},
        "'body.state'": {"type": "engage", "body": {"state": "off"}},
        "'body.on'": {"type": "release", "body": {"on": False}},
        "belongs in the body": {"type": "engage", "on": False, "body": {}},
        "body: Field required": {"type": "engage", "bdy": {"on": False}},
        "'azimuth_deg'?": {"type": "point", "body": {"azimuth": 1, "elevation_deg": 1}},
        "'locked'?": {"type": "tune", "body": {"lock": "off", "correction": "both"}},
        "'body.transponder.inverted'": {
            "type": "tune",
            "body": {"transponder": {"downlink_hz": 4e8, "inverted": True}},
        },
        "time: Input should have timezone": {"type": "park", "time": "2027-01-01", "body": {}},
        "'deadline'?": {"type": "park", "dedline": "2020-01-01T00:00:00Z", "body": {}},
        "deadline has passed": {"type": "park", "deadline": "2020-01-01T00:00:00Z", "body": {}},
        "Did you mean 'park'?": {"type": "prak", "body": {}},
        "not a command": {"type": "aos", "body": {}},
        "Invalid JSON": "park",
        "JSON object": [],
        "ZeroDivisionError": {"type": "park", "body": {}},
    }
    serve(network, lambda _: 1 / 0)
    for words, reply in zip(mistakes, ask(network, *mistakes.values()), strict=True):
        assert reply.body.status == "refused" and words in reply.body.text, reply.body.text


def test_a_stop_waits_for_a_controller_that_is_away(network):
    taken = []
    with pytest.raises(Exception, match="the stop waits in its queue"):
        network.client().request(Stop(station="home"), 0.2)
    time.sleep(0.3)
    serve(network, lambda message: taken.append(message.body) or Reply(status="done"))
    assert until(lambda: taken) == [Stop(station="home")]


def test_what_a_machine_with_a_slow_clock_sends_does_not_expire(shared_broker, monkeypatch):
    monkeypatch.setattr("groundlink.bus.bus.wall_s", lambda: time.time() - 36_000)
    with Network(shared_broker.url) as network:
        (_, heard), sender = network.listener(body_type=Telemetry), network.client()

        def is_heard():
            sender.probe_broker_clock()
            sender.publish(sender.wrap(Telemetry(station="home", phase="idle")))
            return heard

        assert until(is_heard)[0].body.station == "home"
