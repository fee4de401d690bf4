"""From opened recordings to a model: settings, search, joint fit and final shapes."""

from .finish import finish_fit
from .prepare import first_atoms, open_for_fit, whiten_for_fit
from .settings import DURATION, N_ATOMS, Settings, check_settings
from .templates import is_templates, model_of_templates, read_templates
from .train import Step, Trainer

__all__ = [
    "DURATION",
    "N_ATOMS",
    "Settings",
    "Step",
    "Trainer",
    "check_settings",
    "finish_fit",
    "first_atoms",
    "is_templates",
    "model_of_templates",
    "open_for_fit",
    "read_templates",
    "whiten_for_fit",
]
