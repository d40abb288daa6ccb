"""Reads a file, or every file in a folder, when it has changed."""

from pathlib import Path

from groundlink.errors import InputError
from groundlink.files.source import Source
from tle_updater.queries import Query
from tle_updater.rules import Outcome, Reader, summary

# Hidden files, editors' and Office's working copies, and downloads under way.
_SKIPPED_STARTS, _SKIPPED_ENDS = (".", "~", "#"), ("~", ".tmp", ".part", ".crdownload", ".swp")
_SKIPPED_NAMES = ("thumbs.db", "desktop.ini")


class FileFetcher:
    def __init__(self, read: Reader) -> None:
        self._read = read
        # Each file's time and size when it was read, and why it could not be, if so.
        self._seen: dict[tuple[str, Path], tuple[tuple[int, int], str]] = {}
        self._listed: dict[str, set[Path]] = {}

    def forget(self) -> None:
        """Read everything again next time."""
        self._seen = {}

    def fetch(self, query: Query) -> Outcome:
        outcome, problems, root = Outcome(), list[str](), Path(query.address)
        try:
            paths = sorted(filter(_is_data, root.iterdir())) if root.is_dir() else [root]
            for path in paths:
                status = path.stat()
                mark = status.st_mtime_ns, status.st_size
                seen = self._seen.get((query.key, path))
                if seen is None or seen[0] != mark:
                    seen = self._seen[query.key, path] = mark, self._load(query, path, outcome)
                problems += filter(None, [seen[1]])
            outcome.failed = bool(paths) and len(problems) == len(paths)
            # An editor may move a file away as it saves, so a file is gone only when missed twice.
            missed = self._listed.get(query.key, set()).difference(paths)
            self._listed[query.key] = set(paths)
            for path in missed:
                self._seen.pop((query.key, path), None)
            outcome.origins = set(map(str, missed.union(paths)))
        except OSError as error:
            outcome.failed = True
            problems.append(f"{error.filename}: {error.strerror}")
        outcome.problem = summary(problems)
        return outcome

    def _load(self, query: Query, path: Path, outcome: Outcome) -> str:
        """Return why the file could not be read, if it could not."""
        try:
            self._read(query, Source.open(path), str(path), outcome)
        except InputError as error:
            return str(error)
        return ""


def _is_data(path: Path) -> bool:
    name = path.name.casefold()
    skipped = name.startswith(_SKIPPED_STARTS) or name.endswith(_SKIPPED_ENDS)
    return path.is_file() and not skipped and name not in _SKIPPED_NAMES
