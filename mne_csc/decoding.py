"""Atoms as features for scikit-learn, which this module needs."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Literal, Self

import mne
import numpy as np
from numpy.typing import NDArray

from ._api import learn_atoms, model_of
from ._logging import quietly
from ._model import atom_names, encode_recording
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
    n_atoms : int | "auto"
        The number of atoms, and of features. Atoms that the data does not support give
        columns of zeros. With ``"auto"``, each atom that it supports gives a column,
        and if it supports none there is one column of zeros.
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
    n_features_in_ : int
        The number of channels in the epochs of the fit.

    Notes
    -----
    ``fit`` leaves out samples that are NaN or infinite. ``transform`` gives NaN for an
    epoch that has any on the atoms' channels, because its events cannot be counted.
    """

    def __init__(
        self,
        info: mne.Info | None = None,
        n_atoms: int | Literal["auto"] = 20,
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

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that the input is three-dimensional, and may have NaN."""
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags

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
        options: dict[str, Any] = {"rng": self.rng, **(self.learn_params or {})}
        size: dict[str, Any] = {"n_atoms": self.n_atoms, "duration": self.duration}
        epochs = self._epochs(X)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The data supports")
            self.atoms_ = learn_atoms(epochs, **size, **options)
        self.n_features_in_ = len(epochs.ch_names)
        return self

    @property
    def _n_features_out(self) -> int:
        # No classifier accepts a table without columns.
        return max(
            len(self.atoms_), 1 if isinstance(self.n_atoms, str) else self.n_atoms
        )

    def transform(self, X: Any) -> Floats:
        """Encode epochs and sum up each atom's events.

        Parameters
        ----------
        X : mne.Epochs | array-like, shape (n_epochs, n_channels, n_times)
            The epochs.

        Returns
        -------
        features : ndarray, shape (n_epochs, n_atoms)
            The features. An epoch with missing samples has a row of NaN.
        """
        _validation.check_is_fitted(self)
        check_option("feature", self.feature, _FEATURES)
        epochs = self._epochs(X)
        if not epochs.preload:
            with quietly():
                epochs = epochs.copy().load_data()
        complete = _is_complete(epochs, self.atoms_.ch_names)
        features = np.zeros((len(epochs), self._n_features_out))
        if complete.any():
            with quietly():
                epochs = epochs if complete.all() else epochs[complete]
            model = model_of(self.atoms_)
            # A row must not depend on the others, as it would through their gain.
            events = encode_recording(
                model, model.open(epochs), rescale=False, bursts=True
            )
            rows = np.flatnonzero(complete)[events.epoch]
            combine = np.maximum if self.feature == "max" else np.add
            values = 1 if self.feature == "count" else events.amplitude
            combine.at(features, (rows, events.atom), values)
        features[~complete] = np.nan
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
        _validation.check_is_fitted(self)
        return np.array(atom_names(self._n_features_out), object)

    def _epochs(self, X: Any) -> mne.BaseEpochs:
        if isinstance(X, mne.BaseEpochs):
            return X
        info = self.info
        with quietly():
            # Cross-validation hands over a fold of Epochs as a list of single ones.
            if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):
                info = X[0].info
                X = np.concatenate([each.get_data(info["ch_names"]) for each in X])
            if info is None:
                raise ValueError(
                    "X is an array, so AtomFeatures needs info=epochs.info."
                )
            X = np.asarray(X)
            if X.ndim != 3 or X.shape[1] != info["nchan"] or not X.size:
                raise ValueError(
                    f"X must have shape (n_epochs, {info['nchan']}, n_times) to match "
                    f"info, got {X.shape}. Pass epochs.get_data() with epochs.info."
                )
            return mne.EpochsArray(X, info, proj=False)


def _is_complete(epochs: mne.BaseEpochs, names: list[str]) -> NDArray[np.bool_]:
    """Tell which epochs are finite throughout on these channels."""
    picks = np.isin(epochs.ch_names, names)
    data = epochs.get_data(copy=False)
    return np.array([np.isfinite(trial[picks]).all() for trial in data], bool)
