"""The frequencies that each radio must follow through a booking."""

import hashlib
import math

import numpy as np

from groundlink.messages import Booking, RadioCurve, Tuning
from groundlink.orbit.link import downlink_doppler_hz, uplink_doppler_hz
from groundlink.orbit.look import look
from groundlink.orbit.vectors import Floats
from groundlink.station import Conversion, Station

# A longer pass is a higher and slower one, so its steps can be longer too.
_MOST_POINTS = 3600


def tuning_for(booking: Booking, station: Station) -> Tuning | None:
    """None where there is nothing to tune."""
    transponder = booking.transponder
    if transponder is None or not station.radios:
        return None
    step_s = float(math.ceil(booking.duration_s / _MOST_POINTS))
    offsets_s = step_s * np.arange(math.ceil(booking.duration_s / step_s) + 1)
    rate_km_s = look(
        booking.elements, station, booking.start.timestamp() + offsets_s
    ).range_rate_km_s
    down_hz, up_hz = transponder.downlink_hz, transponder.uplink_hz
    heard_hz = None if down_hz is None else down_hz + downlink_doppler_hz(down_hz, rate_km_s)
    sent_hz = None if up_hz is None else up_hz + uplink_doppler_hz(up_hz, rate_km_s)
    return Tuning(
        booking_id=booking.id,
        norad_id=booking.norad_id,
        station=station.name,
        start=booking.start,
        end=booking.end,
        step_s=step_s,
        transponder=transponder,
        inputs=_inputs(booking, station),
        radios=tuple(
            RadioCurve(
                radio=radio.name,
                downlink_hz=_dial_hz(radio.conversion("downlink", down_hz), heard_hz),
                uplink_hz=_dial_hz(radio.conversion("uplink", up_hz), sent_hz),
            )
            for radio in station.radios
        ),
    )


def is_tuning_for(tuning: Tuning, booking: Booking, station: Station) -> bool:
    """Whether the curves were computed for the booking and the station as they now are."""
    if tuning.inputs:
        return tuning.inputs == _inputs(booking, station)
    return tuning.start <= booking.start and booking.end <= tuning.end


def _inputs(booking: Booking, station: Station) -> str:
    site = station.latitude_deg, station.longitude_deg, station.altitude_m
    radios = [
        (r.name, r.role, r.downlink_lo_hz, r.uplink_lo_hz, *r.converters) for r in station.radios
    ]
    orbit = booking.model_dump_json(include={"start", "end", "elements", "transponder"})
    return hashlib.sha256(f"{site} {radios} {orbit}".encode()).hexdigest()[:16]


def _dial_hz(conversion: Conversion | None, on_air_hz: Floats | None) -> tuple[int, ...]:
    if conversion is None or on_air_hz is None:
        return ()
    dial_hz = conversion.sign * (on_air_hz - conversion.lo_hz)
    # Doppler can carry a signal across an oscillator that is very near it.
    return tuple(np.round(dial_hz).astype(int).tolist()) if dial_hz.min() > 0 else ()
