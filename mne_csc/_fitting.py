"""The steps from recordings to a model, shared by `learn_atoms` and `make_atoms`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import mne
import numpy as np

from ._channels import anonymous_info
from ._compatibility import check_info, check_reference, describe_reference
from ._encoder import Encoded, Encoder
from ._model import Model, peak_at_one
from ._recording import Instance, Recording
from ._refit import Evidence, gather_evidence, large_atoms, refit, variance_shares
from ._resizing import Resizer
from .core._dictionary import Dictionary, Rank1
from .core._parallel import Parts
from .core._signals import Signals
from .core._types import Floats, Ints

# A waveform has to recur, except in data too short for that, such as an Evoked.
_MIN_EVENTS = 3
_ROOM_TO_RECUR = 50  # atom lengths
_MIN_EVENTS_TO_RESIZE = 8
# If nothing stands clear of the noise, show what the code holds all the same.
_FALLBACK_THRESHOLDS = (1.0, 0.01)  # of the penalty


@dataclass(frozen=True, eq=False)
class Corpus:
    """Recordings that agree with each other, wherever they are kept."""

    recordings: Parts[Recording]
    info: mne.Info
    reference: str
    n_samples: int


def open_corpus(
    insts: Sequence[Instance],
    names: list[str],
    n_times_atom: int,
    reject_by_annotation: bool,
    client: Any = None,
) -> Corpus:
    """Check the recordings against the first and open them, here or on a cluster."""
    sides = [("recording 0", f"recording {i}") for i in range(len(insts))]
    for inst, pair in zip(insts[1:], sides[1:], strict=True):
        check_info(insts[0].info, names, inst.info, pair)
    parts = Parts[Instance](insts)
    if client is not None:
        from ._cluster import ClusterParts

        parts = ClusterParts(insts, client)
    labels = Parts[str](
        f"Recording {i}: " * (len(insts) > 1) for i in range(len(insts))
    )
    recordings = parts.map(_open, labels, names, n_times_atom, reject_by_annotation)
    references = list(recordings.gather(describe_reference))
    for reference, pair in zip(references, sides, strict=True):
        check_reference(references[0], reference, pair)
    n_samples = recordings.sum(attrgetter("n_samples"))
    return Corpus(
        recordings, anonymous_info(insts[0].info, names), references[0], n_samples
    )


def _open(inst: Instance, label: str, *options: Any) -> Recording:
    try:
        return Recording(inst, *options)
    except ValueError as error:
        raise ValueError(f"{label}{error}") from None


def finish(
    corpus: Corpus, encoder: Encoder, n_threads: int, given: Dictionary | None = None
) -> Model:
    """Find the training events, and from them each atom's shape, size and share.

    `given` atoms keep their shapes and are only scaled.
    """
    evidence = corpus.recordings.sum(gather_evidence, encoder, n_threads)
    length = encoder.dictionary.n_times_atom
    for share in _FALLBACK_THRESHOLDS:
        if len(recurring(_count(evidence), corpus.n_samples, length)):
            break
        lowest = np.full(len(encoder.dictionary), share * encoder.penalty)
        encoder = replace(encoder, thresholds=lowest)
        evidence = corpus.recordings.sum(gather_evidence, encoder, n_threads)
    n_events, scale = _count(evidence), encoder.space.type_scale
    shapes = refit(evidence, encoder) if given is None else given
    scaled = encoder.space.scaled_atoms(shapes)
    encoder, sizes = _with_resizer(corpus, encoder, evidence, scaled, n_threads)
    typical = np.ones(len(shapes))
    for k in np.flatnonzero(n_events):
        typical[k] = np.median(sizes[evidence.atom == k])
    *spatial, temporal = shapes._factors
    median_event = type(shapes)(*spatial, (temporal.T * typical).T)
    if isinstance(shapes, Rank1):
        median_event = peak_at_one(median_event, scale)
    return Model(
        info=corpus.info,
        reference=corpus.reference,
        digests=list(corpus.recordings.gather(Recording.digest)),
        encoder=encoder,
        shapes=median_event,
        typical=typical,
        n_events=n_events,
        seconds=corpus.n_samples / corpus.info["sfreq"],
        explained_variance=variance_shares(evidence, scaled),
        stability=None,
        objective=np.empty(0),
    )


def _with_resizer(
    corpus: Corpus,
    encoder: Encoder,
    evidence: Evidence,
    scaled: Dictionary,
    n_threads: int,
) -> tuple[Encoder, Floats]:
    """Add a Resizer if any atom needs one. Also return the events' final amplitudes."""
    large = large_atoms(evidence, scaled)
    large = large[_count(evidence)[large] >= _MIN_EVENTS_TO_RESIZE]
    if len(large) == 0 or encoder.noise is not None:  # it would heed the outliers
        return encoder, evidence.value
    resizer = Resizer(scaled, large, np.zeros(len(scaled)))
    found = corpus.recordings.sum(_misfits, encoder, resizer, n_threads)
    changes, background = (np.hstack(part) for part in zip(*found, strict=True))
    resizer = resizer.calibrated(evidence.atom, changes, background)
    sizes = evidence.value + resizer.trust[evidence.atom] * changes
    return replace(encoder, resizer=resizer if resizer.trust.any() else None), sizes


def _misfits(
    recording: Recording, encoder: Encoder, resizer: Resizer, n_threads: int
) -> list[tuple[Floats, Floats]]:
    """Return each chunk's corrections of its own events, and its background."""

    def measure(encoded: Encoded) -> tuple[Floats, Floats]:
        data, events = encoder.space.scaled(encoded.physical), encoded.events
        changes = resizer.corrections(data, events)
        owned = encoded.chunk.locate(events.position)[2]
        return changes[owned], resizer.background(Signals(data, events.bounds))

    return list(encoder.scan(recording, measure, n_threads))


def recurring(n_events: Ints, n_samples: int, n_times_atom: int) -> Ints:
    """Return the atoms that have enough events to be shown."""
    enough = _MIN_EVENTS if n_samples >= _ROOM_TO_RECUR * n_times_atom else 1
    return np.flatnonzero(n_events >= enough)


def _count(evidence: Evidence) -> Ints:
    return np.bincount(evidence.atom, minlength=len(evidence.coverage))
