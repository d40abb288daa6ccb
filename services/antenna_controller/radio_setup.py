"""Gives a radio the layout, modes and tone for a pass, and tries again what it refuses."""

from functools import partial

import structlog

from antenna_controller.drivers.interface import (
    DeviceRefusal,
    DeviceUnsupported,
    Layout,
    Link,
    RadioDriver,
)
from antenna_controller.radio_problems import RadioProblems
from antenna_controller.radio_targets import RadioTargets
from groundlink.config.devices import RadioConfig

log = structlog.get_logger()

_SAME_BAND_RATIO = 1.2
_LAYOUT_CHECK_S = 5.0
# Without a set-up the pass is being lost. Trying the rest again disturbs a radio that works.
_SET_UP_RETRY_S, _SETTING_RETRY_S = 2.0, 30.0


class RadioSetup:
    """The settings of one radio that do not change during a pass."""

    def __init__(self, config: RadioConfig, problems: RadioProblems) -> None:
        self._config, self._problems = config, problems
        # None until the radio has taken one.
        self.layout: Layout | None = None
        self.may_split = config.split
        self._is_second_choice = self._was_refused = False
        self._checked_s = 0.0
        self._done: set[str] = set()

    def needs_arranging(self, driver: RadioDriver, now_s: float) -> bool:
        if self.layout in ("duplex", "split") and abs(now_s - self._checked_s) >= _LAYOUT_CHECK_S:
            self._checked_s = now_s
            if not driver.holds_layout():
                log.warning("the radio has left its layout", layout=self.layout)
                self.layout = None
        if self.layout is None:
            return self._problems.is_due("set-up", _SET_UP_RETRY_S)
        return self._is_second_choice and self._problems.is_due("layout", _SETTING_RETRY_S)

    def arrange(self, driver: RadioDriver, targets: RadioTargets, now_s: float) -> int:
        """Put the radio in the best layout that it takes, and return the frequency sent."""
        frequency_hz = targets.dial_hz(targets.served[0], now_s)
        self.layout, self._checked_s, self._is_second_choice = None, now_s, False
        self.forget_settings()
        refusal, refused_layout, was_refused = None, None, self._was_refused
        for layout in self._layouts(driver, targets, now_s):
            try:
                driver.arrange(layout, frequency_hz)
                if layout in ("duplex", "split") and not driver.holds_layout():
                    raise DeviceRefusal("it accepts the command, but does not follow it")
            except DeviceRefusal as error:
                is_half_duplex_split = layout == "split" and self._config.role == "half-duplex"
                if is_half_duplex_split and isinstance(error, DeviceUnsupported):
                    self.give_up_split(error)
                elif refusal is None:
                    refusal, refused_layout = error, layout
                    # PTT may have been pressed just now, and leaving split would then put the
                    # transmitter on the downlink. So the second choice waits for a second refusal.
                    if not was_refused:
                        break
            else:
                self.layout, self._is_second_choice = layout, refusal is not None
                break
        self._was_refused = refusal is not None
        if self.layout is None:
            self._problems.note("set-up", f"refuses to be set up for the pass: {refusal}")
            return frequency_hz
        self._problems.end("set-up")
        if refusal:
            name = "split" if refused_layout == "split" else "satellite mode"
            text = f"refuses {name}, so it may transmit on the downlink: {refusal}"
            self._problems.note("layout", text)
        else:
            self._problems.end("layout")
        return frequency_hz

    def give_up_split(self, reason: DeviceRefusal) -> None:
        log.warning("the radio has no split, so it is retuned when keyed", reason=str(reason))
        self.layout, self.may_split = None, False

    def forget_settings(self) -> None:
        self._done.clear()

    def settings_due(self, targets: RadioTargets, link: Link) -> list[str]:
        mode = targets.mode(link)
        wanted = [f"{link}-mode"] if mode else []
        if link == "uplink" and (targets.transponder.tone_hz or (mode or "").upper() == "FM"):
            wanted.append("tone")
        return [
            subject
            for subject in wanted
            if subject not in self._done and self._problems.is_due(subject, _SETTING_RETRY_S)
        ]

    def apply_settings(self, driver: RadioDriver, targets: RadioTargets, link: Link) -> bool:
        """Set a link's mode and tone where they are due, and return whether the mode was set."""
        mode, is_mode_set = targets.mode(link) or "", False
        for subject in self.settings_due(targets, link):
            if subject == "tone":
                action = partial(_set_tone, driver, targets.transponder.tone_hz)
                is_done = self._problems.attempt(subject, "the uplink's tone", action)
            else:
                action = partial(driver.set_mode, link, mode)
                is_done = is_mode_set = self._problems.attempt(
                    subject, f"{mode} for the {link}", action
                )
            if is_done:
                self._done.add(subject)
        return is_mode_set

    def _layouts(self, driver: RadioDriver, targets: RadioTargets, now_s: float) -> list[Layout]:
        """Best first. The last at least keeps the downlink tuned."""
        if len(targets.served) == 1:
            return ["receive" if targets.served == ["downlink"] else "simplex"]
        low_hz, high_hz = sorted(targets.dial_hz(link, now_s) for link in targets.served)
        is_cross_band = high_hz >= _SAME_BAND_RATIO * low_hz
        if self._config.role == "full-duplex":
            return ["duplex" if is_cross_band else "split", "receive"]
        if not self.may_split:
            return ["simplex"]
        # Main and Sub cannot share a band, so such a radio cannot split across the two.
        return ["duplex" if is_cross_band and driver.has_satellite_mode else "split", "simplex"]


def _set_tone(driver: RadioDriver, tone_hz: float | None) -> None:
    try:
        driver.set_tone(tone_hz)
    except DeviceUnsupported:
        # An encoder that does not exist need not be switched off.
        if tone_hz:
            raise
