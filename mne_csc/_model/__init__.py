"""The plain records Model and Events, and the detector that finds events."""

from .amplitudes import Resizer
from .detector import Detector, Encoded
from .encoding import encode_recording, explained_variance, sample_weights
from .events import MEASURES, Events, inner_margins
from .labels import LABELS
from .model import Learned, Model, peak_at_one
from .noise import Gauge, measure_response
from .picks import AtomPicks, atom_names, has_words, pick_atom, pick_atoms
from .regularity import count_intervals, regularity_of
from .sensors import with_montage, with_names

__all__ = [
    "LABELS",
    "MEASURES",
    "AtomPicks",
    "Detector",
    "Encoded",
    "Events",
    "Gauge",
    "Learned",
    "Model",
    "Resizer",
    "atom_names",
    "count_intervals",
    "encode_recording",
    "explained_variance",
    "has_words",
    "inner_margins",
    "measure_response",
    "peak_at_one",
    "pick_atom",
    "pick_atoms",
    "regularity_of",
    "sample_weights",
    "with_montage",
    "with_names",
]
