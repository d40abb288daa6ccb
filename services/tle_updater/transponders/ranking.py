"""Orders a satellite's transponders by how likely a listener is to want each."""

import re
from collections.abc import Sequence
from enum import IntEnum, auto

from groundlink.transponder_choice import is_same_frequency
from tle_updater.transponders.entries import Listing
from tle_updater.transponders.satellite_names import NAMED


class Purpose(IntEnum):
    """What a link is for, most wanted first."""

    AMATEUR_VOICE = auto()
    AMATEUR_DATA_RELAY = auto()
    VHF_WEATHER_IMAGES = auto()
    WEATHER_IMAGES = auto()
    OTHER_DIRECT_BROADCAST = auto()
    AMATEUR_DOWNLINK = auto()
    OTHER_WEATHER_DATA = auto()
    OTHER = auto()
    # From here on, a link is the default only if no feed has a better one.
    STORED_DATA = auto()
    SERVICE_LINK = auto()
    UPLINK_ONLY = auto()


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.I)


_SERVICE_LINK = _words(
    r"SARSAT|COSPAS|SAR[PR]?|S&R|search\W+(?:and\W+)?rescue|distress|ARGOS|DCS|DCP[A-Z]?|TDRSS?"
    r"|inter-?satellite|crosslink|ranging|radar|altimeter|GlobalStar|Iridium"
)
_STORED_DATA = _words(r"dumps?|playback|GAC|(?:active|only) over")
_BROADCASTS = (
    (Purpose.VHF_WEATHER_IMAGES, _words(r"APT|LRPT")),
    (Purpose.WEATHER_IMAGES, _words(r"[AC]?HRPT|[HLx]RIT|WEFAX")),
    (Purpose.OTHER_DIRECT_BROADCAST, _words(r"GRB|HRD|RTD|MPT|VISSR|EMWIN|RDAS|direct.*broadcast")),
)
_VOICE_SIGNAL = re.compile(r"N?FMN?|[UL]SB|SSB.*|CWN?|LIN.*|", re.I)
_DATA = _words(r"APRS|digi\w*|packet|BBS|SSTV|imaging")
_OCCASIONAL = _words(
    r"crew|voice region|SSTV|SSDV|imaging|digi-?talker|test|experiment\w*|backup|temp|temporary"
    r"|mystery|possibly|emergency|IQ|carrier|unmodulated"
)
_TELEMETRY = _words(r"TLM|telemetry|beacon|TT&?C")
_AMATEUR_BANDS_MHZ = (
    (21, 29.7),
    (144, 148),
    (430, 440),
    (1260, 1270),
    (2400, 2450),
    (10450, 10500),
)
# From the bands that most stations have to those that fewest have.
_COMMON_BANDS_MHZ = (
    ((137, 138), (144, 146), (435, 438)),
    ((30, 1000),),
    ((0, 30), (1000, 2000)),
    ((2000, 4000),),
    ((4000, 12_000),),
)


def _is_within(frequency_hz: float, bands_mhz: Sequence[tuple[float, float]]) -> bool:
    return any(low <= frequency_hz / 1e6 <= high for low, high in bands_mhz)


def _band_rank(frequency_hz: float | None) -> int:
    if frequency_hz is None:
        return 0
    ranks = (n for n, bands in enumerate(_COMMON_BANDS_MHZ) if _is_within(frequency_hz, bands))
    return next(ranks, len(_COMMON_BANDS_MHZ))


def _purpose(listing: Listing) -> Purpose:
    transponder = listing.transponder
    name, down_hz = transponder.name, transponder.downlink_hz
    if down_hz is None:
        return Purpose.UPLINK_ONLY
    is_amateur = _is_within(down_hz, _AMATEUR_BANDS_MHZ)
    is_search_and_rescue = 1544e6 <= down_hz <= 1545e6
    is_service = _SERVICE_LINK.search(name) or listing.service == "Inter-satellite"
    if is_search_and_rescue or (is_service and not is_amateur):
        return Purpose.SERVICE_LINK
    if _STORED_DATA.search(name):
        return Purpose.STORED_DATA
    if is_amateur and transponder.uplink_hz and not _OCCASIONAL.search(name):
        is_voice = transponder.passband_hz or _VOICE_SIGNAL.fullmatch(listing.signal)
        if is_voice and not _DATA.search(name):
            return Purpose.AMATEUR_VOICE
        # A digipeater is silent until it is called, and few can call above 1 GHz.
        if transponder.uplink_hz < 1e9:
            return Purpose.AMATEUR_DATA_RELAY
    for purpose, words in _BROADCASTS:
        if words.search(f"{name} {listing.signal}"):
            return purpose
    if is_amateur and down_hz < 1e9:
        return Purpose.AMATEUR_DOWNLINK
    is_weather = listing.service == "Meteorological" and not _TELEMETRY.search(name)
    return Purpose.OTHER_WEATHER_DATA if is_weather and down_hz > 1e9 else Purpose.OTHER


def _rank(listing: Listing, all_listings: Sequence[Listing]) -> tuple[int, ...]:
    transponder, purpose = listing.transponder, _purpose(listing)
    name, is_two_way = transponder.name, bool(transponder.uplink_hz)
    # Of alternative frequencies, the one that is in use is the one that most entries are on.
    sharing = sum(
        is_same_frequency(transponder.downlink_hz, other.transponder.downlink_hz)
        for other in all_listings
    )
    return (
        listing.is_inherited,
        purpose,
        _band_rank(transponder.downlink_hz),
        _band_rank(transponder.uplink_hz),
        bool(_OCCASIONAL.search(name)),
        listing.is_unconfirmed,
        is_two_way and (transponder.downlink_mode == "CW" or "mixed" in name.lower()),
        purpose == Purpose.AMATEUR_DOWNLINK and not _TELEMETRY.search(name),
        0 if is_two_way else -sharing,
    )


def by_preference(feeds: Sequence[Sequence[Listing]]) -> list[Listing]:
    """Return one satellite's listings: each feed's in turn, with the most wanted first.

    Doppler.sqf keeps its order, because its users put their favourite first. Links that are not
    meant for listeners come after those of every feed.
    """
    ordered: list[Listing] = []
    for listings in feeds:
        ordered += [listing for listing in listings if listing.subject.startswith(NAMED)]
        numbered = [listing for listing in listings if not listing.subject.startswith(NAMED)]
        ordered += sorted(numbered, key=lambda listing: _rank(listing, numbered))
    return sorted(ordered, key=lambda listing: max(_purpose(listing), Purpose.OTHER))
