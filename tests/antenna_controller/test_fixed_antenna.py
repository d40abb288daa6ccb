"""A directional antenna that does not move."""

from datetime import timedelta

import pytest

from groundlink.config.devices import StationConfig
from groundlink.passes import find_contacts
from groundlink.satellite import Satellite
from tests.support.reference import Reference
from tests.support.rotator_models import separation_deg
from tests.support.samples import COMPASS, COMPASS_LINES, TARTU

SITE = TARTU.model_dump(include={"latitude_deg", "longitude_deg", "altitude_m"})
BEAM = {"azimuth_deg": 350, "elevation_deg": 50, "beamwidth_deg": 80}


def test_contacts_begin_and_end_at_the_edge_of_the_beam():
    station = StationConfig(**SITE, fixed_antenna=BEAM).public()
    days = COMPASS.epoch, COMPASS.epoch + timedelta(days=3)
    contacts, _ = find_contacts([Satellite(elements=COMPASS)], [station], *days)
    truth = Reference(COMPASS_LINES)
    edges_deg = [
        float(separation_deg(350, 50, *truth.at(moment.timestamp())[:2]))
        for contact in contacts
        for moment in (contact.aos, contact.los)
    ]
    assert len(contacts) > 5 and edges_deg == pytest.approx([40] * len(edges_deg), abs=1)


def test_a_station_cannot_have_both_a_rotator_and_a_fixed_antenna():
    with pytest.raises(ValueError, match="Remove one"):
        StationConfig(**SITE, fixed_antenna=BEAM, rotator={"links": [{"driver": "simulated"}]})
