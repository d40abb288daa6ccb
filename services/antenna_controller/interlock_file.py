"""A second copy of each station's stop, which outlasts a full disk and a lost database."""

from pathlib import Path

import structlog
from pydantic import TypeAdapter

from groundlink.files.in_place import overwrite
from groundlink.messages import Interlock
from groundlink.orders import Closure

log = structlog.get_logger()


class Holds(Interlock):
    """A station's interlock and sent closures, with what tells its antenna under another name."""

    sent_closures: tuple[Closure, ...] = ()
    site_deg: tuple[float, float] | None = None
    # A hash of the devices' links.
    devices: str = ""

    @property
    def interlock(self) -> Interlock:
        return Interlock(**self.model_dump(include=set(Interlock.model_fields)))


_BY_STATION = TypeAdapter(dict[str, Holds])


class InterlockFile:
    """The interlocks of the stations that the controller had when it last ran."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.interlocks: dict[str, Holds] = {}
        # Why the last change could not be written.
        self.fault = ""
        try:
            self.interlocks = _BY_STATION.validate_json(path.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            log.error("the copy of the stops cannot be read", path=str(path), reason=str(error))

    def save(self, interlocks: dict[str, Holds]) -> None:
        """Write the file if it has changed. A failure sets `fault`."""
        if interlocks != self.interlocks or self.fault:
            self.interlocks = interlocks
            try:
                overwrite(self._path, _BY_STATION.dump_json(interlocks))
                self.fault = ""
            except OSError as error:
                self.fault = error.strerror or str(error)
