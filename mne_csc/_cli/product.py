"""What a command makes of a dataset. `study` does the rest, the same for each."""

from __future__ import annotations

import math
from argparse import Namespace
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import mne

from .._optional import require
from .bids import entities
from .columns import Column, Row, write_rows
from .quality import QUALITY, has_quality
from .reading import stem_of
from .steps import Item

_ORIGIN = {
    "participant_id": Column("The subject, as in participants.tsv."),
    "session": Column("The label of the session."),
    "task": Column("The label of the task."),
    "run": Column("The index of the run."),
    "recording": Column("The name of the recording."),
}


@dataclass(frozen=True)
class Outcome:
    """The rows and the file of atoms of each subject, and why the others failed."""

    rows: Mapping[str, list[Row]]
    atoms: Mapping[str, Path]
    shares_atoms: bool
    failures: Mapping[str, str]


@dataclass(frozen=True)
class Product:
    """A command's files for each recording, and its table and report of all.

    Each kind has a `write`, which saves a recording's files under names that begin with
    the path it is given. It returns rows with the `columns` as plain Python values.
    """

    name: str  # in the names of its records
    folder: str  # in derivatives/, unless there is an --out
    table: str  # as in group_csc_<table>.tsv
    columns: Mapping[str, Column]
    report: Callable[[Outcome], mne.Report]

    def complete(self, path: Path, row: Row) -> Row:
        """Say which recording a row is of, and put None for what it lacks."""
        labels = entities(path)
        return {
            "participant_id": f"sub-{labels['sub']}",
            "session": labels.get("ses"),
            "task": labels.get("task"),
            "run": labels.get("run"),
            "recording": stem_of(path),
        } | {name: _known(row[name]) for name in self._columns_of([row])}

    def write_table(self, path: Path, outcome: Outcome) -> None:
        """Write the table of all subjects, and its sidecar."""
        rows = [row for own in outcome.rows.values() for row in own]
        write_rows(path, _ORIGIN | self._columns_of(rows), rows)

    def _columns_of(self, rows: list[Row]) -> dict[str, Column]:
        measured = any(map(has_quality, rows))
        return {**self.columns, **(QUALITY if measured else {})}


@dataclass(frozen=True)
class WithAtoms(Product):
    """What is made of a prepared recording and its subject's atoms."""

    write: Callable[[Item, Path, Namespace], list[Row]]


@dataclass(frozen=True)
class Standalone(Product):
    """What is made of a recording's path alone."""

    write: Callable[[Path, Path, Namespace], list[Row]]


def as_html(rows: list[dict[str, str]]) -> str:
    """Return a table for a report, in which text stays text."""
    table = require("pandas", "pandas").DataFrame(rows)
    classes = "table table-sm table-striped w-auto"
    return str(table.to_html(index=False, border=0, justify="left", classes=classes))


def _known(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
