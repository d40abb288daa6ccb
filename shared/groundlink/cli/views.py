"""The lines of text that `watch` and `demo` show."""

import time
from collections.abc import Sequence
from datetime import datetime

from groundlink.cli.output import table_lines
from groundlink.cli.picture import Picture
from groundlink.files.csv_text import one_line
from groundlink.messages import (
    Alarm,
    Angles,
    Aos,
    Body,
    Booking,
    Los,
    Message,
    PassReport,
    Telemetry,
)
from groundlink.times import brief, duration_text


def booking_lines(bookings: Sequence[Booking], now: datetime) -> list[str]:
    rows = [
        [
            brief(one.start),
            duration_text((one.start - now).total_seconds()) if one.start > now else "now",
            duration_text(one.duration_s),
            f"{one.max_elevation_deg:.0f}°",
            one.name,
            one.station,
        ]
        for one in bookings
    ]
    return table_lines(["AOS (UTC)", "In", "Length", "Peak", "Satellite", "Station"], rows, " rrr")


def _angles(angles: Angles | None) -> str:
    return f"{angles.azimuth_deg:5.1f}° {angles.elevation_deg:4.1f}°" if angles else "unknown"


def telemetry_line(telemetry: Telemetry) -> str:
    parts = [f"satellite {_angles(telemetry.satellite)}"] if telemetry.satellite else []
    if telemetry.rotator:
        reckoned = " (dead reckoning)" * telemetry.rotator.is_dead_reckoned
        parts.append(f"antenna {_angles(telemetry.rotator.actual)}{reckoned}")
    for radio in telemetry.radios:
        for word, hz in (("down", radio.actual_downlink_hz), ("up", radio.actual_uplink_hz)):
            parts += [f"{word} {hz / 1e6:.6f} MHz"] if hz else []
    return "  ".join(parts)


def report_lines(report: PassReport) -> list[str]:
    reason = f" ({report.reason})" if report.reason else ""
    lines = [f"Pass report: {report.name} at {report.station}: {report.outcome}{reason}"]
    whole_s = (report.end - report.start).total_seconds()
    for one in report.errors:
        figures = (
            f"{one.rms:.2f} {one.unit} RMS, {one.max:.2f} at most" if one.samples else "unknown"
        )
        share = f"on target {min(one.on_target_s / whole_s, 1):.0%} of {duration_text(whole_s)}"
        lines.append(f"  {one.device} {one.quantity} error: {figures}; {share}")
    return [one_line(line) for line in lines]


def event_lines(message: Message[Body]) -> list[str]:
    body, lines = message.body, [message.type]
    if isinstance(body, PassReport):
        lines = report_lines(body)
    elif isinstance(body, Aos | Los):
        lines = [f"{body.TYPE.upper()}: {body.name} at {body.station}"]
    elif isinstance(body, Alarm):
        lines = [f"{body.severity.capitalize() if body.active else 'Cleared'}: {body.text}"]
    return [
        one_line(f"{message.time:%H:%M:%S}  {lines[0]}"),
        *(" " * 8 + line for line in lines[1:]),
    ]


def screen(picture: Picture, connected: bool) -> list[tuple[str, list[str]]]:
    """Titled sections. The first one's title is the headline."""
    with picture.lock:
        now = picture.now()
        if now is None:
            return [("Waiting for services" if connected else "Waiting for the bus", [])]
        bookings = picture.bookings(now)
        alarms = [alarm for _, beat in picture.heartbeats.values() for alarm in beat.body.alarms]
        headline = f"Groundlink  {brief(now)} UTC" + ("" if connected else "  NO CONNECTION: stale")
        sections = [
            (headline, _station_lines(picture, bookings)),
            ("Alarms", [one_line(f"{one.severity}: {one.text}") for one in alarms[:5]]),
            ("Coming passes", booking_lines(bookings[:6], now) if bookings else ["none booked"]),
            ("Services", _service_lines(picture)),
            ("Events", [line for one in picture.events for line in event_lines(one)][-6:]),
        ]
    return [(title, lines) for title, lines in sections if lines or title == headline]


def _station_lines(picture: Picture, bookings: Sequence[Booking]) -> list[str]:
    names = {booking.id: booking.name for booking in bookings}
    lines = []
    for station, (heard_s, one) in sorted(picture.telemetry.items()):
        if time.monotonic() - heard_s > 10:
            lines.append(f"{station}: silent for {duration_text(time.monotonic() - heard_s)}")
        else:
            target = names.get(one.booking_id or "", one.norad_id or "")
            switches = one.switches
            notes = [
                f"STOPPED: {switches.stopped}" if switches.stopped else "",
                "HALT NOT CONFIRMED" if one.is_halt_unconfirmed else "",
                "closed" if one.closure else "",
                "" if switches.engaged else "disengaged",
                "" if switches.tracking else "tracking off",
            ]
            state = ", ".join(filter(None, [f"{one.phase} {target}".strip(), *notes]))
            lines += [f"{station}: {state}", f"  {telemetry_line(one)}"]
    return [one_line(line).rstrip() for line in lines]


def _service_lines(picture: Picture) -> list[str]:
    rows = []
    for _, (heard_s, message) in sorted(picture.heartbeats.items()):
        beat, silent_s = message.body, time.monotonic() - heard_s
        state = "ok" if silent_s < 3 * beat.period_s else f"silent for {duration_text(silent_s)}"
        links = ", ".join(f"{one.device} {one.state}" for one in beat.links if one.state != "off")
        rows.append([beat.service, state, links])
    return table_lines(["", "", ""], rows)[1:]
