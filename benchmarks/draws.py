"""Print the share of randomly drawn sources that the default fit finds."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

import mne
import numpy as np

from cases.draws import SETTINGS, Score, draws
from cases.quality import learn

from .tables import print_head, print_row


def shares(scores: Sequence[Score]) -> dict[str, float]:
    """Return the share found in each group, and that of the found with one atom."""
    groups = {"All": scores} | {
        name: [s for s in scores if name in (s.family, s.setting)]
        for name in ("transient", "burst", *SETTINGS)
    }
    found = {name: np.mean([s.found for s in some]) for name, some in groups.items()}
    return found | {"one atom": np.mean([s.n_atoms <= 1 for s in scores if s.found])}


def main(seeds: Sequence[int], n_each: int) -> None:
    """Print a row for each seed, and one for all."""
    every = list[Score]()
    for seed in seeds:
        scores = [
            score
            for each in draws(seed, n_each)
            for score in each.scores(
                learn(each.planted.raw, "auto", each.duration, rng=0)
            )
        ]
        if not every:
            print_head("Seed", "Sources", *shares(scores))
        print_row(str(seed), str(len(scores)), *shares(scores).values())
        every += scores
    print_row("All", str(len(every)), *shares(every).values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="+", type=int)
    parser.add_argument("--draws", type=int, default=6, help="of each setting")
    arguments = parser.parse_args()
    mne.set_log_level("error")
    main(arguments.seeds, arguments.draws)
