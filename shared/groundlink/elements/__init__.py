"""Orbital elements: the OMM record, and the formats that it is read from and written to."""

from groundlink.elements.model import ElementSet, nearest, newest
from groundlink.elements.reading import ElementFile, parse_elements, read_elements

__all__ = ["ElementFile", "ElementSet", "nearest", "newest", "parse_elements", "read_elements"]
