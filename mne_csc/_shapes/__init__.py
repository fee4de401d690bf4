"""The shape of each atom's source with its uncertainty, and its coupling to others."""

from .carriers import N_BINS
from .conditions import read_inputs
from .coupling import Carriers, Couplings, measure_coupling, read_band
from .cycles import PHASES
from .layout import Occurrences
from .measure import MeasuredShapes, Singles, measure_shapes
from .resampling import Estimate
from .singles import single_epochs

__all__ = [
    "N_BINS",
    "PHASES",
    "Carriers",
    "Couplings",
    "Estimate",
    "MeasuredShapes",
    "Occurrences",
    "Singles",
    "measure_coupling",
    "measure_shapes",
    "read_band",
    "read_inputs",
    "single_epochs",
]
