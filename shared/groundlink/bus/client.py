"""The bus for a program that is not a service: a viewer, a command, or mission software."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from groundlink.bus.activemq import ActiveMqTransport
from groundlink.bus.bus import Bus
from groundlink.bus.doorway import DoorwayTransport
from groundlink.bus.transport import Transport
from groundlink.config import Config
from groundlink.loop import Loop


def outside_transport(config: Config) -> Transport:
    """To the configured broker, or else into the `groundlink run` that uses this configuration."""
    return ActiveMqTransport(config.broker) if config.broker else DoorwayTransport(config.data_dir)


@contextmanager
def client_bus(
    config: Config,
    source: str,
    subscribe: Callable[[Bus], Callable[[], None] | None] = lambda _: None,
    transport: Transport | None = None,
) -> Iterator[Bus]:
    """An open bus. `subscribe` adds handlers first, and may return a job for each connection."""
    loop = Loop(source)
    bus = Bus(transport or outside_transport(config), loop, source, prefix=config.topic_prefix)
    on_connect = subscribe(bus)
    loop.start()
    try:
        bus.open(lambda: loop.call(on_connect) if on_connect else None)
        yield bus
    finally:
        loop.stop()
        bus.close()
