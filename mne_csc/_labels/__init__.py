"""Where an atom comes from: the brain, the eyes, the heart or elsewhere."""

from .head import Sphere, head_sphere
from .labels import LABELS, is_brief, label_atoms, why_no_label

__all__ = [
    "LABELS",
    "Sphere",
    "head_sphere",
    "is_brief",
    "label_atoms",
    "why_no_label",
]
