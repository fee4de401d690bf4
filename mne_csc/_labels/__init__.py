"""Where an atom comes from: the brain, the eyes, the heart or elsewhere."""

from .labels import LABELS, label_atoms

__all__ = [
    "LABELS",
    "label_atoms",
]
