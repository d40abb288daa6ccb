"""The ActiveMQ back end: keeps one session alive over a list of brokers."""

import random
import threading
import time
from collections.abc import Callable, Sequence

from groundlink.bus.stomp_session import Refused, Session
from groundlink.bus.transport import BusError, Frame, Subscription, Transport
from groundlink.config.broker import BrokerConfig
from groundlink.errors import InputError
from groundlink.logs import library_logger
from groundlink.loop import spawn

log = library_logger()

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 5.0
# A service works from its store meanwhile, so a silent broker may hold up its start only so long.
_START_WAIT_S = 2.0


class ActiveMqTransport(Transport):
    def __init__(self, config: BrokerConfig, client_id: str | None = None) -> None:
        super().__init__(client_id)
        self._config, self._password = config, config.read_password()
        self._session: Session | None = None
        self._closing, self._tried = threading.Event(), threading.Event()
        self._ever_connected = False
        self._twin_since_s: float | None = None

    def open(self, subscriptions: Sequence[Subscription], on_connect: Callable[[], None]) -> None:
        spawn("broker", lambda: self._supervise(subscriptions, on_connect))
        while not self._tried.wait(_START_WAIT_S) and self._twin_since_s is not None:
            pass
        if self.refusal:
            raise self.refusal

    def send(self, frame: Frame) -> None:
        if not self.connected.is_set() or self._session is None:
            raise BusError(f"not connected to {' or '.join(self._config.urls)}")
        self._session.send(frame)

    def close(self) -> None:
        self._closing.set()
        if self._session:
            self._session.close()
        self.connected.clear()

    def _supervise(
        self, subscriptions: Sequence[Subscription], on_connect: Callable[[], None]
    ) -> None:
        pause_s = _FIRST_PAUSE_S
        while not self._closing.is_set() and not self.refusal:
            session = next(
                filter(None, (self._try(url, subscriptions) for url in self._config.urls)), None
            )
            if session:
                self._ever_connected, self._twin_since_s, pause_s = True, None, _FIRST_PAUSE_S
                self.connected.set()
                on_connect()
                self._tried.set()
                session.wait_until_lost()
                self.connected.clear()
                if not self._closing.is_set():
                    log.warning("broker lost")
            elif self._twin_since_s is None or self.refusal:
                self._tried.set()
            # Spread out, so that services do not all return to a starting broker at once.
            self._closing.wait(pause_s * random.uniform(0.7, 1.0))
            pause_s = min(2 * pause_s, 1.0 if self._twin_since_s else _LONGEST_PAUSE_S)
        self._tried.set()

    def _try(self, url: str, subscriptions: Sequence[Subscription]) -> Session | None:
        session = self._session = Session(url, self._config)
        try:
            if self._closing.is_set():
                raise BusError("the service is stopping")
            session.open(self.client_id, self._password)
            for subscription in subscriptions:
                session.subscribe(subscription)
        except BusError as error:
            session.abort()
            log.warning("cannot connect to broker", broker=url, reason=str(error))
            if isinstance(error, Refused) and not self._ever_connected:
                self._judge(url, str(error))
            elif url == self._config.urls[-1] and self._twin_is_overdue():
                self._twin_since_s = None
            return None
        log.info("connected to broker", broker=url)
        return session

    def _twin_is_overdue(self) -> bool:
        """The broker holds a dead client's id until its heart-beats have been missed."""
        since_s = self._twin_since_s
        return since_s is not None and time.monotonic() - since_s > 5 * self._config.heartbeat_s

    def _judge(self, url: str, reason: str) -> None:
        if "already connected" in reason:
            self._twin_since_s = self._twin_since_s or time.monotonic()
            if self._twin_is_overdue():
                self.refusal = self.twin_error()
        elif "password" in reason or "not authorized" in reason:
            self.refusal = InputError(
                f"the broker at {url} refused the login: {reason.rstrip('.')}",
                remedy="Check broker.username and GROUNDLINK_BROKER_PASSWORD.",
            )
