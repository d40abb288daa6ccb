"""`groundlink watch`."""

import sys
import time
from typing import Annotated

import typer
from rich.live import Live
from rich.text import Text

from groundlink.bus.bus import Bus
from groundlink.bus.client import client_bus
from groundlink.cli import options
from groundlink.cli.picture import Picture
from groundlink.cli.run import stop_signals
from groundlink.cli.views import event_lines, screen
from groundlink.config import load_config
from groundlink.errors import InputError
from groundlink.logs import silence_logs

_SETTLE_S = 1.5


def watch(
    config: options.Config = options.DEFAULT_CONFIG,
    once: Annotated[bool, typer.Option("--once", help="Print the view once, and exit.")] = False,
) -> None:
    """Show stations, passes, services and events, live from the bus."""
    settings, picture = load_config(config), Picture()
    silence_logs()
    with stop_signals() as stop, client_bus(settings, "watch", picture.subscribe) as bus:
        if sys.stdout.isatty() and not once:
            with Live(_drawn(picture, bus), auto_refresh=False, screen=True) as live:
                while not stop.wait(0.25):
                    live.update(_drawn(picture, bus), refresh=True)
            return
        given_up_s = time.monotonic() + 5
        while not stop.wait(_SETTLE_S) and not picture.heartbeats:
            if once and time.monotonic() > given_up_s:
                where = " or ".join(settings.broker.urls) if settings.broker else "this machine"
                remedy = f"Start them with `groundlink run --config {config}`."
                raise InputError(f"no service answers on {where}", remedy=remedy)
        # In a pipe or a log: the view once, and then a line for each event.
        with picture.lock:
            print(_drawn(picture, bus).plain, flush=True)
            shown = picture.event_count
        while not once and not stop.wait(0.25):
            with picture.lock:
                events, shown = picture.events_after(shown), picture.event_count
            for event in events:
                print("\n".join(event_lines(event)), flush=True)


def _drawn(picture: Picture, bus: Bus) -> Text:
    # Built from pieces, never from markup, so that names from feeds stay text.
    text = Text()
    for title, lines in screen(picture, bus.transport.connected.is_set()):
        trouble = title == "Alarms" or "NO CONNECTION" in title
        text.append(f"{title}\n", style="bold red" if trouble else "bold cyan")
        text.append("".join(f"{line}\n" for line in lines) + "\n")
    text.rstrip()
    return text
