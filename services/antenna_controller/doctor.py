"""`groundlink doctor`: checks a station, and moves or tunes nothing unless asked."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from antenna_controller.drivers.interface import (
    DeviceError,
    DeviceRefusal,
    NoReadback,
    RotatorDriver,
)
from antenna_controller.drivers.opening import link_name, open_radio, open_rotator
from antenna_controller.drivers.rotctld import Limits, Rotctld
from antenna_controller.exercising.dialogue import exercise_devices
from antenna_controller.pointing.limits import is_allowed
from antenna_controller.pointing.readings import RANGE_SLACK_DEG, azimuth_in_range_deg
from groundlink.bus.client import client_bus
from groundlink.cli import options
from groundlink.cli.remote import current_state
from groundlink.clock import is_kernel_synchronised
from groundlink.config import Config, load_config
from groundlink.config.devices import RadioConfig, RadioLink, RotatorConfig, RotatorLink
from groundlink.elements import ElementSet, parse_elements
from groundlink.errors import InputError, counted
from groundlink.files.csv_text import one_line
from groundlink.files.source import Source
from groundlink.logs import silence_logs
from groundlink.messages import Heartbeat, SatelliteState
from groundlink.runtime.runtime import hold_lock

_HAMLIB_GS232_MODELS = (601, 603, 609)
_SERIAL = "Check the port's name, the cable, the baud rate, and that you are in group dialout."
_REMEDIES = {
    "rotctld": "Start it (`rotctld -m MODEL -r DEVICE -T 127.0.0.1`), and check host and port.",
    "rigctld": "Start it (`rigctld -m MODEL -r DEVICE -T 127.0.0.1`), and check host and port.",
    "gqrx": "Switch on Tools > Remote control, and check host and port.",
    "sdrpp": "Start its Rigctl Server module, and check host and port.",
    "gs232": _SERIAL,
    "easycomm": _SERIAL,
    "rot2prog": f"{_SERIAL} Put the controller in its automatic mode.",
    "civ": f"{_SERIAL} Check the model and its CI-V address.",
}


class Finding(NamedTuple):
    level: str
    subject: str
    text: str
    remedy: str = ""


def doctor(
    config: options.Config = options.DEFAULT_CONFIG,
    exercise: Annotated[
        bool, typer.Option("--exercise", help="After asking, move and measure each device.")
    ] = False,
) -> None:
    """Check configuration, broker, clock, elements and devices. Only --exercise moves any."""
    silence_logs()
    settings, failed = load_config(config), False
    for finding in _findings(settings, config):
        print(one_line(f"{finding.level:5} {finding.subject}: {finding.text}"), flush=True)
        if finding.remedy:
            print(f"      {finding.remedy}")
        failed |= finding.level == "FAIL"
    if exercise:
        failed |= not exercise_devices(settings)
    raise typer.Exit(int(failed))


def _findings(config: Config, path: Path) -> Iterator[Finding]:
    counts = ", ".join(
        (counted(len(config.stations), "station"), counted(len(config.satellites), "satellite"))
    )
    yield Finding("ok", "configuration", counts)
    bus = _bus(config)
    yield bus
    beats = current_state(config, Heartbeat) if bus.level == "ok" else []
    yield _clock(config)
    states = current_state(config, SatelliteState) if beats else []
    yield from _elements(
        config, [one.satellite.elements for one in states if not one.removed] or _stored(path)
    )
    yield from _devices(config, beats)


def _bus(config: Config) -> Finding:
    if not config.broker:
        return Finding("ok", "broker", "none is configured, so the services share one process")
    try:
        with client_bus(config, "doctor") as bus:
            if bus.transport.connected.wait(3):
                return Finding("ok", "broker", "logged in")
    except InputError as error:
        return Finding("FAIL", "broker", error.cause, error.remedy)
    remedy = "Start it (`make broker`), and check broker.urls and, for TLS, broker.ca_file."
    return Finding("FAIL", "broker", f"{' or '.join(config.broker.urls)} does not answer", remedy)


def _clock(config: Config) -> Finding:
    if config.clock:
        return Finding(
            "warn", "clock", "it is simulated", "Remove [clock] to follow real satellites."
        )
    if sys.platform != "linux":
        return Finding("warn", "clock", "it cannot be checked on this system")
    if not is_kernel_synchronised():
        remedy = "Run chrony or systemd-timesyncd on the host: a second is a degree overhead."
        return Finding("warn", "clock", "the kernel does not report it as synchronised", remedy)
    return Finding("ok", "clock", "synchronised")


def _stored(path: Path) -> list[ElementSet]:
    """From tle-updater's own command, since no service opens another's store."""
    command = [
        sys.executable,
        "-m",
        "groundlink",
        "feeds",
        "fetch",
        "--offline",
        "--config",
        str(path),
    ]
    done = subprocess.run(command, capture_output=True, check=False)
    sets = [] if done.returncode else parse_elements(Source("tle-updater", done.stdout)).sets
    # Each satellite's first set is the one in use, and the others are for later.
    return list({elements.norad_id: elements for elements in reversed(sets)}.values())


def _elements(config: Config, sets: Sequence[ElementSet]) -> Iterator[Finding]:
    fetch = "Run `groundlink feeds fetch`, and see `groundlink feeds status`."
    if not sets:
        yield Finding("FAIL" if config.feeds else "warn", "elements", "there are none yet", fetch)
        return
    now, limit_days = config.make_clock().now(), config.elements.stale_after_days
    ages_days = sorted(one.age_days(now) for one in sets)
    stale = sum(age_days > limit_days for age_days in ages_days)
    if ages_days[len(sets) // 2] < -1:
        yield Finding("FAIL", "elements", "most are from the future", "Is the clock's date right?")
    elif stale:
        text = f"{stale} of {len(sets)} are over {limit_days:g} days old, up to {ages_days[-1]:.0f}"
        yield Finding("FAIL" if 2 * stale > len(sets) else "warn", "elements", text, fetch)
    else:
        yield Finding(
            "ok",
            "elements",
            f"{counted(len(sets), 'set')}, the oldest {ages_days[-1]:.1f} days old",
        )
    if missing := sorted(
        {one.norad_id for one in config.satellites} - {one.norad_id for one in sets}
    ):
        text = f"none for {', '.join(map(str, missing[:10]))}{' and more' * (len(missing) > 10)}"
        yield Finding("warn", "elements", text, "Check the numbers, and that a feed has them.")


def _devices(config: Config, beats: Sequence[Heartbeat]) -> Iterator[Finding]:
    """A running controller owns its links, so then its word is taken for them."""
    reported = {(one.station, one.device, one.link): one for beat in beats for one in beat.links}
    try:
        lock = hold_lock(config, "antenna-controller")
    except InputError as error:
        lock = None
        if not reported:
            yield Finding("warn", "devices", f"not checked: {error.cause}", error.remedy)
    for station in config.stations:
        rotator = station.rotator
        if rotator and rotator.park_deg and not is_allowed(rotator, rotator.park_deg):
            yield Finding(
                "FAIL", f"{station.name} rotator", "park_deg lies in a keep_out zone", "Move it."
            )
        devices: list[RotatorConfig | RadioConfig] = [*filter(None, [rotator]), *station.radios]
        for device in devices:
            name, is_served = getattr(device, "name", "rotator"), False
            for link in device.links:
                subject = f"{station.name} {name}, {link_name(link)}"
                status = reported.get((station.name, name, link_name(link)))
                if status and status.state == "failed":
                    yield Finding("FAIL", subject, status.detail, _REMEDIES[link.driver])
                elif status:
                    yield Finding("ok", subject, f"{status.state}, says the running controller")
                elif lock and is_served and hasattr(link, "baud"):
                    remedy = (
                        "Hamlib may hold this port. To check it, stop Hamlib and run this again."
                    )
                    yield Finding("warn", subject, "not opened, as an earlier link works", remedy)
                elif lock:
                    yield (finding := _probe(subject, device, link, config))
                    is_served |= finding.level != "FAIL"
    if lock:
        lock.release()


def _probe(
    subject: str, device: RotatorConfig | RadioConfig, link: RotatorLink | RadioLink, config: Config
) -> Finding:
    try:
        if isinstance(device, RotatorConfig):
            with closing(open_rotator(link, device, config.make_clock())) as rotator:  # type: ignore[arg-type]
                return _probe_rotator(subject, device, rotator, getattr(link, "azimuth_scale", ""))
        with closing(open_radio(link)) as radio:  # type: ignore[arg-type]
            text = f"reads {radio.frequency_hz('downlink') / 1e6:.6f} MHz"
            try:
                if device.role == "half-duplex":
                    radio.is_keyed()
            except DeviceRefusal:
                return Finding(
                    "FAIL", subject, f"{text}, but has no PTT", "Start rigctld with -P RIG."
                )
        return Finding("ok", subject, text)
    except DeviceError as error:
        return Finding("FAIL", subject, str(error), _REMEDIES[link.driver])


def _probe_rotator(
    subject: str, config: RotatorConfig, driver: RotatorDriver, scale: str
) -> Finding:
    reckoned = "cannot be read, so it is driven by dead reckoning"
    if not config.readback:
        return Finding("ok", subject, f"opens, and {reckoned}")
    try:
        reading_deg, elevation_deg = driver.position_deg()
    except NoReadback:
        return Finding("warn", subject, reckoned, "Set park_deg, the speeds and readback = false.")
    azimuth_deg = azimuth_in_range_deg(config, reading_deg, None)
    text, (low, high) = f"reads {azimuth_deg:g}°, {elevation_deg:g}°", config.azimuth_range_deg
    if not low - RANGE_SLACK_DEG <= azimuth_deg <= high + RANGE_SLACK_DEG:
        remedy = "Make azimuth_range_deg match the controller's own scale before engaging."
        return Finding("FAIL", subject, f"{text}, outside {low:g} to {high:g}", remedy)
    limits = driver.limits() if isinstance(driver, Rotctld) else None
    if limits and (mismatch := _mismatch(config, limits, scale)):
        return Finding("warn", subject, f"{text}, but {mismatch[0]}", mismatch[1])
    return Finding("ok", subject, text)


def _mismatch(
    rotator: RotatorConfig, limits: Limits, scale: str = "plain"
) -> tuple[str, str] | None:
    """What is wrong, and its remedy. No proof: with an offset, Hamlib misstates its limits."""
    low_deg, high_deg = rotator.azimuth_range_deg
    if scale == "plain" and high_deg - low_deg <= 360 and limits.azimuth_range_deg == (0, 360):
        scale = "compass"  # as the driver finds out by itself
    scales = {
        "compass": (0, 360),
        "signed": (-180, 180),
        "from-south": (low_deg + 180, high_deg + 180),
    }
    sent_deg = scales.get(scale, (low_deg, high_deg))
    axes = [("az", "azimuth", sent_deg, limits.azimuth_range_deg)]
    if not rotator.is_azimuth_only:
        axes.append(("el", "elevation", rotator.elevation_range_deg, limits.elevation_range_deg))
    for key, axis, (low_deg, high_deg), (least_deg, most_deg) in axes:
        if low_deg < least_deg or high_deg > most_deg:
            return (
                f"rotctld refuses an {axis} outside {least_deg:g} to {most_deg:g}",
                f"Narrow {axis}_range_deg or, if the rotator does go so far, "
                f"start rotctld with -C min_{key}={low_deg:g},max_{key}={high_deg:g}.",
            )
    if limits.model in _HAMLIB_GS232_MODELS and sent_deg[0] < 0:
        return (
            "Hamlib sends a GS-232 350° for -10°, which can be a full turn",
            "Start azimuth_range_deg at 0, or set the link's azimuth_scale.",
        )
    return None
