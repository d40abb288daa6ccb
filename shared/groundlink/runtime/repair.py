"""Brings a mirror back into agreement with its owner, by the owner's digests."""

import time
from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, Generic, TypeVar

import structlog

from groundlink.messages import Digest, Heartbeat, Message, Republish, State
from groundlink.runtime.inbox import Mirror

if TYPE_CHECKING:
    from groundlink.runtime.runtime import Runtime

log = structlog.get_logger()

S = TypeVar("S", bound=State)

# A digest can overtake the state that it lists, so it is judged once the topic is quiet.
_QUIET_S = 1.0
_LONGEST_WAIT_S = 30.0
_CHECK_EVERY_S = 0.25


class MirrorRepair(Generic[S]):
    """Asks again for what a mirror lacks, and drops what the owner no longer has."""

    def __init__(
        self,
        mirror: Mirror[S],
        state_type: type[S],
        runtime: "Runtime",
        on_change: Callable[[S], None],
        is_wanted: Callable[[str], bool],
    ) -> None:
        self._mirror, self._type, self._runtime = mirror, state_type, runtime
        self._on_change, self._is_wanted = on_change, is_wanted
        self._arrived_s = -inf
        # By sender: the digest that is still to be judged, its service, and when it came.
        self._waiting: dict[str, tuple[Digest, str, float]] = {}
        # By owner: the keys, with their revisions, that its last digest did not list.
        self._unlisted: dict[str, set[tuple[str, int]]] = {}
        self._check_soon = runtime.loop.batched(self._check, _CHECK_EVERY_S)
        runtime.bus.subscribe(Heartbeat, self._on_heartbeat)

    def note_arrival(self) -> None:
        self._arrived_s = time.monotonic()

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        beat = message.body
        for digest in beat.digests:
            if digest.type == self._type.TYPE:
                since_s = self._waiting.get(beat.instance, (0, 0, time.monotonic()))[2]
                self._waiting[beat.instance] = digest, beat.service, since_s
                self._check()

    def _check(self) -> None:
        now_s = time.monotonic()
        for sender, (digest, service, since_s) in list(self._waiting.items()):
            differing, unlisted = self._differing(digest), self._not_listed(digest, service)
            is_quiet = now_s - max(since_s, self._arrived_s) > _QUIET_S
            if digest.is_complete and not any(self._lacks(key, digest) for key in differing):
                self._mirror.is_informed, self._mirror.awaited = True, digest.awaited
            if not (differing or unlisted) or is_quiet or now_s - since_s > _LONGEST_WAIT_S:
                del self._waiting[sender]
                self._repair(digest, differing, unlisted)
        if self._waiting:
            self._check_soon()

    def _differing(self, digest: Digest) -> list[str]:
        return [
            key
            for key, revision in digest.revisions.items()
            if self._is_wanted(key)
            and (key not in self._mirror or revision not in (0, self._mirror[key].revision))
        ]

    def _lacks(self, key: str, digest: Digest) -> bool:
        return key not in self._mirror or self._mirror[key].revision < digest.revisions[key]

    def _not_listed(self, digest: Digest, service: str) -> set[tuple[str, int]]:
        """The keys of this owner that the mirror holds and the digest does not."""
        extra = set(self._mirror).difference(digest.revisions, digest.awaited)
        if not (extra and digest.is_complete):
            return set()
        owners = self._mirror.owners()
        return {
            (key, self._mirror[key].revision)
            for key in extra
            if owners.get(key, service) == digest.owner
        }

    def _repair(self, digest: Digest, differing: list[str], unlisted: set[tuple[str, int]]) -> None:
        mirror = self._mirror
        # A key that is newer than a digest is not in it, so only a second digest proves it gone.
        gone = unlisted & self._unlisted.get(digest.owner, set())
        self._unlisted[digest.owner] = doubted = unlisted - gone
        owners = mirror.owners()
        moved = [k for k in digest.revisions if k in mirror and owners.get(k) != digest.owner]
        dropped = sorted({key for key, _ in gone}.union(k for k in digest.retired if k in mirror))
        if moved or dropped:
            with self._runtime.store.transaction():
                for key in moved:
                    mirror.set_owner(key, digest.owner)
                for key in dropped:
                    removal = mirror[key].model_copy(update={"removed": True})
                    mirror.drop(key)
                    self._on_change(removal)
        if dropped:
            log.warning("state that its owner no longer has is dropped", keys=dropped[:20])
        # A removal must be outranked, and a held value only equalled.
        asked = {key: mirror.last_revision(key) + (key not in mirror) for key in differing}
        if asked or doubted:
            log.info("asking for state again", type=digest.type, keys=len(asked) + len(doubted))
            self._runtime.status.emit(
                Republish(
                    types=(digest.type,), least_revisions=asked | dict.fromkeys(dict(doubted), 0)
                )
            )
