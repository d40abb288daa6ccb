"""The project's own fixtures."""

from datetime import timedelta

from groundlink.elements.tle_lines import parse_tle
from groundlink.messages.state import booking_for
from groundlink.passes import find_contacts
from groundlink.satellite import Satellite, Transponder
from groundlink.station import Station

COMPASS_LINES = (
    "1 32787U 08021E   13110.14342084  .00001651  00000-0  19822-3 0  6007",
    "2 32787  97.7577 170.2044 0016229 132.2140 261.6619 14.85233133269351",
)
COMPASS_TEXT = "COMPASS-1\n{}\n{}\n".format(*COMPASS_LINES)
COMPASS = parse_tle(*COMPASS_LINES, "COMPASS-1")
TARTU = Station(name="Tartu", latitude_deg=58.3, longitude_deg=26.73, altitude_m=59)
REPEATER = Transponder(
    downlink_hz=437_275_000, downlink_mode="CW", uplink_hz=145_900_000, uplink_mode="FM"
)
TARTU_TOML = """
[[stations]]
name = "Tartu"
latitude_deg = 58.3
longitude_deg = 26.73
altitude_m = 59
"""


def changed(model, **fields):
    return model.model_copy(update=fields)


def compass_contacts(station=TARTU, elements=COMPASS, hours=24):
    satellite = Satellite(elements=elements, transponders=(REPEATER,))
    end = COMPASS.epoch + timedelta(hours=hours)
    return find_contacts([satellite], [station], COMPASS.epoch, end)[0]


def compass_bookings(station=TARTU):
    """Peaks of 0, 19, 76, ... degrees."""
    satellite = Satellite(elements=COMPASS, transponders=(REPEATER,))
    return [booking_for(contact, satellite) for contact in compass_contacts(station)]
