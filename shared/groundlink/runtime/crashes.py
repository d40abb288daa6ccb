"""Remembers which message was in hand when the process last died."""

import contextlib
from pathlib import Path

_SIZE = 256


class CrashNote:
    """A small file, rewritten in place: it must outlast the process, not a power cut.

    The broker's own `redelivered` flag will not do, as durable topics do not always set it.
    """

    def __init__(self, path: Path) -> None:
        path.touch()
        self._file = path.open("r+b", buffering=0)
        count, _, suspect = self._file.read(_SIZE).decode("ascii", "replace").partition(" ")
        self._suspect: str = suspect.strip()
        self._deaths = int(count) if count.isdigit() else 0

    def enter(self, message_id: str) -> int:
        """How many times in a row the process has died on this message."""
        deaths = self._deaths if message_id == self._suspect else 0
        self._write(f"{deaths + 1} {message_id}")
        return deaths

    def leave(self) -> None:
        self._write("")

    def close(self) -> None:
        self._file.close()

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._file.seek(0)
            self._file.write(text.encode().ljust(_SIZE))
