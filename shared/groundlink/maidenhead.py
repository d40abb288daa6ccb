"""Maidenhead locators, such as KO38ih."""

import re

_LOCATOR = re.compile(r"[A-R]{2}(\d\d([A-X]{2}(\d\d([A-X]{2})?)?)?)", re.IGNORECASE | re.ASCII)
_DIVISIONS = (18, 10, 24, 10, 24)


def is_locator(text: str) -> bool:
    return _LOCATOR.fullmatch(text) is not None


def locator_centre_deg(locator: str) -> tuple[float, float]:
    """The latitude and longitude of the middle of the square."""
    values = [int(c) if c.isdigit() else ord(c.upper()) - ord("A") for c in locator]
    east, north, size = 0.0, 0.0, 1.0
    for along, up, parts in zip(values[::2], values[1::2], _DIVISIONS, strict=False):
        size /= parts
        east, north = east + along * size, north + up * size
    return (north + size / 2) * 180 - 90, (east + size / 2) * 360 - 180
