"""Reads a command as an outside program may send it, and names any mistake in it."""

import difflib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple, cast
from uuid import uuid4

from pydantic import BaseModel

from groundlink.bus.transport import Delivery
from groundlink.clock import wall_time
from groundlink.errors import quoted, suggest
from groundlink.messages import Command, MalformedMessage, Message, Reply, decode
from groundlink.messages.envelope import BODY_TYPES, Header
from groundlink.model import models_in
from groundlink.times import duration_text, iso

_DEFAULT_DEADLINE = timedelta(seconds=60)
_SWITCH_WORDS = ("true", "false", "on", "off", "yes", "no", "0")


class _UnknownField(NamedTuple):
    path: str
    # Why the command cannot be carried out without it; empty if it can.
    objection: str


def read_command(
    data: bytes, stations: Sequence[str], now: datetime, arrival: datetime
) -> Message[Command]:
    """Decode a command, of which only `type` and `body` need be given.

    `stations` are the receiver's, starting with the one that the queue names. `now` is the mission
    time, and `arrival` the real time at which the broker took the command. Raises MalformedMessage.
    """
    fields = _json_object(data)
    kind = _command_type(fields.get("type"))
    defaults = {
        "id": str(uuid4()),
        "time": iso(now),
        "source": "unnamed",
        "deadline": iso(arrival + _DEFAULT_DEADLINE),
    }
    named = {"station": stations[0]} if stations and kind.PER_STATION else {}
    body = fields.get("body")
    if isinstance(body, dict):
        fields["body"] = named | body
    if kind.IS_ALWAYS_OBEYED and named:
        # Whatever else is wrong with it, the sender wants an antenna to stand still.
        meant = body.get("station") if isinstance(body, dict) else None
        fields = {
            "type": kind.TYPE,
            "source": str(fields.get("source") or "unnamed")[:300],
            "body": {"station": meant} if meant in stations else named,
        }
    for unknown in _unknown_fields(fields, kind):
        if unknown.objection:
            raise MalformedMessage(f"there is no field {quoted(unknown.path)}. {unknown.objection}")
    return cast(Message[Command], decode(json.dumps(defaults | fields)))


def lateness_refusal(message: Message[Command]) -> Reply | None:
    """The reply to a command that has come too late to be carried out."""
    if message.body.IS_ALWAYS_OBEYED:
        return None
    if message.deadline is None:
        return Reply(status="refused", text="deadline is null. Give a time, or leave it out")
    if (late_s := (wall_time() - message.deadline).total_seconds()) > 0:
        text = f"its deadline has passed, by {duration_text(late_s)}; do the clocks agree?"
        return Reply(status="refused", text=text)
    return None


def with_notes(reply: Reply, data: bytes, command: Command) -> Reply:
    """The reply, with what it must say of the parts of the command that were not followed."""
    fields, station = _json_object(data), getattr(command, "station", None)
    if paths := [quoted(unknown.path) for unknown in _unknown_fields(fields, type(command))]:
        text = f"{reply.text} Unknown fields were ignored: {', '.join(paths[:5])}."
        reply = reply.model_copy(update={"text": text})
    body = fields.get("body")
    meant = body.get("station") if isinstance(body, dict) else None
    if command.IS_ALWAYS_OBEYED and meant and meant != station:
        text = (
            f"{quoted(str(meant))} was NOT stopped, as this controller has no such station. "
            f"The stop went to {station}, whose queue it was sent to: {reply.text}"
        )
        reply = Reply(status="refused", text=text, is_unconfirmed=True)
    return reply


def correlation_id_of(delivery: Delivery) -> str | None:
    """What the sender will know the reply by: the command's id, or else its header's."""
    given = delivery.headers.get("correlation-id")
    with suppress(MalformedMessage):
        given = _json_object(delivery.body).get("id", given)
    return str(given) if given is not None and re.fullmatch(r"[!-~]{1,200}", str(given)) else None


def _json_object(data: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise MalformedMessage(f"Invalid JSON: {error}") from None
    if not isinstance(fields, dict):
        raise MalformedMessage('a command is a JSON object with "type" and "body"')
    return fields


def _command_type(name: object) -> type[Command]:
    commands = {key: kind for key, kind in BODY_TYPES.items() if issubclass(kind, Command)}
    if not isinstance(name, str):
        raise MalformedMessage("type: Field required, as text")
    kind = commands.get(name.strip().lower())
    if kind and (name == kind.TYPE or kind.IS_ALWAYS_OBEYED):
        return kind
    known = "not a command" if name in BODY_TYPES else "not one that this version knows"
    raise MalformedMessage(f"the type {quoted(name)} is {known}. {suggest(name, commands)}")


def _unknown_fields(fields: dict[str, Any], kind: type[Command]) -> Iterator[_UnknownField]:
    for name in sorted(fields.keys() - Header.model_fields.keys() - {"body"}):
        is_misplaced = name in kind.model_fields and name != "station"
        is_deadline = _nearest(name, {"deadline"} - fields.keys())
        is_misplaced |= _could_be_a_setting(fields[name], fields.get("body"), kind)
        own_fields = ", ".join(kind.model_fields)
        objection = f"It belongs in the body, whose fields are: {own_fields}." * is_misplaced
        yield _UnknownField(name, "Did you mean 'deadline'?" if is_deadline else objection)
    yield from _unknown_in(fields.get("body"), kind, "body.")


def _could_be_a_setting(value: object, body: object, kind: type[Command]) -> bool:
    """Whether a value outside the body may be meant for a field that the body leaves out."""
    if not isinstance(body, dict):
        return False
    omitted = kind.model_fields.keys() - {"station", *body}
    if isinstance(value, dict) and omitted & value.keys():
        return True
    has_switch = any(isinstance(kind.model_fields[key].default, bool) for key in omitted)
    values = value.values() if isinstance(value, dict) else [value]
    return has_switch and any(str(one).lower() in _SWITCH_WORDS for one in values)


def _unknown_in(value: object, model: type[BaseModel], path: str) -> Iterator[_UnknownField]:
    if isinstance(value, list):
        for item in value:
            yield from _unknown_in(item, model, path)
    # A model with aliases holds another standard's record, which has keywords of its own.
    if not isinstance(value, dict) or model.model_config.get("alias_generator"):
        return
    for name, inner in value.items():
        if field := model.model_fields.get(name):
            for inner_model in models_in(field.annotation):
                yield from _unknown_in(inner, inner_model, f"{path}{name}.")
        else:
            yield _UnknownField(path + name, _objection(name, value, model))


def _objection(name: str, given: dict[str, Any], model: type[BaseModel]) -> str:
    """Why an unknown field may have been meant to change what the command does."""
    omitted = {key: field for key, field in model.model_fields.items() if key not in given}
    if near := _nearest(name, set(omitted)):
        return f"Did you mean '{near}'?"
    # A default such as on = true makes a choice, which the sender may have meant to make.
    has_choice = any(field.default is False or field.default for field in omitted.values())
    is_all_there_is = omitted and not given.keys() & model.model_fields.keys() - {"station"}
    switches = {key for key, value in given.items() if isinstance(value, bool)}
    is_only_switch = name in switches and not switches & model.model_fields.keys()
    if has_choice or is_all_there_is or is_only_switch:
        return f"The fields are: {', '.join(model.model_fields) or 'none'}."
    return ""


def _nearest(name: str, choices: set[str]) -> str | None:
    folded = name.casefold()
    begun = sorted(key for key in choices if len(folded) > 2 and key.startswith(folded))
    return next(iter(begun or difflib.get_close_matches(folded, choices, 1, 0.7)), None)
