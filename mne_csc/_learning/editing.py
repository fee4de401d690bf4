"""Split an atom or merge some, with the search's own steps, and leave the others be."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._matching import Background, Kind, Sample
from .._model import Detector, MatchedDetector, Model, detector_for
from .._recording import Instance, warn_once
from .._search import Candidate, refine, split
from .._space import limited, sample_size, take_samples
from ..core._internal import (
    Dictionary,
    Floats32,
    FullRank,
    Ints,
    concatenate,
    tallest,
)
from .calibration import matched_detector, with_thresholds
from .corpus import Corpus, open_corpus
from .data import joined
from .finish import measure_atoms
from .shapes import times


def split_atom(model: Model, atom: int, inst: Instance) -> Model:
    """Put two atoms in the place of one whose events have two shapes."""
    sample, row = _EncodedSample.of(model, inst), model.rows[atom]
    whole, taps = sample.events[row], sample.detector.matcher.filters.v[row]
    halves = split(whole, taps, sample.background.data)
    if not halves:
        raise ValueError(
            f"The {len(whole.onsets)} events of {model.names[atom]} in this recording "
            "have one shape only, or too few have another, so it cannot be split. To "
            "part large events from small ones, select them by their amplitude."
        )
    halves.sort(key=lambda half: -len(half.onsets))
    return _replaced(model, np.array([atom]), sample, halves, np.inf)


def merge_atoms(model: Model, atoms: Ints, inst: Instance) -> Model:
    """Put one atom in the place of several, fitted to the events of all."""
    if len(atoms) < 2:
        raise ValueError(f"merge needs at least two atoms, got {len(atoms)}.")
    sample, rows = _EncodedSample.of(model, inst), model.rows[atoms]
    for atom, row in zip(atoms, rows, strict=True):
        if len(sample.events[row].onsets) == 0:
            raise ValueError(
                f"{model.names[atom]} has no event in this recording. Pass one in "
                "which all of these atoms occur, such as that of the fit."
            )
    leader = max(rows, key=lambda row: sample.events[row].scores.sum())
    own, length = sample.detector.matcher.take(np.array([leader])), model.n_times_atom
    response = own.respond(own.traces(sample.background.data))[:, 0]
    members = [sample.events[row] for row in rows]
    onsets = np.concatenate([_lined_up(m.onsets, response, length) for m in members])
    scores = np.concatenate([member.scores for member in members])
    order = np.argsort(onsets, kind="stable")
    onsets, scores = onsets[order], scores[order]
    onsets = onsets[tallest(onsets, np.argsort(-scores), length // 2)]
    # All count alike, or the clearest kind alone would shape the new atom.
    scores = np.random.default_rng(0).random(len(onsets))
    joined = replace(
        sample.events[leader], onsets=onsets, scores=scores, sizes=np.ones(len(onsets))
    )
    merged = _replaced(model, atoms, sample, [joined], model.thresholds[atoms].min())
    found = _events(
        replace(merged.detector, space=sample.detector.space), sample.recorded.data
    )
    for atom, member in zip(atoms, members, strict=True):
        _check_kept(
            model.names[atom],
            member.onsets,
            found[merged.rows[atoms.min()]].onsets,
            length,
        )
    return merged


def _check_kept(name: str, before: Ints, after: Ints, length: int) -> None:
    """Refuse a merge that loses most of an atom's events, and tell of a large loss."""
    kept = np.mean(
        after.searchsorted(before - length) < after.searchsorted(before + length)
    )
    message = (
        f"The merged atom finds only {kept:.0%} of the events of {name}, which is too "
        "unlike the others. To count unlike atoms together, keep them apart and use "
        "encode(inst).pick(atoms).merge_overlapping()."
    )
    if kept < 0.5:
        raise ValueError(message)
    if kept < 0.75:
        warn_once("merge", message)


@dataclass(frozen=True, eq=False)
class _EncodedSample:
    """A sample of a recording in the fitting space, and each atom's events in it."""

    corpus: Corpus
    detector: MatchedDetector
    recorded: Sample
    background: Background
    events: list[Candidate]

    @classmethod
    def of(cls, model: Model, inst: Instance) -> _EncodedSample:
        detector, length = detector_for(model, model.open(inst)), model.n_times_atom
        if not isinstance(detector, MatchedDetector):
            raise ValueError(
                "Atoms that were fitted with an explicit reg, or to very little data, "
                'cannot be split or merged. Fit them with reg="auto", on more data.'
            )
        corpus = open_corpus([inst], model.ch_names, length, True)
        size = sample_size(len(corpus.names), length)
        signals, counts = take_samples(corpus.recordings, detector.space, size, 1)
        quiet = signals.map(limited, detector.space, length, True)
        background = Background.of(joined(quiet, counts), length)
        recorded = joined(signals, counts)
        events = _events(detector, recorded.data)
        return cls(corpus, detector, recorded, background, events)


def _events(detector: Detector, data: Floats32) -> list[Candidate]:
    found, matcher = detector.detect_in(data), detector.matcher
    return [
        Candidate(
            matcher.filters.u[k],
            found.events.position,
            found.snr,
            found.events.value,
            matcher.temporal_filters[k],
            Kind(matcher.kinds[k]),
            matcher.frequencies[k],
            matcher.filters.u[k],
        ).with_events(found.events.atom == k)
        for k in range(len(matcher))
    ]


def _lined_up(onsets: Ints, response: Floats32, length: int) -> Ints:
    """Shift some events to where another atom's filter answers to them best."""
    lags = np.arange(1 - length, length)
    mean = response.take(onsets[:, None] + lags, mode="clip").mean(axis=0)
    return onsets + lags[mean.argmax()]


def _replaced(
    model: Model,
    atoms: Ints,
    sample: _EncodedSample,
    new: list[Candidate],
    highest: float,
) -> Model:
    """Put new atoms where the first of some old ones was, with its corrections."""
    old, gone = model.learned, model.rows[atoms]
    others = np.setdiff1d(np.arange(len(old.shapes)), gone)
    fresh = len(others) + np.arange(len(new))
    detector = _detector(sample, others, new, highest)
    # The user's thresholds lie over the learned ones, which stay as they were.
    thresholds = np.r_[old.detector.thresholds[others], detector.thresholds[fresh]]

    fitted = measure_atoms(sample.corpus, detector, 1)
    shapes = times(fitted.shapes, 1 / fitted.typical)[fresh]
    if len(others):
        shapes = concatenate([times(old.shapes, 1 / old.typical)[others], shapes])
    learned = measure_atoms(sample.corpus, detector, 1, shapes)
    tmin = -learned.detector.anchors[fresh] / model.sfreq
    learned = replace(
        learned,
        info=old.info,
        digests=list(dict.fromkeys(old.digests + learned.digests)),
        landmarks=sorted({*old.landmarks, *learned.landmarks}),
        recipe=old.recipe,
        detector=replace(learned.detector, thresholds=thresholds),
        objective=old.objective,
        tmin=None if old.tmin is None else np.r_[old.tmin[others], tmin],
    )
    first = int(atoms.min())
    rows = np.insert(others.searchsorted(np.delete(model.rows, atoms)), first, fresh)
    model = model.rebuilt(learned, rows, [*others, *[gone[0]] * len(new)])
    places = range(first, first + len(new))
    model = model.corrected("name", dict.fromkeys(places[1:]))
    return model.corrected("threshold", dict.fromkeys(places))


def _detector(
    sample: _EncodedSample, others: Ints, new: list[Candidate], highest: float
) -> MatchedDetector:
    """Return the detector of the other atoms as they are, and then of the new ones."""
    old, fresh = sample.detector, len(others) + np.arange(len(new))
    found = refine(new, sample.background, old.dictionary.n_times_atom, 1)
    atoms: Dictionary = found.atoms
    if isinstance(old.dictionary, FullRank):
        atoms = FullRank(atoms.to_array())
    own = matched_detector(old.space, atoms, found.matcher, old.noise)
    own = with_thresholds(old.with_atoms(others, own), sample.recorded)[0].take(fresh)
    own = replace(own, thresholds=np.minimum(own.thresholds, highest))
    return old.with_atoms(others, own)
