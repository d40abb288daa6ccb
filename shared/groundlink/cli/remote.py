"""Sends an operator's command to a running service."""

import getpass
import socket
import time
from collections.abc import Callable
from typing import TypeVar

from groundlink.bus.bus import Bus
from groundlink.bus.client import client_bus
from groundlink.bus.transport import BusError
from groundlink.config import Config
from groundlink.elements import ElementSet
from groundlink.errors import InputError
from groundlink.logs import silence_logs
from groundlink.messages import Body, Command, Republish, SatelliteState, State

T = TypeVar("T", bound=Body)
S = TypeVar("S", bound=State)


class Unconfirmed(InputError):
    """The command is in force, but the device has not confirmed it."""


def operator_name() -> str:
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):  # a container's user may have no name
        return socket.gethostname()


def current_state(config: Config, body_type: type[T]) -> list[T]:
    """Ask for every message of a type, and listen until no new subject has come for a moment."""
    heard: list[T] = []

    def subscribe(bus: Bus) -> Callable[[], None]:
        bus.subscribe(body_type, lambda message: heard.append(message.body))
        return lambda: bus.publish(bus.wrap(Republish(types=(body_type.TYPE,))))

    silence_logs()
    with client_bus(config, operator_name(), subscribe) as bus:
        subjects, quiet_until_s = 0, time.monotonic() + 3
        while bus.transport.connected.is_set() and time.monotonic() < quiet_until_s:
            time.sleep(0.05)
            if (count := len({one.subject() for one in list(heard)})) > subjects:
                subjects, quiet_until_s = count, time.monotonic() + 1.2
    return heard


def latest_states(config: Config, state_type: type[S]) -> list[S]:
    """The newest for each key, without those that are removed."""
    heard = sorted(current_state(config, state_type), key=lambda state: state.revision)
    return [one for one in {state.key: state for state in heard}.values() if not one.removed]


def followed_elements(config: Config) -> list[ElementSet]:
    """Of the satellites that the running tle-updater publishes."""
    sets = [
        one.satellite.elements for one in latest_states(config, SatelliteState) if one.satellite
    ]
    if not sets:
        remedy = "Is tle-updater running? Or give the catalogue number."
        raise InputError("no satellite was heard of", source="--satellite", remedy=remedy)
    return sets


def send_command(config: Config, command: Command) -> None:
    """Print what was done. Raises InputError if the command was refused or not answered."""
    silence_logs()
    try:
        with client_bus(config, operator_name()) as bus:
            reply = bus.request(command)
    except BusError as error:
        is_barred = "not authorized" in str(error)
        remedy = "Log in as operator." if is_barred else f"Is {command.SERVICE} running?"
        raise InputError(str(error), remedy=remedy) from None
    if reply.is_unconfirmed:
        raise Unconfirmed(reply.text)
    if reply.status == "refused":
        raise InputError(f"{command.SERVICE} refused: {reply.text}")
    print(reply.text)
