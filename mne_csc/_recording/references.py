"""The references of EEG, ECoG, sEEG and DBS, as text that can be stored and compared.

Each fitted type has one part in that text. Atoms of format version 3 or before have
only the part of the EEG, which comes first.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..core._internal import Floats
from .compatibility import refuse
from .reader import Recording
from .spans import Span

_TYPES = ("eeg", "ecog", "seeg", "dbs")
_PARTS, _LEADS = "; ", " + "
_UNKNOWN = "unknown"
_ZERO = 1e-4  # relative size under which a mix of channels counts as zero
_PROBE = 1000  # samples


def check_reference(fitted: str, received: str, sides: tuple[str, str]) -> None:
    """Refuse a reference that is known to differ."""
    for old, new in zip(fitted.split(_PARTS), received.split(_PARTS), strict=False):
        if old != new and _UNKNOWN not in (old, new):
            remedy = "Use set_eeg_reference() on both alike."
            refuse("EEG reference", old, new, sides=sides, remedy=remedy)


def renamed_reference(reference: str, names: Mapping[str, str]) -> str:
    """Return the same reference after some channels were renamed."""
    return _PARTS.join(
        _LEADS.join(sorted(names.get(lead, lead) for lead in part.split(_LEADS)))
        for part in reference.split(_PARTS)
    )


def describe_reference(recording: Recording) -> str:
    """Name the references. An Info only says that there is one, so ask the data."""
    info = recording.inst.info
    kinds = np.array(info.get_channel_types())
    wanted = [kind for kind in _TYPES if kind in kinds[recording.picks]]
    if not wanted:
        return _UNKNOWN
    rows = np.flatnonzero(np.isin(kinds, wanted))
    data, names = _probe(recording, rows.tolist()), np.array(info.ch_names)[rows]
    fitted, good = np.isin(rows, recording.picks), ~np.isin(names, info["bads"])
    # One flag serves all types, and by default MNE references only the first.
    first = next(kind for kind in _TYPES if kind in kinds)
    parts = []
    for kind in wanted:
        own, custom = kinds[rows] == kind, bool(info["custom_ref_applied"])
        zero = _ZERO * np.median(data[own & fitted].std(axis=1))
        groups = own & fitted, own & good, own, fitted, good  # or of all types at once
        if zero == 0:
            parts.append(_UNKNOWN)
        elif any(_cancel(data, group, zero) for group in groups):
            parts.append("the average")
        else:
            used = own & (good | fitted)
            leads = _leads(data[used], names[used], zero) if custom else ""
            # Without its reference channels, or without some channels of an average,
            # a recording no longer shows which reference it has.
            hidden = custom and kind == first
            parts.append(leads or ("a custom one" if hidden else "the recorded one"))
    return _PARTS.join(parts)


def _probe(recording: Recording, picks: list[int]) -> Floats:
    epoch, start, stop = max(recording.spans, key=lambda span: span.n_times)
    start += max((stop - start - _PROBE) // 2, 0)
    data = recording.get_data(Span(epoch, start, min(start + _PROBE, stop)), picks)
    return np.nan_to_num(data - data[:, :1], posinf=0, neginf=0)


def _cancel(data: Floats, rows: NDArray[np.bool_], zero: float) -> bool:
    return bool(rows.sum() > 1 and data[rows].mean(axis=0).std() < zero)


def _leads(data: Floats, names: NDArray[np.str_], zero: float) -> str:
    """Name the channels that are silent, or that cancel in pairs."""
    products = data @ data.T / data.shape[1]
    power = products.diagonal()
    silent = np.argwhere(np.triu(power[:, None] + power + 2 * products < zero**2))
    return _LEADS.join(sorted(names[np.unique(silent)].tolist()))
