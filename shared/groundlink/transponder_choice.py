"""Gives a satellite's transponders names that differ, and finds the one that a user means."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from groundlink.satellite import Transponder

# An oscillator's drift: 3.4 kHz at 137 MHz, where channels are 12.5 kHz apart.
_DRIFT = 25e-6
_UNITS_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FREQUENCY = r"(?P<number>\d{1,12}(?:[.,]\d+)?) ?(?P<unit>[kmg]?hz)?"
# "137.9", "LRPT 137.9" or "LRPT (137.900 MHz)".
_NAME_AND_FREQUENCY = re.compile(rf"(?:(?P<name>.*?) ?[ (])??{_FREQUENCY}\)?")


def is_same_frequency(first_hz: float | None, second_hz: float | None) -> bool:
    """Return whether two frequencies differ by no more than drift, or are both absent."""
    if first_hz is None or second_hz is None:
        return first_hz == second_hz
    return abs(first_hz - second_hz) <= _DRIFT * first_hz


def as_listed(transponder: Transponder) -> Transponder:
    """Return a transponder under its listed name and without its id, to compare it by."""
    update = {"name": transponder.listed_name, "shared_name": None, "id": ""}
    return transponder.model_copy(update=update)


def with_distinct_names(
    own: Sequence[Transponder], from_feeds: Sequence[Transponder]
) -> list[Transponder]:
    """Return a satellite's own transponders and then its feeds', with names that all differ.

    Repeats are merged. A shared name gains the frequency, and more where that is shared too, but
    the configuration keeps a name that it uses once. The names do not depend on the order.
    """
    unique: dict[Transponder, Transponder] = {}
    for transponder in (*own, *from_feeds):
        unique.setdefault(as_listed(transponder), transponder)
    own_listed = set(map(as_listed, own))
    by_name = defaultdict(list)
    for listed in unique:
        by_name[_folded(listed.name)].append(listed)
    names: dict[Transponder, str] = {}
    taken = set(by_name)
    for sharing in by_name.values():
        configured = own_listed.intersection(sharing)
        if len(sharing) == 1:
            continue
        counts = Counter(_folded(name) for listed in sharing for name in _longer_names(listed))
        for listed in sorted(sharing, key=lambda listed: listed.model_dump_json()):
            if configured == {listed}:
                continue
            longer = _longer_names(listed)
            free = [n for n in longer if counts[_folded(n)] == 1 and _folded(n) not in taken]
            numbered = (f"{longer[0]} #{number}" for number in range(1, len(unique) + 2))
            name = free[0] if free else next(n for n in numbered if _folded(n) not in taken)
            names[listed] = name
            taken.add(_folded(name))
    return [
        listed.model_copy(
            update={"id": given.id}
            | ({"name": names[listed], "shared_name": listed.name} if listed in names else {})
        )
        for listed, given in unique.items()
    ]


def _longer_names(transponder: Transponder) -> list[str]:
    """Return the names that may tell a transponder from its namesakes, shortest first."""
    down_hz, up_hz = transponder.downlink_hz, transponder.uplink_hz
    frequency = _megahertz(down_hz or up_hz or 0)
    modes = "/".join(filter(None, (transponder.downlink_mode, transponder.uplink_mode)))
    uplink = f"up {_megahertz(up_hz)}" if up_hz else "no uplink"
    details = [frequency, f"{frequency}, {modes or 'no mode'}", f"{frequency}, {uplink}"]
    details.append(f"{details[1]}, {uplink}")
    name = transponder.listed_name
    return [f"{name} ({detail})" if name else detail for detail in details]


def _megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.4f}".removesuffix("0") + " MHz"


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def find_transponder(transponders: Sequence[Transponder], wanted: str) -> Transponder | None:
    """Return the first transponder with this name or id, else this part of a name or frequency."""
    return next(_fitting(transponders, _folded(wanted)), None)


def _fitting(transponders: Sequence[Transponder], wanted: str) -> Iterator[Transponder]:
    """Yield the transponders that fit, best first."""
    yield from (t for t in transponders if wanted == _folded(t.name))
    yield from (t for t in transponders if wanted == _folded(t.listed_name))
    yield from (t for t in transponders if t.id and wanted == _folded(t.id))
    # A longer name holds after the namesakes have gone, or more have come.
    yield from (t for t in transponders if wanted in map(_folded, _longer_names(t)))
    yield from (t for t in transponders if wanted in _folded(t.listed_name))
    if match := _NAME_AND_FREQUENCY.fullmatch(wanted):
        name, number = match["name"] or "", float(match["number"].replace(",", "."))
        named = [t for t in transponders if name in _folded(t.listed_name)]
        # With no name given, this favours one that has none, and so no other way to be chosen.
        named.sort(key=lambda transponder: _folded(transponder.listed_name) != name)
        for unit in [match["unit"]] if match["unit"] else ["mhz", "khz", "hz"]:
            for link in ("downlink_hz", "uplink_hz"):
                yield from _nearest(named, link, number * _UNITS_HZ[unit])
    yield from (t for t in transponders if wanted in _folded(t.name))


def _nearest(
    transponders: Sequence[Transponder], link: str, wanted_hz: float
) -> Iterator[Transponder]:
    """Yield the transponders whose link is on a frequency or has it in its passband."""
    near = [
        (abs(link_hz - wanted_hz), position)
        for position, transponder in enumerate(transponders)
        if (link_hz := getattr(transponder, link))
        and abs(link_hz - wanted_hz) <= max(_DRIFT * link_hz, transponder.passband_hz / 2)
    ]
    return (transponders[position] for _, position in sorted(near))
