"""The operator's desk at one station: switches, overrides and offsets, all kept over a restart."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any, Literal

from antenna_controller.equipment import Equipment
from antenna_controller.overrides import Configured, Overrides
from antenna_controller.pointing.limits import Position, is_allowed
from antenna_controller.rotator_loop import RotatorLoop
from antenna_controller.siting import changed, sited
from groundlink.bands import common_link
from groundlink.clock import wall_s
from groundlink.messages import (
    Booking,
    Engage,
    Interlock,
    Park,
    Point,
    Release,
    SatelliteState,
    SetSite,
    StationState,
    Stop,
    Switches,
    Track,
    TrackNow,
    Tune,
)
from groundlink.messages.state import booking_for
from groundlink.orders import Closure
from groundlink.passes import find_contacts
from groundlink.runtime import Refusal, Runtime
from groundlink.runtime.store import Store
from groundlink.satellite import Satellite, Transponder
from groundlink.times import brief

TABLES = "CREATE TABLE desks (station TEXT PRIMARY KEY, desk TEXT)"

_OFFSETS = ("downlink_offset_hz", "uplink_offset_hz")
_OPTIONS = ("correction", "follow_dial", "locked")


def stored_overrides(store: Store, station: str) -> Overrides:
    rows = store.execute("SELECT desk FROM desks WHERE station = ?", station)
    return Overrides.model_validate_json(rows[0][0]) if rows else Overrides()


def closed_text(closure: Closure) -> str:
    """A closure as the end of a sentence that starts with "the station is"."""
    reason = f" ({closure.reason})" if closure.reason else ""
    return f"closed until {brief(closure.end)} UTC{reason}"


def _next_revision(revision: int) -> int:
    return max(revision + 1, round(wall_s() * 1000))


def _offset_names(transponder: Transponder) -> list[str]:
    """Return the names that a transponder's offsets may be stored under, the present one first.

    Version 0.1.0 stored them under the listed name, which several transponders may share.
    """
    unnamed = f"{transponder.downlink_hz} {transponder.uplink_hz}"
    names = (transponder.id, transponder.name, transponder.listed_name or unnamed)
    return list(dict.fromkeys(filter(None, names)))


class Desk:
    def __init__(
        self, runtime: Runtime, equipment: Equipment, interlock: Interlock | None = None
    ) -> None:
        """`interlock` is the copy that is kept outside the store, and may be newer."""
        self._runtime, self._equipment = runtime, equipment
        self.configured = equipment.config
        self._stored = stored_overrides(runtime.store, equipment.config.name)
        newest = self._stored.with_interlock(interlock or Interlock())
        self._saved = newest.after_edits(self.configured)
        self.devices_hash = Configured.of(self.configured).devices
        self._tuned_for: tuple[str, str] | None = None
        # Offsets under an older name would return if zeros were not stored over them.
        self._has_older_offsets = False
        self.scheduled: Sequence[Booking] = ()
        equipment.config = sited(self.configured, self._saved.siting)
        equipment.tuner.change(**self._saved.options)
        self._change()

    @property
    def interlock(self) -> Interlock:
        return self._saved.interlock

    def hold(self, interlock: Interlock) -> None:
        """Take a stop or a disengagement that is newer than any known here. None is lifted."""
        self._saved = self._saved.with_holds_of(interlock)
        self._change()

    def park_afterwards(self) -> None:
        """Send the rotator to its park position once the present pass is over."""
        switches = self._equipment.switches
        if self._saved.rest != "park" and switches.engaged and not switches.stopped:
            self._change(rest="park")

    @property
    def requested(self) -> Booking | None:
        return self._saved.extra

    def bookings(self) -> list[Booking]:
        """The schedule, as the operator has overridden it."""
        saved, extra = self._saved, self._saved.extra
        bookings = [
            one
            for one in self.scheduled
            if not extra or one.end <= extra.start or one.start >= extra.end
        ]
        return [
            one.model_copy(update={"transponder": saved.transponders[one.id]})
            if one.id in saved.transponders
            else one
            for one in sorted([*bookings, *filter(None, [extra])], key=lambda one: one.start)
        ]

    def is_own(self, booking: Booking) -> bool:
        """Whether radio-doppler does not know of this booking as it now stands."""
        extra = self._saved.extra
        return booking.id in self._saved.transponders or (
            extra is not None and booking.id == extra.id
        )

    def tune_for(self, booking: Booking | None) -> None:
        """Put the last transponder's offsets away, and bring out this one's."""
        tuner, transponder = self._equipment.tuner, booking.transponder if booking else None
        wanted, keys = None, []
        if booking and transponder:
            radios = ",".join(radio.name for radio in self._equipment.radios)
            keys = [f"{radios}/{booking.norad_id}/{name}" for name in _offset_names(transponder)]
            wanted = booking.id, keys[0]
        if wanted != self._tuned_for:
            self._note_tuning()
            stored = self._saved.offsets_hz
            self._tuned_for = wanted
            self._has_older_offsets = any(key in stored for key in keys[1:])
            offsets_hz = next((stored[key] for key in keys if key in stored), (0.0, 0.0))
            position_hz = self._saved.positions_hz.get("/".join(wanted or ()), 0.0)
            tuner.change(
                passband_position_hz=position_hz, **dict(zip(_OFFSETS, offsets_hz, strict=True))
            )

    def look_after(self) -> None:
        """Latch a rotator's fault as a stop, and store what has changed."""
        rotator = self._equipment.rotator
        if rotator and rotator.fault:
            self.latch(f"the rotator is not following: {rotator.fault}")
            rotator.fault = ""
        if rotator and rotator.rest_deg and rotator.rest_deg == rotator.given_up_deg:
            self._change(rest=None)
        self._note_tuning()
        self.save()

    def save(self) -> None:
        if self._saved != self._stored:
            row = self._equipment.config.name, self._saved.model_dump_json()
            self._runtime.store.execute("REPLACE INTO desks VALUES (?, ?)", *row)
            self._stored = self._saved

    def forget_stored(self) -> None:
        """After a rollback, the store may lack what was last saved."""
        self._stored = Overrides(stopped="unknown")

    def stop(self, _: Stop) -> str:
        self.latch(self._saved.stopped or "an operator stopped it")
        if not self._equipment.rotator:
            return "Stopped. The station has no rotator, and its radios carry on."
        return "Stopped. Nothing moves the rotator until it is released."

    def release(self, _: Release) -> str:
        self._change(stopped="", stop_revision=_next_revision(self._saved.stop_revision))
        return f"Released.{self._hindrance() or ' The rotator follows the schedule again.'}"

    def engage(self, command: Engage) -> str:
        revision = _next_revision(self._saved.engage_revision)
        rest = self._saved.rest if command.on and self._equipment.switches.engaged else None
        self._change(engaged=command.on, engage_revision=revision, rest=rest)
        if command.on and self._saved.stopped:
            return "Engaged, but the rotator stays stopped until it is released."
        if command.on:
            return f"Engaged.{self._hindrance()}"
        return "Disengaged: the devices are only read."

    def track(self, command: Track) -> str:
        if command.on:
            self._change(tracking=True)
            return f"Following the schedule.{self._hindrance()}"
        self._change(tracking=False, extra=None, rest=None)
        return "Tracking is off."

    def point(self, command: Point) -> str:
        position_deg = command.azimuth_deg, command.elevation_deg
        return self._go_to(position_deg, position_deg)

    def park(self, _: Park) -> str:
        if (park_deg := self._rotator().config.park_deg) is None:
            raise Refusal("the rotator has no park_deg in its configuration")
        return self._go_to(park_deg, "park")

    def track_now(self, command: TrackNow) -> str:
        satellite, now = command.satellite, self._runtime.clock.now()
        for one in () if satellite else self.scheduled:
            if one.norad_id == command.norad_id:
                satellite = Satellite(
                    elements=one.elements, transponders=tuple(filter(None, [one.transponder]))
                )
        if satellite is None:
            raise Refusal(f"the station has no elements for {command.norad_id}; send the satellite")
        booking = self._next_pass(satellite)
        booking = booking.model_copy(update={"id": f"{booking.id}-by-hand-{now:%H%M%S}"})
        for closure in self._equipment.closures:
            if closure.start < booking.end and booking.start < closure.end:
                raise Refusal(f"during that pass the station is {closed_text(closure)}")
        follows = bool(command.follows_updates or not command.satellite)
        self._change(tracking=True, extra=booking, extra_follows_updates=follows)
        text = f"Following {booking.name} from {brief(booking.start)} UTC."
        if satellite.transponders and not common_link(satellite, self._equipment.config)[0]:
            text += " None of its transponders is in the station's bands."
        return text + self._hindrance()

    def follows(self, satellite_key: str) -> bool:
        """Whether news of this satellite would change a pass that the operator has asked for."""
        extra = self._saved.extra
        is_coming = extra and extra.end > self._runtime.clock.now()
        is_its = extra and str(extra.norad_id) == satellite_key
        return bool(is_coming and is_its and self._saved.extra_follows_updates)

    def take_satellite(self, state: SatelliteState) -> None:
        """Fly the requested pass on the satellite's newest elements, or end it if it is gone."""
        old, new = self._saved.extra, None
        if not (old and self.follows(state.key)):
            return
        with suppress(Refusal):
            new = None if state.removed else self._next_pass(state.satellite)
        if new and (new.elements, new.transponder) == (old.elements, old.transponder):
            return
        if new and new.overlaps(old):
            start = old.start if old.start <= self._runtime.clock.now() else new.start
            self._change(extra=new.model_copy(update={"id": old.id, "start": start}))
        else:
            self._change(extra=None)

    def _next_pass(self, satellite: Satellite) -> Booking:
        now = self._runtime.clock.now()
        contacts, failures = find_contacts(
            [satellite], [self._equipment.config], now, now + timedelta(days=1)
        )
        whole = [contact for contact in contacts if contact.duration_s > 1]
        if not whole:
            raise Refusal(str(failures[0]) if failures else "it does not rise within a day")
        usable, _ = common_link(satellite, self._equipment.config)
        transponder = usable or satellite.transponder
        return booking_for(whole[0], satellite).model_copy(update={"transponder": transponder})

    def set_site(self, command: SetSite) -> str:
        siting = changed(self.configured, self._saved.siting, command)
        site = sited(self.configured, siting)
        self._runtime.outbox.put_state(StationState(station=site.public()))
        self._equipment.config = site
        self._change(siting=siting)
        return (
            f"{site.name} is at {site.latitude_deg:g}, {site.longitude_deg:g}, "
            f"{site.altitude_m:g} m, and sees down to {site.min_elevation_deg:g} degrees"
            f"{' or its skyline' if site.horizon_deg else ''}."
        )

    def tune(self, command: Tune) -> str:
        given, flight = (
            {k: v for k, v in command if v is not None and k != "station"},
            self._equipment.flight,
        )
        if not self._equipment.radios:
            raise Refusal("the station has no radio")
        if set(given) - set(_OPTIONS) and not flight:
            raise Refusal("no pass is under way or being prepared")
        if flight:
            transponder = given.pop("transponder", flight.booking.transponder)
            half_hz = transponder.passband_hz / 2 if transponder else 0
            if abs(command.passband_position_hz or 0) > half_hz:
                raise Refusal(f"the passband reaches {half_hz:.0f} Hz either side of its centre")
            if command.transponder:
                self._change(transponders={flight.booking.id: transponder})
                self.tune_for(flight.booking.model_copy(update={"transponder": transponder}))
        self._change(options=self._saved.options | {k: given[k] for k in _OPTIONS if k in given})
        self._equipment.tuner.change(**given)
        self._note_tuning()
        state = self._equipment.tuner.state
        return ", ".join(f"{k} {round(v) if isinstance(v, float) else v}" for k, v in state)

    def _rotator(self) -> RotatorLoop:
        if self._equipment.rotator is None:
            raise Refusal("the station has no rotator")
        return self._equipment.rotator

    def _go_to(self, position_deg: Position, rest: Literal["park"] | Position) -> str:
        config, switches = self._rotator().config, self._equipment.switches
        if switches.stopped:
            raise Refusal(f"the rotator is stopped, because {switches.stopped}; release it first")
        if not switches.engaged:
            raise Refusal("the station is disengaged; engage it first")
        if closure := self._equipment.closure():
            raise Refusal(f"the station is {closed_text(closure)}")
        if self._rotator().is_unreachable:
            raise Refusal("the rotator cannot be reached")
        if not is_allowed(config, position_deg):
            (left, right), (low, high) = config.azimuth_range_deg, config.elevation_range_deg
            zones = ", outside its keep-out zones" if config.keep_out else ""
            raise Refusal(
                f"the rotator may go from {left:g} to {right:g} and {low:g} to {high:g}{zones}"
            )
        self._change(tracking=False, extra=None, rest=rest)
        self._rotator().given_up_deg = None
        return (
            f"Going to {position_deg[0]:g}, {position_deg[1]:g}. Tracking is off until switched on."
        )

    def _hindrance(self) -> str:
        """A sentence on what keeps the antenna from tracking now; empty if nothing does."""
        switches, rotator = self._equipment.switches, self._equipment.rotator
        if switches.stopped:
            return " The rotator is stopped."
        if not switches.engaged:
            return " The station is disengaged."
        if closure := self._equipment.closure():
            return f" The station is {closed_text(closure)}."
        if rotator and rotator.is_unreachable:
            return " The rotator cannot be reached."
        return "" if switches.tracking else " Tracking is off."

    def latch(self, reason: str) -> None:
        """Stop the rotator until a person releases it."""
        revision = _next_revision(self._saved.stop_revision)
        self._change(stopped=reason, stop_revision=revision, rest=None)

    def _note_tuning(self) -> None:
        state = self._equipment.tuner.state
        if self._tuned_for:
            key, offsets_hz = self._tuned_for[1], (state.downlink_offset_hz, state.uplink_offset_hz)
            others = {name: hz for name, hz in self._saved.offsets_hz.items() if name != key}
            is_needed = any(offsets_hz) or self._has_older_offsets
            remembered = others | ({key: offsets_hz} if is_needed else {})
            positions_hz = {"/".join(self._tuned_for): state.passband_position_hz}
            self._saved = self._saved.model_copy(
                update={"offsets_hz": remembered, "positions_hz": positions_hz}
            )

    def _change(self, **fields: Any) -> None:
        """The devices hear of it first: a stop must work even when the disk does not."""
        saved = self._saved = self._saved.model_copy(update=fields)
        engaged = self._equipment.config.engaged if saved.engaged is None else saved.engaged
        if rotator := self._equipment.rotator:
            rotator.rest_deg = rotator.config.park_deg if saved.rest == "park" else saved.rest
        self._equipment.switch(
            Switches(engaged=engaged, tracking=saved.tracking, stopped=saved.stopped)
        )
