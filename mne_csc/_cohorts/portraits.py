"""Find the atoms behind a name in the subjects' tables, to say what they are like."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._model import Model, fingerprints
from ..core._internal import Floats, quoted
from .clustering import mean_pattern


@dataclass(frozen=True, eq=False)
class Portrait:
    """What one atom, or one from each subject, is like."""

    frequency: float
    pattern: Floats
    info: mne.Info


def fingerprints_by_name(tables: Mapping[Hashable, Any]) -> dict[str, set[str]]:
    """Return the fingerprints that go with each name, where the tables have any."""
    found: dict[str, set[str]] = {}
    for table in tables.values():
        if {"name", "fingerprint"} <= set(table):
            atoms = table[["name", "fingerprint"]].dropna().drop_duplicates()
            for name, fingerprint in atoms.itertuples(index=False):
                found.setdefault(str(name), set()).add(fingerprint)
    return found


def portray(name: str, known: set[str] | None, models: Sequence[Model]) -> Portrait:
    """Average the atoms with these fingerprints or, if none is known, of this name."""
    atoms = []
    for model in models:
        marks = fingerprints(model) if known else model.names
        if rows := [k for k, mark in enumerate(marks) if mark in (known or {name})]:
            atoms.append(model.take(np.array(rows[:1])))
    if not atoms:
        raise ValueError(
            f"atoms does not hold the tables' {quoted(name)}. Pass the atoms that the "
            "tables were made with."
        )
    frequency = np.mean([atom.peak_frequencies for atom in atoms])
    pattern, info = mean_pattern(atoms)
    return Portrait(float(frequency), pattern, info)
