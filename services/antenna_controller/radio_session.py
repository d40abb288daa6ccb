"""Tunes one radio through one pass, for as long as its link stays open."""

from functools import partial
from math import gcd, inf

import structlog

from antenna_controller.device_loop import Coverage
from antenna_controller.drivers.interface import DeviceRefusal, DeviceUnsupported, Link, RadioDriver
from antenna_controller.radio_problems import RadioProblems
from antenna_controller.radio_setup import RadioSetup
from antenna_controller.radio_targets import RadioTargets
from antenna_controller.read_back import ROUNDING_HZ, ReadBack
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig

log = structlog.get_logger()

# Reaching the uplink takes the dial away from the operator for a moment, so it is read seldom.
_UPLINK_READ_S = 1.0
_ON_TARGET_HZ = 2000
_CHANNEL_HZ = 5000
# A radio that has jumped further was restarted or given another VFO, and is set up again.
_JUMP_HZ = 50_000
# In split the receiver is deaf while the uplink's VFO is selected. That may take this share of
# the time, but the uplink is never left for longer, nor once it is that far out.
_DEAF_SHARE, _LONGEST_UPLINK_WAIT_S, _STALE_UPLINK_HZ = 0.05, 5.0, 1000


class RadioSession:
    """What has been done on the open link for one booking and transponder."""

    def __init__(
        self,
        config: RadioConfig,
        clock: Clock,
        targets: RadioTargets,
        problems: RadioProblems,
        read_back: ReadBack,
        has_the_dial: bool,
    ) -> None:
        self._config, self._clock, self.targets = config, clock, targets
        self._problems, self._read_back, self._has_the_dial = problems, read_back, has_the_dial
        self._setup = RadioSetup(config, problems)
        self.commanded_hz: dict[Link, int] = {}
        self.shown_hz: dict[Link, int] = {}
        self.errors_hz: dict[Link, float] = {}
        self.keyed: bool | None = None
        self._coverage = {link: Coverage() for link in targets.served}
        self._uplink_read_s = self._uplink_visit_s = -inf
        self._uplink_wait_s = self._lead_s = 0.0
        self._times_uplink_shown = 0
        # The downlink was left alone in this cycle, for the operator's turn or for PTT.
        self._is_downlink_waiting = False
        self._was_keyed_in_visit = False

    def step(self, driver: RadioDriver, cycle_s: float) -> None:
        """Run one cycle: read back, then command."""
        self._lead_s = cycle_s / 2
        # The uplink is read only now and then, so its error stands until the next reading.
        self.errors_hz.pop("downlink", None)
        if not self.targets.flight.is_up(self._clock.now_s()):
            self.errors_hz.clear()
        if self._setup.needs_arranging(driver, self._clock.now_s()):
            self._arrange(driver)
        layout, served = self._setup.layout, self.targets.served
        if layout == "split":
            self._step_split(driver)
        elif layout == "simplex" and len(served) == 2:
            self._step_simplex(driver)
        elif layout:
            self.keyed = None
            self._problems.end("ptt")
            for link in served[:1] if layout == "receive" else served:
                if self._setup.layout:
                    self._attempt(driver, link)

    def _arrange(self, driver: RadioDriver) -> None:
        """Not while the operator is transmitting: that would move the signal to another band."""
        if self._config.transmits and self._is_keyed(driver):
            if self._setup.layout is None:
                text = (
                    "is transmitting, perhaps on the downlink, and cannot be set up until it stops"
                )
                self._problems.note("keyed", text)
            return
        self._problems.end("keyed")
        frequency_hz = self._setup.arrange(driver, self.targets, self._clock.now_s())
        self._read_back.restart()
        self._read_back.sent(frequency_hz, self._clock.now_s())
        self.commanded_hz.clear()
        self._uplink_visit_s, self._times_uplink_shown = -inf, 0

    def _step_simplex(self, driver: RadioDriver) -> None:
        """One VFO for both links, which is retuned when PTT changes."""
        was_keyed, self.keyed = self.keyed, self._is_keyed(driver)
        if self.keyed != was_keyed:
            self._read_back.restart()
            self.shown_hz.clear()
            self.commanded_hz.clear()
            self._setup.forget_settings()
            for link in self.targets.served:
                self._problems.end_unless_lasting(f"{link}-ignored")
        # The link that has to wait is not lost time.
        self._credit("downlink" if self.keyed else "uplink")
        self._attempt(driver, "uplink" if self.keyed else "downlink")

    def _step_split(self, driver: RadioDriver) -> None:
        """The uplink waits on its own VFO, since many radios cannot be retuned while keyed."""
        was_keyed, self.keyed = self.keyed, self._is_keyed(driver)
        if self.keyed:
            self._step_split_keyed(driver)
            return
        self._problems.end("keyed")
        if self._was_keyed_in_visit:
            # It may have ignored the way back from the uplink's VFO.
            self._was_keyed_in_visit = False
            self._arrange(driver)
            if self._setup.layout != "split":
                return
        elif was_keyed:
            # Commands may have been ignored, or have gone to the VFO that was transmitting.
            self._read_back.restart()
            self.commanded_hz.clear()
        self._attempt(driver, "downlink")
        if self._setup.layout and not self._is_downlink_waiting and self._is_uplink_visit_due():
            self._visit_uplink(driver)

    def _step_split_keyed(self, driver: RadioDriver) -> None:
        self._credit("downlink")
        aim_hz = self._aim_hz("uplink")
        # Selecting the uplink's VFO now would put the transmitter on the other one.
        if self._config.role == "half-duplex" and not driver.selects_uplink_vfo:
            try:
                self._tune(driver, "uplink", aim_hz)
            except DeviceRefusal:
                log.debug("the radio cannot be retuned while it is keyed")
        if abs(self.commanded_hz.get("uplink", inf) - aim_hz) <= self._on_target_hz:
            self._problems.end("keyed")
            self._credit("uplink")
        else:
            self._coverage["uplink"].reset()
            self._problems.note("keyed", "is transmitting off the uplink, and cannot be retuned")

    def _is_uplink_visit_due(self) -> bool:
        if not self._problems.is_due("uplink", _LONGEST_UPLINK_WAIT_S):
            return False
        return (
            abs(self._clock.now_s() - self._uplink_visit_s) >= self._uplink_wait_s
            or abs(self.commanded_hz.get("uplink", inf) - self._aim_hz("uplink")) > _STALE_UPLINK_HZ
        )

    def _visit_uplink(self, driver: RadioDriver) -> None:
        """Read and tune the uplink in split, without ever being ready to transmit on the downlink.

        While the uplink's VFO is selected, PTT would transmit on the other. So that one is given
        the uplink's frequency too, until the selection is back.
        """
        began_s, aim_hz = self._clock.now_s(), self._aim_hz("uplink")
        has_settings = bool(self._setup.settings_due(self.targets, "uplink"))
        if not (driver.selects_uplink_vfo or has_settings):
            self._attempt(driver, "uplink")
            return
        is_read_due = abs(began_s - self._uplink_read_s) >= _LONGEST_UPLINK_WAIT_S
        if not (has_settings or is_read_due or aim_hz != self.commanded_hz.get("uplink")):
            return
        if self._is_keyed(driver):
            return
        self._problems.attempt("uplink", "the uplink", partial(self._hold_and_access, driver))
        self._was_keyed_in_visit = self._is_keyed(driver)
        if not self._was_keyed_in_visit:
            self._attempt(driver, "downlink")
        self._uplink_visit_s = self._clock.now_s()
        deaf_s = abs(self._uplink_visit_s - began_s) if driver.selects_uplink_vfo else 0.0
        self._uplink_wait_s = min(deaf_s / _DEAF_SHARE, _LONGEST_UPLINK_WAIT_S)

    def _hold_and_access(self, driver: RadioDriver) -> None:
        """Put the uplink's frequency on the downlink's VFO, and then reach the uplink's own."""
        uplink_hz = self._aim_hz("uplink")
        driver.tune("downlink", uplink_hz)
        self._read_back.sent(uplink_hz, self._clock.now_s())
        self.commanded_hz.pop("downlink", None)
        self._access(driver, "uplink")

    def _attempt(self, driver: RadioDriver, link: Link) -> None:
        # With one VFO, a refusal means that it is transmitting on the downlink now.
        is_urgent = link == "uplink" and self._setup.layout == "simplex" and bool(self.keyed)
        self._problems.attempt(link, f"the {link}", partial(self._access, driver, link), is_urgent)

    def _access(self, driver: RadioDriver, link: Link) -> None:
        if self._is_on_main_vfo(link):
            self._follow(driver, link)
        elif self._has_work_on_uplink():
            try:
                with driver.uplink_access():
                    self._follow(driver, link)
            except DeviceUnsupported as error:
                if self._config.role != "half-duplex":
                    raise
                self._setup.give_up_split(error)

    def _has_work_on_uplink(self) -> bool:
        return (
            self._is_read_due("uplink")
            or self._aim_hz("uplink") != self.commanded_hz.get("uplink")
            or bool(self._setup.settings_due(self.targets, "uplink"))
        )

    def _follow(self, driver: RadioDriver, link: Link) -> None:
        is_read_due = link in self.commanded_hz and self._is_read_due(link)
        must_wait = is_read_due and not self._read(driver, link)
        if link == "downlink":
            self._is_downlink_waiting = must_wait
        if must_wait:
            return
        try:
            self._tune(driver, link, self._aim_hz(link))
        except DeviceRefusal:
            self.commanded_hz.pop(link, None)
            raise
        # After the frequency, because mode and tone belong to the band that it brought.
        if self._setup.apply_settings(driver, self.targets, link):
            # Going to or from CW shifts the dial on some radios.
            self.commanded_hz.pop(link, None)
            if self._is_on_main_vfo(link):
                self._read_back.restart()
            self._tune(driver, link, self._aim_hz(link))

    def _tune(self, driver: RadioDriver, link: Link, aim_hz: int) -> None:
        if aim_hz == self.commanded_hz.get(link):
            return
        driver.tune(link, aim_hz)
        self.commanded_hz[link] = aim_hz
        if self._is_on_main_vfo(link):
            self._read_back.sent(aim_hz, self._clock.now_s())
        if link == "downlink":
            # Turns are measured from what the radio made of it, so its rounding is no turn.
            self.shown_hz[link] = shown_hz = driver.frequency_hz(link)
            if abs(self._read_back.turn_hz(shown_hz, follows_command=True)) > _JUMP_HZ:
                self._setup.layout = None

    def _read(self, driver: RadioDriver, link: Link) -> bool:
        """Measure the error, which is greatest just before a correction. False: do not tune."""
        try:
            actual_hz, now_s = driver.frequency_hz(link), self._clock.now_s()
        except DeviceRefusal:
            if self._is_on_main_vfo(link):
                raise
            # Some servers can set the split frequency but not read it, or not while keyed.
            self._uplink_read_s = self._clock.now_s()
            self._credit(link)
            return True
        if link == "downlink" and self.keyed is False and self._is_keyed(driver):
            self.keyed = True if self._setup.layout == "split" else None
            return False
        if link == "downlink" and self._shows_uplink(actual_hz):
            return False
        self.shown_hz[link] = actual_hz
        turn_hz = self._read_back.turn_hz(actual_hz) if self._is_on_main_vfo(link) else 0
        if link == "uplink":
            self._uplink_read_s = now_s
        elif turn_hz and self._has_the_dial and self.targets.follow_turn(turn_hz, now_s):
            self.commanded_hz[link] = actual_hz
            self._credit(link)
            # Tuning now would pull the dial out of the operator's hand.
            return False
        if abs(turn_hz) > _JUMP_HZ:
            log.warning("the radio has jumped, and is set up again", frequency_hz=actual_hz)
            self._setup.layout = None
            return False
        self._account(link, actual_hz, now_s)
        if abs(actual_hz - self.commanded_hz[link]) > (0 if turn_hz else ROUNDING_HZ):
            del self.commanded_hz[link]  # so that it is sent again
        return True

    def _shows_uplink(self, actual_hz: int) -> bool:
        """Whether the reading has jumped to the uplink, as it does just before PTT reads as on."""
        is_uplink = abs(actual_hz - self.commanded_hz.get("uplink", inf)) < ROUNDING_HZ
        if self._setup.layout != "split" or not is_uplink or self._read_back.is_expected(actual_hz):
            self._times_uplink_shown = 0
            return False
        self._times_uplink_shown += 1
        # If PTT stays off, the two VFOs have changed places.
        if self._times_uplink_shown > 3:
            self._setup.layout = None
        return True

    def _account(self, link: Link, actual_hz: int, now_s: float) -> None:
        """Enter a reading in the pass's log, and notice a radio that accepts but does not obey."""
        flight, commanded_hz = self.targets.flight, self.commanded_hz[link]
        # A reading that sits on a channel may be all that the radio can do.
        step_hz = max(self._read_back.step_hz, gcd(actual_hz, _CHANNEL_HZ))
        if abs(actual_hz - commanded_hz) <= _ON_TARGET_HZ + step_hz:
            self._problems.end(f"{link}-ignored")
        else:
            self._problems.note(
                f"{link}-ignored",
                f"does not go to the {link}: it was sent {commanded_hz / 1e6:.4f} MHz, "
                f"and reads {actual_hz / 1e6:.4f} MHz",
            )
        covered_s = self._coverage[link].since_last_s(flight, now_s)
        if flight.is_up(now_s):
            error_hz = actual_hz - self.targets.exact_hz(link, now_s)
            self.errors_hz[link] = round(error_hz, 1)
            is_heard = abs(error_hz) <= self._on_target_hz
            flight.log.record(self._config.name, link, error_hz, covered_s if is_heard else 0)

    def _credit(self, link: Link) -> None:
        flight = self.targets.flight
        covered_s = self._coverage[link].since_last_s(flight, self._clock.now_s())
        flight.log.credit(self._config.name, link, covered_s)

    def _is_keyed(self, driver: RadioDriver) -> bool:
        try:
            keyed = driver.is_keyed()
        except DeviceRefusal as error:
            self._problems.note("ptt", f"does not tell whether it is transmitting: {error}")
            return False
        self._problems.end("ptt")
        return keyed

    def _is_on_main_vfo(self, link: Link) -> bool:
        return link == "downlink" or self._setup.layout not in ("duplex", "split")

    def _is_read_due(self, link: Link) -> bool:
        return (
            link == "downlink" or abs(self._clock.now_s() - self._uplink_read_s) >= _UPLINK_READ_S
        )

    def _aim_hz(self, link: Link) -> int:
        """The frequency for the middle of the time that it will be held."""
        lead_s = self._lead_s
        if link == "uplink" and self._setup.layout == "split" and not self.keyed:
            lead_s = max(lead_s, self._uplink_wait_s / 2)
        return self.targets.dial_hz(link, self._clock.now_s() + lead_s)

    @property
    def _on_target_hz(self) -> int:
        return max(_ON_TARGET_HZ, self._read_back.step_hz)
