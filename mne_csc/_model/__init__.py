"""The plain records Model and Events, and the detector that finds events."""

from .ambient import Ambient, band_weights, measure_ambient
from .corrections import Correction, check_distinct, check_name
from .corrector import AmplitudeCorrector
from .detection import Detector, Encoded, padded
from .detectors import LassoDetector, MatchedDetector
from .encoding import encode_recording, explained_variance, sample_weights
from .events import MEASURES, Events, inner_margins
from .fingerprinting import fingerprints
from .groups import Groups, Members, align
from .levels import adapted, detector_for
from .model import NOTICEABLE, Learned, Model
from .picks import AtomPicks, atom_names, pick_atoms
from .regularity import count_intervals, regularity_of
from .sensors import with_montage, with_names
from .waveforms import peak_at_one

__all__ = [
    "MEASURES",
    "NOTICEABLE",
    "Ambient",
    "AmplitudeCorrector",
    "AtomPicks",
    "Correction",
    "Detector",
    "Encoded",
    "Events",
    "Groups",
    "LassoDetector",
    "Learned",
    "MatchedDetector",
    "Members",
    "Model",
    "adapted",
    "align",
    "atom_names",
    "band_weights",
    "check_distinct",
    "check_name",
    "count_intervals",
    "detector_for",
    "encode_recording",
    "explained_variance",
    "fingerprints",
    "inner_margins",
    "measure_ambient",
    "padded",
    "peak_at_one",
    "pick_atoms",
    "regularity_of",
    "sample_weights",
    "with_montage",
    "with_names",
]
