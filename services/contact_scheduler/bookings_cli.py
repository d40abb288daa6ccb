"""`groundlink bookings`: an operator's commands to the running scheduler."""

from typing import Annotated

import typer

from groundlink.cli import options
from groundlink.cli.inputs import option_time, satellite_number
from groundlink.cli.listing import print_records
from groundlink.cli.options import Format
from groundlink.cli.output import note, print_table
from groundlink.cli.remote import followed_elements, latest_states, send_command
from groundlink.config import load_config
from groundlink.errors import InputError
from groundlink.messages import (
    AddTask,
    Book,
    Cancel,
    CloseStation,
    OpenStation,
    Pin,
    RemoveTask,
    RetireStation,
    Schedule,
)
from groundlink.model import built
from groundlink.orders import Closure, Task
from groundlink.times import brief, duration_text

bookings = typer.Typer(help="See and change the running schedule.", no_args_is_help=True)

_FILE = options.DEFAULT_CONFIG
_Contact = Annotated[str, typer.Argument(metavar="CONTACT_ID", help="From `bookings list`.")]
_Time = Annotated[str, typer.Option(metavar="TIME", help="ISO 8601; UTC unless it has an offset.")]
_Station = Annotated[str, typer.Argument(help="The station's name.")]
_TaskName = Annotated[str, typer.Argument(help="The task's name.")]
_FIELDS = "id", "norad_id", "name", "station", "start", "end", "duration_s", "priority"


@bookings.command("list")
def list_bookings(
    left_out: Annotated[
        bool, typer.Option("--left-out", help="The other contacts, and why.")
    ] = False,
    config: options.Config = _FILE,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """List the coming bookings with their ids."""
    schedules = latest_states(load_config(config), Schedule)
    if not schedules:
        raise InputError("no schedule was heard", remedy="Is contact-scheduler running?")
    if left_out:
        reasons = [pair for one in schedules for pair in one.left_out.items()]
        if form == Format.TABLE:
            print_table(["Contact", "Left out"], reasons)
        else:
            print_records(["id", "reason"], reasons, form)
        return
    booked = sorted(
        (booking for one in schedules for booking in one.bookings), key=lambda one: one.start
    )
    if form != Format.TABLE:
        print_records(_FIELDS, [[getattr(b, name) for name in _FIELDS] for b in booked], form)
        return
    rows = [
        [brief(b.start), duration_text(b.duration_s), b.name, b.id, ", ".join(b.tasks_s)]
        for b in booked
    ]
    print_table(["Start (UTC)", "Length", "Satellite", "Contact", "Tasks"], rows, " r")
    note(f"{sum(len(one.left_out) for one in schedules)} other contacts: see --left-out.")


@bookings.command()
def book(contact: _Contact, config: options.Config = _FILE) -> None:
    """Book a contact and pin it, whatever that displaces."""
    send_command(load_config(config), Book(contact_id=contact))


@bookings.command()
def pin(
    contact: _Contact,
    off: Annotated[bool, typer.Option("--off", help="Lift a pin or a cancellation.")] = False,
    config: options.Config = _FILE,
) -> None:
    """Keep a booking, whatever comes."""
    send_command(load_config(config), Pin(contact_id=contact, on=not off))


@bookings.command()
def cancel(contact: _Contact, config: options.Config = _FILE) -> None:
    """Withdraw a contact, and forbid it."""
    send_command(load_config(config), Cancel(contact_id=contact))


@bookings.command()
def close(
    station: _Station,
    end: _Time,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="By default now.")] = None,
    reason: Annotated[str, typer.Option(help="Shown with the closure.")] = "",
    channels: Annotated[int | None, typer.Option(help="For a booking made by others.")] = None,
    config: options.Config = _FILE,
) -> None:
    """Close a station for a period."""
    settings = load_config(config)
    begins = settings.make_clock().now() if start is None else option_time(start, "--start")
    closure = built(
        Closure,
        station=station,
        start=begins,
        end=option_time(end, "--end"),
        reason=reason,
        channels=channels,
    )
    send_command(settings, CloseStation(closure=closure))


@bookings.command("open")
def open_station(station: _Station, config: options.Config = _FILE) -> None:
    """Lift the closures that were sent for a station."""
    send_command(load_config(config), OpenStation(station=station))


@bookings.command()
def retire(station: _Station, config: options.Config = _FILE) -> None:
    """Remove a station whose controller has gone for good, with its bookings and alarms."""
    send_command(load_config(config), RetireStation(station=station))


@bookings.command()
def add_task(
    name: _TaskName,
    satellite: options.Satellite,
    deadline: _Time,
    seconds: Annotated[float | None, typer.Option(help="The link time that it needs.")] = None,
    megabytes: Annotated[float | None, typer.Option(help="Or its size.")] = None,
    rate_mbit_s: Annotated[float | None, typer.Option(help="With --megabytes.")] = None,
    uplink: Annotated[bool, typer.Option("--uplink", help="By default it is a downlink.")] = False,
    after: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A task to finish first; may be repeated."),
    ] = None,
    priority: Annotated[float, typer.Option(help="Its weight in the schedule.")] = 1.0,
    config: options.Config = _FILE,
) -> None:
    """Ask for so much link time by a deadline."""
    size = {"seconds": seconds, "megabytes": megabytes, "rate_mbit_s": rate_mbit_s}
    due, settings = option_time(deadline, "--deadline"), load_config(config)
    order = {"deadline": due, "after": after or (), "priority": priority}
    task = built(
        Task,
        id=name,
        norad_id=satellite_number(str(satellite), lambda: followed_elements(settings)),
        direction="uplink" if uplink else "downlink",
        **size,
        **order,
    )
    send_command(settings, AddTask(task=task))


@bookings.command()
def remove_task(name: _TaskName, config: options.Config = _FILE) -> None:
    """Drop a task, finished or not."""
    send_command(load_config(config), RemoveTask(task_id=name))
