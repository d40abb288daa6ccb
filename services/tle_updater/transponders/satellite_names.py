"""Finds the satellite that a name in Doppler.sqf stands for.

A subject is what an entry is filed under: a catalogue number, or `name ` and the parts of a name,
spelt without case, spaces or hyphens and joined by `|`.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from groundlink.elements import ElementSet
from tle_updater.transponders.amateur_names import AMATEUR_NAMES

NAMED = "name "
_ROMAN = {"II": "2", "III": "3", "IV": "4"}
_SEPARATORS = r"[][()&/]"
_NO_SPACECRAFT = re.compile(r"\b(?:DEB|DEBRIS|R/B|AKM|PKM)\b", re.I)
_OSCAR_NUMBER = re.compile(r"[A-Z]O\d+")
# People list a satellite once for each use, as in "ISS APRS".
_USE = re.compile(r"(?:FM|SSB|CW|APRS|SSTV|VOICE|PACKET|REPEATER|LINEAR|BEACON|TLM|MODE[A-Z]+)+$")


def subjects(elements: ElementSet) -> list[str]:
    """What a file may call a satellite: `OSCAR 7 (AO-7)` is also 7530 and AO-07."""
    return [str(elements.norad_id), *name_subjects(elements.name)]


@lru_cache(maxsize=50_000)
def name_subjects(name: str) -> tuple[str, ...]:
    """Return the subject of a satellite's whole name, and then of each name within it."""
    parts = [
        _folded(part)
        for joined in name.split("&")
        # Debris and rocket stages are named after a satellite that they are not.
        if not _NO_SPACECRAFT.search(joined)
        for part in re.split(_SEPARATORS, joined)
        # CelesTrak ends a name that it has cut short with a star: RS7* is not RS-7.
        if "*" not in part
    ]
    whole = _folded(name.replace("*", "STAR"))
    return tuple(NAMED + key for key in (whole, *filter(_is_name, parts)) if key)


def written_subject(name: str) -> str:
    """Return the subject of a name as a file writes it."""
    parts = map(_folded, re.split(_SEPARATORS, name.replace("*", "STAR")))
    return NAMED + "|".join(filter(None, parts))


def _folded(name: str) -> str:
    """Return a name's letters and numbers. Two numbers stay apart: TEVEL2-3 is not TEVEL-23."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = [_ROMAN.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", plain.upper())]
    spaced = " ".join(word.lstrip("0") or "0" for word in words)
    return re.sub(r"(?<=\d) (?=\d)", "-", spaced).replace(" ", "")


def _is_name(part: str) -> bool:
    return len(part) >= 3 and any(map(str.isalpha, part))


_AMATEUR_NUMBERS = {
    _folded(name): number for number, names in AMATEUR_NAMES.items() for name in names
}


class NameIndex:
    """The names of the known satellites, from the configuration and from the feeds."""

    def __init__(self, from_feeds: Mapping[int, str], configured: Mapping[int, str]) -> None:
        self._known = {*from_feeds, *configured}
        # In order of precedence: configured names, feeds' names, and then the parts of each.
        self._tables = [defaultdict[str, set[int]](set) for _ in range(4)]
        self._parts = defaultdict[int, set[str]](set)
        for position, names in enumerate((configured, from_feeds)):
            for number, name in names.items():
                for index, subject in enumerate(name_subjects(name)):
                    self._tables[position + 2 * bool(index)][subject].add(number)
                self._parts[number].update(name_subjects(name)[1:])

    def satellites(self, subject: str) -> set[int]:
        """Return the known satellites that a named subject fits: one, unless it is unclear."""
        parts = subject.removeprefix(NAMED).split("|")
        whole = _folded(" ".join(parts))
        found = self._called(whole)
        if not found and whole.isdecimal() and len(whole) < 10:
            found = {int(whole)}
        if not found and len(parts) > 1:
            found = self._by_parts(list(filter(_is_name, parts)))
        if not found and _is_name(without_use := _USE.sub("", whole)):
            found = self._called(without_use)
        return found & self._known

    def _called(self, key: str) -> set[int]:
        found = next((table[NAMED + key] for table in self._tables if NAMED + key in table), set())
        number = _AMATEUR_NUMBERS.get(key)
        # Five modules are called ISS.
        return {number} if number and (not found or number in found) else found

    def _by_parts(self, parts: list[str]) -> set[int]:
        # Satellites of one series share a name, but no two share an OSCAR number.
        numbered = [part for part in parts if _OSCAR_NUMBER.fullmatch(part)]
        fitting = [found for part in numbered if (found := self._called(part))]
        if not fitting:
            # "TWIN (ALPHA)" is not "TWIN (BETA)", although both are called TWIN.
            fitting = [found for part in parts if (found := self._called_only(part, parts))]
        return (set.intersection(*fitting) or set.union(*fitting)) if fitting else set()

    def _called_only(self, part: str, parts: list[str]) -> set[int]:
        """Return the satellites called by one of the parts, unless the rest of the name differs."""
        written = {NAMED + other for other in parts}
        return {
            number
            for number in self._called(part)
            if number == _AMATEUR_NUMBERS.get(part)
            or any(number in table.get(NAMED + part, ()) for table in self._tables[:2])
            or self._parts[number] <= written
        }


@lru_cache(maxsize=1)
def name_index(
    from_feeds: tuple[tuple[int, str], ...], configured: tuple[tuple[int, str], ...]
) -> NameIndex:
    """Return the index of these numbers and names, which is built again only when they change."""
    return NameIndex(dict(from_feeds), dict(configured))
