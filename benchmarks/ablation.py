"""What each default contributes: switch it off, and score the cases again."""

from __future__ import annotations

import warnings
from typing import Any

import mne
import numpy as np

from cases import quality, recordings

PAPER = {"reg": 0.2, "whiten": False, "flatten": False, "init": "chunk"}
VARIANTS: dict[str, dict[str, Any]] = {
    "The defaults": {},
    **{f"`{name}={value!r}`": {name: value} for name, value in PAPER.items()},
    "All four: the papers' recipe": PAPER,
}
SEEDS = range(5)


def row(raws: list[mne.io.BaseRaw], options: dict[str, Any]) -> list[str]:
    """Score one variant. Figures are medians over seeds."""
    sites = [quality.mu_sites(raws, seed, **options) for seed in SEEDS]
    planted = [quality.planted(seed=seed, **options) for seed in SEEDS]
    return [
        f"{sum(map(bool, sites))}/5",
        f"{sum(bool(s & quality.LEFT and s & quality.RIGHT) for s in sites)}/5",
        f"{np.median([p.likeness for p in planted]):.2f}",
        f"{np.median([p.f1 for p in planted]):.2f}",
        f"{np.median([quality.spindles(seed, **options) for seed in SEEDS]):.2f}",
        f"{quality.heartbeats(**options):.3f}",
    ]


def main() -> None:
    """Print the table, then the figures of the defaults alone."""
    warnings.simplefilter("ignore")
    raws = recordings.read_eegbci(1, (3, 4))
    print(
        "| Fit | Mu | Mu on both sides | Likeness | Event F1 | Spindle F1 | Beat F1 |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name, options in VARIANTS.items():
        print(f"| {name} | {' | '.join(row(raws, options))} |", flush=True)
    print("\n| Recording | Likeness | Event F1 | Amplitude error |\n|---|--:|--:|--:|")
    for condition in quality.CONDITIONS:
        p = quality.planted(condition)
        print(
            f"| {condition} | {p.likeness:.2f} | {p.f1:.2f} | {p.amplitude_error:.0%} |"
        )
    comb, sine = quality.harmonic(0.4, 1.0), quality.harmonic(0, 0)
    print(f"\nA harmonic of 0.4 at 1 rad: {abs(comb):.3f} at {np.angle(comb):.2f} rad.")
    print(f"The harmonic of a sine: {abs(sine):.3f}.")
    print("Noise atoms with p < 0.05: {} of {}.".format(*quality.false_positive_rate()))
    for subject, runs in ((1, (7, 11)), (3, (3,)), (4, (3,))):
        raws = recordings.read_eegbci(subject, runs)
        sites = [sorted(quality.mu_sites(raws, seed)) for seed in SEEDS]
        print(f"Mu sites of S{subject:03d}, runs {runs}: {sites}")


if __name__ == "__main__":
    main()
