"""The alarms that stand, and who has acknowledged each."""

from typing import Literal

from groundlink.messages import Alarm, Message, StationState
from groundlink.model import Model, UtcTime
from groundlink.runtime.store import Store
from operator_console.world import World

TABLES = "CREATE TABLE board (service TEXT, key TEXT, shown TEXT, PRIMARY KEY (service, key))"

_CONTROLLER = "antenna-controller"


class ShownAlarm(Model):
    service: str
    key: str
    text: str
    severity: Literal["warning", "error"]
    # Unknown for one that began before the console was listening.
    since: UtcTime | None = None
    acknowledged_by: str = ""
    station: str | None = None
    # It tells of something that happened, and stands until it is acknowledged.
    is_momentary: bool = False


class AlarmBoard:
    """Events raise and clear alarms, and heartbeats make up for events that were never heard.

    Some alarms tell of a moment and are never cleared. They go once they are acknowledged.
    """

    def __init__(self, store: Store, world: World) -> None:
        self._store, self._world = store, world
        # The alarms that their services did not list at the last look.
        self._doubted: set[tuple[str, str]] = set()

    def take(self, message: Message[Alarm]) -> None:
        alarm = message.body
        if alarm.active:
            self._keep(_shown(message.source, alarm).model_copy(update={"since": message.time}))
        else:
            self._drop(message.source, alarm.key)
            self._world.forget_alarm(message.source, alarm.key)

    def standing(self) -> list[ShownAlarm]:
        """The most pressing first."""
        return sorted(
            (self._in_heartbeats() | self._stored()).values(),
            key=lambda one: (bool(one.acknowledged_by), one.severity, one.service, one.key),
        )

    def acknowledge(self, service: str, key: str, sender: str) -> ShownAlarm | None:
        with self._store.transaction():
            if found := (self._in_heartbeats() | self._stored()).get((service, key)):
                self._keep(found.model_copy(update={"acknowledged_by": sender}))
        return found

    def tidy(self) -> None:
        """Drop each alarm that twice running was not among its service's own.

        A service that has lost its store, or a station that is gone, never sends the end of one.
        """
        beats = [heard.beat for heard in self._world.heard()]
        listed = self._in_heartbeats().keys() | {
            (beat.service, key) for beat in beats for key in beat.more_alarm_keys
        }
        complete = {beat.service for beat in beats} - {
            beat.service
            for beat in beats
            if beat.alarm_count > len(beat.alarms) + len(beat.more_alarm_keys)
        }
        stations = {state.key for state in self._world.all(StationState)}
        unheard = stations - {name for beat in beats for name in beat.stations}

        def is_over(alarm: ShownAlarm) -> bool:
            if alarm.is_momentary:
                return bool(alarm.acknowledged_by)
            if alarm.service == _CONTROLLER and alarm.station:
                if alarm.station in unheard:
                    return False
                if alarm.station not in stations:
                    return True
            return alarm.service in complete

        over = {name for name, shown in self._stored().items() if is_over(shown)} - listed
        for name in over & self._doubted:
            self._drop(*name)
        self._doubted = over

    def _stored(self) -> dict[tuple[str, str], ShownAlarm]:
        rows = self._store.execute("SELECT * FROM board")
        return {(service, key): ShownAlarm.model_validate_json(one) for service, key, one in rows}

    def _in_heartbeats(self) -> dict[tuple[str, str], ShownAlarm]:
        return {
            (beat.service, alarm.key): _shown(beat.service, alarm)
            for beat, _ in self._world.heard()
            for alarm in beat.alarms
        }

    def _keep(self, alarm: ShownAlarm) -> None:
        row = alarm.service, alarm.key, alarm.model_dump_json()
        self._store.execute("REPLACE INTO board VALUES (?, ?, ?)", *row)

    def _drop(self, service: str, key: str) -> None:
        self._store.execute("DELETE FROM board WHERE service = ? AND key = ?", service, key)


def _shown(service: str, alarm: Alarm) -> ShownAlarm:
    return ShownAlarm(
        service=service,
        key=alarm.key,
        **alarm.model_dump(include={"text", "severity", "station", "is_momentary"}),
    )
