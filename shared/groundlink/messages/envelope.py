"""The one envelope around every message, and the kinds of body that it can hold."""

from functools import cache
from typing import Any, ClassVar, Generic, TypeVar
from uuid import uuid4

from pydantic import Field, ValidationError

from groundlink.model import Model, UtcTime

BODY_TYPES: dict[str, type["Body"]] = {}


class Body(Model):
    TYPE: ClassVar[str]
    TOPIC: ClassVar[str] = ""
    # Raised only for a change that older readers would misread; added fields need none.
    VERSION: ClassVar[int] = 1
    # A body with a lifetime is not stored anywhere, and expires. Any other is persistent.
    LIFETIME_S: ClassVar[float | None] = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "TYPE" in vars(cls):
            BODY_TYPES[cls.TYPE] = cls

    def subject(self) -> tuple[int | None, str | None]:
        """The satellite and the station that this is about, for selectors."""
        return getattr(self, "norad_id", None), getattr(self, "station", None)


class State(Body):
    """The whole current value for one key. Readers keep the highest revision."""

    revision: int = Field(0, ge=0, lt=2**63)
    removed: bool = False

    @property
    def key(self) -> str:
        raise NotImplementedError


B = TypeVar("B", bound=Body, covariant=True)


class Header(Model):
    type: str
    schema_version: int = 1
    id: str = Field(default_factory=lambda: str(uuid4()), pattern=r"^[!-~]{1,200}$")
    time: UtcTime
    source: str = Field(max_length=300)
    # The id of the message that set this one off; for a reply, that of its command.
    correlation_id: str | None = Field(None, pattern=r"^[!-~]{1,200}$")
    # In real time, whatever the mission clock reads. A command is refused after it.
    deadline: UtcTime | None = None


class Message(Header, Generic[B]):
    body: B

    def encode(self, body_json: bytes | None = None) -> bytes:
        """`body_json` spares writing a large body that the caller has written already."""
        if body_json is None:
            return self.model_dump_json(serialize_as_any=True).encode()
        return b'%b,"body":%b}' % (self.model_dump_json(exclude={"body"}).encode()[:-1], body_json)


@cache
def message_type(body_type: type[Body]) -> type[Message[Any]]:
    return Message[body_type]  # type: ignore[valid-type]


class MalformedMessage(ValueError):
    pass


def decode(data: bytes | str) -> Message[Body] | None:
    """The message, or None for a type from a later version. Raises MalformedMessage."""
    try:
        header = Header.model_validate_json(data)
        body_type = BODY_TYPES.get(header.type)
        if body_type is None:
            return None
        if "id" not in header.model_fields_set:
            raise MalformedMessage("id: Field required")
        if header.schema_version > body_type.VERSION:
            raise MalformedMessage(
                f"{header.type} has schema version {header.schema_version}, "
                f"and this service reads up to {body_type.VERSION}"
            )
        return message_type(body_type).model_validate_json(data)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place = ".".join(map(str, first["loc"]))
        raise MalformedMessage(f"{place}: {first['msg']}" if place else first["msg"]) from None
