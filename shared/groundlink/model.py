"""The base of every typed record."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, ValidationError

from groundlink.errors import InputError

UtcTime = Annotated[AwareDatetime, AfterValidator(lambda time: datetime.astimezone(time, UTC))]


class Model(BaseModel):
    """Immutable and finite. Unknown fields are ignored, so that newer senders can add some."""

    # Deferred schemas keep commands from paying at start-up for models they never use.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=Model)


def built(kind: type[M], /, **fields: Any) -> M:
    """From what a user gave. Raises InputError, naming the field and its rule."""
    try:
        return kind(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        rule = (
            first["msg"]
            .removeprefix("Value error, ")
            .removeprefix("Input ")
            .removeprefix("String ")
        )
        raise InputError(" ".join([*map(str, first["loc"]), rule]), remedy="Correct it.") from None


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that a field's type names, also within unions and collections."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)
