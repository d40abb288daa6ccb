"""Turns a rotator's imperfect readings, or the lack of any, into its position."""

from antenna_controller.pointing.limits import Position, longest_slew_time_s, position_after_deg
from groundlink.station import Rotator

# A potentiometer's ends are seldom calibrated better than this.
RANGE_SLACK_DEG = 5.0
# The configured speeds are often a guess, so only a much faster change is doubted.
_SPEED_FACTOR, _NOISE_DEG = 2.5, 5.0
# A doubted reading is believed once this many running agree.
_CONFIRMATIONS = 4
# For this long after a believed jump, a return to where it was is believed at once.
_RETURN_S = 5.0
# A controller may repeat one reading for this long while it moves.
_STALE_S = 5.0


def bearing_change_deg(from_deg: float, to_deg: float) -> float:
    """The shortest turn between two azimuths, from -180 to 180, clockwise being positive."""
    return (to_deg - from_deg + 180) % 360 - 180


def bearings_apart_deg(first: Position, second: Position) -> float:
    """The larger difference of the two axes, where azimuths a whole turn apart are the same."""
    return max(abs(bearing_change_deg(first[0], second[0])), abs(first[1] - second[1]))


def azimuth_in_range_deg(rotator: Rotator, reading_deg: float, near_deg: float | None) -> float:
    """The azimuth within the rotator's travel that a reading stands for.

    Many controllers report a bearing of 0 to 359 wherever they are. Of two azimuths that fit, the
    one nearer to `near_deg` is taken, or else the reading itself.
    """
    low_deg, high_deg = rotator.azimuth_range_deg
    fitting_deg = [
        azimuth_deg
        for azimuth_deg in (reading_deg + turn for turn in (0, -360, 360, -720, 720))
        if low_deg - RANGE_SLACK_DEG <= azimuth_deg <= high_deg + RANGE_SLACK_DEG
    ]
    aim_deg = reading_deg if near_deg is None else near_deg
    return min(fitting_deg, key=lambda deg: abs(deg - aim_deg), default=reading_deg)


def signed_elevation_deg(reading_deg: float) -> float:
    """Some controllers read 359.8 just below the horizon."""
    return reading_deg - 360 if 330 < reading_deg <= 360 else reading_deg


class ReadingFilter:
    """Follows the azimuth through its wraps, and passes over readings that no motor could cause."""

    def __init__(self, rotator: Rotator) -> None:
        self._rotator = rotator
        self._last: tuple[float, Position] | None = None
        self._doubted: list[tuple[float, Position]] = []
        self._before_jump: tuple[float, Position] | None = None
        self._counts_past_a_turn = False
        self._changed_s = 0.0
        # What became of the last reading: it was passed over, or believed despite a jump.
        self.is_doubted = self.has_jumped = False

    def is_sure(self, time_s: float) -> bool:
        """Whether the last reading was believed, and follows no jump that may yet be undone."""
        before = self._before_jump
        return not self.is_doubted and not (before and abs(time_s - before[0]) < _RETURN_S)

    def position_deg(
        self, reading_deg: Position, time_s: float, target_deg: Position | None = None
    ) -> Position:
        """The position, which stays the last believed one while a reading is doubted.

        `target_deg` is where the rotator was last sent.
        """
        rotator = self._rotator
        azimuth_deg, elevation_deg = reading_deg[0], signed_elevation_deg(reading_deg[1])
        if rotator.is_azimuth_only:
            elevation_deg = rotator.elevation_range_deg[0]
        sample = time_s, (azimuth_deg, elevation_deg)
        self.has_jumped = self.is_doubted = False
        last = self._last
        if last and not (self._could_follow(last, sample) or self._is_refresh(sample, target_deg)):
            is_steady = self._doubted and self._could_follow(self._doubted[-1], sample)
            self._doubted = [*self._doubted, sample] if is_steady else [sample]
            before = self._before_jump
            if before and time_s - before[0] < _RETURN_S and self._could_follow(before, sample):
                self._last, self._before_jump = before, None
            elif len(self._doubted) < _CONFIRMATIONS:
                self.is_doubted = True
                return last[1]
            else:
                self._before_jump = self._last
            self.has_jumped = True
        self._doubted = []
        if not last or bearings_apart_deg(last[1], sample[1]):
            self._changed_s = time_s
        self._counts_past_a_turn |= not -RANGE_SLACK_DEG <= azimuth_deg <= 360 + RANGE_SLACK_DEG
        near_deg = None
        if self._last and not self._counts_past_a_turn:
            near_deg = self._last[1][0]
        elif not self._last and 359 < azimuth_deg < 360 and rotator.azimuth_range_deg[0] == 0:
            # Far more rotators rest at 0 than at 360, and a wrong guess is found out within 5°.
            near_deg = 0.0
        self._last = time_s, (azimuth_in_range_deg(rotator, azimuth_deg, near_deg), elevation_deg)
        return self._last[1]

    def _is_refresh(self, sample: tuple[float, Position], target_deg: Position | None) -> bool:
        """Whether it is the way towards the target that was gone while the reading stood."""
        if not (self._last and target_deg):
            return False
        last_deg, stood_s = self._last[1], min(abs(sample[0] - self._changed_s), _STALE_S)
        steps_deg = bearing_change_deg(last_deg[0], sample[1][0]), sample[1][1] - last_deg[1]
        speeds_deg_s = self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s
        return all(
            abs(target - last - step) + abs(step) <= abs(target - last) + _NOISE_DEG
            and abs(step) <= _NOISE_DEG + 1.5 * speed * stood_s
            for target, last, step, speed in zip(
                target_deg, last_deg, steps_deg, speeds_deg_s, strict=True
            )
        )

    def _could_follow(self, earlier: tuple[float, Position], later: tuple[float, Position]) -> bool:
        rotator, full_speed_s = self._rotator, _SPEED_FACTOR * abs(later[0] - earlier[0])
        turn_deg = abs(bearing_change_deg(earlier[1][0], later[1][0]))
        tilt_deg = abs(earlier[1][1] - later[1][1])
        return (
            turn_deg <= _NOISE_DEG + rotator.azimuth_speed_deg_s * full_speed_s
            and tilt_deg <= _NOISE_DEG + rotator.elevation_speed_deg_s * full_speed_s
        )


class DeadReckoning:
    """Where a rotator that cannot be read should be, from its commands and its speeds.

    It is taken to start at its park position.
    """

    def __init__(self, rotator: Rotator) -> None:
        self._rotator = rotator
        self._at_deg = self._target_deg = rotator.park_deg or rotator.clamp(0.0, 0.0)
        self._time_s: float | None = None
        self._is_driven, self._driven_s = False, 0.0

    @property
    def is_settled(self) -> bool:
        """Whether it has been driven for long enough to have caught up from anywhere."""
        return self._driven_s >= longest_slew_time_s(self._rotator)

    def position_deg(self, time_s: float) -> Position:
        elapsed_s = 0.0 if self._time_s is None else max(time_s - self._time_s, 0.0)
        self._time_s, self._driven_s = time_s, self._driven_s + elapsed_s * self._is_driven
        self._at_deg = position_after_deg(self._rotator, self._at_deg, self._target_deg, elapsed_s)
        return self._at_deg

    def note_command(self, target_deg: Position | None, time_s: float) -> None:
        """Take note of a move, or with None of a halt."""
        here_deg = self.position_deg(time_s)
        self._target_deg, self._is_driven = target_deg or here_deg, target_deg is not None
