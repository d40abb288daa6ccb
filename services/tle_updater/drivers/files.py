"""Reads a file, or every file in a folder, when it has changed."""

from pathlib import Path

from groundlink.errors import InputError
from groundlink.files.source import Source
from tle_updater.queries import Query
from tle_updater.rules import Outcome, Reader

# Hidden files, editors' and Office's working copies, and downloads under way.
_SKIPPED_STARTS, _SKIPPED_ENDS = (".", "~", "#"), ("~", ".tmp", ".part", ".crdownload", ".swp")
_SKIPPED_NAMES = ("thumbs.db", "desktop.ini")


class FileFetcher:
    def __init__(self, read: Reader) -> None:
        self._read = read
        self._seen: dict[tuple[str, Path], tuple[tuple[int, int], list[str]]] = {}

    def forget(self) -> None:
        """Read everything again next time."""
        self._seen = {}

    def fetch(self, query: Query) -> Outcome:
        outcome, problems, root = Outcome(), list[str](), Path(query.address)
        try:
            for path in sorted(filter(_is_data, root.iterdir())) if root.is_dir() else [root]:
                status = path.stat()
                mark = status.st_mtime_ns, status.st_size
                seen = self._seen.get((query.key, path))
                if seen is None or seen[0] != mark:
                    seen = self._seen[query.key, path] = mark, self._load(query, path, outcome)
                problems += seen[1]
        except OSError as error:
            problems.append(f"{error.filename}: {error.strerror}")
        more = f" ({len(problems) - 1} more problems)" if len(problems) > 1 else ""
        outcome.problem = problems[0] + more if problems else ""
        return outcome

    def _load(self, query: Query, path: Path, outcome: Outcome) -> list[str]:
        try:
            return list(map(str, self._read(query, Source.open(path), str(path), outcome)))
        except InputError as error:
            return [str(error)]


def _is_data(path: Path) -> bool:
    name = path.name.casefold()
    skipped = name.startswith(_SKIPPED_STARTS) or name.endswith(_SKIPPED_ENDS)
    return path.is_file() and not skipped and name not in _SKIPPED_NAMES
