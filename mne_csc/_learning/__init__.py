"""From opened recordings to a model: settings, search, joint fit and final shapes."""

from .editing import merge_atoms, split_atom
from .finish import Outcome
from .fit import learn_model
from .plan import Steps
from .settings import DURATION, N_ATOMS, Settings, check_settings
from .templates import is_templates, model_of_templates, read_templates

__all__ = [
    "DURATION",
    "N_ATOMS",
    "Outcome",
    "Settings",
    "Steps",
    "check_settings",
    "is_templates",
    "learn_model",
    "merge_atoms",
    "model_of_templates",
    "read_templates",
    "split_atom",
]
