"""Reduce each subject's table of trials to one value for each atom and condition."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model import MEASURES
from .._optional import require
from ..core._internal import Floats, quoted
from .identity import with_shared_names

# The column that says how much of a measure each trial saw. Others weigh trials alike.
_WEIGHTS = {"rate": "seconds"} | dict.fromkeys(
    ("time", "amplitude", "snr", *MEASURES), "count"
)


@dataclass(frozen=True)
class Omission:
    """Why a subject takes no part in one atom's test."""

    subject: Hashable
    name: str
    reason: str


@dataclass(frozen=True, eq=False)
class SubjectMeans:
    """One measure of every subject. An omitted atom is NaN in all conditions."""

    subjects: list[Hashable]
    names: list[str]  # of the atoms
    conditions: list[Hashable]
    values: Floats  # (n_subjects, n_atoms, n_conditions)
    omissions: list[Omission]


def checked_tables(tables: Mapping[Hashable, Any], measure: str) -> dict[Hashable, Any]:
    """Return a caller's tables with one name for each atom, the same in all."""
    return with_shared_names({s: _checked(s, t, measure) for s, t in tables.items()})


def subject_means(
    tables: Mapping[Hashable, Any], measure: str, conditions: Sequence[Hashable] | None
) -> SubjectMeans:
    """Average a measure over each subject's trials. Atoms are matched by name."""
    names = _distinct(table["name"] for table in tables.values())
    if any(table["name"].nunique() < len(names) for table in tables.values()):
        names.sort(key=str)  # or the order would depend on who lacks which
    found = _distinct(table["condition"].dropna() for table in tables.values())
    if not names:
        raise ValueError("The tables have no rows, so there is no atom to test.")
    conditions = found if conditions is None else _chosen(conditions, found)

    values = np.full((len(tables), len(names), len(conditions)), np.nan)
    omissions = []
    for row, (subject, table) in zip(values, tables.items(), strict=True):
        means = _means(table, measure)
        own = set(table["name"])
        for k, name in enumerate(names):
            cells = {
                condition: means.get((name, condition)) for condition in conditions
            }
            reason = _lack(cells, measure) if name in own else "no such atom"
            if reason is None:
                row[k] = list(cells.values())
            else:
                omissions.append(Omission(subject, name, reason))
    return SubjectMeans(list(tables), names, conditions, values, omissions)


def _means(table: Any, measure: str) -> dict[tuple[str, Hashable], float]:
    """Return the weighted mean for each atom and condition, or NaN if it has none."""
    if "seconds" in table:
        table = table[table["seconds"] > 0]
    values = table[measure].to_numpy(float, na_value=np.nan)
    known = np.isfinite(values)
    weight = known * table.get(_WEIGHTS.get(measure), 1.0)
    parts = table[["name", "condition"]].assign(
        total=np.where(known, values, 0) * weight, weight=weight
    )
    sums = parts.groupby(["name", "condition"], observed=True, sort=False).sum()
    return dict((sums["total"] / sums["weight"]).items())


def _lack(cells: Mapping[Hashable, float | None], measure: str) -> str | None:
    """Say what is missing among one atom's means, if anything is."""
    for condition, mean in cells.items():
        if mean is None:
            return f"no clean trial of {quoted(condition)}"
        if np.isnan(mean):
            return f"no {measure} in any trial of {quoted(condition)}"
    return None


def _distinct(columns: Iterable[Any]) -> list[Any]:
    """Return the values of some columns once each, in order of appearance."""
    return list(
        dict.fromkeys(v for column in columns for v in column.unique().tolist())
    )


def _chosen(conditions: Sequence[Hashable], found: list[Hashable]) -> list[Hashable]:
    wanted = [conditions] if isinstance(conditions, str) else list(conditions)
    if not wanted or any(condition not in found for condition in wanted):
        raise ValueError(
            f"conditions must be some of the tables' {quoted(found)}, got "
            f"{quoted(wanted)}."
        )
    return list(dict.fromkeys(wanted))


def _checked(subject: Hashable, table: Any, measure: str) -> Any:
    """Return a table with the atoms' names, which those of earlier releases lack."""
    pandas = require("pandas", "pandas")
    whose = f"The table of subject {quoted(subject)}"
    if not isinstance(table, pandas.DataFrame):
        raise TypeError(
            f"{whose} must be a DataFrame from Activations.to_trials, got "
            f"{type(table).__name__}."
        )
    if "name" not in table and "atom" in table:
        table = table.assign(name=table["atom"].map("atom{:02d}".format))
    for column in ("name", "condition"):
        if column not in table:
            raise ValueError(
                f"{whose} has no column {column!r}. Pass it as Activations.to_trials "
                "returned it."
            )
    numeric = list(table.select_dtypes(["number", "bool"]))
    if measure not in numeric and (len(table) or measure not in table):
        raise ValueError(
            f"{whose} has no column of numbers named {quoted(measure)}. Choose measure "
            f"among {', '.join(map(str, numeric))}."
        )
    return table
