"""What an atom is like: its field, its shape and the signal that it makes."""

from .fields import (
    as_evoked,
    check_localisable,
    fit_dipoles,
    fit_sphere,
    has_position,
    waveform_spectra,
)
from .morphology import measure_morphology
from .significance import surrogate_p_values
from .snippets import cut_snippets
from .summary import describe, summarise
from .synthesis import Piece, event_sources, filter_sources, pieces, reconstruction
from .wrapping import baseline_samples

__all__ = [
    "Piece",
    "as_evoked",
    "baseline_samples",
    "check_localisable",
    "cut_snippets",
    "describe",
    "event_sources",
    "filter_sources",
    "fit_dipoles",
    "fit_sphere",
    "has_position",
    "measure_morphology",
    "pieces",
    "reconstruction",
    "summarise",
    "surrogate_p_values",
    "waveform_spectra",
]
