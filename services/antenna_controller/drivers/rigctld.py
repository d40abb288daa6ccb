"""A radio behind Hamlib's rigctld, and the SDR programs that speak part of its protocol."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

from antenna_controller.drivers.interface import DeviceRefusal, Layout, Link, RadioDriver
from antenna_controller.drivers.rigctl_socket import Backend, RigctlSocket
from groundlink.config.devices import RigctldLink, SdrLink

# Hamlib's model numbers. The thousands give the maker.
_IC_910, _IC_9100, _IC_9700 = 3044, 3068, 3081
_YAESU_MODELS = range(1000, 2000)
# Hamlib's FT-817, FT-857 and FT-897 repeat a reading for 50 ms, even after a change of VFO.
_YAESU_CACHE_S = 0.06


class Rigctld(RadioDriver):
    def __init__(self, link: RigctldLink) -> None:
        self._hamlib = RigctlSocket(link.host, link.port, link.timeout_s)
        self._layout: Layout = "receive"
        self._backend: Backend | None = None
        self._names_vfo = self._is_uplink_selected = False
        try:
            self._identify_server()
        except BaseException:
            self.close()
            raise

    def _identify_server(self) -> None:
        try:
            # The wrong form of command loses step, so ask on every connection.
            (reply,) = self._hamlib.get("\\chk_vfo")
            self._names_vfo = reply.endswith("1")
            # Hamlib 3 answers in this form. It has no cache, and no reply to an unknown command.
            if reply.startswith("CHKVFO"):
                self.selects_uplink_vfo = True
                return
            # Otherwise a read repeats what was last sent, whatever the dial did.
            self._hamlib.set("\\set_cache 0")
        except DeviceRefusal:
            return
        self._backend = backend = self._hamlib.backend()
        if backend:
            self._hamlib.is_complete = True
            self.has_satellite_mode = backend.model in (_IC_910, _IC_9100, _IC_9700)
            self.selects_uplink_vfo = self.has_satellite_mode or not backend.is_targetable

    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        self._layout, has_satellite_mode = layout, False
        if layout != "receive":
            with suppress(DeviceRefusal):
                self._hamlib.set(self._command("U", f"SATMODE {int(layout == 'duplex')}"))
                has_satellite_mode = True
            self._refresh_hamlibs_state()
        if layout == "duplex":
            try:
                self._hamlib.set(self._command("S", "1 Sub"))
            except DeviceRefusal:
                # For some Icoms Hamlib reports a failure although satellite mode has done the job.
                if not has_satellite_mode:
                    raise
        elif layout == "split":
            self._hamlib.set(self._command("S", "1 VFOB"))
        elif layout == "simplex":
            with suppress(DeviceRefusal):
                self._hamlib.set(self._command("S", "0 VFOA"))
        if self._backend and self._backend.model == _IC_910 and layout == "duplex":
            # From 4.6 on, only this read makes Hamlib notice the IC-910's satellite mode. Until
            # then it takes Main and Sub for VFO A and B.
            with suppress(DeviceRefusal):
                self._hamlib.get(self._command("i"))
        if self._selects_itself and self._backend and self._backend.can_set_vfo:
            self._select("downlink")
        # Hamlib exchanges Main and Sub by itself when the radio refuses the band.
        self.tune("downlink", frequency_hz)
        if layout == "simplex":
            self._cancel_repeater_shift()

    def holds_layout(self) -> bool:
        if self._layout == "split":
            return self._hamlib.is_split(self._command("s")) is not False
        if self._layout == "duplex" and self.has_satellite_mode:
            with suppress(DeviceRefusal):
                return self._hamlib.get(self._command("u", "SATMODE")) != ["0"]
        return True

    def uplink_access(self) -> AbstractContextManager[None]:
        return self._uplink_selected() if self._selects_itself else nullcontext()

    def frequency_hz(self, link: Link) -> int:
        with self._access(link):
            return round(self._hamlib.numbers(self._command(self._letter(link, "f", "i")))[0])

    def tune(self, link: Link, frequency_hz: int) -> None:
        with self._access(link):
            self._hamlib.set(self._command(self._letter(link, "F", "I"), str(frequency_hz)))

    def set_mode(self, link: Link, mode: str) -> None:
        mode = mode.upper()
        with self._access(link):
            read, letter = self._command(self._letter(link, "m", "x")), self._letter(link, "M", "X")
            before = self._hamlib.mode(read)
            if before == mode:
                return
            # A passband of -1 keeps the filter, but gqrx takes it for a width. With it, Hamlib
            # 4.6 and 4.7 send an Icom a filter that does not exist, and hide the refusal.
            for passband in (0,) if self._hamlib.is_imitation else (-1, 0):
                self._hamlib.set(self._command(letter, f"{mode} {passband}"))
                if not self._backend or before is None or self._hamlib.mode(read) != before:
                    return
        raise DeviceRefusal(f"it stays in {before}")

    def set_tone(self, tone_hz: float | None) -> None:
        has_two_vfos = self._layout in ("duplex", "split")
        must_select = self._selects_itself or (has_two_vfos and not self._names_vfo)
        vfo = self._vfo_name("uplink") if has_two_vfos and not must_select else ""
        with self._uplink_selected() if must_select else nullcontext():
            # On an Icom this would end split, which excludes a shift anyway.
            if self._layout == "split" and self._is_yaesu:
                self._cancel_repeater_shift(vfo)
            if tone_hz:
                self._hamlib.set(self._command("C", str(round(tone_hz * 10)), vfo))
            self._hamlib.set(self._command("U", f"TONE {int(bool(tone_hz))}", vfo))

    def is_keyed(self) -> bool:
        return self._hamlib.numbers(self._command("t"))[0] != 0

    def close(self) -> None:
        self._hamlib.close()

    @property
    def _is_yaesu(self) -> bool:
        return self._backend is not None and self._backend.model in _YAESU_MODELS

    @property
    def _selects_itself(self) -> bool:
        """Whether this driver selects the uplink's VFO, in place of Hamlib's split commands.

        From 4.6 on, those leave Sub selected on an IC-9100 or IC-910, and toggle satellite mode.
        They change an FT-817's VFO four times for one frequency, and in 4.5 fail on an FT-897.
        """
        if self._layout == "split":
            return self._backend is not None and self.selects_uplink_vfo
        return self._layout == "duplex" and self.has_satellite_mode

    def _refresh_hamlibs_state(self) -> None:
        """Make Hamlib forget a split that it has set, or it will not send it to the radio again."""
        if self._backend and self._backend.model == _IC_910 and self._layout == "split":
            # From 4.6 on, Hamlib goes on taking VFO A and B for Main and Sub after satellite mode
            # has ended. Setting a split mode ends that, and this order leaves Main selected.
            with suppress(DeviceRefusal):
                mode = self._hamlib.mode(self._command("m")) or "FM"
                self._hamlib.set(self._command("S", "1 VFOA"))
                self._hamlib.set(self._command("X", f"{mode} 0"))
            # It cannot read this radio's split.
            with suppress(DeviceRefusal):
                self._hamlib.set(self._command("S", "0 VFOA"))
        elif self._backend:
            self._hamlib.is_split(self._command("s"))

    def _cancel_repeater_shift(self, vfo: str = "") -> None:
        """With a shift left on, the radio transmits that far from its dial."""
        with suppress(DeviceRefusal):
            self._hamlib.set(self._command("R", "None", vfo))

    def _access(self, link: Link) -> AbstractContextManager[None]:
        return self.uplink_access() if link == "uplink" else nullcontext()

    @contextmanager
    def _uplink_selected(self) -> Iterator[None]:
        if self._is_uplink_selected:
            yield
            return
        self._select("uplink")
        self._is_uplink_selected = True
        try:
            yield
        except DeviceRefusal:
            self._select("downlink")
            raise
        finally:
            self._is_uplink_selected = False
        # After any other error the link is reopened, and `arrange` selects the downlink.
        self._select("downlink")

    def _select(self, link: Link) -> None:
        if self._backend and not self._backend.can_set_vfo:
            self._hamlib.set(self._command("G", "TOGGLE"))
        else:
            self._hamlib.set(f"V {self._vfo_name(link)}")
        if self._is_yaesu:
            time.sleep(_YAESU_CACHE_S)

    def _vfo_name(self, link: Link) -> str:
        names = ("Main", "Sub") if self._layout == "duplex" else ("VFOA", "VFOB")
        return names[link == "uplink"]

    def _letter(self, link: Link, for_selected_vfo: str, for_split_vfo: str) -> str:
        is_other_vfo = link == "uplink" and self._layout in ("duplex", "split")
        return for_split_vfo if is_other_vfo and not self._is_uplink_selected else for_selected_vfo

    def _command(self, letter: str, arguments: str = "", vfo: str = "") -> str:
        words = letter, (vfo or "currVFO") if self._names_vfo else "", arguments
        return " ".join(filter(None, words))


class Sdr(RadioDriver):
    """Only the commands that gqrx and SDR++ have in common."""

    def __init__(self, link: SdrLink) -> None:
        self._hamlib = RigctlSocket(link.host, link.tcp_port, link.timeout_s)

    def arrange(self, layout: Layout, frequency_hz: int) -> None:
        self.tune("downlink", frequency_hz)

    def frequency_hz(self, link: Link) -> int:
        return round(self._hamlib.numbers("f")[0])

    def tune(self, link: Link, frequency_hz: int) -> None:
        self._hamlib.set(f"F {frequency_hz}")

    def set_mode(self, link: Link, mode: str) -> None:
        # Setting it resets the filter, so the same mode is not set again.
        if self._hamlib.mode("m") != mode.upper():
            # SDRangel takes 0 for a width, as gqrx does -1.
            self._hamlib.set(f"M {mode.upper()} {-1 if self._hamlib.has_one_line_mode else 0}")

    def record(self, on: bool) -> None:
        self._hamlib.set("AOS" if on else "LOS")

    def close(self) -> None:
        self._hamlib.close()
