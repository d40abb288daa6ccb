"""Improves a set by least squares, freeing one group of elements after another."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from scipy.optimize import least_squares

from groundlink.elements import ElementSet
from groundlink.errors import InputError
from groundlink.model import built
from groundlink.orbit.earth import DAY_S
from groundlink.orbit.mean import at_epoch
from groundlink.orbit.vectors import Bools, Floats
from groundlink.times import from_unix
from tle_updater.doppler.observations import WANDER, Observations, rms
from tle_updater.doppler.parameters import GROUPS, PARAMETERS, changed
from tle_updater.doppler.screening import LEAST_IN_A_PASS, SIN_LOWEST, Screening, screen

RECEIVERS = "receivers"
CHOICES = [*GROUPS, RECEIVERS]
# Neighbouring points share their errors, so a gain must be large as well as significant.
_LEAST_GAIN, _LEAST_F = 0.05, 12.0
_ONE_PASS_S = 30 * 60
# Of the frequency. A station that reads further off has more likely heard another transmitter.
_LARGEST_OFFSET = 1e-5
# Formal errors leave out the elements that are held (0.002 of eccentricity is 4 s), and drag.
_SIGMAS, _LEAST_ERROR_S, _LEAST_GROWTH_S_DAY = 3.0, 4.0, 10.0


@dataclass(frozen=True)
class Solution:
    groups: frozenset[str]
    elements: ElementSet
    changes: dict[str, float]
    sigmas: dict[str, float]
    frequency_hz: float
    frequency_sigma_hz: float
    # How much higher each other station reads than the one with the most points.
    offsets_hz: dict[str, float]
    residual_hz: Floats

    @property
    def rms_hz(self) -> float:
        return float(rms(self.residual_hz))

    @property
    def unknowns(self) -> int:
        return 1 + len(self.changes) + len(self.offsets_hz)


@dataclass(frozen=True)
class Fit:
    elements: ElementSet
    solution: Solution
    rms_before_hz: float
    is_kept: Bools
    scatter_hz: float


def improve(heard: Observations, given: ElementSet, free: Collection[str] = ()) -> Fit:
    """With nothing in `free`, the data decide. Raises InputError if they determine nothing."""
    if len(heard) < LEAST_IN_A_PASS:
        cause = f"{len(heard)} points cannot determine an orbit"
        raise InputError(cause, remedy=f"Measure at least {LEAST_IN_A_PASS}, through a pass.")
    # A set takes over at its epoch, so the fit's must be later than its source's.
    epoch = max(from_unix(round(heard.time_s[-1])), given.epoch + timedelta(seconds=1))
    start = at_epoch(given, epoch)
    screening = screen(heard, start, min(DAY_S / 2 / start.mean_motion_rev_day, 3000))
    for _ in range(2):
        kept = heard.take(screening.is_kept)
        if len(kept) < LEAST_IN_A_PASS:
            raise _not_this_orbit(given)
        best = _selected(kept, start, screening, frozenset(free))
        # A poor first orbit can make good points look like outliers, and hide bad ones.
        again = screen(heard, best.elements, 30)
        is_kept, is_settled = screening.is_kept, (again.is_kept == screening.is_kept).all()
        screening = Screening(again.is_kept, again.scatter_hz, screening.time_s, screening.ahead_s)
        if is_settled:
            break
    if np.median(kept.seen([best.elements])[1]) < SIN_LOWEST:
        raise _not_this_orbit(given)
    before_hz = float(rms(kept.fitted(kept.seen([given])[0][0])[1]))
    finished = _finished(best, given, float(np.ptp(kept.time_s)) / DAY_S)
    return Fit(finished, best, before_hz, is_kept, screening.scatter_hz)


def _not_this_orbit(given: ElementSet) -> InputError:
    cause = f"no orbit near that of {given.label} is in view and fits the observations"
    return InputError(cause, remedy="Check the satellite, the site, and that the times are UTC.")


def _selected(
    heard: Observations, start: ElementSet, screening: Screening, free: frozenset[str]
) -> Solution:
    days, deg_s = (
        (screening.time_s - start.epoch.timestamp()) / DAY_S,
        start.mean_motion_rev_day / 240,
    )
    guess = {"mean_anomaly_deg": float(np.median(screening.ahead_s)) * deg_s}
    drift, has_passes = guess, np.ptp(heard.time_s) > _ONE_PASS_S
    if np.ptp(screening.time_s) > _ONE_PASS_S:
        slope_deg_day, ahead_deg = np.polyfit(days, screening.ahead_s * deg_s, 1)
        drift = {"mean_anomaly_deg": ahead_deg, "mean_motion_rev_day": slope_deg_day / 360}
    if free:
        best = _solved(heard, start, free, drift if "mean-motion" in free else guess)
        if not np.isfinite(list(best.sigmas.values())).all():
            raise InputError(
                "the observations cannot determine all that", source="--free", remedy="Free less."
            )
        return best
    best = _solved(heard, start, frozenset({"mean-anomaly"}), guess)
    if has_passes:
        both = _solved(heard, start, best.groups | {"mean-motion"}, drift)
        best = both if _is_determined(both, start) else best
    choices = CHOICES
    if not has_passes:
        # One pass cannot tell a wrong node from a wrong height, so that is a last resort.
        choices = [RECEIVERS, *["node"] * (best.rms_hz > WANDER * best.frequency_hz)]
    while True:
        trials = (
            _solved(heard, start, best.groups | {group}, best.changes)
            for group in choices
            if group not in best.groups
        )
        worthy = [one for one in trials if _is_determined(one, start) and _gains(one, best)]
        if not worthy:
            break
        best = min(worthy, key=lambda one: one.rms_hz)
    # A group may only have stood in for one that was freed after it.
    for group in sorted(best.groups - {"mean-anomaly", "mean-motion"}):
        fewer = _solved(heard, start, best.groups - {group}, best.changes)
        best = best if _gains(best, fewer) else fewer
    if not _is_determined(best, start):
        cause = f"the observations do not show where {start.label} is on its orbit"
        raise InputError(
            cause, remedy="Check the satellite, and measure through the middle of a pass."
        )
    return best


def _is_determined(solution: Solution, start: ElementSet) -> bool:
    return not loose_groups(solution, start)


def loose_groups(solution: Solution, start: ElementSet) -> list[str]:
    """Those that were freed, but that the data leave too uncertain, or move too far."""
    useful = {name: one.useful_sigma for name, one in PARAMETERS.items()}
    # A pre-launch period is so loose that even a rough measure of it is a gain.
    loose_rev_day = (start.timing_growth_s_day or 0) / DAY_S * start.mean_motion_rev_day / _SIGMAS
    useful["mean_motion_rev_day"] = max(useful["mean_motion_rev_day"], loose_rev_day)
    limit_hz = _LARGEST_OFFSET * solution.frequency_hz
    loose = [
        PARAMETERS[name].group
        for name, change in solution.changes.items()
        if not (
            solution.sigmas[name] <= useful[name] and abs(change) <= PARAMETERS[name].largest_change
        )
    ]
    if any(abs(offset_hz) > limit_hz for offset_hz in solution.offsets_hz.values()):
        loose.append(RECEIVERS)
    return list(dict.fromkeys(loose))


def _gains(trial: Solution, best: Solution) -> bool:
    added, spare = trial.unknowns - best.unknowns, len(trial.residual_hz) - trial.unknowns
    gained = (best.rms_hz**2 - trial.rms_hz**2) * spare
    is_large = trial.rms_hz < (1 - _LEAST_GAIN) * best.rms_hz
    return added > 0 and is_large and gained > _LEAST_F * added * trial.rms_hz**2


def _solved(
    heard: Observations, start: ElementSet, groups: frozenset[str], guess: Mapping[str, float]
) -> Solution:
    names = [name for name, one in PARAMETERS.items() if one.group in groups]
    units = np.array([PARAMETERS[name].useful_sigma for name in names])
    counts = np.bincount(heard.station)
    others = [at for at in np.flatnonzero(counts) if RECEIVERS in groups and at != counts.argmax()]
    is_other = np.array([heard.station == at for at in others], float).reshape(-1, len(heard))
    sent_hz, count = float(np.median(heard.frequency_hz)), len(names)

    def changes(x: Floats) -> dict[str, float]:
        return dict(zip(names, (x[:count] * units).tolist(), strict=True))

    def residual_hz(x: Floats) -> Floats:
        ratio = heard.seen([changed(start, changes(x))])[0][0]
        expected_hz = (sent_hz + x[count]) * ratio + x[count + 1 :] @ is_other
        # Where SGP4 fails, a wall turns the search back.
        walled: Floats = np.nan_to_num(heard.frequency_hz - expected_hz, nan=1e6)
        return walled

    def jacobian(x: Floats) -> Floats:
        # Steps in proportion to x, as scipy takes them, would drown in rounding near zero.
        steps = 0.01 * np.eye(len(x))
        return np.array([(residual_hz(x + one) - residual_hz(x - one)) / 0.02 for one in steps]).T

    first = np.r_[
        np.array([guess.get(name, 0.0) for name in names]) / units, np.zeros(1 + len(others))
    ]
    found = least_squares(residual_hz, first, jacobian, x_scale="jac", ftol=1e-6, max_nfev=30)
    sigmas = _sigmas(found.jac, found.fun)
    return Solution(
        groups,
        changed(start, changes(found.x)),
        changes(found.x),
        changes(sigmas),
        sent_hz + float(found.x[count]),
        float(sigmas[count]),
        {
            heard.stations[int(at)].name: float(hz)
            for at, hz in zip(others, found.x[count + 1 :], strict=True)
        },
        found.fun,
    )


def _sigmas(jacobian: Floats, residual_hz: Floats) -> Floats:
    points, unknowns = jacobian.shape
    _, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    if points <= unknowns or singular[-1] <= 1e-12 * singular[0]:
        return np.full(unknowns, np.inf)
    variance_hz2 = (residual_hz @ residual_hz) / (points - unknowns)
    sigmas: Floats = np.sqrt(((axes / singular[:, None]) ** 2).sum(0) * variance_hz2)
    return sigmas


def _finished(best: Solution, given: ElementSet, span_days: float) -> ElementSet:
    """With its own uncertainty in place of the announcement's."""
    found, sigmas = best.elements, best.sigmas
    s_deg = 240 / found.mean_motion_rev_day
    error_s = given.timing_error_at_s(found.epoch)
    if "mean_anomaly_deg" in sigmas:
        error_s = _SIGMAS * sigmas["mean_anomaly_deg"] * s_deg
    if "mean_motion_rev_day" in sigmas:
        growth_s_day = _SIGMAS * sigmas["mean_motion_rev_day"] * 360 * s_deg
        growth_s_day += _LEAST_ERROR_S / max(span_days, _ONE_PASS_S / DAY_S)
    else:
        # Whatever put the satellite ahead goes on, and twice as fast if it was drag.
        ahead_s = abs(best.changes.get("mean_anomaly_deg", 0.0)) * s_deg
        drift_s_day = 2 * ahead_s / max(given.age_days(found.epoch), 1.0)
        growth_s_day = max(given.timing_growth_s_day or 0, drift_s_day)
    own = {
        "launch": None,
        "timing_error_s": round(max(error_s, _LEAST_ERROR_S), 1),
        "timing_growth_s_day": round(max(growth_s_day, _LEAST_GROWTH_S_DAY), 1),
    }
    return built(ElementSet, **dict(found) | own)
