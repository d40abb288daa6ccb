"""Asks before each device is exercised, and prints what was measured."""

from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial

import typer

from antenna_controller.desk import closed_text
from antenna_controller.drivers.interface import DeviceError, NoReadback
from antenna_controller.drivers.opening import open_radio, open_rotator
from antenna_controller.drivers.rotctld import Rotctld
from antenna_controller.exercising.radio import exercise_radio
from antenna_controller.exercising.rotator import SWING_DEG, exercise_rotator
from antenna_controller.held_schedule import stored_closures
from antenna_controller.interlock_file import InterlockFile
from antenna_controller.service import AntennaController
from groundlink.clock import Clock
from groundlink.config import Config
from groundlink.config.devices import RadioConfig, RotatorConfig, StationConfig
from groundlink.files.csv_text import one_line
from groundlink.runtime.runtime import hold_lock
from groundlink.runtime.store import Store

# An exercise ends well within this, so it cannot run into a closure.
_LONGEST_S = 600


def exercise_devices(config: Config) -> bool:
    """Exercise each device through its first link. False if one failed or had to keep still."""
    results = []
    with hold_lock(config, AntennaController.NAME):
        for station in config.stations:
            if station.rotator:
                results.append(_offer_rotator(config, station, station.rotator))
            results += [
                _offer(f"{station.name} {radio.name}", "Step its frequency", partial(_tune, radio))
                for radio in station.radios
            ]
    if not results:
        print("There is no rotator or radio to exercise.")
    return all(results)


def _offer_rotator(config: Config, station: StationConfig, rotator: RotatorConfig) -> bool:
    subject = f"{station.name} rotator"
    if hold := _hold(config, station):
        print(one_line(f"FAIL  {subject}: not moved, as the station is {hold}"))
        return False
    question = f"Watch the antenna. Move each axis by up to {SWING_DEG}°"
    return _offer(subject, question, partial(_turn, rotator))


def _offer(subject: str, question: str, exercise: Callable[[], Iterator[str]]) -> bool:
    subject = one_line(subject)
    if not typer.confirm(f"{subject}: {question} and back?"):
        print(f"      {subject} was left alone")
        return True
    try:
        lines = list(exercise())
    except DeviceError as error:
        print(one_line(f"FAIL  {subject}: {error}"))
        return False
    print(f"ok    {subject}:", *(f"      {line}" for line in lines), sep="\n")
    return True


def _hold(config: Config, station: StationConfig) -> str:
    """Why the antenna must keep still, as the controller last knew; empty if it need not."""
    name, closures = AntennaController.NAME, list(config.scheduling.closures)
    interlock = InterlockFile(config.data_dir / f"{name}.interlocks").interlocks.get(station.name)
    if interlock and interlock.stopped:
        return f"stopped ({interlock.stopped}). Start the controller and release it first"
    closures += interlock.sent_closures if interlock else ()
    if (path := config.data_dir / f"{name}.sqlite").exists():
        with closing(Store(path)) as store:
            store.migrate(name, AntennaController.MIGRATIONS)
            closures += stored_closures(store, station.name)
    now_s = config.make_clock().now_s()
    for closure in closures:
        is_due = closure.start.timestamp() - _LONGEST_S <= now_s < closure.end.timestamp()
        if is_due and closure.shuts(station):
            return closed_text(closure)
    return ""


def _turn(config: RotatorConfig) -> Iterator[str]:
    # Devices live in real time, whatever clock is configured.
    with closing(open_rotator(config.links[0], config, Clock())) as driver:
        try:
            if not config.readback:
                raise NoReadback("readback is off")
            result = exercise_rotator(driver, config, Clock())
        except NoReadback:
            yield "It cannot be read, so it was not moved. Time its speeds by hand."
            yield from ("For [stations.rotator]:", "  readback = false")
            return
        limits = driver.limits() if isinstance(driver, Rotctld) else None
    for axis in result.axes:
        ignored_deg, obeyed_deg = axis.dead_band_deg
        band = f"{ignored_deg}° to {obeyed_deg}°" if ignored_deg else f"under {obeyed_deg}°"
        lag = f"{'at most ' * axis.is_lower_bound}{axis.lag_s:g} s"
        speed = f"{'at least ' * axis.is_lower_bound}{axis.speed_deg_s:g}°/s"
        yield f"{axis.name}: {speed}, lag {lag}, dead band {band}"
    (least_deg, most_deg), steps = result.readings_deg, "whole degrees"
    steps = steps if result.reads_whole_degrees else "fractions of a degree"
    yield f"read-back: azimuths of {least_deg:g}° to {most_deg:g}° were seen, in {steps}"
    if limits:
        yield "Hamlib accepts azimuths of {:g}° to {:g}°".format(*limits.azimuth_range_deg)
    yield from ("For [stations.rotator]:", *(f"  {line}" for line in result.configuration))


def _tune(config: RadioConfig) -> Iterator[str]:
    with closing(open_radio(config.links[0])) as driver:
        result = exercise_radio(driver, config, Clock())
    yield f"tuning step {result.step_hz} Hz, read-back lag {result.lag_s:g} s"
    yield from ("For its [[stations.radios]]:", *(f"  {line}" for line in result.configuration))
