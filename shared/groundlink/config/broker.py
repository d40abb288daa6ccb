"""The [broker] section."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from groundlink.config.values import LocalPath, read_secret
from groundlink.model import Model

_DEFAULT_PORTS = {"stomp": 61613, "stomp+ssl": 61612}


def _stomp_url(url: str) -> str:
    parts = urlsplit(url)
    if "@" in url:
        raise ValueError(
            "a login may not stand in a URL. Use username and GROUNDLINK_BROKER_PASSWORD"
        )
    if parts.scheme not in _DEFAULT_PORTS or not parts.hostname:
        raise ValueError(
            "it is not a STOMP address. Write stomp://HOST:61613 or stomp+ssl://HOST:61612"
        )
    return url if parts.port else f"{parts.scheme}://{parts.netloc}:{_DEFAULT_PORTS[parts.scheme]}"


class BrokerConfig(Model):
    urls: tuple[Annotated[str, AfterValidator(_stomp_url)], ...] = Field(min_length=1)
    username: str = Field("groundlink", pattern=r"^[^\x00-\x1f]+$")
    password_file: LocalPath | None = None
    ca_file: LocalPath | None = None
    heartbeat_s: float = Field(2.0, ge=0.5, le=60)
    timeout_s: float = Field(10.0, ge=0.5, le=120)

    def read_password(self) -> str:
        return read_secret("GROUNDLINK_BROKER_PASSWORD", self.password_file)
