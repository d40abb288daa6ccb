"""Keeps out sets that read well but must never replace a good one."""

from groundlink.elements import ElementFile, ElementSet, parse_elements
from groundlink.elements.record import RecordError
from groundlink.files.source import Source
from groundlink.orbit.fleet import sgp4_record


def vetted(source: Source) -> ElementFile:
    found = parse_elements(source)
    sets, problems = [], list(found.problems)
    for elements in found.sets:
        if fault := fault_of(elements):
            problem = source.error(f"set {elements.label!r} cannot be used: {fault}")
            problems.append(RecordError(problem, str(elements.norad_id or "")))
        else:
            sets.append(elements)
    return ElementFile(sets, problems)


def fault_of(elements: ElementSet) -> str:
    """Why a set cannot be used; empty if it can."""
    if not elements.norad_id:
        return "it has no catalogue number"
    if elements.ephemeris_type == 4:
        return "it is for SGP4-XP"
    return "SGP4 rejects it at its own epoch" if sgp4_record(elements).error else ""
