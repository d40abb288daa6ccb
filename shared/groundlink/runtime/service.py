"""The base of every service."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from groundlink.config import Config
from groundlink.messages import Digest, LinkStatus, StationStatus

if TYPE_CHECKING:
    from groundlink.runtime.runtime import Runtime


class Refusal(Exception):
    """Raised by a command's handler. Its text is the reply, and nothing that it stored is kept."""


class Service:
    """The thin edge of a service. Its constructor adds handlers and timers to the runtime.

    They all run on one thread, and none before `start`.
    """

    NAME: ClassVar[str]
    # For /metrics, /healthz and /readyz when it has a process to itself.
    PORT: ClassVar[int]
    # SQL scripts for its own tables. Released ones never change; a change is a new script.
    MIGRATIONS: ClassVar[tuple[str, ...]] = ()
    # Its commands take effect even when they cannot be stored, as a stop must.
    ACTS_UNSTORED: ClassVar[bool] = False
    # It raises an alarm when another service's clock differs from its own.
    WATCHES_CLOCKS: ClassVar[bool] = False

    def __init__(self, runtime: "Runtime") -> None:
        self.runtime = runtime

    @classmethod
    def identity(cls, config: Config) -> str:
        """No two services with the same identity may run on one bus."""
        return cls.NAME

    @classmethod
    def is_wanted(cls, config: Config) -> bool:
        """Whether it has any work with this configuration."""
        return True

    @classmethod
    def has_replicas(cls, config: Config) -> bool:
        """Several copies may then run. Each takes files of its own, and none is waited for."""
        return False

    def start(self) -> None:
        """Called once this copy is known to be the only one, as far as can be told."""

    def stop(self) -> None:
        """Called after the last handler has run."""

    def url(self) -> str:
        """The address of its web page, if it has one."""
        return ""

    def stations(self) -> tuple[str, ...]:
        """The stations whose hardware this process owns."""
        return ()

    def links(self) -> tuple[LinkStatus, ...]:
        return ()

    def station_statuses(self) -> tuple[StationStatus, ...]:
        """The state of each of `stations`, for the scheduler. Called on the heartbeat's thread."""
        return ()

    def digests(self) -> Sequence[Digest]:
        """A digest of each type of state that the service owns; see `Outbox.digest`."""
        return ()
