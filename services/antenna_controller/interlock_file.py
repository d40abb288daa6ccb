"""A second copy of each station's stop, which outlasts a full disk and a lost database."""

from pathlib import Path

import structlog
from pydantic import TypeAdapter

from groundlink.files.in_place import overwrite
from groundlink.messages import Interlock

log = structlog.get_logger()

_BY_STATION = TypeAdapter(dict[str, Interlock])


class InterlockFile:
    """The interlocks of the stations that the controller had when it last ran."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.interlocks: dict[str, Interlock] = {}
        # Why the last change could not be written.
        self.fault = ""
        try:
            self.interlocks = _BY_STATION.validate_json(path.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            log.error("the copy of the stops cannot be read", path=str(path), reason=str(error))

    def save(self, interlocks: dict[str, Interlock]) -> None:
        """Write the file if it has changed. A failure sets `fault`."""
        if interlocks != self.interlocks or self.fault:
            self.interlocks = interlocks
            try:
                overwrite(self._path, _BY_STATION.dump_json(interlocks))
                self.fault = ""
            except OSError as error:
                self.fault = error.strerror or str(error)
