"""Compare the removal of real blinks by atoms and by ICA."""

from __future__ import annotations

from dataclasses import astuple

import numpy as np

from cases.blinks import RECORDINGS, read, with_atoms, with_ica


def main() -> None:
    """Print the table."""
    print(
        "| Recording | Method | Removed | Peak cut | RMS cut | Untouched | Rank lost |"
    )
    print("|---|---|--:|--:|--:|--:|--:|")
    for name in RECORDINGS:
        raw, frontal = read(name)
        runs = [with_atoms(raw, frontal, seed) for seed in range(5)]
        for method, results in (("atoms", runs), ("ICA", [with_ica(raw, frontal)])):
            columns = np.array([astuple(result) for result in results]).T
            formats = (".0f", ".0%", ".0%", ".0%", ".0f")
            cells = map(_extent, columns, formats)
            print(f"| {name} | {method} | {' | '.join(cells)} |")


def _extent(values: np.ndarray, spec: str) -> str:
    return " to ".join(dict.fromkeys(f"{v:{spec}}" for v in (min(values), max(values))))


if __name__ == "__main__":
    main()
