"""Print how well atoms and YASA find the spindles that two experts marked."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import mne
import numpy as np

from cases.sleep import (
    BOTH_SCORED,
    Night,
    nights,
    read_night,
    with_best_atom,
    with_recipe,
    with_yasa,
)

from .tables import print_head, print_row

METHODS = {
    "Spindle recipe": with_recipe,
    "No band given, best atom": with_best_atom,
    "YASA's defaults": with_yasa,
}


def sleep(numbers: Sequence[int]) -> None:
    """Print the F1 against both experts' marks together, and against each alone."""
    read = [read_night(number) for number in numbers]
    found = {name: list(map(method, read)) for name, method in METHODS.items()}
    for title, score in (
        ("F1 with the marks of either expert", Night.f1),
        (f"F1 with one expert, first {BOTH_SCORED:,.0f} s", Night.f1_with_each),
    ):
        print()
        print_head(title, *(f"Night {number}" for number in numbers), "Mean")
        for name, times in found.items():
            scores = list(map(score, read, times))
            print_row(name, *scores, np.mean(scores))
    ceiling = [night.agreement() for night in read]
    print_row("The other expert", *ceiling, np.mean(ceiling))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nights", nargs="*", type=int, help="excerpts; all by default")
    mne.set_log_level("error")
    sleep(parser.parse_args().nights or nights())
