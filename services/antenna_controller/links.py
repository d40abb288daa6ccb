"""A device's ordered links, of which one at most is open."""

import time
from collections.abc import Callable, Sequence
from typing import Generic, Literal, TypeVar

import structlog

from antenna_controller.drivers.interface import DeviceError, DeviceRefusal, Driver

log = structlog.get_logger()

D = TypeVar("D", bound=Driver)
LinkState = Literal["up", "off", "failed"]

_RETRY_PAUSE_S = 0.5


class Links(Generic[D]):
    """Used by the device's own thread; only `states` may be read from others."""

    def __init__(self, openers: Sequence[tuple[str, Callable[[], D]]]) -> None:
        self._openers, self._index = openers, 0
        self._driver: D | None = None
        self._retry_at_s = 0.0
        self.states: dict[str, tuple[LinkState, str]] = {name: ("off", "") for name, _ in openers}

    @property
    def is_open(self) -> bool:
        return self._driver is not None

    def use(self, work: Callable[[D], None]) -> bool:
        """Do one cycle's work on the open link, and say whether it went well."""
        name, opener = self._openers[self._index]
        if self._driver is None and time.monotonic() < self._retry_at_s:
            return False
        try:
            self._driver = self._driver or opener()
            work(self._driver)
        except DeviceError as error:
            if self.states[name][0] != "failed":
                log.error("link failed", link=name, reason=str(error))
            self.states[name] = "failed", str(error)
            if not isinstance(error, DeviceRefusal) or self._driver is None:
                self.close()
                self._index = (self._index + 1) % len(self._openers)
                self._retry_at_s = 0.0 if self._index else time.monotonic() + _RETRY_PAUSE_S
            return False
        if self.states[name][0] != "up":
            log.info("link up", link=name)
        self.states[name] = "up", ""
        return True

    def close(self) -> None:
        driver, self._driver = self._driver, None
        if driver:
            driver.close()
