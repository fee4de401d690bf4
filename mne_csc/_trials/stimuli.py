"""Resolve a caller's stimuli, and the conditions that they belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._logging import listed
from .._recording import Timeline, warn_once
from ..core._internal import Floats, Ints, quoted

_Codes: TypeAlias = int | str | Sequence[int | str]
EventId: TypeAlias = Mapping[str, _Codes] | _Codes | None


@dataclass(frozen=True, eq=False)
class Stimuli:
    """Time 0 of each trial."""

    number: Ints  # the row in the caller's events, or the index of the epoch
    events: Ints  # (n_trials, 3), as MNE has them
    zero: Ints  # the sample from the first, with the epochs laid end to end
    clock: Floats  # the sample in the session, in which epochs may overlap
    condition: Ints  # into `event_id`
    event_id: dict[str, int]
    n_given: int  # the trials of all conditions

    def __len__(self) -> int:
        return len(self.number)

    def take(self, index: Ints | NDArray[np.bool_]) -> Stimuli:
        """Keep some of the trials."""
        names = "number", "events", "zero", "clock", "condition"
        return replace(self, **{name: getattr(self, name)[index] for name in names})


def find_stimuli(
    timeline: Timeline, events: ArrayLike | None, event_id: EventId
) -> Stimuli:
    """Return the trials of the conditions in `event_id`, in the caller's order."""
    if (events is None) == (timeline.kind == "Raw"):
        raise ValueError(
            "Activations of a Raw need events, and those of Epochs are already cut and "
            f"take none. These are of {timeline.kind}."
        )
    design = timeline.design
    if events is None:
        offset = -round(timeline.tmin * timeline.sfreq)
        zero = np.arange(timeline.n_epochs) * timeline.n_times + offset
        table = _as_events(zero - offset) if design is None else design.events
    else:
        table = _as_events(events)
        zero = table[:, 0] - timeline.first_samp
    clock = zero.astype(float)
    if design is not None and design.timed:
        clock = table[:, 0] * timeline.sfreq / design.raw_sfreq

    present = set(table[:, 2].tolist())
    known = {str(code): code for code in sorted(present)}
    if design is not None:
        known = {
            name: code for name, code in design.event_id.items() if code in present
        }
    groups = _groups(event_id, known)
    condition_of = _conditions(groups, known, present)
    condition = np.array([condition_of.get(c, -1) for c in table[:, 2].tolist()], int)
    codes_by_name = {name: codes[0] for name, codes in groups.items()}
    if events is not None:
        _check_inside(timeline, zero[condition >= 0])
    number = np.arange(len(table))
    every = Stimuli(number, table, zero, clock, condition, codes_by_name, len(table))
    return every.take(condition >= 0)


def _conditions(
    groups: dict[str, list[int]], known: dict[str, int], present: set[int]
) -> dict[int, int]:
    """Return the index of the one condition that each chosen code has."""
    condition_of: dict[int, int] = {}
    for index, (name, codes) in enumerate(groups.items()):
        if not (own := present.intersection(codes)):
            raise ValueError(
                f"No trial has the condition {quoted(name)}. Choose event_id among the "
                f"names {listed(list(known))} or the codes "
                f"{listed(list(map(str, sorted(present))))}."
            )
        if (taken := max(condition_of.get(code, -1) for code in own)) >= 0:
            raise ValueError(
                f"Some trials are both {quoted(list(groups)[taken])} and "
                f"{quoted(name)}. Pass an event_id that gives each trial one condition."
            )
        condition_of |= dict.fromkeys(own, index)
    return condition_of


def _check_inside(timeline: Timeline, zero: Ints) -> None:
    """Warn of stimuli outside the data. With no others, the trials' error says so."""
    if 0 < (n_outside := np.sum((zero < 0) | (zero > timeline.n_times))) < len(zero):
        first = timeline.first_samp
        warn_once(
            "stimuli",
            f"{n_outside} of {len(zero)} stimuli lie outside the recording, which has "
            f"the samples {first} to {first + timeline.n_times - 1} at "
            f"{timeline.sfreq:g} Hz. If it was resampled after they were found, the "
            "others are misplaced too: find the events again. If it was cropped, leave "
            "those out.",
        )


def _as_events(events: ArrayLike) -> Ints:
    """Return MNE events. Bare samples get the code 1."""
    table = np.asarray(events)
    if table.dtype.kind not in "iu" or (table.ndim != 1 and table.shape[1:] != (3,)):
        raise ValueError(
            "events must be integers of shape (n_trials, 3) or (n_trials,), got "
            f"{table.dtype} of shape {table.shape}."
        )
    if table.ndim == 1:
        table = np.c_[table, np.zeros_like(table), np.ones_like(table)]
    return table.astype(np.int64)


def _groups(event_id: EventId, known: dict[str, int]) -> dict[str, list[int]]:
    """Return the codes of each condition."""
    if event_id is None:
        return {name: [code] for name, code in known.items()}
    if isinstance(event_id, Mapping) and not event_id:
        raise ValueError("event_id is empty. Name a condition, or pass None for all.")
    if not isinstance(event_id, Mapping):
        names: dict[int | str, str] = {code: name for name, code in known.items()}
        event_id = {names.get(key, str(key)): key for key in _keys(event_id)}
    return {
        str(name): [code for key in _keys(keys) for code in _codes(key, known)]
        for name, keys in event_id.items()
    }


def _keys(keys: _Codes) -> list[int | str]:
    each = np.atleast_1d(np.array(keys, object)).tolist()
    if not each or not all(isinstance(key, int | np.integer | str) for key in each):
        raise TypeError(
            "event_id must be codes, names of conditions, or a dict from names to "
            f"either, got {quoted(keys)}."
        )
    return list(each)


def _codes(key: int | str, known: dict[str, int]) -> list[int]:
    """Match a name as Epochs do: "left" selects "auditory/left" and "visual/left"."""
    if not isinstance(key, str):
        return [int(key)]
    tags = set(key.split("/"))
    return [code for name, code in known.items() if tags <= set(name.split("/"))]
