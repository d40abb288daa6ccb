"""A station's site and mask as an operator has changed them, laid over the configuration."""

from typing import Any

from groundlink.config.devices import StationConfig
from groundlink.messages import SetSite
from groundlink.model import Model
from groundlink.sites import checked_station

_FIELDS = ("latitude_deg", "longitude_deg", "altitude_m", "min_elevation_deg", "horizon_deg")


class Siting(Model):
    changes: dict[str, Any]
    # What the configuration said at the time. Once that is edited, the file counts again.
    configured: dict[str, Any]


def _site(config: StationConfig) -> dict[str, Any]:
    return config.model_dump(mode="json", include=set(_FIELDS))


def is_in_force(config: StationConfig, siting: Siting) -> bool:
    """Whether the site and mask in the configuration are still those that were overridden."""
    return siting.configured == _site(config)


def sited(config: StationConfig, siting: Siting | None) -> StationConfig:
    """Raises InputError if a value is out of range."""
    if not siting or not is_in_force(config, siting):
        return config
    checked = checked_station(**_site(config) | siting.changes)
    return config.model_copy(update={name: getattr(checked, name) for name in _FIELDS})


def changed(config: StationConfig, earlier: Siting | None, command: SetSite) -> Siting:
    kept = {} if command.reset else _site(sited(config, earlier))
    given = command.model_dump(mode="json", include=set(_FIELDS), exclude_none=True)
    return Siting(changes=kept | given, configured=_site(config))
