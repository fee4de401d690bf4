"""Where an atom comes from: the brain, the eyes, the heart or elsewhere."""

from .head import Sphere, head_sphere
from .labels import LABELS, label_atoms

__all__ = [
    "LABELS",
    "Sphere",
    "head_sphere",
    "label_atoms",
]
