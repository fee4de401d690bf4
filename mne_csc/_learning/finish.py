"""From a fitted detector to a model: the training events, and all that they show."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import (
    Detector,
    Encoded,
    Learned,
    Model,
    Resizer,
    peak_at_one,
    regularity_of,
)
from .._recording import Recording
from ..core._internal import Dictionary, Floats, Ints, Rank1, Signals, factors_of
from .corpus import Corpus
from .shapes import Evidence, gather_evidence, large_atoms, refit, variance_shares
from .train import Trained

# A waveform has to recur, except in data too short for that, such as an Evoked.
_MIN_EVENTS = 3
_ROOM_TO_RECUR = 50  # atom lengths
_MIN_EVENTS_TO_RESIZE = 8
# If nothing stands clear of the noise, show what the code holds all the same.
_FALLBACK_THRESHOLDS = (1.0, 0.01)  # of the penalty


def finish_fit(corpus: Corpus, trained: Trained, n_threads: int) -> Model:
    """Measure the atoms, and show those that recur by decreasing explained variance."""
    learned = replace(
        measure_atoms(corpus, trained.detector, n_threads),
        stability=trained.stability,
        objective=np.array([step.objective for step in trained.history]),
    )
    if not learned.n_events.any():
        raise ValueError(
            "No waveform reaches the penalty. Lower reg, or try another duration."
        )
    rows = recurring(learned.n_events, corpus.n_samples, learned.shapes.n_times_atom)
    rows = rows if len(rows) else np.flatnonzero(learned.n_events)
    order = np.argsort(-learned.explained_variance[rows], kind="stable")
    return Model(learned, rows[order])


def measure_atoms(
    corpus: Corpus, detector: Detector, n_threads: int, given: Dictionary | None = None
) -> Learned:
    """Find the training events, and from them each atom's shape, size and share.

    `given` atoms keep their shapes and are only scaled.
    """
    evidence = corpus.recordings.sum(gather_evidence, detector, n_threads)
    length = detector.dictionary.n_times_atom
    for share in _FALLBACK_THRESHOLDS:
        if len(recurring(_count(evidence), corpus.n_samples, length)):
            break
        lowest = np.full(len(detector.dictionary), share * detector.penalty)
        detector = replace(detector, thresholds=lowest)
        evidence = corpus.recordings.sum(gather_evidence, detector, n_threads)
    n_events, scale = _count(evidence), detector.space.type_scale
    shapes = refit(evidence, detector) if given is None else given
    scaled = detector.space.scaled_atoms(shapes)
    detector, sizes = _with_resizer(corpus, detector, evidence, scaled, n_threads)
    typical = np.ones(len(shapes))
    for k in np.flatnonzero(n_events):
        typical[k] = np.median(sizes[evidence.atom == k])
    *spatial, temporal = factors_of(shapes)
    median_event = type(shapes)(*spatial, (temporal.T * typical).T)
    if isinstance(shapes, Rank1):
        median_event = peak_at_one(median_event, scale)
    return Learned(
        info=corpus.info,
        reference=corpus.reference,
        digests=list(corpus.recordings.gather(Recording.digest)),
        detector=detector,
        shapes=median_event,
        typical=typical,
        n_events=n_events,
        seconds=corpus.n_samples / corpus.info["sfreq"],
        explained_variance=variance_shares(evidence, scaled),
        regularity=regularity_of(evidence.intervals),
        stability=None,
        objective=np.empty(0),
    )


def _with_resizer(
    corpus: Corpus,
    detector: Detector,
    evidence: Evidence,
    scaled: Dictionary,
    n_threads: int,
) -> tuple[Detector, Floats]:
    """Add a Resizer if any atom needs one. Also return the events' final amplitudes."""
    large = large_atoms(evidence, scaled)
    large = large[_count(evidence)[large] >= _MIN_EVENTS_TO_RESIZE]
    if len(large) == 0 or detector.noise is not None:  # it would heed the outliers
        return detector, evidence.value
    resizer = Resizer(scaled, large, np.zeros(len(scaled)))
    found = corpus.recordings.sum(_misfits, detector, resizer, n_threads)
    changes, background = (np.hstack(part) for part in zip(*found, strict=True))
    resizer = resizer.calibrated(evidence.atom, changes, background)
    sizes = evidence.value + resizer.trust[evidence.atom] * changes
    return replace(detector, resizer=resizer if resizer.trust.any() else None), sizes


def _misfits(
    recording: Recording, detector: Detector, resizer: Resizer, n_threads: int
) -> list[tuple[Floats, Floats]]:
    """Return each chunk's corrections of its own events, and its background."""

    def measure(encoded: Encoded) -> tuple[Floats, Floats]:
        data, events = detector.space.scaled(encoded.physical), encoded.events
        changes = resizer.corrections(data, events)
        owned = encoded.chunk.locate(events.position)[2]
        return changes[owned], resizer.background(Signals(data, events.bounds))

    return list(detector.scan(recording, measure, n_threads))


def recurring(n_events: Ints, n_samples: int, n_times_atom: int) -> Ints:
    """Return the atoms that have enough events to be shown."""
    enough = _MIN_EVENTS if n_samples >= _ROOM_TO_RECUR * n_times_atom else 1
    return np.flatnonzero(n_events >= enough)


def _count(evidence: Evidence) -> Ints:
    return np.bincount(evidence.atom, minlength=len(evidence.coverage))
