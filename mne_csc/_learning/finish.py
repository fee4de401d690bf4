"""From a fitted detector to a model: the training events, and all that they show."""

from __future__ import annotations

from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from .._matching import in_own_band
from .._model import (
    AmplitudeCorrector,
    Detector,
    Learned,
    Model,
    measure_ambient,
    padded,
    peak_at_one,
    regularity_of,
)
from .._recording import Recording, Span, landmarks_of
from .._search import Reason, Verdict
from .._space import (
    find_lines,
    frame_length,
    harmonics_of_mains,
    has_enough_data,
    median_spectrum,
    read_sample,
)
from ..core._internal import (
    Dictionary,
    Floats,
    Ints,
    Parts,
    Rank1,
    Signals,
    hann,
    thread_map,
)
from .corpus import Corpus
from .directions import further_patterns
from .plan import Plan
from .runs import Trained
from .shapes import (
    ChunkEvents,
    Evidence,
    gather_evidence,
    large_atoms,
    refit,
    times,
    variance_shares,
)

# A waveform has to recur, except in data too short for that, such as an Evoked.
_MIN_EVENTS = 3
_MIN_EVENTS_TO_RESIZE = 8
_MAINS_SHARE = 0.5  # of the power around a waveform's peak frequency
_MAINS_CYCLES = 10  # in an atom. With fewer, a burst cannot be told from a steady wave.


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a fit returns."""

    model: Model
    nearest_miss: Verdict | None
    shortfall: float | None  # the last iteration's progress, unless it has converged


def finish_fit(corpus: Corpus, trained: Trained, plan: Plan) -> Outcome:
    """Measure the atoms, and show those that recur by decreasing explained variance."""
    settings, verdicts = plan.settings, plan.verdicts
    learned = measure_atoms(corpus, trained.detector, settings.n_threads)
    learned = replace(learned, stability=trained.stability, objective=trained.objective)
    learned = replace(learned, recipe=settings.recipe(corpus.info["sfreq"]))
    model = Model(learned, np.arange(trained.n_supported))
    hertz = model.peak_frequencies
    low, high = np.multiply(settings.limits, model.sfreq)
    recurring = _recurring(learned.n_events, corpus.n_samples, settings.n_times_atom)
    faults = {
        Reason.TOO_FEW: ~np.isin(model.rows, recurring),
        Reason.MAINS: _is_mains(model, corpus),
        Reason.OUT_OF_BAND: (hertz < low) | (hertz > high),
    }
    reasons = [next((r for r in faults if faults[r][k]), None) for k in model.rows]
    scores = list(map(np.full, model.n_events, model.snr))
    shown = verdicts.sift(model.rows, reasons, hertz, scores, settings.n_atoms)
    verdicts.given += [Verdict(hertz[k], scores[k], Reason.KEPT) for k in shown]
    verdicts.log()
    model = model.take(
        shown[np.argsort(-model.explained_variance[shown], kind="stable")]
    )
    miss = verdicts.nearest_miss(low, high)
    return Outcome(model, miss, trained.shortfall)


def measure_atoms(
    corpus: Corpus, detector: Detector, n_threads: int, given: Dictionary | None = None
) -> Learned:
    """Find the training events, and from them each atom's shape, size and share.

    `given` atoms keep their shapes and are only scaled.
    """
    for tried in detector, *detector.fallbacks():
        evidence, chunk_events = _survey(corpus, tried, n_threads)
        if len(_recurring(_count(evidence), corpus.n_samples, tried.matcher.length)):
            break
    detector = tried
    n_events = np.bincount(
        evidence.atom[evidence.tops], minlength=len(detector.matcher)
    )
    scale = detector.space.type_scale
    shapes = refit(evidence, detector) if given is None else given
    scaled = detector.space.scaled_atoms(shapes)
    detector, sizes = _with_corrector(
        corpus, detector, evidence, scaled, chunk_events, n_threads
    )
    typical, snr = np.ones(len(shapes)), np.zeros(len(shapes))
    for k in np.flatnonzero(n_events):
        own = (evidence.atom == k) & evidence.tops
        typical[k], snr[k] = np.median(sizes[own]), np.median(evidence.snr[own])
    median_event = times(shapes, typical)
    if isinstance(shapes, Rank1):
        median_event = peak_at_one(median_event, scale)
    peaking = peak_at_one(median_event, scale)
    crests = in_own_band(peaking, detector.matcher.frequencies)
    # A long burst's crests are all alike, and one near an end could lie outside it.
    crests = np.where(
        detector.matcher.frequencies[:, None],
        crests * hann(crests.shape[1]) ** 0.1,
        crests,
    )
    return Learned(
        info=corpus.info,
        reference=corpus.reference,
        digests=list(corpus.recordings.gather(Recording.digest)),
        landmarks=corpus.recordings.sum(landmarks_of, scale),
        detector=replace(detector, anchors=crests.argmax(axis=1)),
        shapes=median_event,
        typical=typical,
        n_events=n_events,
        snr=snr,
        seconds=corpus.n_samples / corpus.info["sfreq"],
        explained_variance=variance_shares(evidence, scaled),
        regularity=regularity_of(evidence.intervals),
        stability=None,
        objective=np.empty(0),
        further_patterns=scale * further_patterns(evidence, peaking.u / scale, typical),
        ambient=measure_ambient(
            corpus.recordings, scale, corpus.info["sfreq"], shapes.n_times_atom
        ),
    )


def _is_mains(model: Model, corpus: Corpus) -> NDArray[np.bool_]:
    """Mark the atoms that are one steady wave, at a line in their source's spectrum.

    Flattening notches only the lines that stand out in most channels.
    """
    duration, peaks = model.n_times_atom / model.sfreq, model.peak_frequencies
    lines = harmonics_of_mains(model.sfreq)
    lines = lines[lines * duration >= _MAINS_CYCLES]
    at_a_line = (np.abs(peaks[:, None] - lines) * duration <= 0.5).any(axis=1)
    # A steady wave has its power at one frequency, and a burst spreads it to the next.
    nearby = peaks[:, None] + np.arange(-4, 5) / duration
    waves = np.exp(2j * np.pi * nearby[:, :, None] * model.times)
    power = np.abs(np.einsum("kft,kt->kf", waves, model.waveforms)) ** 2
    mains = at_a_line & (power[:, 4] > _MAINS_SHARE * power.sum(axis=1))
    for k in np.flatnonzero(mains):
        found = corpus.recordings.gather(_lines_of_source, model.filters[k])
        mains[k] = any(
            (np.abs(each - peaks[k]) * duration <= 0.5).any() for each in found
        )
    return mains


def _lines_of_source(recording: Recording, weights: Floats) -> Floats:
    sample, sfreq = read_sample(recording), recording.inst.info["sfreq"]
    source = Signals(sample.data @ weights[:, None].astype(np.float32), sample.bounds)
    n_fft = frame_length(recording.n_times_atom, sfreq)
    return find_lines(median_spectrum(source, n_fft), sfreq) * sfreq


def _survey(
    corpus: Corpus, detector: Detector, n_threads: int
) -> tuple[Evidence, Parts[list[ChunkEvents]]]:
    found = corpus.recordings.map(
        gather_evidence, detector, n_threads, len(corpus.recordings) > 1
    )
    return found.sum(itemgetter(0)), found.map(itemgetter(1))


def _with_corrector(
    corpus: Corpus,
    detector: Detector,
    evidence: Evidence,
    scaled: Dictionary,
    chunk_events: Parts[list[ChunkEvents]],
    n_threads: int,
) -> tuple[Detector, Floats]:
    """Add a corrector if any atom needs one. Also return the final amplitudes."""
    large = large_atoms(evidence, scaled)
    large = large[_count(evidence)[large] >= _MIN_EVENTS_TO_RESIZE]
    if len(large) == 0 or detector.noise is not None:  # it would heed the outliers
        return detector, evidence.value
    corrector = AmplitudeCorrector(scaled, large, np.zeros(len(scaled)))
    found = corpus.recordings.sum(
        _misfits, chunk_events, detector, corrector, n_threads
    )
    changes, background = (np.hstack(part) for part in zip(*found, strict=True))
    corrector = corrector.calibrated(evidence.atom, changes, background)
    sizes = evidence.value + corrector.trust[evidence.atom] * changes
    return replace(
        detector, corrector=corrector if corrector.trust.any() else None
    ), sizes


def _misfits(
    recording: Recording,
    chunk_events: list[ChunkEvents],
    detector: Detector,
    corrector: AmplitudeCorrector,
    n_threads: int,
) -> list[tuple[Floats, Floats]]:
    """Return each chunk's corrections of its own events, and its background."""
    pad = detector.overhang

    def measure(encoded: ChunkEvents) -> tuple[Floats, Floats]:
        spans = [
            Span(epoch, start + pad, stop - pad)
            for epoch, start, stop in encoded.chunk.spans
        ]
        physical, present = padded(recording.read(spans), pad)
        data = detector.space.scaled(physical)
        changes = corrector.corrections(data, encoded.events, present)
        background = corrector.background(Signals(data, physical.bounds))
        return changes[encoded.owned], background

    return thread_map(measure, chunk_events, n_threads)


def _recurring(n_events: Ints, n_samples: int, n_times_atom: int) -> Ints:
    """Return the atoms that recur, or that occur if the data has no room for that."""
    rows = np.flatnonzero(n_events >= _MIN_EVENTS)
    if len(rows) or has_enough_data(n_samples, n_times_atom):
        return rows
    return np.flatnonzero(n_events)


def _count(evidence: Evidence) -> Ints:
    return np.bincount(evidence.atom, minlength=len(evidence.coverage))
