"""`groundlink demo`: every service in one process, on simulated devices and a fast clock."""

import sys
import tempfile
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from groundlink.bus.bus import Bus
from groundlink.bus.client import client_bus
from groundlink.bus.in_process import InProcessTransport
from groundlink.cli import options
from groundlink.cli.demo_setup import demo_config, example_targets, live_elements
from groundlink.cli.picture import Picture
from groundlink.cli.run import stop_signals
from groundlink.cli.views import booking_lines, report_lines, telemetry_line
from groundlink.clock import SimulatedClock
from groundlink.errors import InputError, counted
from groundlink.files.csv_text import one_line
from groundlink.logs import configure_logs
from groundlink.messages import AddTargets, Book, Booking, CloseStation, Command, PassReport
from groundlink.orders import Closure
from groundlink.runtime.host import Host, find_services
from groundlink.times import brief

_PASS_TAKES_S = 18.0
_LEAD = timedelta(seconds=90)
_SETTLED_S = 1.0
_PATIENCE_S = 30.0
_SERVING_SPEED = 5.0
_REST_S = 15.0


def demo(
    elements: options.Elements = None,
    site: options.Site = None,
    satellites: options.Satellites = None,
    live: Annotated[
        bool, typer.Option("--live", help="Fetch today's amateur satellites from CelesTrak.")
    ] = False,
    serve: Annotated[
        bool | None,
        typer.Option(help="Keep the console running until Ctrl-C. On a terminal, the default."),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="The console's. By default 8460.")
    ] = None,
) -> None:
    """Follow a pass on simulated devices and a fast clock, and show it in a browser."""
    serves = sys.stdout.isatty() if serve is None else serve
    if live and elements:
        raise InputError("--live and --elements both name the satellites", remedy="Give only one.")
    configure_logs("error")
    picture = Picture()
    with tempfile.TemporaryDirectory(prefix="groundlink-demo-") as name, stop_signals() as stop:
        folder = Path(name)
        config, start = demo_config(
            folder, live_elements(folder) if live else elements, site, satellites, port, serves
        )
        clock, station = SimulatedClock(start), config.stations[0]
        print(
            f"Groundlink demo: {counted(len(config.satellites), 'satellite')} over {station.name} "
            f"({station.latitude_deg:g}, {station.longitude_deg:g}), with a simulated rotator and "
            f"radio.\nThe clock starts at {brief(start)} UTC.",
            flush=True,
        )
        with (
            Host(config, find_services(), clock) as host,
            client_bus(config, "demo", picture.subscribe, InProcessTransport(host.broker)) as bus,
        ):
            until = "until Ctrl-C" if serves else "until the pass ends; --serve keeps it"
            for url in filter(None, (one.service.url() for one in host.runtimes)):
                print(f"Console: {url} ({until})", flush=True)
            if bookings := _settled_bookings(picture, clock, stop):
                print("\nComing passes", *booking_lines(bookings[:8], clock.now()), sep="\n")
                if config.imaging.satellites:
                    bus.request(AddTargets(targets=example_targets()), 30)
                chosen = _choice(bookings, clock)
                _clear_the_way(chosen, bus, picture, clock, stop)
                _follow(chosen, picture, clock, stop)
            if serves and not stop.is_set():
                _carry_on(host, picture, clock, stop)
    if serves or not stop.is_set():
        print("\nNext: `groundlink init --site=LAT,LON` sets up your own station.")


def _carry_on(host: Host, picture: Picture, clock: SimulatedClock, stop: threading.Event) -> None:
    """Slowly enough to try the controls, and without the long waits between passes."""
    print(
        f"\nThe clock now runs at {_SERVING_SPEED:g} times real speed, and skips ahead to each "
        "pass. Ctrl-C ends the demo.",
        flush=True,
    )
    clock.set(clock.now(), _SERVING_SPEED)
    busy_s = time.monotonic()
    while not stop.wait(0.25):
        host.check()
        with picture.lock:
            bookings = picture.bookings(clock.now())
        if not bookings or bookings[0].start - _LEAD <= clock.now():
            busy_s = time.monotonic()
        elif time.monotonic() - busy_s > _REST_S:
            clock.set(bookings[0].start - _LEAD, _SERVING_SPEED)


def _settled_bookings(
    picture: Picture,
    clock: SimulatedClock,
    stop: threading.Event,
    is_ready: Callable[[list[Booking]], bool] = lambda _: True,
) -> list[Booking]:
    """The coming bookings, once the scheduler has heard everything and they have stood a moment."""
    began_s = changed_s = time.monotonic()
    bookings: list[Booking] = []
    while not stop.wait(0.1):
        with picture.lock:
            latest = picture.bookings(clock.now())
            is_final = any(not one.is_provisional for one in picture.schedules.values())
        if latest != bookings or not is_final:
            bookings, changed_s = latest, time.monotonic()
        if time.monotonic() - changed_s > (_SETTLED_S if bookings else _PATIENCE_S / 6):
            if not bookings:
                remedy = "Try another --site, other satellites or newer elements."
                raise InputError("none of these satellites rises there within a day", remedy=remedy)
            if is_ready(bookings):
                return bookings
        if time.monotonic() - began_s > 4 * _PATIENCE_S:
            raise InputError("no schedule was made", remedy="See the errors above.")
    return []


def _choice(bookings: list[Booking], clock: SimulatedClock) -> Booking:
    """The first pass that is still whole, and high enough to be worth watching."""
    whole = [booking for booking in bookings if booking.start > clock.now() + _LEAD] or bookings
    return next((booking for booking in whole[:8] if booking.max_elevation_deg > 20), whole[0])


def _clear_the_way(
    chosen: Booking, bus: Bus, picture: Picture, clock: SimulatedClock, stop: threading.Event
) -> None:
    """Pin the chosen pass, and close the station for the time that the clock will skip.

    Passes in that time would be reported as missed, and any new plan could drop an unpinned one.
    """
    now, skipped_until = clock.now(), chosen.start - _LEAD
    commands: list[Command] = [Book(contact_id=chosen.id)]
    if skipped_until > now:
        closure = Closure(
            station=chosen.station, start=now, end=skipped_until, reason="the demo skips ahead"
        )
        commands.insert(0, CloseStation(closure=closure))
    for command in commands:
        if (reply := bus.request(command, _PATIENCE_S)).status == "refused":
            raise InputError(f"the scheduler refused {command.TYPE}: {reply.text}")

    def is_next(bookings: list[Booking]) -> bool:
        return bookings[0].start >= skipped_until and any(b.id == chosen.id for b in bookings)

    _settled_bookings(picture, clock, stop, is_next)


def _follow(
    booking: Booking, picture: Picture, clock: SimulatedClock, stop: threading.Event
) -> None:
    speed = max(round(booking.duration_s / _PASS_TAKES_S), 10)
    print(one_line(f"Following {booking.name} at {speed} times real speed").join("\n\n"), end="")
    clock.set(max(booking.start - _LEAD, clock.now()), speed)
    on_terminal = sys.stdout.isatty()
    ends_s = time.monotonic() + (booking.end - clock.now()).total_seconds() / speed
    shown_s, report = 0.0, None
    while not report and not stop.wait(0.1):
        with picture.lock:
            _, telemetry = picture.telemetry.get(booking.station, (0, None))
            reports = [one.body for one in picture.events if isinstance(one.body, PassReport)]
        report = next((one for one in reports if one.booking_id == booking.id), None)
        if telemetry and telemetry.booking_id == booking.id:
            line = f"{clock.now():%H:%M:%S}  {telemetry_line(telemetry)}"
            # A line is kept every so often; on a terminal the one under it moves all the time.
            keep = time.monotonic() - shown_s > 1.5 and telemetry.phase == "tracking"
            if on_terminal:
                print(f"\r\x1b[K\x1b[?7l{line}\x1b[?7h", end="\n" if keep else "", flush=True)
            elif keep:
                print(line, flush=True)
            shown_s = time.monotonic() if keep else shown_s
        if time.monotonic() > ends_s + _PATIENCE_S:
            raise InputError("the pass was never reported", remedy="See the errors above.")
        if clock.now() > booking.end and booking.duration_s > 86_000:
            print(f"\n{one_line(booking.name)} never sets here, so its pass has no end to report.")
            return
    print("\r\x1b[K" if on_terminal else "")
    if report:
        print(*report_lines(report), sep="\n")
