"""Sends an operator's command to a running service."""

import getpass
import socket

from groundlink.bus.client import client_bus
from groundlink.bus.transport import BusError
from groundlink.config import Config
from groundlink.errors import InputError
from groundlink.logs import silence_logs
from groundlink.messages import Command


def operator_name() -> str:
    try:
        return f"{getpass.getuser()}@{socket.gethostname()}"
    except (KeyError, OSError):  # a container's user may have no name
        return socket.gethostname()


def send_command(config: Config, command: Command) -> None:
    """Print what was done. Raises InputError if the command was refused or not answered."""
    silence_logs()
    try:
        with client_bus(config, operator_name()) as bus:
            reply = bus.request(command)
    except BusError as error:
        raise InputError(str(error), remedy=f"Is {command.SERVICE} running?") from None
    if reply.status == "refused":
        raise InputError(f"{command.SERVICE} refused: {reply.text}")
    print(reply.text)
