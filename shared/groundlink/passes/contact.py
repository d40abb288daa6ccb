"""A contact as a record: one pass with its link figures."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from groundlink.files.columns import records
from groundlink.model import Model, UtcTime
from groundlink.passes.figures import contact_figures
from groundlink.passes.result import Failure
from groundlink.passes.segments import find_segmented_passes
from groundlink.satellite import Satellite
from groundlink.station import Station


class Contact(Model):
    id: str
    norad_id: int
    name: str
    station: str
    aos: UtcTime
    tca: UtcTime
    los: UtcTime
    duration_s: float
    max_elevation_deg: float
    aos_azimuth_deg: float
    los_azimuth_deg: float
    orbit_number: int
    sunlit_fraction: float
    station_daylight: bool
    cut_at_start: bool
    cut_at_end: bool
    element_age_days: float
    aos_range_km: float
    los_range_km: float
    min_range_km: float
    max_range_km: float
    aos_range_rate_km_s: float
    los_range_rate_km_s: float
    aos_delay_ms: float
    los_delay_ms: float
    min_delay_ms: float
    max_delay_ms: float
    downlink_hz: float | None = None
    aos_downlink_doppler_hz: float | None = None
    los_downlink_doppler_hz: float | None = None
    aos_downlink_loss_db: float | None = None
    los_downlink_loss_db: float | None = None
    min_downlink_loss_db: float | None = None
    max_downlink_loss_db: float | None = None
    uplink_hz: float | None = None
    aos_uplink_doppler_hz: float | None = None
    los_uplink_doppler_hz: float | None = None
    aos_uplink_loss_db: float | None = None
    los_uplink_loss_db: float | None = None
    min_uplink_loss_db: float | None = None
    max_uplink_loss_db: float | None = None
    # How early or late the pass may be, where the elements say.
    timing_error_s: float | None = None


def find_contacts(
    satellites: Sequence[Satellite], stations: Sequence[Station], start: datetime, end: datetime
) -> tuple[list[Contact], list[Failure]]:
    """The contacts in order of AOS, and the satellites that could not be propagated.

    Each contact is computed from `Satellite.elements_at(contact.tca)`.
    """
    sets = [satellite.element_sets for satellite in satellites]
    passes, owners = find_segmented_passes(sets, stations, start, end)
    if not len(passes):
        return [], passes.failures
    columns = contact_figures(passes, [satellites[index].transponder for index in owners.tolist()])
    # Times that are UTC already are checked several times quicker than text.
    for name in ("aos", "tca", "los"):
        columns[name] = np.array([time.replace(tzinfo=UTC) for time in columns[name].tolist()])
    contacts = [Contact.model_validate(record) for record in records(columns)]
    return sorted(contacts, key=lambda contact: (contact.aos, contact.id)), passes.failures
