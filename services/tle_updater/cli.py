"""`groundlink feeds`: tle-updater's work and records, from a terminal."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from groundlink.cli import options
from groundlink.cli.inputs import option_time, satellite_number
from groundlink.cli.listing import print_records
from groundlink.cli.options import Format
from groundlink.cli.output import note, print_table, warn
from groundlink.cli.remote import followed_elements, send_command
from groundlink.config import load_config
from groundlink.elements import ElementSet
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.errors import InputError, counted
from groundlink.messages import Follow, RefreshFeeds, ResumeFeeds, Unfollow, WithdrawElements
from groundlink.messages.commands import Adopt, SlipLaunch
from groundlink.model import built
from groundlink.runtime.runtime import hold_lock
from groundlink.runtime.store import Store
from groundlink.satellite import Satellite, Transponder
from groundlink.times import brief, from_unix
from tle_updater.alarms import element_alarms, feed_alarms, transponder_alarms
from tle_updater.drivers.uptime import read_uptime
from tle_updater.service import TleUpdater
from tle_updater.updater import MIGRATIONS, Updater

feeds = typer.Typer(help="Fetch elements, and look after the feeds.", no_args_is_help=True)

_Start = Annotated[
    str | None, typer.Option(metavar="TIME", help="Give the sets valid from then; by default now.")
]


@contextmanager
def _updater(path: Path, writing: bool) -> Iterator[Updater]:
    config = load_config(path)
    with ExitStack() as stack:
        if writing:
            stack.callback(hold_lock(config, TleUpdater.NAME).release)
        store = Store(config.data_dir / f"{TleUpdater.NAME}.sqlite")
        stack.callback(store.close)
        store.migrate(TleUpdater.NAME, MIGRATIONS)
        updater = Updater(config, store, config.make_clock(), uptime=read_uptime)
        if writing:
            updater.apply_configuration()
        yield updater


@feeds.command()
def fetch(
    config: options.Config = options.DEFAULT_CONFIG,
    to: options.To = ElementFormat.OMM_JSON,
    offline: Annotated[bool, typer.Option("--offline", help="Download nothing.")] = False,
    start: _Start = None,
) -> None:
    """Read the feeds that are due, with no service running, and print the followed elements."""
    start_s = _start_s(start)
    with _updater(config, writing=True) as updater:
        numbers = _fetched(updater, offline)
        sets = [elements for n in numbers for elements in updater.catalog.sets(n, start_s)]
    if not sets:
        raise _no_elements()
    print(write_elements(sets, to), end="")


@feeds.command()
def satellites(config: options.Config = options.DEFAULT_CONFIG, start: _Start = None) -> None:
    """Print the followed satellites as JSON, fetching what is due unless the service runs."""
    start_s = _start_s(start)
    with ExitStack() as stack:
        try:
            updater, is_ours = stack.enter_context(_updater(config, writing=True)), True
        except InputError:
            updater, is_ours = stack.enter_context(_updater(config, writing=False)), False
        numbers = _fetched(updater, offline=False) if is_ours else sorted(updater.followed())
        found = updater.satellites(numbers, start_s)
    if is_ours and not found:
        raise _no_elements()
    print("[" + ",\n".join(satellite.model_dump_json() for satellite in found) + "]")


def _start_s(start: str | None) -> float | None:
    return None if start is None else option_time(start, "--start").timestamp()


def _no_elements() -> InputError:
    return InputError("no feed has brought any elements", remedy="See `groundlink feeds status`.")


def _fetched(updater: Updater, offline: bool) -> list[int]:
    """Run each query that is due, and return the followed satellites."""
    done = {one.key for one in updater.queries if offline and one.provider != "file"}
    while query := updater.next_query(skip=done):
        note(f"Reading {query.key}")
        done.add(query.key)
        updater.file(query, updater.fetch(query))
    for query in updater.queries:
        if query.key not in done and (reason := updater.hold_reason(query)):
            warn(f"{query.key} must wait: {reason}")
    updater.roll()
    followed = updater.followed()
    for alarm in feed_alarms(updater.standings()):
        warn(alarm.text)
    _note_left_out(updater, most=3)
    for satellite in updater.satellites(updater.listed.intersection(followed)):
        for alarm in transponder_alarms(
            updater, satellite, updater.entry(satellite.norad_id).transponder
        ):
            warn(alarm.text)
    for alarm in element_alarms(updater, followed, updater.config.make_clock().now_s()):
        # The commands that read these elements warn of old and missing ones for their own window.
        if alarm.key.endswith(("vanished", "ahead", "unusable")):
            warn(alarm.text)
    return sorted(followed)


def _note_left_out(updater: Updater, most: int | None) -> None:
    """Say which entries of each transponder feed no satellite is given, or the first of them."""
    assignment = updater.assignment()
    for feed in assignment.feeds:
        reasons = [reason for _, reason in assignment.left_out(feed)]
        for reason in reasons[:most]:
            note(f"Left out: {reason}")
        if more := len(reasons) - len(reasons[:most]):
            note(f"Left out: {more:,} more of {feed}. See `groundlink feeds status --left-out`.")


def _number(updater: Updater, word: str) -> int:
    """A name may be the feed's, or the one in the configuration."""

    def known() -> list[ElementSet]:
        sets = updater.known()
        if not sets:
            remedy = "Run `groundlink feeds fetch`."
            raise InputError("no feed has brought any elements", remedy=remedy)
        return sets

    return satellite_number(str(word), known)


@feeds.command()
def status(
    config: options.Config = options.DEFAULT_CONFIG,
    form: options.FormatOption = Format.TABLE,
    left_out: Annotated[
        bool, typer.Option("--left-out", help="Name every transponder entry that is not used.")
    ] = False,
) -> None:
    """Show when each download last worked, when it is next due, and what is wrong."""
    rows, records = [], list[list[object]]()
    with _updater(config, writing=False) as updater:
        for query, standing in updater.standings():
            if query.provider == "file":
                rows.append([query.key, "", "when it changes", standing.problem])
                records.append([query.key, None, None, False, standing.problem])
                continue
            due_s = updater.due_s(query)
            last = brief(from_unix(standing.succeeded_s)) if standing.succeeded_s else "never"
            due = "never" if due_s is None else brief(from_unix(due_s)) if due_s else "now"
            problem = standing.problem or updater.hold_reason(query)
            rows.append([query.key, last, "halted" if standing.halted else due, problem])
            # 0 stands for "at once".
            times_s = standing.succeeded_s, time.time() if due_s == 0 else due_s
            times = [from_unix(one) if one else None for one in times_s]
            records.append([query.key, *times, standing.halted, problem])
        _note_left_out(updater, most=None if left_out else 10)
    if form == Format.TABLE:
        print_table(["Feed", "Last good (UTC)", "Next (UTC)", "Problem"], rows)
    else:
        print_records(["feed", "last_good", "next", "halted", "problem"], records, form)


@feeds.command()
def history(
    satellite: options.Satellite,
    config: options.Config = options.DEFAULT_CONFIG,
    to: options.To = ElementFormat.OMM_JSON,
) -> None:
    """Print every set that has been kept for a satellite, oldest first."""
    with _updater(config, writing=False) as updater:
        number = _number(updater, satellite)
        sets = updater.catalog.history(number) if 0 < number < 10**9 else []
    if not sets:
        remedy = "History is kept for followed satellites, and from Space-Track history feeds."
        raise InputError(f"there is no history of satellite {satellite}", remedy=remedy)
    print(write_elements(sets, to), end="")


@feeds.command()
def transponders(
    satellite: options.Satellite,
    config: options.Config = options.DEFAULT_CONFIG,
    form: options.FormatOption = Format.TABLE,
) -> None:
    """List a satellite's transponders. Passes are tuned for the first."""
    with _updater(config, writing=False) as updater:
        number = _number(updater, satellite)
        found = updater.satellites([number]) if 0 < number < 10**9 else []
        for satellite_found in found:
            _note_gaps(updater, satellite_found)
    if not found:
        raise InputError(
            f"satellite {satellite} is not known", remedy="Run `groundlink feeds fetch`."
        )
    if form != Format.TABLE:
        names = list(Transponder.model_fields)
        values = [[getattr(link, name) for name in names] for link in found[0].transponders]
        print_records(names, values, form)
        return
    rows = [
        [
            *(
                f"{hz / 1e6:.4f} {mode or ''}" if hz else ""
                for hz, mode in (
                    (one.downlink_hz, one.downlink_mode),
                    (one.uplink_hz, one.uplink_mode),
                )
            ),
            f"{one.passband_hz / 1000:g} kHz{' inverting' * one.inverting}"
            if one.passband_hz
            else "",
            f"{one.tone_hz:g} Hz" if one.tone_hz else "",
            one.name,
        ]
        for one in found[0].transponders
    ]
    print_table(["Down (MHz)", "Up (MHz)", "Passband", "Tone", "Name"], rows)


def _note_gaps(updater: Updater, satellite: Satellite) -> None:
    """Say which entries are missing from a satellite's list of transponders, or may be."""
    assignment = updater.assignment()
    if problem := assignment.choice_problem(satellite):
        warn(f"{updater.label(satellite.norad_id)} {problem}")
    for reason in assignment.left_out_of(satellite.norad_id):
        note(f"Left out: {reason}")
    for feed in assignment.feeds:
        if names := {subject for subject, _ in assignment.unmatched(feed)}:
            note(
                f"Left out: {counted(len(names), 'name')} of no known satellite in {feed}. "
                "See `groundlink feeds status --left-out`."
            )


@feeds.command()
def follow(
    satellite: options.Satellite,
    priority: Annotated[float | None, typer.Option(help="Its weight in the schedule.")] = None,
    strategy: Annotated[str | None, typer.Option(help="time, longest, quality or tasks.")] = None,
    transponder: Annotated[
        str | None, typer.Option(help="The name or frequency of the one to tune.")
    ] = None,
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Have the running tle-updater follow a satellite, or change how."""
    wishes = {"priority": priority, "strategy": strategy, "transponder": transponder}
    send_command(load_config(config), built(Follow, satellite=satellite, **wishes))


@feeds.command()
def unfollow(
    satellite: options.Satellite,
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Have the running tle-updater drop a satellite, and with it its bookings."""
    settings = load_config(config)
    number = satellite_number(str(satellite), lambda: followed_elements(settings))
    send_command(settings, built(Unfollow, norad_id=number))


@feeds.command()
def withdraw(
    satellite: options.Satellite,
    epoch: Annotated[
        str | None, typer.Option(metavar="TIME", help="The set's; by default the one in use.")
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Use a withdrawn set again.")] = False,
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Have the running tle-updater stop using an element set. The previous one comes back."""
    given = None if epoch is None else option_time(epoch, "--epoch")
    command = built(WithdrawElements, satellite=satellite, epoch=given, undo=undo)
    send_command(load_config(config), command)


@feeds.command()
def slip(
    launch: Annotated[str, typer.Option(metavar="TIME", help="The new time of lift-off.")],
    satellite: Annotated[
        str | None, typer.Option(metavar="ID|NAME", help="One on it, if several are followed.")
    ] = None,
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Move a launch, with its satellites' passes, bookings and pins, to another time."""
    command = built(SlipLaunch, launch=option_time(launch, "--launch"), satellite=satellite)
    send_command(load_config(config), command)


@feeds.command()
def adopt(
    satellite: Annotated[str, typer.Option(metavar="ID|NAME", help="The provisional one.")],
    norad_id: Annotated[int, typer.Option(metavar="ID", help="The object that it really is.")],
    config: options.Config = options.DEFAULT_CONFIG,
) -> None:
    """Have an identified object take a provisional satellite's name, settings and bookings."""
    send_command(load_config(config), built(Adopt, satellite=satellite, norad_id=norad_id))


@feeds.command()
def refresh(config: options.Config = options.DEFAULT_CONFIG) -> None:
    """Have the running tle-updater read its feeds as soon as their rules allow."""
    send_command(load_config(config), RefreshFeeds())


@feeds.command()
def resume(config: options.Config = options.DEFAULT_CONFIG) -> None:
    """Let feeds that a provider's refusal has halted run again. Mend the cause first."""
    settings = load_config(config)
    try:
        hold_lock(settings, TleUpdater.NAME).release()
        is_here = (settings.data_dir / f"{TleUpdater.NAME}.sqlite").exists()
    except InputError:
        is_here = False
    if not is_here:
        send_command(settings, ResumeFeeds())
        return
    with _updater(config, writing=True) as updater:
        print(f"{updater.resume()} halted feeds will be read again.")
