"""What ``--quality`` adds to the tables and to the report."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from .._api import Atoms
from .._optional import require
from .._recording import Instance
from .columns import Column, Row

QUALITY = {
    "reliability": Column(
        "How well fits of halves of the data find the atom's events again, 0 to 1."
    ),
    "missed": Column("The share of its events likely to lie under its threshold."),
    "presence": Column(
        "The share of the recordings, or of the stretches of one, in which it occurs."
    ),
    "follows": Column("The better atom that most of its events go with."),
    "overlap": Column("The largest share of its events that go with a better atom's."),
}


def quality_rows(atoms: Atoms, insts: Sequence[Instance], args: Namespace) -> list[Row]:
    """Measure each atom at the threshold of its listed events, and name the atoms."""
    if args.threshold is not None:
        atoms = atoms.copy().set_thresholds(dict.fromkeys(atoms.names, args.threshold))
    seed = getattr(args, "seed", 0)  # encode has none
    table = atoms.compute_quality(insts, n_jobs=args.n_jobs, rng=seed)
    return [
        {"atom": row["name"]}
        | {name: row[name] for name in QUALITY}
        | {"follows": None if row["follows"] is None else atoms.names[row["follows"]]}
        for row in table.to_dict("records")
    ]


def has_quality(row: Row) -> bool:
    """Tell whether a row of the summary was made with ``--quality``."""
    return QUALITY.keys() <= row.keys()


def as_quality(rows: Sequence[Row], atoms: Atoms) -> Any:
    """Return a table for the report, with the median of each atom's rows, or None."""
    if not (measured := list(filter(has_quality, rows))):
        return None
    frame = require("pandas", "pandas").DataFrame(measured)
    frame["follows"] = frame["follows"].map({n: k for k, n in enumerate(atoms.names)})
    each = frame[list(QUALITY)].astype(float).groupby(frame["atom"].rename("name"))
    table = each.median()
    table["follows"] = each["follows"].agg(lambda own: own.mode(dropna=False).iloc[0])
    return table.reset_index()
