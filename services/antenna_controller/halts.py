"""Holds back the reply to a command that halts the rotator until the halt has reached it."""

import time
from concurrent.futures import Future
from typing import NamedTuple

from antenna_controller.rotator_loop import RotatorLoop
from groundlink.messages import Command, Reply, Stop

# Senders wait five seconds for a reply.
_PATIENCE_S = 3.5


class _Awaited(NamedTuple):
    rotator: RotatorLoop
    halt_number: int
    text: str
    command: Command
    until_s: float
    reply: Future[Reply]


class HaltReplies:
    """The replies that are waiting for a halt. Use it from the service's thread only."""

    def __init__(self) -> None:
        self._awaited: list[_Awaited] = []

    def reply_when_halted(
        self, rotator: RotatorLoop, halt_number: int, text: str, command: Command
    ) -> Future[Reply]:
        """A reply of `done` with this text, or else one that says the halt is unconfirmed."""
        until_s, reply = time.monotonic() + _PATIENCE_S, Future[Reply]()
        self._awaited.append(_Awaited(rotator, halt_number, text, command, until_s, reply))
        return reply

    def check(self) -> None:
        """Give the replies whose halt has arrived, or whose time is up."""
        for awaited in list(self._awaited):
            if awaited.rotator.halts_confirmed >= awaited.halt_number:
                reply = Reply(status="done", text=awaited.text)
            elif time.monotonic() > awaited.until_s:
                reply = Reply(status="refused", text=_warning(awaited), is_unconfirmed=True)
            else:
                continue
            self._awaited.remove(awaited)
            awaited.reply.set_result(reply)


def _warning(awaited: _Awaited) -> str:
    done = "the stop is latched" if isinstance(awaited.command, Stop) else "the switch is off"
    if awaited.rotator.lacks_stop and not awaited.rotator.is_unreachable:
        return (
            f"{done}, but the rotator has no working stop command, and is NOT known to stand "
            "still. It may still be turning"
        )
    causes = (
        detail for state, detail in awaited.rotator.links.states.values() if state == "failed"
    )
    return (
        f"{done}, but the halt has NOT reached the rotator ({next(causes, 'it does not answer')}). "
        "It may still be turning, and gets the halt as soon as it answers"
    )
