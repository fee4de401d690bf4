"""Warn when groups differ in their background as well as in their events."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._logging import listed
from ..core._internal import Floats
from .population import ALPHA, Effects
from .welch import welch_p_value

# A background this much larger moves a rate by as much as many a reported effect.
_UNLIKE = 1.1


def warn_of_background(
    tables: Mapping[Hashable, Any], names: list[str], effects: Effects
) -> None:
    """Name the significant atoms whose groups have backgrounds of unlike size."""
    significant = np.flatnonzero(effects.p_value <= ALPHA)
    if len(significant) == 0:
        return
    levels = np.array([_log_background(table, names) for table in tables.values()])
    doubts = []
    for k in significant:
        groups = [levels[member, k] for member in np.isfinite(effects.values[:, k]).T]
        if (ratio := _unlikeness([g[np.isfinite(g)] for g in groups])) is not None:
            doubts.append(f"{names[k]} ({ratio:.2f} times)")
    if doubts:
        warnings.warn(
            f"The groups also differ in the size of the background of {listed(doubts)}."
            " Noise, gain or a rhythm's power alone changes which events are found, so "
            "the effect may not be one of the events. Encode each subject with "
            "atoms.adapt, and report measure='background' beside this test.",
            RuntimeWarning,
            3,
        )


def _log_background(table: Any, names: list[str]) -> Floats:
    """Return one subject's level for each atom, or NaN where it is not known."""
    if not {"name", "background"} <= set(table):
        return np.full(len(names), np.nan)
    level = table[table["background"] > 0].groupby("name", observed=True)["background"]
    return np.asarray(np.log(level.mean().reindex(names).to_numpy(float)))


def _unlikeness(groups: list[Floats]) -> float | None:
    """Return the largest ratio of the groups' levels, if it is large or consistent."""
    if min(map(len, groups)) == 0:
        return None
    ratio = float(np.exp(np.ptp([group.mean() for group in groups])))
    if np.isclose(ratio, 1):
        return None
    consistent = min(map(len, groups)) > 1 and welch_p_value(groups) <= ALPHA
    return ratio if ratio >= _UNLIKE or consistent else None
