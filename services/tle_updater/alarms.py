"""What tle-updater has to tell a person."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Literal

from groundlink.messages import Alarm
from groundlink.orbit.earth import DAY_S
from groundlink.satellite import Satellite
from groundlink.times import brief, from_unix
from tle_updater.choice import COMMAND, Choice
from tle_updater.feed_problems import held_back_text
from tle_updater.queries import Query
from tle_updater.rules import Standing
from tle_updater.updater import Updater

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


def transponder_alarms(updater: Updater, satellite: Satellite, wanted: str) -> Iterator[Alarm]:
    """Yield an alarm if a satellite lacks the transponder that is to be tuned."""
    if wanted and (problem := updater.assignment().choice_problem(satellite)):
        number = satellite.norad_id
        text = f"{updater.label(number)} {problem}"
        yield Alarm(key=f"transponder/{number}/", text=text, norad_id=number)


def element_alarms(
    updater: Updater, followed: Mapping[int, Choice], now_s: float
) -> Iterator[Alarm]:
    """Yield the alarms about the element sets of the followed satellites."""
    label, stale_after_days = updater.label, updater.config.elements.stale_after_days
    for number in sorted(updater.listed - followed.keys()) if updater.has_tried_every_feed else ():
        text = f"No feed has brought elements for {label(number)}. Check its number and the feeds."
        yield Alarm(key=f"elements/{number}", text=text, severity="error", norad_id=number)
    stale, unsupplied, ahead, unusable = [], [], [], []
    stale_before_s = now_s - stale_after_days * DAY_S
    for number, choice in followed.items():
        if not choice.sets:
            unusable.append(number)
        elif choice.sets[0].epoch_s < stale_before_s:
            stale.append(number)
        if choice.supply != "supplied":
            unsupplied.append(number)
        # A feed's own alarm tells of the sets that are held back from it.
        if choice.far_ahead or (
            choice.held_back and any(row.origin == COMMAND for row in choice.held_back)
        ):
            ahead.append(number)

    def alarms(
        kind: str, numbers: Sequence[int], text_of: Callable[[int], str], shared: str
    ) -> Iterator[Alarm]:
        if len(numbers) > _MOST_SINGLE_ALARMS:
            text = f"{len(numbers)} satellites {shared}. One is {label(min(numbers))}."
            yield Alarm(key=f"elements/{kind}", text=text, severity=_severity(kind))
            return
        for number in sorted(numbers):
            key = f"elements/{number}" if kind == "stale" else f"elements/{number}/{kind}"
            yield Alarm(key=key, text=text_of(number), severity=_severity(kind), norad_id=number)

    def stale_text(number: int) -> str:
        day = f"{from_unix(followed[number].sets[0].epoch_s):%Y-%m-%d}"
        return f"The elements of {label(number)} are {age}: their epoch is {day}."

    age = f"over {stale_after_days:g} days old"
    yield from alarms("stale", stale, stale_text, f"have elements that are {age}")
    yield from alarms(
        "vanished",
        unsupplied,
        lambda number: _unsupplied_text(updater, number, followed[number]),
        "are no longer in any feed. Those that are not listed go when their elements are stale",
    )
    yield from alarms(
        "ahead",
        ahead,
        lambda number: _ahead_text(label(number), number, followed[number]),
        "have element sets that are dated far ahead, so the clock may be behind",
    )
    yield from alarms(
        "unusable",
        unusable,
        lambda number: f"No element set of {label(number)} can be used: {_why(followed[number])}.",
        "have no element set that can be used; check the clock",
    )


def _severity(kind: str) -> Literal["warning", "error"]:
    return "error" if kind == "unusable" else "warning"


def _why(choice: Choice) -> str:
    if choice.held_back:
        return f"there is one, but {held_back_text(choice.held_back[0])}"
    return "all are withdrawn. Send another, or run `groundlink feeds withdraw --undo`"


def _unsupplied_text(updater: Updater, number: int, choice: Choice) -> str:
    label, expiry_s = updater.label(number), updater.expiry_s(number, choice)
    if choice.last_seen:
        cause = f"The feed {choice.last_seen.origin} no longer holds {label}"
    else:
        cause = f"No configured feed holds {label} any more"
    if expiry_s is None:
        return f"{cause}. It is booked on its last elements until it is unfollowed."
    return (
        f"{cause}. It is booked on its last elements until {brief(from_unix(expiry_s))} UTC, and "
        "then dropped. Follow it by name to keep it."
    )


def _ahead_text(label: str, number: int, choice: Choice) -> str:
    stored = choice.far_ahead or next(row for row in choice.held_back if row.origin == COMMAND)
    epoch = f"{from_unix(stored.epoch_s):%Y-%m-%dT%H:%M:%SZ}"
    origin = "a command" if stored.origin == COMMAND else stored.origin
    is_in_use = choice.sets[:1] == (stored,)
    effect = "is in use for want of another" if is_in_use else "is not used before then"
    return (
        f"An element set of {label} from {origin} "
        f"is dated far ahead, {epoch}, and {effect}. Check the clock. If the set is wrong, mend it "
        f"or run `groundlink feeds withdraw --satellite {number} --epoch {epoch}`."
    )
