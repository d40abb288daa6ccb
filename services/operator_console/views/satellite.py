"""One satellite: every figure at a moment, its passes, and one pass step by step."""

from datetime import datetime, timedelta

import numpy as np

from groundlink.errors import InputError
from groundlink.files.columns import records
from groundlink.maidenhead import locator_of
from groundlink.model import Model, UtcTime
from groundlink.orbit.earth import DAY_S, MU_KM3_S2, RADIUS_KM, inertial_velocity_km_s
from groundlink.orbit.fleet import Fleet
from groundlink.orbit.revolutions import orbit_numbers
from groundlink.orbit.vectors import norm
from groundlink.passes import find_contacts
from groundlink.passes.track import track_figures
from groundlink.satellite import Satellite, Transponder
from groundlink.station import Station
from operator_console.views.passes import Pass, unbooked

MOST_STEPS = 2000
_LONGEST_PASS = timedelta(minutes=30)
# With no transponder the figures are for 100 MHz, from which others scale.
_NOMINAL = Transponder(name="100 MHz, for scale", downlink_hz=100e6)


class Step(Model):
    time: UtcTime
    azimuth_deg: float
    elevation_deg: float
    range_km: float
    range_rate_km_s: float
    downlink_doppler_hz: float | None
    downlink_loss_db: float | None
    uplink_doppler_hz: float | None
    uplink_loss_db: float | None
    delay_ms: float
    latitude_deg: float
    longitude_deg: float
    height_km: float
    footprint_km: float
    sunlit: bool


class Link(Model):
    transponder: Transponder
    downlink_doppler_hz: float | None
    downlink_loss_db: float | None
    uplink_doppler_hz: float | None
    uplink_loss_db: float | None


class Figures(Step):
    speed_km_s: float
    locator: str
    orbit_number: int
    period_s: float
    # Mean heights over the equator's radius.
    perigee_km: float
    apogee_km: float
    links: list[Link]


def figures(satellite: Satellite, station: Station, time: datetime) -> Figures:
    elements, time_s = satellite.elements_at(time), np.array([time.timestamp()])
    transponders = satellite.transponders or (_NOMINAL,)
    rows = [next(records(track_figures(elements, station, time_s, one))) for one in transponders]
    fleet, only = Fleet([elements]), np.zeros(1, np.intp)
    state = fleet.states(only, time_s)
    period_s = DAY_S / elements.mean_motion_rev_day
    axis_km = (MU_KM3_S2 * (period_s / (2 * np.pi)) ** 2) ** (1 / 3)
    return Figures(
        **rows[0],
        speed_km_s=round(float(norm(inertial_velocity_km_s(*state))[0]), 4),
        locator=locator_of(rows[0]["latitude_deg"], rows[0]["longitude_deg"]),
        orbit_number=int(orbit_numbers(fleet, only, time_s, *state)[0]),
        period_s=round(period_s, 1),
        perigee_km=round(axis_km * (1 - elements.eccentricity) - RADIUS_KM, 1),
        apogee_km=round(axis_km * (1 + elements.eccentricity) - RADIUS_KM, 1),
        links=[Link(**row, transponder=one) for row, one in zip(rows, transponders, strict=True)],
    )


def predicted(satellite: Satellite, station: Station, time: datetime, hours: float) -> list[Pass]:
    """From any moment, whatever the schedule's horizon. One under way keeps its true start."""
    hour = time.replace(minute=0, second=0, microsecond=0)
    contacts, failures = find_contacts(
        [satellite], [station], hour - timedelta(hours=1), hour + timedelta(hours=hours + 1)
    )
    if failures and not contacts:
        raise InputError(str(failures[0]), remedy="Use newer elements.")
    return [unbooked(one) for one in contacts if one.los > time]


def steps(
    satellite: Satellite, station: Station, start: datetime, end: datetime, step_s: float
) -> list[Step]:
    """At both ends, and at each whole multiple of the step between them."""
    start_s, end_s = start.timestamp(), end.timestamp()
    if not 0 < end_s - start_s <= MOST_STEPS * step_s:
        raise InputError(f"end must come after start, by at most {MOST_STEPS} steps")
    inner_s = np.arange((start_s // step_s + 1) * step_s, end_s, step_s)
    time_s = np.concatenate([[start_s], inner_s, [end_s]])
    # A pass keeps to one set, as its booking does. A longer span changes sets as they fall due.
    if end - start <= _LONGEST_PASS:
        parts = [(satellite.elements_at(start + (end - start) / 2), time_s)]
    else:
        epochs_s = [elements.epoch.timestamp() for elements in satellite.later_elements]
        times_s = np.split(time_s, time_s.searchsorted(epochs_s))
        parts = list(zip(satellite.element_sets, times_s, strict=True))
    return [
        Step(**row)
        for elements, part_s in parts
        if len(part_s)
        for row in records(track_figures(elements, station, part_s, satellite.transponder))
    ]
