"""What a model and its events tell: fields, signals, artifacts and statistics."""

from .artifacts import find_bads
from .clustering import group_up, pair_up
from .fields import (
    as_evoked,
    check_localisable,
    fit_dipoles,
    fit_sphere,
    has_position,
    waveform_spectra,
)
from .locking import Trials, cut_trials, mean_rate, permutation_test
from .significance import surrogate_p_values
from .summary import describe, summarise
from .synthesis import event_sources, placed, reconstruction, require_loaded, subtract

__all__ = [
    "Trials",
    "as_evoked",
    "check_localisable",
    "cut_trials",
    "describe",
    "event_sources",
    "find_bads",
    "fit_dipoles",
    "fit_sphere",
    "group_up",
    "has_position",
    "mean_rate",
    "pair_up",
    "permutation_test",
    "placed",
    "reconstruction",
    "require_loaded",
    "subtract",
    "summarise",
    "surrogate_p_values",
    "waveform_spectra",
]
