"""Which samples of a caller's recordings belong to which condition."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._model import Events
from .._recording import Instance, as_list, marks_a_gap
from .._trials import Notes, read_marks
from ..core._internal import Ints
from .layout import Layout


@dataclass(frozen=True, eq=False)
class Inputs:
    """Recordings, with a key or with annotations for each if they have those."""

    insts: list[Instance]
    keys: list[Hashable] | None = None
    notes: list[Notes] | None = None


def read_inputs(inst: Any, annotations: Any) -> Inputs:
    """Check a recording, a list or a dict, and any annotations that go with them."""
    if isinstance(inst, Mapping):
        if annotations is not None or not inst:
            raise ValueError(
                "The keys of a dict are the conditions, so it needs at least one, and "
                "no annotations. To use annotations, pass the recordings in a list."
            )
        pairs = [(key, each) for key, own in inst.items() for each in as_list(own)]
        return Inputs([each for _, each in pairs], keys=[key for key, _ in pairs])
    insts = as_list(inst)
    if annotations is None:
        return Inputs(insts)
    if not all(isinstance(each, mne.io.BaseRaw) for each in insts):
        raise ValueError(
            "annotations need the continuous time of a Raw. Leave them out: the "
            "conditions of Epochs are their events."
        )
    notes = (
        list(annotations) if isinstance(annotations, list | tuple) else [annotations]
    )
    if len(notes) != len(insts):
        raise ValueError(
            f"There are {len(insts)} recordings, so annotations must be a list of as "
            f"many, got {len(notes)}. A Raw stands for its own annotations."
        )
    return Inputs(insts, notes=notes)


def samples_by_condition(
    inputs: Inputs, layout: Layout, found: Sequence[Events]
) -> dict[Hashable, Ints]:
    """Return the clean samples of each condition, in order. They may share some."""
    runs = defaultdict[Hashable, list[Ints]](list)
    for i, events in enumerate(found):
        for name, starts, stops in _runs(inputs, i, events):
            first = layout.bounds[i]
            runs[name] += [np.empty(0, np.int64)]
            runs[name] += map(np.arange, first + starts, first + stops)
    if not runs:
        raise ValueError(
            "The annotations name no condition within the recording; those of bad "
            "spans and boundaries do not count. Pass others, or None for all the data."
        )
    samples = {name: np.concatenate(parts) for name, parts in runs.items()}
    return {name: own[layout.room[own] > 0] for name, own in samples.items()}


def _runs(
    inputs: Inputs, i: int, events: Events
) -> Iterator[tuple[Hashable, Ints, Ints]]:
    """Yield one recording's conditions, with the starts and stops of their runs."""
    timeline = events.timeline
    starts = timeline.n_times * np.arange(timeline.n_epochs)
    if inputs.notes is not None:
        for text, marks in read_marks(events, inputs.notes[i]).by_description().items():
            if not marks_a_gap(text):
                runs = marks.samples(timeline.sfreq)
                yield text, runs.start, np.minimum(runs.stop, timeline.n_times)
    elif inputs.keys is None and timeline.design is not None:
        for name, code in timeline.design.event_id.items():
            own = starts[timeline.design.events[:, 2] == code]
            yield name, own, own + timeline.n_times
    else:
        yield (
            inputs.keys[i] if inputs.keys else "all",
            starts,
            starts + timeline.n_times,
        )
