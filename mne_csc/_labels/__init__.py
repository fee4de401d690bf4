"""Where an atom comes from: the brain, the eyes, the heart or elsewhere."""

from .dipoles import rough_places
from .head import Sphere, head_sphere
from .labels import LABELS, is_brief, label_atoms, why_no_label

__all__ = [
    "LABELS",
    "Sphere",
    "head_sphere",
    "is_brief",
    "label_atoms",
    "rough_places",
    "why_no_label",
]
