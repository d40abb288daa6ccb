"""Smooth stand-ins for SGP4 over a short time, and the roots of elevation on them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from groundlink.orbit.vectors import Floats, Ints, dot


class Motion(NamedTuple):
    """A satellite relative to a station, in its east, north and up axes: km and seconds."""

    position: Floats
    velocity: Floats
    acceleration: Floats

    def take(self, index: Ints) -> "Motion":
        return Motion(*(part.take(index, axis=1) for part in self))

    def after(self, time_s: Floats) -> "Motion":
        """Good to centimetres for a few seconds."""
        gained = self.acceleration * time_s
        moved = (self.velocity + 0.5 * gained) * time_s
        return Motion(self.position + moved, self.velocity + gained, self.acceleration)


Residual = Callable[[Motion, Floats], tuple[Floats, Floats]]
"""A function of the motion and the sine of the elevation limit, and its rate of change."""


def clearance(motion: Motion, sin_limit: Floats) -> tuple[Floats, Floats]:
    """Kilometres above the cone of the limit: zero at AOS and LOS."""
    position, velocity, _ = motion
    range_km = np.sqrt(dot(position, position))
    rate = velocity[2] - sin_limit * dot(position, velocity) / range_km
    return position[2] - sin_limit * range_km, rate


def climb(motion: Motion, _: Floats) -> tuple[Floats, Floats]:
    """Has the sign of the elevation's rate, and unlike it stays smooth through the zenith."""
    position, velocity, acceleration = motion
    square, closing = dot(position, position), dot(position, velocity)
    bend = dot(velocity, velocity) + dot(position, acceleration)
    return (
        velocity[2] * square - position[2] * closing,
        acceleration[2] * square + velocity[2] * closing - position[2] * bend,
    )


class Quintic(NamedTuple):
    """The polynomial that matches position, velocity and acceleration at both ends of a step."""

    coefficients: Floats

    @classmethod
    def through(cls, first: Motion, last: Motion, step_s: Floats) -> "Quintic":
        per_s = 1 / step_s
        rise = ((last.position - first.position) * per_s - first.velocity) * per_s
        rise -= 0.5 * first.acceleration
        gain = (last.velocity - first.velocity) * per_s - first.acceleration
        jerk = 0.5 * (last.acceleration - first.acceleration)
        return cls(
            np.array(
                [
                    first.position,
                    first.velocity,
                    0.5 * first.acceleration,
                    (10 * rise - 4 * gain + jerk) * per_s,
                    (7 * gain - 15 * rise - 2 * jerk) * (per_s * per_s),
                    (6 * rise - 3 * gain + jerk) * (per_s * per_s * per_s),
                ],
            )
        )

    def take(self, index: Ints) -> "Quintic":
        return Quintic(self.coefficients.take(index, axis=2))

    def at(self, time_s: Floats) -> Motion:
        """Times count from the start of the step."""
        terms = self.coefficients
        velocity = terms[5] * time_s
        position = velocity + terms[4]
        velocity += position
        half_acceleration = terms[5] * time_s + velocity
        for power in (3, 2, 1, 0):
            position *= time_s
            position += terms[power]
            if power:
                velocity *= time_s
                velocity += position
            if power > 1:
                half_acceleration *= time_s
                half_acceleration += velocity
        return Motion(position, velocity, 2 * half_acceleration)


def newton_step(
    time_s: Floats, value: Floats, rate: Floats, rising: Floats, low_s: Floats, high_s: Floats
) -> tuple[Floats, Floats, Floats]:
    """The next guess and the narrowed bracket. `rising` is the sign of the residual's slope."""
    before = value * rising < 0
    low_s, high_s = np.where(before, time_s, low_s), np.where(before, high_s, time_s)
    guess_s = time_s - value / rate
    inside = (guess_s >= low_s) & (guess_s <= high_s)
    return np.where(inside, guess_s, 0.5 * (low_s + high_s)), low_s, high_s
