"""The fitting space, in which the background is white, and the way into it."""

from .directions import strongest_directions
from .estimation import MIN_ATOM_LENGTHS, estimate_space, has_enough_data, read_sample
from .flattening import find_lines, frame_length, harmonics_of_mains, median_spectrum
from .gain import Gain, count_octaves, power_profile
from .loading import draw_batch, limited, own_space
from .mains import remove_lines
from .mending import whiten_for_atoms
from .sampling import join_samples, joined_rows, read_evenly, sample_size, take_samples
from .whitening import Space

__all__ = [
    "MIN_ATOM_LENGTHS",
    "Gain",
    "Space",
    "count_octaves",
    "draw_batch",
    "estimate_space",
    "find_lines",
    "frame_length",
    "harmonics_of_mains",
    "has_enough_data",
    "join_samples",
    "joined_rows",
    "limited",
    "median_spectrum",
    "own_space",
    "power_profile",
    "read_evenly",
    "read_sample",
    "remove_lines",
    "sample_size",
    "strongest_directions",
    "take_samples",
    "whiten_for_atoms",
]
