"""Find the atoms that go with eye movements or heartbeats."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._labels import is_brief
from .._model import Events, Model
from .._recording import Recording
from ..core._internal import Floats
from .leads import Leads, beats, eye_fields, eye_peaks, lead_names

LOCKED = 0.5  # the score from which an atom goes with an artifact

# Seconds that an atom's peak may be from the artifact's, and that this lag may vary.
_REACH = 0.5
_EYE_JITTER, _HEART_JITTER = 0.2, 0.06
_BEAT_JITTER = 0.15  # of the interval between beats, if that is less
_NEAR = 0.4  # of a lead's field at its largest; the back of the head has a quarter
_LARGEST = 3.0  # the amplitude beyond which an event counts no more
_DOUBT = 3.0  # standard errors of the share, which the best of many lags gains by luck


def eog_scores(
    recording: Recording,
    model: Model,
    events: Events,
    ch_name: str | Sequence[str] | None,
) -> Floats:
    """Score each atom on the lead, and the sign, that it goes with best.

    A lead also shows the brain, which answers to blinks too. So an atom must be brief,
    not known to be the brain's, and largest where the lead's own field is large.
    """
    if not (names := lead_names("eog", recording.inst.info, ch_name, "ch_name")):
        raise ValueError(
            "The recording has no EOG channel. Pass a frontal one, such as 'Fp1', as "
            "ch_name."
        )
    leads, scores = Leads.read(recording, names), np.zeros(events.n_atoms)
    for peaks in eye_peaks(leads):
        scores = np.maximum(scores, locking(events, peaks / leads.sfreq, _EYE_JITTER))
    fields = np.abs(eye_fields(leads, recording)) / model.type_scale
    is_near = np.any(fields >= _NEAR * fields.max(axis=1, keepdims=True), axis=0)
    scores[model.pick("brain")] = 0
    return scores * is_brief(model) * is_near[model.peak_channels]


def ecg_scores(
    recording: Recording, events: Events, ch_name: str | Sequence[str] | None
) -> Floats:
    """Score each atom on the ECG or, as in MNE, on the mean of the MEG sensors."""
    info = recording.inst.info
    names = lead_names("ecg", info, ch_name, "ch_name")[
        : None if ch_name is not None else 1
    ]
    for kind in ("mag", "grad"):
        names = names or lead_names(kind, info, None, "ch_name")
    if not names:
        raise ValueError(
            "The recording has no ECG channel. Pass one with the beats as ch_name."
        )
    leads = Leads.read(recording, names, np.ones(len(names)))
    return beat_scores(events, beats(leads) / leads.sfreq)


def beat_scores(events: Events, times: Floats) -> Floats:
    """Score each atom on beats at these seconds."""
    interval = events.timeline.seconds / max(len(times), 1)
    return locking(events, times, min(_HEART_JITTER, _BEAT_JITTER * interval))


def best_first(scores: Floats, threshold: float) -> list[int]:
    """Return the atoms that reach a score."""
    order = np.argsort(-scores, kind="stable")
    return list(order[scores[order] >= threshold].tolist())


def locking(events: Events, marks: Floats, jitter: float) -> Floats:
    """Return the share of each atom's energy that follows marks, beyond chance."""
    timeline = events.timeline
    times = events.position / timeline.sfreq
    chance = min(jitter * len(marks) / timeline.seconds, 0.5)
    scores = np.zeros(events.n_atoms)
    for k in np.unique(events.atom):
        own = events.atom == k
        energy = np.minimum(events.amplitude[own], _LARGEST) ** 2
        locked = _locked_energy(times[own], energy, marks, jitter)
        # The lag is free, so one event is locked anyway. It counts as a median miss.
        share = (locked - energy.max()) / (energy.sum() - energy.max() + 1)
        error = np.sqrt(chance * (1 - chance) * (energy @ energy)) / energy.sum()
        luck = chance + _DOUBT * error
        scores[k] = max(share - luck, 0) / max(1 - luck, 1e-9)
    return scores


def _locked_energy(
    times: Floats, energy: Floats, marks: Floats, jitter: float
) -> float:
    """Return the largest energy of events that follow a mark by about the same lag."""
    padded = np.r_[-np.inf, marks, np.inf]
    lagged = times - np.arange(-_REACH, _REACH, jitter / 8)[:, None]
    after = padded[padded.searchsorted(lagged - jitter / 2)]
    return float(np.max((after <= lagged + jitter / 2) @ energy))
