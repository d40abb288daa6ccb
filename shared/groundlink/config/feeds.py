"""The [[feeds]] sections: where elements come from."""

from datetime import date
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from groundlink.config.values import LocalPath, read_secret
from groundlink.elements.model import NoradId
from groundlink.model import Model


def _http_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("it is not a web address. Start it with https:// or http://")
    if "@" in parts.netloc:
        raise ValueError("a login may not stand in a URL. Remove it")
    return url


def _no_provider(url: str) -> str:
    host = urlsplit(url).hostname or ""
    for provider, feed_type in (("celestrak", "celestrak"), ("space-track", "spacetrack")):
        if host.split(".")[-2:-1] == [provider]:
            raise ValueError(f'this provider has rules of use. Write type = "{feed_type}" instead')
    return url


HttpUrl = Annotated[str, AfterValidator(_http_url)]


class FileFeed(Model):
    """A file, or every file in a folder. It is read again whenever it changes."""

    type: Literal["file"]
    path: LocalPath


class UrlFeed(Model):
    type: Literal["url"]
    url: Annotated[HttpUrl, AfterValidator(_no_provider)]
    interval_h: float = Field(6.0, ge=0.01, le=24 * 30)


class CelestrakFeed(Model):
    """With no group, numbers or launch, it asks for each of the [[satellites]]."""

    type: Literal["celestrak"]
    group: str | None = Field(None, pattern=r"^[\w-]+$")
    norad_ids: tuple[NoradId, ...] = Field((), max_length=50)
    launch: str | None = Field(None, pattern=r"^\d{4}-\d{3}$")
    interval_h: float = Field(4.0, ge=2, le=24 * 30)
    base_url: HttpUrl = "https://celestrak.org"


class SpaceTrackFeed(Model):
    """With no numbers, it asks for the [[satellites]]. A history is fetched once, and kept."""

    type: Literal["spacetrack"]
    username: str
    password_file: LocalPath | None = None
    norad_ids: tuple[NoradId, ...] = Field((), max_length=500)
    history_from: date | None = None
    history_to: date | None = None
    interval_h: float = Field(4.0, ge=1, le=24 * 30)
    base_url: HttpUrl = "https://www.space-track.org"

    @model_validator(mode="after")
    def _whole_range(self) -> Self:
        first, last = self.history_from, self.history_to
        if (first is None) != (last is None) or (first and last and first > last):
            raise ValueError("history_from and history_to go together, the earlier date first")
        return self

    def read_password(self) -> str:
        return read_secret("GROUNDLINK_SPACETRACK_PASSWORD", self.password_file)


class SatnogsFeed(Model):
    """The active transmitters of SatNOGS DB."""

    type: Literal["satnogs"]
    interval_h: float = Field(24.0, ge=1, le=24 * 30)
    base_url: HttpUrl = "https://db.satnogs.org"


class TransponderFileFeed(Model):
    """A file or folder of SatNOGS JSON, Gpredict .trsp or SatPC32 Doppler.sqf."""

    type: Literal["transponders"]
    path: LocalPath


Feed = Annotated[
    FileFeed | UrlFeed | CelestrakFeed | SpaceTrackFeed | SatnogsFeed | TransponderFileFeed,
    Field(discriminator="type"),
]
