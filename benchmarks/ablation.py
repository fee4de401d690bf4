"""Leave out each step of the search in turn, and print what that costs on new draws."""

from __future__ import annotations

import argparse
import inspect
import time
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np

import mne_csc
from cases.draws import Draw, Score, draws
from mne_csc._learning import Steps, check_settings, learn_model
from mne_csc._search import Proposer, bursts, like_peaks, spectral_peaks

from .draws import shares
from .tables import print_head, print_row


@dataclass(frozen=True)
class Variant:
    """The steps of a fit, and its options."""

    steps: Steps = field(default_factory=Steps)
    options: dict[str, Any] = field(default_factory=dict)

    def fit(self, draw: Draw) -> mne_csc.Atoms:
        """Do what `learn_atoms` does, with these steps."""
        raw, known = draw.planted.raw, inspect.signature(mne_csc.learn_atoms)
        options = {name: each.default for name, each in known.parameters.items()}
        options |= {"n_atoms": "auto", "duration": draw.duration, "n_jobs": 1}
        settings = check_settings(raw.info, **options | self.options)
        rng = np.random.default_rng(0)
        return mne_csc.Atoms(learn_model([raw], settings, rng, steps=self.steps).model)


def _without(proposer: Proposer) -> Variant:
    return Variant(Steps(tuple(p for p in Steps().proposers if p is not proposer)))


VARIANTS = {
    "nothing": Variant(),
    "like peaks": _without(like_peaks),
    "envelopes": _without(bursts),
    "spectral peaks": _without(spectral_peaks),
    "splitting": Variant(Steps(splitter=lambda candidate, taps, data: [])),
    "the joint fit": Variant(options={"max_iter": 1}),
    "flattening": Variant(options={"flatten": False}),
    "whitening": Variant(options={"whiten": False}),
}


def ablation(names: list[str], seed: int, n_each: int) -> None:
    """Fit every draw with every variant, and print a row for each variant."""
    scores = {name: list[Score]() for name in names}
    seconds = dict.fromkeys(names, 0.0)
    for draw in draws(seed, n_each):
        for name in names:
            start = time.process_time()
            atoms = VARIANTS[name].fit(draw)
            seconds[name] += time.process_time() - start
            scores[name] += draw.scores(atoms)
    print_head("Without", *shares(scores[names[0]]), "CPU s")
    for name in names:
        print_row(name, *shares(scores[name]).values(), f"{seconds[name]:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int)
    parser.add_argument("--draws", type=int, default=6, help="of each setting")
    parser.add_argument("--only", nargs="*", choices=VARIANTS, default=list(VARIANTS))
    arguments = parser.parse_args()
    mne.set_log_level("error")
    ablation(arguments.only, arguments.seed, arguments.draws)
