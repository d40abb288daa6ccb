"""The routes that change something. Each needs an operator, and is logged."""

import asyncio
import inspect
from typing import Annotated, Any

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from groundlink import messages
from groundlink.errors import InputError
from groundlink.messages import AddElements, AddTargets, Command, Stop, TrackNow
from groundlink.messages.description import own_types
from groundlink.model import Model
from operator_console.console import Answer, Console
from operator_console.uploads import read_upload
from operator_console.web.access import Sender, TheConsole
from operator_console.world import Unknown

router = APIRouter(
    tags=["commands"],
    responses={504: {"model": Answer, "description": "No reply came, or a halt is unconfirmed."}},
)

_FILE = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
# These may make a service work through thousands of records before it replies.
_SLOW = (AddElements, AddTargets, messages.Follow, messages.Book, messages.Pin)
FileName = Annotated[str, Query(max_length=200, description="The file's name, for messages.")]


class Acknowledgement(Model):
    service: str = Field(max_length=300)
    key: str = Field(max_length=2000)


async def _send(console: Console, command: Command, sender: str, response: Response) -> Answer:
    if isinstance(command, TrackNow) and not command.satellite:
        state = console.world.get(messages.SatelliteState, command.norad_id or 0)
        satellite = state.satellite if state else None
        command = command.model_copy(update={"satellite": satellite, "follows_updates": True})
    timeout_s = 30.0 if isinstance(command, _SLOW) else 5.0
    # A stop has a thread of its own, however many others wait for a silent service.
    limiter = CapacityLimiter(1) if isinstance(command, Stop) else None
    answer = await to_thread.run_sync(console.send, command, sender, timeout_s, limiter=limiter)
    response.status_code = 504 if answer.status in ("unanswered", "unconfirmed") else 200
    return answer


def _add_route(kind: type[Command]) -> None:
    async def send(
        command: Any, request: Request, response: Response, console: TheConsole, sender: Sender
    ) -> Answer:
        # A misspelt field would be lost in the model, before the service could refuse it.
        strict = kind.model_validate_json(await request.body(), extra="forbid")
        # A station may need retiring precisely because only some services know of it.
        if (station := strict.subject()[1]) is not None and kind is not messages.RetireStation:
            console.world.station(station)
        return await _send(console, strict, sender, response)

    send.__annotations__["command"] = kind
    text = inspect.cleandoc(kind.__doc__ or f"A command to {kind.SERVICE}.")
    name = kind.TYPE.replace("-", "_")
    router.post(f"/commands/{kind.TYPE}", name=name, description=text)(send)


for _kind in own_types().values():
    if issubclass(_kind, Command):
        _add_route(_kind)


@router.post("/stop-all")
async def stop_all(response: Response, console: TheConsole, sender: Sender) -> Answer:
    """Stop every station's rotator. A silent station holds up no other."""
    names = [one.key for one in console.world.all(messages.StationState)]
    stops = (_send(console, Stop(station=name), sender, response) for name in names)
    answers = dict(zip(names, await asyncio.gather(*stops), strict=True))
    failed = [name for name, answer in answers.items() if answer.status != "done"]
    if not names:
        response.status_code = 504
        return Answer(status="unanswered", text="No station is known, so none was stopped.")
    response.status_code = 504 if failed else 200
    text = f"{len(names) - len(failed)} of {len(names)} stations are stopped."
    if failed:
        latched = [name for name in failed if answers[name].status == "unconfirmed"]
        causes = [f"At {name} {answers[name].text}." for name in latched[:3]]
        lines = [f"{text} Not confirmed: {', '.join(failed)}.", *causes]
        return Answer(
            status="unconfirmed" if latched == failed else "unanswered", text="\n".join(lines)
        )
    return Answer(status="done", text=text)


async def _file(request: Request) -> bytes:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        remedy = "Send the file itself as the body, as with curl --data-binary @FILE."
        raise InputError("the upload is a form", remedy=remedy)
    return await request.body()


def _with_warnings(answer: Answer, warnings: list[str]) -> Answer:
    more = [f"And {len(warnings) - 3} more warnings."] if len(warnings) > 3 else []
    return answer.model_copy(update={"text": "\n".join([answer.text, *warnings[:3], *more])})


@router.post("/elements", openapi_extra=_FILE)
async def upload_elements(
    request: Request,
    response: Response,
    console: TheConsole,
    sender: Sender,
    name: FileName = "the pasted text",
) -> Answer:
    """A file of elements in any format. Its satellites are followed."""
    found = await read_upload("elements", name, await _file(request))
    command = AddElements(sets=found.sets, follow=True)
    return _with_warnings(await _send(console, command, sender, response), found.warnings)


@router.post("/imaging/targets", openapi_extra=_FILE)
async def upload_targets(
    request: Request,
    response: Response,
    console: TheConsole,
    sender: Sender,
    name: FileName = "the upload",
) -> Answer:
    """A table, GeoJSON, a GeoPackage or a zipped shapefile."""
    found = await read_upload("targets", name, await _file(request))
    command = AddTargets(targets=found.targets)
    return _with_warnings(await _send(console, command, sender, response), found.warnings)


@router.post("/alarms/acknowledge")
def acknowledge(which: Acknowledgement, console: TheConsole, sender: Sender) -> Answer:
    alarm = console.alarms.acknowledge(which.service, which.key, sender)
    if not alarm:
        raise Unknown("that alarm has ended")
    console.note(sender, f"acknowledged: {alarm.text}")
    return Answer(status="done", text="Acknowledged.")
