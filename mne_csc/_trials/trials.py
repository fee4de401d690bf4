"""Cut events into trials, and count the time in which they could have been found."""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._logging import logger
from .._model import MEASURES, Events
from .._optional import require
from .._recording import Timeline, warn_once
from ..core._internal import Floats, Ints
from .stimuli import EventId, Stimuli, find_stimuli
from .stretches import clean_time, members

# Which trials to keep: those seen throughout, all, or those seen that do not overlap.
Keep: TypeAlias = Literal["whole", "all", "separate"]

_RAW_WINDOW = (-0.5, 1.0)
# Trials that share this much of their window have counts that barely correlate.
_HARMLESS_OVERLAP = 0.1


@dataclass(frozen=True, eq=False)
class Trials:
    """Events cut into trials, one row for each event in each trial."""

    trial: Ints
    row: Ints  # of the event in the whole recording
    atom: Ints
    index: Ints  # into `times`
    amplitude: Floats
    times: Floats
    sfreq: float
    names: list[str]  # of the atoms
    stimuli: Stimuli
    seconds: Floats  # (n_trials,), in which an event could have been found
    clearance: Ints  # (n_trials, 2), the samples of unbroken data on either side
    n_times_atom: int
    picked: Ints  # the atoms that results show
    asked: tuple[float, float]  # the window in seconds, before margins were cut off
    dropped: dict[int, tuple[str, ...]]  # why, by the stimulus's number

    @property
    def n_atoms(self) -> int:
        """The number of atoms, with or without events."""
        return len(self.names)

    @property
    def n_trials(self) -> int:
        """The number of trials, with or without events."""
        return len(self.stimuli)

    def totals(self, values: ArrayLike | None = None) -> NDArray[Any]:
        """Count the events, or add up their `values`, as (n_trials, n_atoms)."""
        cell = self.trial * self.n_atoms + self.atom
        shape = (self.n_trials, self.n_atoms)
        return np.bincount(cell, values, shape[0] * shape[1]).reshape(shape)


def cut_trials(
    activations: Events,
    events: ArrayLike | None,
    tmin: float | None,
    tmax: float | None,
    event_id: EventId = None,
    keep: Keep = "whole",
) -> Trials:
    """Cut a window around each stimulus. Both of its ends are included."""
    timeline, sfreq = activations.timeline, activations.timeline.sfreq
    stimuli = find_stimuli(timeline, events, event_id)
    first, last = _window(timeline, tmin, tmax)
    for margins in (activations.margins, (0, 0)):
        clean, inner = clean_time(activations, margins), _inner(timeline, margins)
        begin, end = max(first, inner[0]), min(last, inner[1])
        start, stop = stimuli.zero + begin, stimuli.zero + end + 1
        seen = clean.between(start, stop)
        whole = clean.holds_unbroken(start, stop) if keep == "whole" else True
        if len(usable := np.flatnonzero(whole & (seen > 0) & (begin < end))):
            break
    if len(usable) == 0:
        raise ValueError(
            f"No trial lies in clean data from {first / sfreq:.3g} s to "
            f"{last / sfreq:.3g} s. Narrow tmin and tmax, and check that the events "
            "are this recording's."
        )
    if margins != activations.margins:
        lead, trail = np.divide(activations.margins, sfreq)
        warn_once(
            "margins",
            f"Events are missed or misplaced in the first {lead:.2g} s and the last "
            f"{trail:.2g} s of clean data. No trial would be left without those, "
            "so they are counted and the rates may be off. Encode longer stretches.",
        )
    if (begin, end) != (first, last):
        counted = begin / sfreq, end / sfreq
        logger.info("Counting from %.3g s to %.3g s, clear of the edges.", *counted)
    dropped = {}
    if keep == "separate":
        usable = usable[_separate(stimuli.clock[usable], end - begin + 1)]
    if keep != "all" and len(usable) < len(stimuli):
        logger.info("Using %d of %d trials.", len(usable), len(stimuli))
        lost = np.delete(np.arange(len(stimuli)), usable)
        needed = end + 1 - begin + sum(margins)
        reasons = _reasons(timeline, start[lost] - margins[0], needed)
        dropped = dict(zip(stimuli.number[lost].tolist(), reasons, strict=True))
        stimuli, seen = stimuli.take(usable), seen[usable]

    at = activations.position
    rows = np.flatnonzero(clean.holds(at))  # a margin's events go with its time
    start, stop = stimuli.zero + begin, stimuli.zero + end + 1
    trial, inside = members(at[rows].searchsorted(start), at[rows].searchsorted(stop))
    rows = rows[inside]
    return Trials(
        trial=trial,
        row=rows,
        atom=activations.atom[rows],
        index=at[rows] - start[trial],
        amplitude=activations.amplitude[rows],
        times=np.arange(begin, end + 1) / sfreq,
        sfreq=sfreq,
        names=activations.names,
        stimuli=stimuli,
        seconds=seen / sfreq,
        clearance=clean_time(activations, (0, 0)).clearance(start, stop),
        n_times_atom=activations.code.n_times_atom,
        picked=activations.picked,
        asked=(first / sfreq, last / sfreq),
        dropped=dropped,
    )


def trial_table(activations: Events, trials: Trials) -> Any:
    """Return a DataFrame with one row for each trial and atom."""
    pandas, stimuli = require("pandas", "pandas"), trials.stimuli
    picked = trials.picked
    trial = np.repeat(np.arange(trials.n_trials), len(picked))
    atom = np.tile(picked, trials.n_trials)
    count, seconds = trials.totals()[trial, atom], trials.seconds[trial]
    columns = {
        "trial": stimuli.number[trial],
        "atom": atom,
        "condition": np.array(list(stimuli.event_id))[stimuli.condition[trial]],
        "count": count,
        "seconds": seconds,
        "rate": _ratio(count, seconds),
    }
    time = trials.times[trials.index]
    each = {"time": time, "amplitude": trials.amplitude}
    each |= dict(zip(MEASURES, activations.measures[trials.row].T, strict=True))
    each |= {"onset": time + each["onset"], "snr": activations.snr[trials.row]}
    for name, values in each.items():
        known = ~np.isnan(values)
        total = trials.totals(np.where(known, values, 0))
        columns[name] = _ratio(total, trials.totals(known))[trial, atom]
    background, fingerprints = activations.background, activations.fingerprints
    added = {
        "name": np.array(trials.names, object)[atom],
        "background": np.nan if background is None else background[atom],
        "fingerprint": np.array(fingerprints, object)[atom] if fingerprints else None,
    }
    table, design = pandas.DataFrame(columns), activations.timeline.design
    metadata = None if design is None else design.metadata_frame(stimuli.number[trial])
    if metadata is not None:
        taken = {name: f"{name}_metadata" for name in (*columns, *added)}
        table = pandas.concat([table, metadata.rename(columns=taken)], axis=1)
    return table.assign(**added)


def _ratio(total: Floats, count: Floats) -> Floats:
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)


def _inner(timeline: Timeline, margins: tuple[int, int]) -> tuple[int, int]:
    """Return an epoch's first and last sample between margins, from its stimulus."""
    if timeline.kind == "Raw":
        return -sys.maxsize, sys.maxsize
    start = round(timeline.tmin * timeline.sfreq)
    return start + margins[0], start + timeline.n_times - 1 - margins[1]


def _window(
    timeline: Timeline, tmin: float | None, tmax: float | None
) -> tuple[int, int]:
    """Return the first and last sample of a trial, counted from its stimulus."""
    sfreq, (low, high) = timeline.sfreq, _inner(timeline, (0, 0))
    if timeline.kind == "Raw":
        low, high = (round(time * sfreq) for time in _RAW_WINDOW)
    if not np.isfinite([tmin or 0, tmax or 0]).all():
        raise ValueError(
            f"tmin and tmax must be finite or None, got {tmin} and {tmax}."
        )
    first = low if tmin is None else round(tmin * sfreq)
    last = high if tmax is None else round(tmax * sfreq)
    if first >= last:
        raise ValueError(
            f"The window from {first / sfreq:.3g} s to {last / sfreq:.3g} s is empty. "
            "tmin must be below tmax."
        )
    if timeline.kind == "Raw":
        return first, last
    extent = f"These epochs run from {low / sfreq:.3g} s to {high / sfreq:.3g} s"
    if first >= high or last <= low:
        raise ValueError(f"{extent}. Choose tmin and tmax between those.")
    if first < low - 1 or last > high + 1:  # an epoch of 1 s ends a sample before 1 s
        warnings.warn(f"{extent}, so the window is cut to that.", RuntimeWarning, 4)
    return max(first, low), min(last, high)


def _reasons(timeline: Timeline, start: Ints, length: int) -> list[tuple[str, ...]]:
    """Say in MNE's words why the samples from each start on are not all clean."""
    order = np.argsort(start)
    in_order = start[order]
    met: list[dict[str, None]] = [{} for _ in start]
    for gap in timeline.gaps:
        low, high = in_order.searchsorted([gap.start - length + 1, gap.stop])
        for i in order[low:high]:
            met[i][gap.description] = None
    late = (timeline.kind == "Raw") & (start + length > timeline.n_times)
    return [
        tuple(texts) or ("TOO_SHORT" if is_late else "NO_DATA",)
        for texts, is_late in zip(met, late, strict=True)
    ]


def _separate(clock: Floats, length: int) -> Ints:
    """Return the trials that do not overlap the last one kept before them."""
    kept: list[int] = []
    for i in np.argsort(clock, kind="stable"):
        if not kept or clock[i] - clock[kept[-1]] >= (1 - _HARMLESS_OVERLAP) * (
            length - 1
        ):
            kept.append(i)
    return np.sort(kept)
