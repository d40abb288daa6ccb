"""Opens clients on either back end."""

from contextlib import ExitStack
from uuid import uuid4

from groundlink.bus.activemq import ActiveMqTransport
from groundlink.bus.bus import Bus
from groundlink.bus.in_process import InProcessBroker, InProcessTransport
from groundlink.bus.transport import Subscription
from groundlink.config.broker import BrokerConfig
from groundlink.loop import Loop
from groundlink.messages import Alarm
from tests.support.programs import until


def alarm(key, **fields):
    return Alarm(key=str(key), text="Õhk \u2603", **fields)


class Network(ExitStack):
    def __init__(self, *urls, **broker_options):
        super().__init__()
        self.prefix, self._local = f"t{uuid4().hex[:10]}", InProcessBroker()
        self.config = (
            BrokerConfig(urls=urls, **{"heartbeat_s": 1} | broker_options) if urls else None
        )

    def transport(self, name=None):
        client_id = name and f"{self.prefix}.{name}"
        if self.config:
            return ActiveMqTransport(self.config, client_id)
        return InProcessTransport(self._local, client_id)

    def client(self, name=None, set_up=lambda bus: None, crashes=None, wait=True):
        loop = Loop(name or "client")
        bus = Bus(self.transport(name), loop, name or "client", prefix=self.prefix, crashes=crashes)
        bus.loop = loop
        set_up(bus)
        self.callback(bus.close)
        self.callback(loop.stop)
        bus.open()
        loop.start()
        if wait:
            until(bus.transport.connected.is_set)
        return bus

    def listener(self, name=None, body_type=Alarm):
        """A client, and the list that the messages it gets go into."""
        heard = []
        return self.client(name, lambda bus: bus.subscribe(body_type, heard.append)), heard

    def tap(self, destination, name=None, durable=False):
        """A bare back end, and the list of its deliveries, which it leaves unacknowledged."""
        heard, transport = [], self.transport(name)
        self.callback(transport.close)
        kind, _, rest = destination.partition(":")
        subscription = Subscription(f"/{kind}/{self.prefix}.{rest}", heard.append, durable)
        transport.open([subscription], lambda: None)
        until(transport.connected.is_set)
        return transport, heard


def keys(messages):
    return [message.body.key for message in messages]


def leave(bus):
    """Stop as a service does: handlers first, so that their acknowledgements go out."""
    bus.loop.stop()
    bus.close()
