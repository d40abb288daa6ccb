"""The messages as JSON Schemas and as an AsyncAPI document, made from the models."""

import inspect
import json
from typing import Any

from groundlink import __version__
from groundlink.messages import Body, CalculatorTurn, Command, Reply, State
from groundlink.messages.envelope import BODY_TYPES, message_type
from groundlink.messages.replicas import WORK_QUEUE

_HEADERS = {
    "type": "The message's type. In a JMS selector it is JMSType.",
    "satellite": "The catalogue number, if the message is about one satellite.",
    "station": "The name, if the message is about one station.",
    "correlation-id": "The envelope's correlation_id.",
    "reply-to": "Of a command: the queue for its reply.",
    "sent": "When it was sent, in Unix seconds of real time.",
}
_REPLY = {
    "address": {"description": "A queue of the sender's.", "location": "$message.header#/reply-to"},
    "channel": {"$ref": "#/channels/replies"},
    "messages": [{"$ref": "#/channels/replies/messages/reply"}],
}


def own_types() -> dict[str, type[Body]]:
    """Without those that other programs have defined."""
    return {
        name: kind
        for name, kind in sorted(BODY_TYPES.items())
        if kind.__module__.startswith("groundlink.")
    }


def json_schema(kind: type[Body]) -> dict[str, Any]:
    """Of the whole message, envelope and body, in draft 7, which AsyncAPI tools read."""
    schema = message_type(kind).model_json_schema(ref_template="#/definitions/{model}")
    schema["definitions"] = schema.pop("$defs")
    schema["properties"]["type"] = {"const": kind.TYPE}
    is_command = issubclass(kind, Command)
    schema["required"] = ["body", "type"] if is_command else sorted({*schema["required"], "id"})
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **_plain(schema),
        "title": kind.TYPE,
    }


def _plain(node: Any, is_names: bool = False) -> Any:
    """Titles only repeat the names, and draft 7 has another word for a tuple's items."""
    if isinstance(node, list):
        return [_plain(one) for one in node]
    if not isinstance(node, dict):
        return node
    if is_names:
        return {key: _plain(value) for key, value in node.items()}
    return {
        "items" if key == "prefixItems" else key: value
        if key == "default"
        else _plain(value, key in ("properties", "definitions"))
        for key, value in node.items()
        if key != "title"
    }


def _channel(kind: type[Body], prefix: str) -> tuple[str, dict[str, Any]]:
    if kind is Reply:
        return "replies", {
            "address": None,
            "description": "The queue that a command's reply-to names.",
        }
    if kind is CalculatorTurn:
        return "work", {"address": f"/queue/{prefix}.{WORK_QUEUE}"}
    if not issubclass(kind, Command):
        return kind.TOPIC, {"address": f"/topic/{prefix}.{kind.TOPIC}"}
    channel: dict[str, Any] = {"address": f"/queue/{prefix}.commands.{kind.SERVICE}"}
    if kind.PER_STATION:
        channel["address"] += ".{station}"
        text = "The name, with each byte other than letters, digits, - and _ written %XX."
        channel["parameters"] = {"station": {"description": text}}
    return kind.SERVICE, channel


def _summary(kind: type[Body]) -> str:
    if issubclass(kind, Command):
        return "A command. With a reply-to header it always gets a reply."
    if issubclass(kind, State):
        return "State: keep the highest revision for each key."
    return (
        f"It expires after {kind.LIFETIME_S:g} s."
        if kind.LIFETIME_S
        else "An event. A repeat has the same id."
    )


def asyncapi(prefix: str) -> dict[str, Any]:
    """The operations are Groundlink's own: it sends on topics, and receives commands."""
    channels: dict[str, dict[str, Any]] = {}
    operations: dict[str, dict[str, Any]] = {}
    for name, kind in own_types().items():
        key, channel = _channel(kind, prefix)
        channels.setdefault(key, channel | {"messages": {}})["messages"][name] = {
            "name": name,
            "summary": _summary(kind),
            **({"description": inspect.cleandoc(kind.__doc__)} if kind.__doc__ else {}),
            "headers": {"$ref": "#/components/schemas/headers"},
            "payload": {"$ref": f"schemas/{name}.json"},
        }
        is_command = issubclass(kind, Command)
        if kind is not Reply:
            operations[key] = {
                "action": "receive" if is_command or key == "requests" else "send",
                "channel": {"$ref": f"#/channels/{key}"},
                **({"reply": _REPLY} if is_command else {}),
            }
    headers = {name: {"type": "string", "description": text} for name, text in _HEADERS.items()}
    login = {"description": "It needs a user name and a password."}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Groundlink", "version": __version__},
        "defaultContentType": "application/json",
        "servers": {
            "stomp": {"host": "127.0.0.1:61613", "protocol": "stomp", **login},
            "openwire": {"host": "127.0.0.1:61616", "protocol": "jms", **login},
        },
        "channels": channels,
        "operations": operations,
        "components": {
            "schemas": {"headers": {"type": "object", "properties": headers}},
        },
    }


def api_files(prefix: str) -> dict[str, bytes]:
    schemas = {f"schemas/{name}.json": json_schema(kind) for name, kind in own_types().items()}
    documents = {"asyncapi.json": asyncapi(prefix), **schemas}
    return {name: json.dumps(one, indent=1).encode() + b"\n" for name, one in documents.items()}
