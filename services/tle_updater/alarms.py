"""What tle-updater has to tell a person."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from groundlink.messages import Alarm
from groundlink.times import from_unix
from tle_updater.queries import Query
from tle_updater.rules import Standing

# A whole catalogue always holds some stale sets; past this many they share one alarm.
_MOST_SINGLE_ALARMS = 20


def feed_alarms(standings: Iterable[tuple[Query, Standing]]) -> Iterator[Alarm]:
    for query, standing in standings:
        if standing.halted:
            text = (
                f"{query.key} is halted: {standing.problem}. The last good elements stay in use. "
                "Mend the cause, then run `groundlink feeds resume`."
            )
            yield Alarm(key=f"feed/{query.key}", text=text, severity="error")
        elif standing.problem:
            named = standing.problem.startswith(query.key)
            text = standing.problem if named else f"{query.key}: {standing.problem}"
            yield Alarm(key=f"feed/{query.key}", text=text)


def element_alarms(
    epochs_s: Mapping[int, float], awaited: Collection[int], now_s: float, stale_after_days: float
) -> Iterator[Alarm]:
    """`awaited` are the listed satellites that the feeds have had their chance to bring."""
    for number in sorted(set(awaited) - set(epochs_s)):
        text = (
            f"No feed has brought elements for satellite {number}. Check its number and the feeds."
        )
        yield Alarm(key=f"elements/{number}", text=text, severity="error", norad_id=number)
    stale = sorted(
        n for n, epoch_s in epochs_s.items() if now_s - epoch_s > stale_after_days * 86_400
    )
    age = f"over {stale_after_days:g} days old"
    if len(stale) > _MOST_SINGLE_ALARMS:
        text = f"The elements of {len(stale)} satellites are {age}, among them {stale[0]}."
        yield Alarm(key="elements/stale", text=text)
        return
    for number in stale:
        day = f"{from_unix(epochs_s[number]):%Y-%m-%d}"
        text = f"The elements of satellite {number} are {age}: their epoch is {day}."
        yield Alarm(key=f"elements/{number}", text=text, norad_id=number)
