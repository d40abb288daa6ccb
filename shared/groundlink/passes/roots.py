"""Finds when a residual is zero: roughly on the curve of a step, then exactly on SGP4."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundlink.orbit.vectors import Floats, Ints
from groundlink.passes.curves import Motion, Quintic, Residual, newton_step

_ROUGH_S = 1.0
_EXACT_S = 1e-3
_REACH_S = 5.0
_MOST_ROUNDS = 60


class Brackets(NamedTuple):
    """One root in each. Times count from the start of the root's step."""

    low_s: Floats
    high_s: Floats
    rising: Floats
    sin_limit: Floats

    def take(self, index: Ints) -> "Brackets":
        return Brackets(*(part[index] for part in self))


def rough_roots(residual: Residual, curve: Quintic, brackets: Brackets, guess_s: Floats) -> Floats:
    low_s, high_s, rising, sin_limit = (part.astype(np.float32) for part in brackets)
    time_s = guess_s.astype(np.float32)
    roots_s, open_ = guess_s.copy(), np.arange(len(guess_s))
    for _ in range(_MOST_ROUNDS):
        value, rate = residual(curve.at(time_s), sin_limit)
        next_s, low_s, high_s = newton_step(time_s, value, rate, rising, low_s, high_s)
        roots_s[open_] = next_s
        moving = np.flatnonzero(np.abs(next_s - time_s) > _ROUGH_S)
        time_s = next_s
        if not len(moving):
            break
        if len(moving) < len(open_) // 2:
            curve = curve.take(moving)
            open_ = open_[moving]
            time_s, low_s, high_s, rising, sin_limit = (
                part[moving] for part in (time_s, low_s, high_s, rising, sin_limit)
            )
    return roots_s


def exact_roots(
    residual: Residual,
    sgp4: Callable[[Ints, Floats], Motion],
    brackets: Brackets,
    guess_s: Floats,
) -> tuple[Floats, Floats]:
    """The roots, and the position at each. A good guess costs one evaluation of SGP4."""
    roots_s, position_km = guess_s.copy(), np.empty((3, len(guess_s)))
    open_, time_s = np.arange(len(guess_s)), guess_s
    for _ in range(_MOST_ROUNDS):
        motion = sgp4(open_, time_s)
        low_s, high_s, rising, sin_limit = brackets
        value, rate = residual(motion, sin_limit)
        next_s, low_s, high_s = newton_step(time_s, value, rate, rising, low_s, high_s)
        # A second step, on the local parabola, shows whether the first was enough.
        value, rate = residual(motion.after(next_s - time_s), sin_limit)
        nudge_s = -value / rate
        settled = (np.abs(nudge_s) < 50 * _EXACT_S) & (np.abs(next_s - time_s) < _REACH_S)
        next_s = np.where(settled, np.clip(next_s + nudge_s, low_s, high_s), next_s)
        roots_s[open_], position_km[:, open_] = next_s, motion.after(next_s - time_s).position
        moving = np.flatnonzero(~settled & (high_s - low_s > _EXACT_S) & np.isfinite(value))
        if not len(moving):
            break
        open_, time_s = open_[moving], next_s[moving]
        brackets = Brackets(low_s, high_s, rising, sin_limit).take(moving)
    return roots_s, position_km
