"""Decide which atoms of the subjects' tables are the same.

A given name says so itself. A name such as "atom00" is only a position, so those rows
go by the ``fingerprint`` of their atom, where the table has one.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

from ..core._internal import quoted


def with_shared_names(tables: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
    """Name each numbered atom as the table with the most atoms does.

    Refuse tables in which one name would then stand for different atoms.
    """
    numbered = {subject: _numbered(table) for subject, table in tables.items()}
    names: dict[str, str] = {}  # by fingerprint
    owners: dict[str, Hashable] = {}  # by name
    for subject in sorted(numbered, key=lambda each: -len(numbered[each])):
        for name, fingerprint in numbered[subject]:
            if fingerprint in names:
                continue
            if name in owners:
                raise ValueError(
                    f"{quoted(name)} is one atom for subject {quoted(owners[name])} "
                    f"and another for subject {quoted(subject)}, as with separate "
                    "fits. Find like atoms with cluster_atoms and Clusters.select, or "
                    "encode all subjects with one fit. If you know which atoms are the "
                    "same, keep only those and give them one name with rename."
                )
            names[fingerprint], owners[name] = name, subject
    return {
        subject: _renamed(table, {atom: names[atom[1]] for atom in numbered[subject]})
        for subject, table in tables.items()
    }


def _numbered(table: Any) -> list[tuple[str, str]]:
    """Return the name and fingerprint of each atom that has no given name."""
    if "fingerprint" not in table:
        return []
    atoms = table[["name", "fingerprint"]].dropna().drop_duplicates()
    return [
        (name, fingerprint)
        for name, fingerprint in atoms.itertuples(index=False)
        if re.fullmatch("atom[0-9]+", str(name))
    ]


def _renamed(table: Any, names: Mapping[tuple[str, str], str]) -> Any:
    if all(old == new for (old, _), new in names.items()):
        return table
    rows = zip(table["name"], table["fingerprint"], strict=True)
    return table.assign(name=[names.get((old, mark), old) for old, mark in rows])
