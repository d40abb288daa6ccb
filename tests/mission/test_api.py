import json

import jsonschema
import pytest
from pydantic_asyncapi.v3 import AsyncAPI

from groundlink.messages.description import api_files, own_types
from operator_console.openapi import openapi_text
from tests.support.programs import ROOT


def test_the_committed_files_are_those_of_the_models():
    committed = {
        str(path.relative_to(ROOT / "api")): path.read_bytes()
        for path in (ROOT / "api").rglob("*.json")
    }
    assert committed == api_files("groundlink") | {"openapi.json": openapi_text().encode()}, (
        "run `make api`"
    )


def test_the_asyncapi_file_is_valid_and_takes_a_prefix(cli, tmp_path):
    assert cli("api", "--out", tmp_path, "--topic-prefix", "site.a").code == 0
    document = json.loads((tmp_path / "asyncapi.json").read_text())
    assert (
        AsyncAPI.model_validate(document).channels["contacts"].address == "/topic/site.a.contacts"
    )
    messages = {
        name: one
        for channel in document["channels"].values()
        for name, one in channel["messages"].items()
    }
    assert set(messages) == set(own_types())
    for one in messages.values():
        jsonschema.Draft7Validator.check_schema(
            json.loads((tmp_path / one["payload"]["$ref"]).read_text())
        )
    assert "topic_prefix" in cli("api", "--out", tmp_path, "--topic-prefix", "a>b").err


def test_a_schema_refuses_what_the_service_would():
    schema = json.loads((ROOT / "api/schemas/book.json").read_text())
    jsonschema.validate(message := {"type": "book", "body": {"contact_id": "x"}}, schema)
    with pytest.raises(jsonschema.ValidationError, match="contact_id"):
        jsonschema.validate(message | {"body": {}}, schema)
