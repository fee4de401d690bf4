"""Telling by their content whether files and recordings are still what they were."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .bids import absolute
from .reading import files_of
from .sidecars import sidecars
from .writing import write_json

_LENGTH = 16


def digest_of_file(path: Path) -> str:
    """Return a hash of a file's bytes, which is empty if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]
    return ""


def digest_of(content: object) -> str:
    """Return a hash of what JSON can hold."""
    text = json.dumps(content, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_LENGTH]


class Sources:
    """The digests of a dataset's recordings, as this command first saw them.

    They survive a copy of the dataset. The `cache` spares reading a file again whose
    size and times are unchanged, so that a rerun need not read every subject.
    """

    def __init__(self, root: Path, cache: Path) -> None:
        self.root, self._cache = root, cache
        self._recordings: dict[str, str] = {}
        self._files = self._cached()

    def name(self, path: Path) -> str:
        """Return a recording's place in the dataset."""
        return path.relative_to(self.root).as_posix()

    def exists(self, name: str) -> bool:
        """Tell whether a recording is in the dataset, if only as DataLad's link."""
        return (self.root / name).exists() or (self.root / name).is_symlink()

    def digest(self, name: str) -> str:
        """Return a hash of a recording's files and sidecars, or none if it is gone."""
        if not (path := absolute(self.root / name)).exists():
            return ""
        if name not in self._recordings:
            files = {*files_of(path), *(each.path for each in sidecars(path))}
            digests = sorted(map(self._of_file, filter(Path.exists, files)))
            self._recordings[name] = digest_of(digests)
        return self._recordings[name]

    def digests(self, paths: Iterable[Path]) -> dict[str, str]:
        """Return several. Call it before reading, lest a later change be missed."""
        return {name: self.digest(name) for name in map(self.name, paths)}

    def remember(self) -> None:
        """Save the cache."""
        write_json(self._cache, self._cached() | self._files)

    def _cached(self) -> dict[str, str]:
        with suppress(OSError, ValueError):
            return json.loads(self._cache.read_bytes())
        return {}

    def _of_file(self, path: Path) -> str:
        status = path.stat()
        stamp = [str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        if not self._files.get(key := digest_of(stamp)):
            self._files[key] = digest_of_file(path)
        return self._files[key]
