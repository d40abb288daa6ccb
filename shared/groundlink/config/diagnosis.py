"""Turns a validation error into the key, the line, the cause and a suggestion."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from groundlink.config.schema import Config
from groundlink.errors import InputError, quoted, suggest
from groundlink.model import models_in as _models

_Key = tuple[str | int, ...]
_SECRET = re.compile("pass(word|code)$|secret$|token$")
_HINTS = {
    "tuple_type": "Write a list in [brackets], or a repeated section in [[two brackets]].",
    "model_type": "Write it as a [section], or as { key = value }.",
    "model_attributes_type": "Write it as a [section], or as { key = value }.",
    "timezone_aware": "End the time with Z, as in 2026-08-22T12:00:00Z.",
}


def diagnose(
    error: ValidationError,
    source: str,
    text: str,
    overrides: dict[str, Any],
    root: type[BaseModel] = Config,
    manual: str = "docs/configuration.md",
) -> InputError:
    # A misspelt key also leaves the right one missing, and the misspelling says more.
    fault = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    key, siblings = _resolved(fault["loc"], root)
    kind, context, value = fault["type"], fault.get("ctx", {}), fault["input"]
    if kind.startswith("union_tag"):
        key += (context["discriminator"].strip("'"),)
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
    if kind == "extra_forbidden" and _SECRET.search(str(key[-1])):
        cause = f"{name} is a secret, and may not stand in the configuration"
        remedy = "Use password_file, GROUNDLINK_BROKER_PASSWORD or GROUNDLINK_SPACETRACK_PASSWORD."
    elif kind == "extra_forbidden":
        longer = [sibling for sibling in siblings if sibling.startswith(str(key[-1]))]
        cause = f"{name} is not a known key"
        remedy = suggest(longer[0] if longer else str(key[-1]), siblings)
    elif kind in ("missing", "union_tag_not_found"):
        cause, remedy = f"{name} is missing", "Add it."
    elif kind in ("literal_error", "union_tag_invalid"):
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        value = context.get("tag", value)
        cause, remedy = f"{name} cannot be {quoted(value)}", suggest(str(value), choices)
    elif kind == "value_error":
        # These never repeat the value, which may be a URL with a password in it.
        said, _, remedy = str(context["error"]).partition(". ")
        cause, remedy = f"{name}: {said}" if name else said, f"{remedy or 'Correct it'}."
    else:
        shown = (
            "" if isinstance(value, dict | list) or "://" in str(value) else f" is {quoted(value)}"
        )
        rule = re.sub(r"^(Input|String|Tuple) ", "", fault["msg"].split(", unable")[0])
        rule = rule.replace("a valid tuple", "a list").removesuffix(" after validation")
        cause = f"{name}{shown} but {rule}" if shown else f"{name} {rule}"
        remedy = _HINTS.get(kind, f"Correct it; {manual} gives every key's unit and range.")
        if name.endswith("_hz") and kind == "greater_than_equal":
            remedy = "Frequencies are in hertz: 437.275 MHz is 437_275_000."
    if _is_set(overrides, key):
        variable = "GROUNDLINK_" + "__".join(str(part) for part in key if isinstance(part, str))
        return InputError(cause, source=variable.upper(), remedy=remedy)
    return InputError(cause, source=source, line=_line(text, key), remedy=remedy)


def _resolved(location: Sequence[str | int], root: type[BaseModel]) -> tuple[_Key, list[str]]:
    """The key as the user wrote it, without pydantic's union tags; and the keys beside it."""
    models = [root]
    key: _Key = ()
    siblings: list[str] = []
    for part in location:
        if isinstance(part, str) and len(models) > 1:
            models = [
                model
                for model in models
                if part in get_args(next(iter(model.model_fields.values())).annotation)
            ]
            continue
        key += (part,)
        if isinstance(part, str) and models:
            fields = models[0].model_fields
            siblings = list(fields)
            models = list(_models(fields[part].annotation)) if part in fields else []
    return key, siblings


def _is_set(overrides: Any, key: _Key) -> bool:
    for part in key:
        if not isinstance(overrides, dict):
            return True
        if part not in overrides:
            return False
        overrides = overrides[part]
    return bool(key) and not isinstance(overrides, dict)


def _line(text: str, key: _Key) -> int | None:
    """The line that sets the key, or else the nearest thing that holds it."""
    lines: dict[_Key, int] = {}
    table: _Key = ()
    seen = Counter[_Key]()
    for at, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*([A-Za-z][\w.-]*)\s*\]", line):
            table, names = (), header[2].split(".")
            for depth, name in enumerate(names, 1):
                table += (name,)
                lines.setdefault(table, at)
                if header[1] == "[[" and depth == len(names):
                    seen[table] += 1
                if seen[table]:
                    table += (seen[table] - 1,)
            lines.setdefault(table, at)
        elif assigned := re.match(r"\s*([\w.-]+)\s*=", line):
            lines.setdefault((*table, *assigned[1].split(".")), at)
    return next((lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines), None)
