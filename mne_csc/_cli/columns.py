"""Tables whose columns a sidecar explains."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from .writing import write_json, write_text

Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Column:
    """The meaning of a column."""

    description: str
    units: str | None = None


def write_rows(path: Path, columns: Mapping[str, Column], rows: Iterable[Row]) -> None:
    """Write a table and its sidecar."""
    write_text(path, as_tsv(columns, (map(row.get, columns) for row in rows)))
    sidecar = {
        name: {"Description": column.description}
        | ({"Units": column.units} if column.units else {})
        for name, column in columns.items()
    }
    write_json(path.with_suffix(".json"), sidecar)


def as_tsv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Write a table. No atom's name holds a tab or begins as a formula does."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.7g}" if math.isfinite(value) else "n/a"
    return "n/a" if value is None else value
