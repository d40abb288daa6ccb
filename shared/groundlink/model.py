"""The base of every typed record."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict

UtcTime = Annotated[AwareDatetime, AfterValidator(lambda time: datetime.astimezone(time, UTC))]


class Model(BaseModel):
    """Immutable and finite. Unknown fields are ignored, so that newer senders can add some."""

    # Deferred schemas keep commands from paying at start-up for models they never use.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)
