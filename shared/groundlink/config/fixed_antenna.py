"""A directional antenna that does not move, and the horizon mask that its beam amounts to."""

import numpy as np
from pydantic import Field

from groundlink.model import Model

_Mask = tuple[tuple[float, float], ...]
_HIGHEST_DEG = 89.9


class FixedAntenna(Model):
    azimuth_deg: float = Field(ge=0, le=360)
    elevation_deg: float = Field(ge=0, le=90)
    beamwidth_deg: float = Field(gt=2, le=360)

    def mask_deg(self, skyline_deg: _Mask) -> _Mask:
        """For each azimuth, the lower edge of the beam, or the skyline if that is higher."""
        azimuths_deg = np.unique([*range(360), *(corner[0] % 360 for corner in skyline_deg)])
        elevations_deg = np.arange(0, _HIGHEST_DEG, 0.1)
        turn, up = np.radians(azimuths_deg - self.azimuth_deg)[:, None], np.radians(elevations_deg)
        tilt = np.radians(self.elevation_deg)
        cosines = np.sin(up) * np.sin(tilt) + np.cos(up) * np.cos(tilt) * np.cos(turn)
        in_beam = cosines >= np.cos(np.radians(self.beamwidth_deg / 2))
        edges_deg = np.where(in_beam.any(1), elevations_deg[in_beam.argmax(1)], _HIGHEST_DEG)
        if skyline_deg:
            corners_deg, heights_deg = np.transpose(skyline_deg)
            skyline = np.interp(azimuths_deg, corners_deg, heights_deg, period=360)
            edges_deg = np.maximum(edges_deg, skyline)
        return tuple(zip(azimuths_deg.tolist(), edges_deg.round(2).tolist(), strict=True))
