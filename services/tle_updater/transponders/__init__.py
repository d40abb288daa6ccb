"""Reads transponder files, matches their entries to satellites, and orders and keeps them."""

from tle_updater.transponders.reading import TransponderFile, parse_transponders
from tle_updater.transponders.satellite_names import name_subjects, subjects

__all__ = ["TransponderFile", "name_subjects", "parse_transponders", "subjects"]
