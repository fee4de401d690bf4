"""Pickle each result, and each record in it, by the name of its class alone.

Such a pickle names no module but `mne_csc._pickles`, so the others are free to move.
The names and fields of these classes are stored data: a new field needs a default.
"""

from __future__ import annotations

import copyreg
from typing import Any

from .._cleaning import Example, Removal
from .._cohorts import Omission
from .._files import model_bytes, read_model
from .._model import Model
from .._pickles import new
from .._places import Field, Place, Places, Sensors
from .._recording import Column, Design, Gap, Timeline
from .._shapes import Couplings, Estimate, MeasuredShapes, Occurrences, Singles
from .activations import Activations
from .agreement import Agreement
from .atoms import Atoms
from .cleaning import Cleaning
from .contrast import GroupContrast
from .coupling import Coupling
from .group import Clusters, Matches
from .legends import AtomRates, AtomSpectrum
from .locations import Locations
from .progress import Progress
from .shapes import Shapes
from .statistics import Contrast, Locking
from .weights import Weights

_CLASSES: tuple[type[Any], ...] = (
    *(Atoms, Activations, AtomRates, AtomSpectrum, Progress),
    *(Agreement, Contrast, Locking, Matches, Clusters, GroupContrast, Omission),
    *(Weights, Timeline, Design, Column, Gap),
    *(Cleaning, Removal, Example),
    *(Locations, Places, Place, Field, Sensors),
    *(Shapes, MeasuredShapes, Singles, Occurrences, Estimate, Coupling, Couplings),
)
_BY_NAME = {cls.__name__: cls for cls in _CLASSES}


def from_pickle(name: str, arguments: tuple[Any, ...]) -> Any:
    """Return the object that a pickle goes on to fill, or a whole model."""
    if name == "Model":
        (file,) = arguments
        return read_model(file)
    cls: Any = _BY_NAME[name]
    return cls._make(arguments) if issubclass(cls, tuple) else object.__new__(cls)


def _by_name(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Model):
        return new, ("Model", (model_bytes(value),))
    if isinstance(value, tuple):
        return new, (type(value).__name__, tuple(value))
    return new, (type(value).__name__, ()), value.__getstate__()


def pickle_by_name() -> None:
    """Tell pickle how to store the classes."""
    for cls in (*_CLASSES, Model):
        copyreg.pickle(cls, _by_name)
