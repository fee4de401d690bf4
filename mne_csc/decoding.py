"""Atoms as features for scikit-learn, which this module needs."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Self

import mne
import numpy as np

from ._api import learn_atoms
from ._logging import quietly
from ._model import atom_names
from ._optional import require
from .core._internal import Floats, check_option

_base = require("sklearn.base", "scikit-learn")
_validation = require("sklearn.utils.validation", "scikit-learn")

__all__ = ["AtomFeatures"]

_FEATURES = ("sum", "count", "max")


class AtomFeatures(_base.TransformerMixin, _base.BaseEstimator):  # type: ignore[name-defined]
    """Learn atoms from epochs, and describe each epoch by their events.

    Parameters
    ----------
    info : mne.Info | None
        The description of the channels. Arrays need it; Epochs bring their own.
    n_atoms : int
        The number of atoms, and of features. Atoms that the data does not support give
        columns of zeros.
    duration : float
        The length of an atom, in seconds.
    feature : "sum" | "count" | "max"
        The sum of an atom's amplitudes in the epoch, its number of events, or its
        largest amplitude.
    learn_params : dict | None
        Further arguments of :func:`mne_csc.learn_atoms`.
    rng : int | None
        The seed.

    Attributes
    ----------
    atoms_ : mne_csc.Atoms
        The atoms, once fitted.
    """

    def __init__(
        self,
        info: mne.Info | None = None,
        n_atoms: int = 20,
        duration: float = 0.5,
        *,
        feature: str = "sum",
        learn_params: Mapping[str, Any] | None = None,
        rng: int | None = None,
    ) -> None:
        self.info = info
        self.n_atoms = n_atoms
        self.duration = duration
        self.feature = feature
        self.learn_params = learn_params
        self.rng = rng

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the atoms.

        Parameters
        ----------
        X : mne.Epochs | array-like, shape (n_epochs, n_channels, n_times)
            The epochs.
        y : None
            Ignored.

        Returns
        -------
        self : AtomFeatures
            The transformer.
        """
        check_option("feature", self.feature, _FEATURES)
        options = {"rng": self.rng, **(self.learn_params or {})}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The data supports")
            self.atoms_ = learn_atoms(
                self._epochs(X), self.n_atoms, self.duration, **options
            )
        return self

    def transform(self, X: Any) -> Floats:
        """Encode epochs and sum up each atom's events.

        Parameters
        ----------
        X : mne.Epochs | array-like, shape (n_epochs, n_channels, n_times)
            The epochs.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_atoms)
            The features.
        """
        _validation.check_is_fitted(self)
        events = self.atoms_.encode(self._epochs(X))
        features = np.zeros((len(events.code.bounds) - 1, self.n_atoms))
        combine = np.maximum if self.feature == "max" else np.add
        values = 1 if self.feature == "count" else events.amplitude
        combine.at(features, (events.epoch, events.atom), values)
        return features

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the atoms.

        Parameters
        ----------
        input_features : None
            Ignored.

        Returns
        -------
        names : ndarray of str, shape (n_atoms,)
            The names.
        """
        return np.array(atom_names(self.n_atoms), object)

    def _epochs(self, X: Any) -> mne.BaseEpochs:
        if isinstance(X, mne.BaseEpochs):
            return X
        info = self.info
        with quietly():
            # Cross-validation hands over a fold of Epochs as a list of single ones.
            if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):
                info, X = X[0].info, np.concatenate([each.get_data() for each in X])
            if info is None:
                raise ValueError(
                    "X is an array, so AtomFeatures needs info=epochs.info."
                )
            return mne.EpochsArray(X, info, proj=False)
