"""The scheduler's alarms for stations that are silent or have nothing to do."""

import time
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from contact_scheduler.planning import Situation
from groundlink.messages import Alarm, Booking

# How long a schedule may be empty: between two plans, and while services are still starting.
_PATIENCE_S, _STARTING_S = 3.0, 30.0
# A station that has only these reasons for being idle is doing as it was asked.
_AS_ASKED = ("lost to", "closed", "booked by others", "no task needs it", "the satellite has its")


def silence_alarms(silent: Iterable[str]) -> list[Alarm]:
    text = (
        "Station {0} is silent, so its bookings are moved elsewhere where they can be. "
        "If it has gone for good, run `groundlink bookings retire`."
    )
    return [
        Alarm(key=f"silent/{name}", text=text.format(name), severity="error", station=name)
        for name in sorted(silent)
    ]


class IdleWatch:
    """Raises an alarm, with the cause, for each station whose schedule stays empty."""

    def __init__(self) -> None:
        self._causes: dict[str, str] = {}
        self._settled: Collection[str] = ()
        self._idle_since_s: dict[str, float] = {}

    def take_plan(
        self,
        situation: Situation,
        left_out: Mapping[str, Mapping[str, str]],
        settled: Collection[str],
    ) -> None:
        """Note why each station would be idle. `settled` are those of which all was heard."""
        self._settled = settled
        self._causes = {
            name: _cause(situation, reasons, name in settled) for name, reasons in left_out.items()
        }

    def alarms(
        self, stations: Sequence[str], coming: Sequence[Booking], has_stations: bool
    ) -> list[Alarm]:
        busy, now_s = {booking.station for booking in coming}, time.monotonic()
        texts = {
            name: f"Nothing is booked at {name}: {cause}."
            for name in stations
            if name not in busy
            and (cause := self._causes.get(name))
            and not (coming and cause.startswith(_AS_ASKED))
        }
        if not has_stations:
            texts[""] = "Nothing is booked: no station is known. Is antenna-controller running?"
        self._idle_since_s = {name: self._idle_since_s.get(name, now_s) for name in texts}
        return [
            Alarm(key=f"idle/{name}", text=texts[name], station=name or None)
            for name, since_s in self._idle_since_s.items()
            if now_s - since_s > (_PATIENCE_S if name in self._settled else _STARTING_S)
        ]


def _cause(situation: Situation, reasons: Mapping[str, str], is_settled: bool) -> str:
    if reasons:
        kinds = (
            "lost to other stations" if r.startswith("lost to") else r for r in reasons.values()
        )
        return Counter(kinds).most_common(1)[0][0]
    if not is_settled:
        return "no contacts have come from tle-updater and contact-calculator"
    if not situation.contacts:
        return "no satellite is followed"
    return f"no followed satellite rises there within {situation.settings.horizon_h:g} hours"
