"""From opened recordings to a model: settings, search, joint fit and final shapes."""

from .corpus import open_corpus
from .finish import finish_fit, measure_atoms
from .prepare import first_atoms, open_for_fit, whiten_for_fit
from .settings import DURATION, N_ATOMS, check_settings
from .train import Step, Trainer

__all__ = [
    "DURATION",
    "N_ATOMS",
    "Step",
    "Trainer",
    "check_settings",
    "finish_fit",
    "first_atoms",
    "measure_atoms",
    "open_corpus",
    "open_for_fit",
    "whiten_for_fit",
]
