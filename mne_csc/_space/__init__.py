"""The fitting space, in which the background is white, and the way into it."""

from .loading import draw_batch, load_whole
from .whitening import Space, estimate_space

__all__ = [
    "Space",
    "draw_batch",
    "estimate_space",
    "load_whole",
]
