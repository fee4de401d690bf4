"""Fit half of the data anew, and look for the events of each atom in the rest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._learning import check_settings, learn_model
from .._model import Model
from .._recording import Recording, warn_once
from .._space import MIN_ATOM_LENGTHS, has_enough_data
from ..core._internal import Floats
from .halves import Part, deal
from .trains import Trains, find_trains

_SPARE = 8  # atoms, so that one which barely made the cut is not lost to the cut
# For templates, and for atoms of files that are older than the recipe.
_DEFAULT_RECIPE = {
    "fmin": None,
    "fmax": None,
    "reg": "auto",
    "whiten": True,
    "flatten": True,
    "init": "auto",
    "batch_duration": None,
}


def measure_reliability(
    model: Model,
    recordings: Sequence[Recording],
    rng: np.random.Generator,
    n_threads: int,
) -> Floats:
    """Return each atom's agreement with its best twin, as a mean over both halves."""
    first, second = halves = deal(recordings, rng)
    least = min(sum(part.recording.n_samples for part in half) for half in halves)
    if not has_enough_data(least, model.n_times_atom):
        needed = MIN_ATOM_LENGTHS * model.n_times_atom / model.sfreq
        warn_once(
            "halves",
            f"reliability is NaN, as it needs two halves of {needed:.3g} s of clean "
            f"data, and one has {least / model.sfreq:.3g} s. Pass more data.",
        )
        return np.full(len(model), np.nan)
    scores = [
        _found_again(model, _refit(model, fitted, rng, n_threads), held_out, n_threads)
        for fitted, held_out in ((first, second), (second, first))
    ]
    return np.mean(scores, axis=0)


def _refit(
    model: Model, parts: Sequence[Part], rng: np.random.Generator, n_threads: int
) -> Model:
    """Fit some blocks as the model was fitted, but knowing none of its atoms."""
    insts, learned = [part.to_instance() for part in parts], model.learned
    recipe = {**_DEFAULT_RECIPE, **(learned.recipe or {})}
    noise = learned.detector.noise
    settings = check_settings(
        insts[0].info,
        **recipe,
        n_atoms=len(learned.shapes) + _SPARE * (recipe["init"] == "auto"),
        duration=model.n_times_atom / model.sfreq,
        picks=model.ch_names,
        rank1=model.rank1,
        alpha=2.0 if noise is None else noise.alpha,
        n_init=1,
        solver="working-set",
        max_iter=500,
        tol=5e-4,
        reject_by_annotation=True,
        n_jobs=n_threads,
    )
    return learn_model(insts, settings, rng).model


def _found_again(
    model: Model, twins: Model, parts: Sequence[Part], n_threads: int
) -> Floats:
    recordings = [part.recording for part in parts]
    own, other = (find_trains(each, recordings, n_threads) for each in (model, twins))
    return agreement(own, other).max(axis=1, initial=0)


def agreement(own: Trains, other: Trains) -> Floats:
    """Return the F1 score, beyond chance, of the events of each pair of atoms."""
    counts, other_counts = own.counts[:, None], other.counts
    pairs = np.minimum(
        own.shares_with(other) * counts, other.shares_with(own).T * other_counts
    )
    return 2 * pairs / np.maximum(counts + other_counts, 1)
