"""`groundlink control`: an operator's commands to a running controller."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from groundlink.cli import options
from groundlink.cli.inputs import load_elements, select
from groundlink.cli.remote import Unconfirmed, current_state, latest_states, send_command
from groundlink.config import Config, load_config
from groundlink.elements.validity import valid_from
from groundlink.errors import InputError, quoted, suggest
from groundlink.messages import SatelliteState, Telemetry
from groundlink.messages import control as commands
from groundlink.model import built
from groundlink.satellite import Satellite
from groundlink.sites import parse_horizon, parse_site

control = typer.Typer(help="Command a station's rotator and radios.", no_args_is_help=True)

_Station = Annotated[str | None, typer.Option(metavar="NAME", help="Needed if there are several.")]
_Degrees = Annotated[float, typer.Argument(help="In degrees.")]
_Hz = Annotated[float | None, typer.Option(metavar="HZ", help="Added to the dial.")]
_FILE = options.DEFAULT_CONFIG


class State(StrEnum):
    ON = "on"
    OFF = "off"


class Correction(StrEnum):
    BOTH = "both"
    DOWNLINK = "downlink"
    UPLINK = "uplink"


def _name(config: Config, station: str | None) -> str:
    names = [one.name for one in config.stations]
    if station is None and len(names) != 1:
        raise InputError(
            f"the configuration has {len(names)} stations", remedy="Name one with --station."
        )
    return station or names[0]


def _send(
    kind: type[commands.StationCommand], path: Path, station: str | None, **fields: Any
) -> None:
    config = load_config(path)
    send_command(config, built(kind, station=_name(config, station), **fields))


@control.command()
def stop(station: _Station = None, config: options.Config = _FILE) -> None:
    """Halt the rotator until `release`. With no --station, every one configured."""
    settings, errors = load_config(config), []
    for name in (
        [station] if station else [one.name for one in settings.stations] or [_name(settings, None)]
    ):
        try:
            send_command(settings, commands.Stop(station=name))
        except Unconfirmed as error:
            errors.append(f"{name}: {error.cause}")
        except InputError as error:
            errors.append(f"{name} was NOT stopped: {error.cause}")
    if errors:
        raise InputError("; ".join(errors), remedy="If it is moving, switch off its power.")


@control.command()
def release(station: _Station = None, config: options.Config = _FILE) -> None:
    """Lift a stop. The rotator may move at once."""
    _send(commands.Release, config, station)


@control.command()
def engage(
    state: Annotated[State, typer.Argument(help="On or off.")] = State.ON,
    station: _Station = None,
    config: options.Config = _FILE,
) -> None:
    """Command the devices, or with `off` only read them."""
    _send(commands.Engage, config, station, on=state == State.ON)


@control.command()
def track(
    state: Annotated[State, typer.Argument(help="On or off.")] = State.ON,
    station: _Station = None,
    config: options.Config = _FILE,
) -> None:
    """Follow the schedule, or with `off` stand still."""
    _send(commands.Track, config, station, on=state == State.ON)


# So that a negative azimuth is not taken for an option.
@control.command(context_settings={"ignore_unknown_options": True})
def point(
    azimuth: _Degrees, elevation: _Degrees, station: _Station = None, config: options.Config = _FILE
) -> None:
    """Switch tracking off and go to a position, in the rotator's own degrees."""
    _send(commands.Point, config, station, azimuth_deg=azimuth, elevation_deg=elevation)


@control.command()
def park(station: _Station = None, config: options.Config = _FILE) -> None:
    """Switch tracking off and go to the park position."""
    _send(commands.Park, config, station)


@control.command()
def now(
    satellite: Annotated[
        str, typer.Argument(metavar="ID|NAME", help="A followed one, or in --elements.")
    ],
    elements: options.Elements = None,
    station: _Station = None,
    config: options.Config = _FILE,
) -> None:
    """Fly a satellite's current or next pass, ahead of the schedule."""
    settings = load_config(config)
    if elements:
        sets = select(load_elements(elements), [satellite])
        first, *later = valid_from(sets, settings.make_clock().now())[0]
        chosen = settings.satellite(first, later_elements=later)
    else:
        chosen = _followed(settings, satellite)
    _send(commands.TrackNow, config, station, satellite=chosen, follows_updates=not elements)


@control.command()
def tune(
    transponder: Annotated[
        str | None, typer.Option(metavar="NAME|MHZ", help="For this pass.")
    ] = None,
    position_hz: Annotated[
        float | None, typer.Option(metavar="HZ", help="From the passband's centre.")
    ] = None,
    downlink_offset_hz: _Hz = None,
    uplink_offset_hz: _Hz = None,
    correction: Annotated[Correction | None, typer.Option(help="Which links move.")] = None,
    lock: Annotated[State | None, typer.Option(help="The uplink follows the dial.")] = None,
    follow_dial: Annotated[State | None, typer.Option(help="The dial is heeded.")] = None,
    station: _Station = None,
    config: options.Config = _FILE,
) -> None:
    """Change the tuning; with no option, show it."""
    chosen = None
    if transponder:
        settings = load_config(config)
        name = _name(settings, station)
        flying = [one.norad_id for one in current_state(settings, Telemetry) if one.station == name]
        if not flying or flying[-1] is None:
            raise InputError(
                f"no pass is under way at {name}", remedy="Wait for one, or use `now`."
            )
        satellite = _followed(settings, str(flying[-1]))
        if (chosen := satellite.find_transponder(transponder)) is None:
            remedy = suggest(transponder, (one.name for one in satellite.transponders))
            raise InputError(f"it has no transponder {quoted(transponder)}", remedy=remedy)
    _send(
        commands.Tune,
        config,
        station,
        transponder=chosen,
        passband_position_hz=position_hz,
        downlink_offset_hz=downlink_offset_hz,
        uplink_offset_hz=uplink_offset_hz,
        correction=correction and correction.value,
        locked=lock and lock == State.ON,
        follow_dial=follow_dial and follow_dial == State.ON,
    )


@control.command()
def site(
    site: options.Site = None,
    min_elevation: options.MinElevation = None,
    horizon: options.Horizon = None,
    reset: Annotated[bool, typer.Option("--reset", help="Start from the configuration.")] = False,
    station: _Station = None,
    config: options.Config = _FILE,
) -> None:
    """Move the station or change its mask; with no option, show them."""
    place = {"latitude_deg", "longitude_deg", "altitude_m"}
    _send(
        commands.SetSite,
        config,
        station,
        **(parse_site(site).model_dump(include=place) if site else {}),
        min_elevation_deg=min_elevation,
        horizon_deg=None if horizon is None else parse_horizon(horizon),
        reset=reset,
    )


def _followed(config: Config, word: str) -> Satellite:
    known = {one.satellite.norad_id: one.satellite for one in latest_states(config, SatelliteState)}
    if not known:
        raise InputError(
            "tle-updater has sent no satellites", remedy="Start it, or give --elements."
        )
    return known[select([one.elements for one in known.values()], [word])[0].norad_id]
