"""What operators have set at a station, and which of it an edit to the configuration ends."""

import hashlib
from typing import Any, Literal

from pydantic import Field

from antenna_controller.pointing.limits import Position, is_allowed
from antenna_controller.siting import Siting, is_in_force
from groundlink.config.devices import RadioConfig, RotatorConfig, StationConfig
from groundlink.messages import Booking, Interlock
from groundlink.model import Model
from groundlink.satellite import Transponder


class Configured(Model):
    """The parts of a station's configuration that an operator can override."""

    engaged: bool
    # A hash of the devices' links.
    devices: str
    tuning: dict[str, Any]

    @classmethod
    def of(cls, config: StationConfig) -> "Configured":
        devices: list[RotatorConfig | RadioConfig] = [
            *filter(None, [config.rotator]),
            *config.radios,
        ]
        links = [[link.model_dump_json() for link in device.links] for device in devices]
        return cls(
            engaged=config.engaged,
            devices=hashlib.sha256(str(links).encode()).hexdigest()[:16],
            tuning=config.tuning.model_dump(),
        )


class Overrides(Model):
    """All that is kept over a restart."""

    # None until the operator has set it, so that the configuration decides.
    engaged: bool | None = None
    tracking: bool = True
    stopped: str = ""
    stop_revision: int = 0
    engage_revision: int = 0
    options: dict[str, Any] = Field(default_factory=dict)
    # A pass that the operator asked for, and another transponder for one booking.
    extra: Booking | None = None
    extra_follows_updates: bool = False
    transponders: dict[str, Transponder] = Field(default_factory=dict)
    # By radios, satellite and transponder; and the place in the passband, by booking.
    offsets_hz: dict[str, tuple[float, float]] = Field(default_factory=dict)
    positions_hz: dict[str, float] = Field(default_factory=dict)
    siting: Siting | None = None
    # Where the rotator belongs while there is no pass.
    rest: Literal["park"] | Position | None = None
    # What the configuration said when these were last in force.
    configured: Configured | None = None

    @property
    def interlock(self) -> Interlock:
        return Interlock(
            stopped=self.stopped,
            stop_revision=self.stop_revision,
            is_disengaged=self.engaged is False,
            engage_revision=self.engage_revision,
        )

    def with_interlock(self, interlock: Interlock) -> "Overrides":
        """With the stop and the disengagement of the interlock, where those are newer."""
        newest = self.interlock.merged(interlock)
        changes = newest.model_dump(include={"stopped", "stop_revision", "engage_revision"})
        if (newest.engage_revision, newest.is_disengaged) != (
            self.engage_revision,
            self.engaged is False,
        ):
            changes["engaged"] = False if newest.is_disengaged else None
        if newest.stopped or newest.is_disengaged:
            changes["rest"] = None
        return self.model_copy(update=changes)

    def with_holds_of(self, interlock: Interlock) -> "Overrides":
        """Like `with_interlock`, but a stop or a disengagement is never lifted."""
        kept: dict[str, Any] = {}
        if self.stopped and not interlock.stopped and interlock.stop_revision > self.stop_revision:
            kept["stop_revision"] = interlock.stop_revision + 1
        is_lifted = self.engaged is False and not interlock.is_disengaged
        if is_lifted and interlock.engage_revision > self.engage_revision:
            kept["engage_revision"] = interlock.engage_revision + 1
        return self.model_copy(update=kept).with_interlock(interlock)

    def after_edits(self, config: StationConfig) -> "Overrides":
        """Without the overrides of whatever has been edited since they were made."""
        now = Configured.of(config)
        before = self.configured or now
        has_other_devices = before.devices != now.devices
        changes: dict[str, Any] = {
            "configured": now,
            "options": {
                key: value
                for key, value in self.options.items()
                if before.tuning.get(key) == now.tuning.get(key)
            },
        }
        # Leave to move one device is no leave to move another.
        if before.engaged != now.engaged or (self.engaged and has_other_devices):
            changes["engaged"] = None
            if self.engaged is not None:
                changes["engage_revision"] = self.engage_revision + 1
        if self.siting and not is_in_force(config, self.siting):
            changes["siting"] = None
        is_barred = isinstance(self.rest, tuple) and not (
            config.rotator and is_allowed(config.rotator, self.rest)
        )
        if has_other_devices or is_barred:
            changes["rest"] = None
        return self.model_copy(update=changes)
