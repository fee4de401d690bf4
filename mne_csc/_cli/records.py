"""Records of what was made and from what, which guard the files that they list.

A result is finished once its record exists. Its files are written elsewhere first, and
are moved in together.
"""

from __future__ import annotations

import itertools
import json
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from .digests import digest_of_file
from .locks import turn
from .writing import files_in, put, write_json


@dataclass(frozen=True)
class Record:
    """How a result came about. Each file and recording stands with its digest."""

    settings: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    atoms: str = ""
    outputs: dict[str, str] = field(default_factory=dict)
    summary: list[dict[str, Any]] = field(default_factory=list)


def read_json(path: Path) -> dict[str, Any] | None:
    """Return the object in a JSON file, or None if there is no such file."""
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is not JSON ({error}). Mend or delete it.") from None


def read_record(path: Path) -> Record | None:
    """Return a record, or None if there is none."""
    if (content := read_json(path)) is None:
        return None
    names = [each.name for each in fields(Record) if each.name.title() in content]
    return Record(**{name: content[name.title()] for name in names})


@dataclass(frozen=True)
class Ledger:
    """The only writer of results. It replaces no other's work without `overwrite`."""

    folder: Path
    workspace: Path
    overwrite: bool

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Give an empty stand-in for the folder, to write a result into."""
        with tempfile.TemporaryDirectory(dir=self.workspace) as name:
            yield Path(name)

    def is_whole(self, record: Record) -> bool:
        """Tell whether all of a result's files are there."""
        return all((self.folder / name).exists() for name in record.outputs)

    def publish(
        self, path: Path, record: Record, draft: Path, outdated: Sequence[str] = ()
    ) -> None:
        """Replace the result whose record is at `path`, and any `outdated` files."""
        outputs = {name: digest_of_file(draft / name) for name in files_in(draft)}
        with turn(self.folder):
            old = (read_record(path) or Record()).outputs
            names = [*old, *outdated, *outputs]
            self._refuse_to_lose(names, old, outputs)
            # Until it is whole, the record vouches for nothing and only owns the files.
            self._write(path, Record(outputs=old))
            for name in set(names) - set(outputs):
                (self.folder / name).unlink(missing_ok=True)
            for name in outputs:
                put(draft / name, self.folder / name)
            self._write(path, replace(record, outputs=outputs))

    def publish_atoms(self, file: Path, record: Record, draft: Path) -> None:
        """Put the atoms in `draft` in place, and keep any that a fit cannot restore."""
        path, name = file.with_suffix(".json"), file.relative_to(self.folder).as_posix()
        outputs = {name: digest_of_file(draft)}
        with turn(self.folder):
            if file.exists() and not self.overwrite:
                raise FileExistsError(f"Another command has just written {file}.")
            old = read_record(path) or Record()
            untouched = old.outputs.get(name) == digest_of_file(file)
            refitted = old.sources.keys() <= record.sources.keys()
            if file.exists() and not (untouched and refitted):
                _keep_a_copy(file)
            self._write(path, Record())
            put(draft, file)
            self._write(path, replace(record, outputs=outputs))

    def _refuse_to_lose(
        self, names: Sequence[str], old: dict[str, str], new: dict[str, str]
    ) -> None:
        for name in names:
            file = self.folder / name
            if ".." in Path(name).parts or Path(name).is_absolute():
                raise ValueError(f"A record lists {name}, outside of {self.folder}.")
            if self.overwrite or not file.exists():
                continue
            if digest_of_file(file) not in (old.get(name), new.get(name)):
                raise FileExistsError(
                    f"{file} was edited, or has no record. Move it away, or pass "
                    "--overwrite to replace it."
                )

    def _write(self, path: Path, record: Record) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        content = {name.title(): value for name, value in vars(record).items() if value}
        write_json(path, content)


def _keep_a_copy(file: Path) -> None:
    copies = (file.with_stem(f"{file.stem}_kept-{n}") for n in itertools.count(1))
    copy = shutil.copy2(file, next(path for path in copies if not path.exists()))
    warnings.warn(
        "The earlier atoms may hold corrections, or come from other recordings. They "
        f"are kept as {copy}.",
        stacklevel=1,
    )
