"""Finds a chosen transponder again after its feed has changed."""

from collections.abc import Sequence

from groundlink.satellite import Transponder
from groundlink.transponder_choice import is_same_frequency


def successor(before: Transponder, transponders: Sequence[Transponder]) -> Transponder | None:
    """Return what has become of a transponder, or None if it is no longer listed.

    It is known by its id, or else by its frequencies and modes, or by a name that was and is its
    alone.
    """
    alike = [
        transponder
        for transponder in transponders
        if is_same_frequency(before.downlink_hz, transponder.downlink_hz)
        and is_same_frequency(before.uplink_hz, transponder.uplink_hz)
        and before.downlink_mode == transponder.downlink_mode
        and before.uplink_mode == transponder.uplink_mode
    ]
    alike.sort(key=lambda transponder: _distance_hz(before, transponder))
    candidates = (
        *(t for t in transponders if before.id and t.id == before.id),
        *(t for t in alike if t.listed_name == before.listed_name),
        *(t for t in transponders if before.shared_name is None and t.name == before.name),
        # Without ids, a new name on the same frequencies is taken for a renaming.
        *(t for t in alike if not (before.id and t.id)),
    )
    return candidates[0] if candidates else None


def _distance_hz(first: Transponder, second: Transponder) -> float:
    down_hz = (first.downlink_hz or 0) - (second.downlink_hz or 0)
    return abs(down_hz) + abs((first.uplink_hz or 0) - (second.uplink_hz or 0))
