"""What a radio keeps refusing: when to try it again, and when to raise an alarm."""

from collections.abc import Callable
from dataclasses import dataclass

import structlog

from antenna_controller.drivers.interface import DeviceRefusal
from groundlink.clock import Clock

log = structlog.get_logger()

# A radio may refuse for a moment while it changes band, or read back this late.
_LASTING_S = 3.0


@dataclass
class _Problem:
    first_s: float
    last_s: float
    text: str
    is_lasting: bool = False


class RadioProblems:
    """The present problems of one radio, by subject. Only `lasting` is for other threads."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._problems: dict[str, _Problem] = {}

    def lasting(self) -> dict[str, str]:
        """Return each problem that needs a person, as the rest of a sentence about the radio."""
        problems = self._problems.copy()
        return {subject: found.text for subject, found in problems.items() if found.is_lasting}

    def note(self, subject: str, text: str, is_urgent: bool = False) -> None:
        now_s = self._clock.now_s()
        problem = self._problems.setdefault(subject, _Problem(now_s, now_s, text))
        problem.last_s = now_s
        if not problem.is_lasting and (is_urgent or now_s - problem.first_s >= _LASTING_S):
            # The text is not changed later: its frequencies would make it a new alarm each cycle.
            problem.text, problem.is_lasting = text, True
            log.warning("the radio has a problem", subject=subject, problem=text)

    def end(self, subject: str) -> None:
        self._problems.pop(subject, None)

    def end_unless_lasting(self, subject: str) -> None:
        if subject not in self.lasting():
            self.end(subject)

    def is_due(self, subject: str, longest_wait_s: float) -> bool:
        """Return whether to try again. The wait doubles with each refusal, up to the longest."""
        problem = self._problems.get(subject)
        if problem is None:
            return True
        waited_s = abs(self._clock.now_s() - problem.last_s)
        return waited_s >= min(problem.last_s - problem.first_s, longest_wait_s)

    def attempt(
        self, subject: str, what: str, action: Callable[[], None], is_urgent: bool = False
    ) -> bool:
        """Do something that the radio may refuse, and return whether it was done."""
        try:
            action()
        except DeviceRefusal as error:
            self.note(subject, f"refuses {what}: {error}", is_urgent)
            return False
        self.end(subject)
        return True
