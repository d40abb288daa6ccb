"""A device's ordered links, of which one at most is open."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic, Literal, TypeVar

import structlog

from antenna_controller.drivers.interface import DeviceError, DeviceRefusal, DeviceTimeout, Driver

log = structlog.get_logger()

D = TypeVar("D", bound=Driver)
LinkState = Literal["up", "off", "failed"]

ERRORS_RUNNING = 5
_TAKE_BACK_EVERY_S = 20.0


class Links(Generic[D]):
    """Used by the device's own thread; only `states` may be read from others."""

    def __init__(self, openers: Sequence[tuple[str, Callable[[], D]]]) -> None:
        self._openers, self._index, self._errors = openers, 0, 0
        self._driver: D | None = None
        self._take_back_at_s = 0.0
        self.states: dict[str, tuple[LinkState, str]] = {name: ("off", "") for name, _ in openers}

    @property
    def is_open(self) -> bool:
        return self._driver is not None

    @property
    def all_failed(self) -> bool:
        return all(state == "failed" for state, _ in self.states.values())

    def use(self, work: Callable[[D], None]) -> bool:
        """Do one cycle's work, and say whether it went well."""
        name, opener = self._openers[self._index]
        try:
            self._driver = self._driver or opener()
            work(self._driver)
        except DeviceError as error:
            self._errors += 1
            # A link that has failed before gets one try, not five.
            is_over = self._errors >= ERRORS_RUNNING or self.states[name][0] == "failed"
            if is_over or isinstance(error, DeviceTimeout):
                self.fail(str(error))
            elif not isinstance(error, DeviceRefusal):
                self.close()
            return False
        if self.states[name][0] != "up":
            log.info("link up", link=name)
        self.states[name], self._errors = ("up", ""), 0
        return True

    def fail(self, reason: str) -> None:
        """Give up the open link, and go on to the next."""
        name = self._openers[self._index][0]
        if self.states[name][0] != "failed":
            log.error("link failed", link=name, reason=reason)
        self.states[name] = "failed", reason
        self._switch_to((self._index + 1) % len(self._openers))

    def take_back(self) -> bool:
        """Between passes: give the first link another chance, now and then. Says whether it did."""
        name = self._openers[self._index][0]
        if (
            not self._index
            or self.states[name][0] != "up"
            or time.monotonic() < self._take_back_at_s
        ):
            return False
        self._take_back_at_s = time.monotonic() + _TAKE_BACK_EVERY_S
        self.states[name] = "off", ""
        self._switch_to(0)
        return True

    def close(self) -> None:
        driver, self._driver = self._driver, None
        if driver:
            # A port that has been unplugged may refuse even this.
            with suppress(OSError, DeviceError):
                driver.close()

    def _switch_to(self, index: int) -> None:
        self.close()
        self._index, self._errors = index, 0
