"""The fitting space, in which the background is white, and the way into it."""

from .flattening import harmonics_of_mains
from .loading import (
    draw_batch,
    load_sample,
    load_whole,
    own_space,
    pool_sample,
    pool_size,
)
from .whitening import Space, estimate_space, is_ample, read_sample

__all__ = [
    "Space",
    "draw_batch",
    "estimate_space",
    "harmonics_of_mains",
    "is_ample",
    "load_sample",
    "load_whole",
    "own_space",
    "pool_sample",
    "pool_size",
    "read_sample",
]
