"""Print how honest the intervals of shapes are, and how they compare with bycycle's."""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Sequence

import mne
import numpy as np

import mne_csc
from cases.discovery import read
from cases.recordings import coloured, one_channel, read_lfp
from cases.shapes import measure, plant

from .tables import print_head, print_row

SIZES = 7, 14
THETA = 4, 12


def honesty(subjects: Sequence[int], seed: int) -> None:
    """Print the coverage of intervals, and the false positives of the coupling."""
    outcomes = defaultdict(lambda: {size: [] for size in SIZES})
    for subject in subjects:
        raw = read(subject)
        for size in SIZES:
            rng = np.random.default_rng([seed, subject, size])
            for claim, held in measure(*plant(raw, size, rng)).items():
                outcomes[claim][size] += held
    print_head("Planted in real EEG", *(f"Size {size}" for size in SIZES))
    for claim, by_size in sorted(outcomes.items()):
        cells = (f"{np.mean(o):.0%} of {len(o)}" if o else "" for o in by_size.values())
        print_row(claim, *cells)


def with_atoms(raw: mne.io.BaseRaw) -> tuple[float, float]:
    """Return the symmetry and the sharpness of theta's crests."""
    atoms = mne_csc.learn_atoms(raw, "auto", 0.5, fmin=THETA[0], fmax=THETA[1], rng=0)
    row = atoms[0].compute_shapes(raw, rng=0).to_data_frame().iloc[0]
    symmetry, sharpness = row["rise_decay_symmetry"], row["peak_trough_sharpness"]
    return (
        (symmetry, sharpness) if row["polarity"] > 0 else (1 - symmetry, 1 / sharpness)
    )


def with_bycycle(raw: mne.io.BaseRaw) -> tuple[float, float]:
    """Return the same for bycycle's median cycle, after a low-pass at 40 Hz."""
    from bycycle.features import compute_shape_features

    course = raw.copy().filter(None, 40).get_data()[0]
    cycles = compute_shape_features(course, raw.info["sfreq"], THETA)
    crest = cycles["time_ptsym"].median()
    return cycles["time_rdsym"].median(), (1 - crest) / crest


def peer(seed: int) -> None:
    """Measure real theta as it is, and with simulated noise of its own size added."""
    names = [
        f"{m}, {who}" for m in ("Symmetry", "Sharpness") for who in ("ours", "bycycle")
    ]
    print_head("Rat theta", *names)
    for name in "lfpHG", "lfpHFO":
        course = read_lfp(name).get_data()[0]
        noise = course.std() * coloured(np.random.default_rng(seed), course.shape, 1)
        for title, data in (name, course), (f"{name} and noise", course + noise):
            raw = one_channel(data, 1000, "seeg")
            print_row(
                title, *np.transpose([with_atoms(raw), with_bycycle(raw)]).ravel()
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subjects", nargs="*", type=int, default=range(1, 14))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    mne.set_log_level("error")
    peer(options.seed)
    print()
    honesty(options.subjects, options.seed)
