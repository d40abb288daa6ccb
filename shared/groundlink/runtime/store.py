"""One service's SQLite file."""

import glob
import json
import os
import sqlite3
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from math import inf
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from groundlink.bus.dispatch import TryLater
from groundlink.clock import wall_time
from groundlink.errors import InputError

_UNWRITABLE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_NOTADB")
_LEAST_FREE_BYTES = 500_000
_VERSIONS = "CREATE TABLE IF NOT EXISTS schema_versions (part TEXT PRIMARY KEY, version INT)"


class DamagedStore(InputError):
    """The file is not a sound database."""


def is_damage(error: BaseException) -> bool:
    """Whether an error shows that a database, or the JSON in one of its rows, is damaged."""
    if isinstance(error, ValidationError):
        # Messages and users' files have errors of their own, so JSON that fails is a row's.
        frames = traceback.extract_tb(error.__traceback__)
        return bool(frames) and frames[-1].name.endswith("validate_json")
    return isinstance(error, DamagedStore | json.JSONDecodeError)


def _is_garbled_text(error: BaseException) -> bool:
    """Python's own complaint, which has no SQLite code. No check of SQLite's looks at the text."""
    return isinstance(error, sqlite3.OperationalError) and "decode to UTF-8" in str(error)


def set_aside(path: Path) -> None:
    """Rename a damaged database, so that a new one can start and nothing is destroyed."""
    stamp = f"{wall_time():%Y%m%dT%H%M%S%f}"
    for ending in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{path}.damaged-{stamp}{ending}")


def damaged_copies(path: Path) -> list[Path]:
    """The files that `set_aside` has made of a database, oldest first."""
    return sorted(path.parent.glob(f"{glob.escape(path.name)}.damaged-*[0-9]"))


def disk_space_bytes(folder: Path) -> tuple[int, int]:
    """The space that this user can still write to, and the size of the disk."""
    disk = os.statvfs(folder)
    free_blocks = disk.f_bavail if os.geteuid() else disk.f_bfree
    return free_blocks * disk.f_frsize, disk.f_blocks * disk.f_frsize


class Store:
    """A database that is safe from any thread.

    A commit has reached the disk when its transaction ends, unless `disk_fault` is set. That
    happens only with `outlasts_disk`: the store then works from a copy in memory while the disk
    cannot be written, and `check_disk` writes the copy back. The whole file is then also checked
    for damage when it is opened.
    """

    def __init__(self, path: Path, outlasts_disk: bool = False) -> None:
        self.path, self._outlasts_disk, self._lock = path, outlasts_disk, threading.RLock()
        self._depth = 0
        self._failed_s = -inf
        # Why the store is in memory, and what damage has been found since it was opened.
        self.disk_fault = self.damage = ""
        self._write_fault = ""
        self.after_commit: list[Callable[[], None]] = []
        self.after_rollback: list[Callable[[], None]] = []
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._open()
        except (OSError, sqlite3.Error) as error:
            kind = DamagedStore if _has_code(error, _DAMAGED) else InputError
            remedy = "Check data_dir and its permissions. Move the file aside if it is damaged."
            raise kind(f"cannot be opened: {error}", source=str(path), remedy=remedy) from None

    def _open(self) -> None:
        if self._outlasts_disk and self._is_disk_full():
            with closing(sqlite3.connect(self.path, 10)) as disk:
                # Otherwise even reading needs room, for the index of the write-ahead log.
                disk.execute("PRAGMA locking_mode = EXCLUSIVE")
                self._db, self.disk_fault = _copy_in_memory(disk), "the disk is full"
        else:
            self._db = self._connect()
        if self._outlasts_disk:
            (verdict,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                self._db.close()
                raise DamagedStore(f"is damaged: {verdict}", source=str(self.path))

    def _connect(self) -> sqlite3.Connection:
        disk = sqlite3.connect(self.path, 10, isolation_level=None, check_same_thread=False)
        try:
            disk.executescript(
                f"""PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
                PRAGMA journal_size_limit = 8000000; {_VERSIONS}"""
            )
        except sqlite3.Error:
            disk.close()
            raise
        return disk

    def _is_disk_full(self, needed_bytes: int = 0) -> bool:
        free_bytes, whole_bytes = disk_space_bytes(self.path.parent)
        # Some network file systems report no size at all.
        return bool(whole_bytes) and free_bytes < _LEAST_FREE_BYTES + needed_bytes

    def check_disk(self) -> None:
        """Move to memory if the disk cannot be written, and back to the disk once it can."""
        with self._lock, suppress(OSError, sqlite3.Error):
            if self._depth or not self._outlasts_disk:
                return
            if self.disk_fault:
                self._write_back()
            elif not self.path.exists():
                self._move_to_memory("its file has been deleted")
            elif self._write_fault or self._is_disk_full():
                self._move_to_memory(self._write_fault or "the disk is full")

    def _move_to_memory(self, fault: str) -> None:
        disk, self._db = self._db, _copy_in_memory(self._db)
        self.disk_fault, self._write_fault = fault, ""
        disk.close()

    def _write_back(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        # The copy passes through the log, and there must be room left to go on with.
        if self._is_disk_full(2 * self.size_bytes() + _LEAST_FREE_BYTES):
            return
        disk = self._connect()
        try:
            self._db.backup(disk, progress=_give_up_if_busy)
        except sqlite3.Error:
            disk.close()
            raise
        self._db.close()
        self._db, self.disk_fault = disk, ""

    def require_disk(self) -> None:
        """Raise TryLater unless what is stored now would outlast a restart."""
        if self.disk_fault:
            raise TryLater(f"{self.path}: {self.disk_fault}")

    def migrate(self, part: str, scripts: Sequence[str]) -> None:
        """Run the scripts that this file has not had yet, all or none."""
        with self.transaction():
            rows = self.execute("SELECT version FROM schema_versions WHERE part = ?", part)
            version = rows[0][0] if rows else 0
            if version > len(scripts):
                raise InputError(
                    f"was written by a later Groundlink ({part} schema {version})",
                    source=str(self.path),
                    remedy="Upgrade Groundlink, or use another data_dir.",
                )
            for script in scripts[version:]:
                # executescript would commit first.
                for statement in script.split(";"):
                    self.execute(statement)
            self.execute("REPLACE INTO schema_versions VALUES (?, ?)", part, len(scripts))

    def execute(self, sql: str, *values: object) -> list[Any]:
        with self._lock:
            try:
                return self._db.execute(sql, values).fetchall()
            except sqlite3.DatabaseError as error:
                if _is_garbled_text(error):
                    self.damage = "some of its text is garbled"
                    raise DamagedStore(self.damage, source=str(self.path)) from error
                if _has_code(error, _DAMAGED):
                    self.damage = str(error)
                elif _has_code(error, _UNWRITABLE):
                    self._write_fault = str(error)
                elif not _has_code(error, ("SQLITE_BUSY",)):
                    raise
                self._failed_s = time.monotonic()
                raise TryLater(f"{self.path}: {error}") from error

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Nested ones are part of the outer one, but roll back on their own."""
        with self._lock:
            outermost = not self._depth
            if self._write_fault:
                self.check_disk()
            self.execute("BEGIN IMMEDIATE" if outermost else "SAVEPOINT inner")
            self._depth += 1
            try:
                yield
                self.execute("COMMIT" if outermost else "RELEASE inner")
            except BaseException:
                for hook in self.after_rollback:
                    hook()
                # After a full disk SQLite has rolled back by itself.
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK" if outermost else "ROLLBACK TO inner")
                    if not outermost:
                        self._db.execute("RELEASE inner")
                raise
            finally:
                self._depth -= 1
        if outermost:
            for hook in self.after_commit:
                hook()

    @property
    def is_failing(self) -> bool:
        """Whatever failed is tried again within seconds, so a fault that lasts stays in view."""
        return bool(self.disk_fault) or time.monotonic() - self._failed_s < 15

    def size_bytes(self) -> int:
        return int(
            self.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")[
                0
            ][0]
        )

    def close(self) -> None:
        with self._lock:
            if self.disk_fault:
                self.check_disk()
            self._db.close()


def _has_code(error: Exception, codes: tuple[str, ...]) -> bool:
    return str(getattr(error, "sqlite_errorname", "")).startswith(codes)


def _copy_in_memory(disk: sqlite3.Connection) -> sqlite3.Connection:
    memory = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    disk.backup(memory, progress=_give_up_if_busy)
    memory.execute(_VERSIONS)
    return memory


def _give_up_if_busy(status: int, *_: int) -> None:
    # A backup would otherwise wait for ever for another program's lock.
    if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        raise sqlite3.OperationalError("database is locked")
