"""The one link budget: Doppler, loss and delay. Range rate is positive when receding."""

import numpy as np

from groundlink.orbit.vectors import Floats

LIGHT_KM_S = 299_792.458


def downlink_doppler_hz(frequency_hz: float | Floats, range_rate_km_s: Floats) -> Floats:
    """What to add to the satellite's frequency in order to hear it."""
    return -frequency_hz * range_rate_km_s / LIGHT_KM_S


def uplink_doppler_hz(frequency_hz: float | Floats, range_rate_km_s: Floats) -> Floats:
    """What to add when transmitting, so that the satellite hears its own frequency."""
    return frequency_hz * range_rate_km_s / (LIGHT_KM_S - range_rate_km_s)


def free_space_loss_db(frequency_hz: float | Floats, range_km: Floats) -> Floats:
    return 20 * np.log10(4 * np.pi * range_km * frequency_hz / LIGHT_KM_S)


def delay_ms(range_km: Floats) -> Floats:
    """One way."""
    return range_km * (1000 / LIGHT_KM_S)
