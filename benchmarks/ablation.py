"""Switch off each step and rule of the search in turn, and print what it is worth.

The package has no switches: each row patches a private function or constant. The last
column counts the fits whose events differ from the first row's, and so shows whether a
patch had any effect.
"""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any
from unittest.mock import patch

import mne
import numpy as np
from scipy.signal import unit_impulse

import mne_csc
from cases.discovery import Planted
from cases.quality import HAND_AREAS, learn, movement_effects
from cases.sleep import Night, nights, read_night, with_recipe
from cases.trials import as_epochs, corrupted_trials, triangle_and_square
from cases.variety import (
    CASES,
    NOISES,
    event_trains,
    gaussian,
    nudged,
    returned,
    trains_of,
    waking,
)

from .tables import print_head, print_row


def _fewer_channels(seed: int) -> mne.io.BaseRaw:
    return waking(seed).pick(range(0, 64, 4))


_NOISE = partial(gaussian, n_channels=8)
# What makes some of the planted cases cheaper.
PLANTED = {
    "faint": {"background": _fewer_channels},
    "one topography": {},
    "one channel": {},
    "firing together": {"background": _NOISE},
    "varied bursts": {"background": _NOISE},
    "spindles on slow waves": {},
    "slow and fast spindles": {},
    "ripples": {"seconds": 60},
    "faint in MEG": {},
    "rare": {"hours": 2},
}
_HAND_REACH = 0.035  # m
_MUSCLE = 24  # Hz, above which an atom of waking EEG is seldom of the brain

_Switch = Callable[[], AbstractContextManager[Any]]


def _set(name: str, value: Any) -> _Switch:
    """Give a constant or a method another value."""
    return partial(patch, f"mne_csc.{name}", value)


def _swap(name: str, substitute: Callable[..., Any]) -> _Switch:
    """Replace a function in every module that holds it.

    The substitute gets the function itself, and then the arguments of the call.
    """

    @contextmanager
    def switch() -> Iterator[None]:
        resolve_name("mne_csc._learning")  # which imports every stage of a fit
        function, short = resolve_name(f"mne_csc.{name}"), name.rpartition(".")[2]
        with ExitStack() as stack:
            for path, module in list(sys.modules.items()):
                if path.startswith("mne_csc.") and vars(module).get(short) is function:
                    new = partial(substitute, function)
                    stack.enter_context(patch.object(module, short, new))
            yield

    return switch


def _one_iteration() -> AbstractContextManager[Any]:
    return patch("mne_csc.learn_atoms", partial(mne_csc.learn_atoms, max_iter=1))


@contextmanager
def _no_muscle_rule() -> Iterator[None]:
    with (
        _set("_search.rhythms.MUSCLE", np.inf)(),
        _set("_search.pipeline.MUSCLE", np.inf)(),
    ):
        yield


def _only(steady: bool) -> Callable[..., list[Any]]:
    """Keep either the rhythms or the bursts that the spectrum proposes."""
    return lambda find, *args: [
        seed for seed in find(*args) if (seed.pattern is not None) == steady
    ]


def _all_pass(_: Any, frequencies: np.ndarray, length: int) -> np.ndarray:
    return np.tile(unit_impulse(2 * length + 1, "mid"), (len(frequencies), 1))


SWITCHES: dict[str, _Switch] = {
    "unusual windows": _set("_space.sampling._UNUSUAL", 0),
    "strongest directions": _set("_space.Space.strongest_directions", lambda *_: None),
    "rhythms from the spectrum": _swap("_search.rhythms.find_rhythms", _only(False)),
    "a burst at every frequency": _swap("_search.rhythms.find_rhythms", _only(True)),
    "telling rhythms from bursts": _swap(
        "_search.evidence.is_steady", lambda *args: args[-2].rhythmic[args[-1]]
    ),
    "the muscle rule": _no_muscle_rule,
    "the ICA's inertia": _set("_search.seeds._INERTIA", 0),
    "several seeds in a direction": _swap(
        "_search.seeds._like_peaks",
        lambda like_peaks, onsets, patches, _: like_peaks(onsets, patches, 1),
    ),
    "subtracting events before tuning": _swap(
        "_model.noise.event_courses", lambda courses, *args: 0 * courses(*args)
    ),
    "centring the window": _swap(
        "_search.averages._best_windows",
        lambda _, energy, length: np.full(len(energy), length // 4),
    ),
    "splitting": _set("_search.splitting._APART", np.inf),
    "joining on a tie": _set("_search.selection._TIE", np.inf),
    "the whole contest for events": _swap(
        "_search.selection._rivals",
        lambda rivals, *args: list(map(np.zeros_like, rivals(*args))),
    ),
    "the test against chance": _swap("_search.evidence.beyond_chance", lambda *_: True),
    "oscillations": _swap(
        "_model.tuning.tune", lambda tune, *args: tune(*args[:3], None, *args[4:])
    ),
    "wavelet speeds": _set("_model.oscillations.SPEEDS", (1.0, 1.0)),
    "level from the flanks": _swap("_model.oscillations.flank_filters", _all_pass),
    "removing slow waves": _swap(
        "_model.oscillations.without_slow_waves", lambda _, atoms, frequencies: atoms
    ),
    "half of the clearest as threshold": _swap(
        "_search.evidence.own_threshold",
        lambda threshold, scores, floor, n, matcher, k: threshold(
            scores, floor, n, replace(matcher, frequencies=0 * matcher.frequencies), k
        ),
    ),
    "the joint fit": _one_iteration,
    "undoing a fit to noise": _swap(
        "_learning.calibration.recognisable", lambda _, before, after, matcher: after
    ),
}


@dataclass(frozen=True, eq=False)
class Bench:
    """The recordings that every row is measured on."""

    planted: dict[str, list[Planted]]
    nights: list[Night]
    waking: list[mne.io.BaseRaw]
    noises: dict[str, list[mne.io.BaseRaw]]

    @classmethod
    def of(cls, n_seeds: int) -> Bench:
        """Build or read them. Each seed adds a subject, and one of each case."""
        seeds = range(n_seeds)
        return cls(
            {
                n: [CASES[n].build(s, **size) for s in seeds]
                for n, size in PLANTED.items()
            },
            [read_night(number) for number in nights()],
            [waking(seed) for seed in range(n_seeds + 1)],
            {name: list(map(noise, seeds)) for name, noise in NOISES.items()},
        )

    def measure(self) -> tuple[dict[str, str | float], list[list[np.ndarray]]]:
        """Return a row of figures, and the events of every fit."""
        row, fits, start = {}, [], time.process_time()
        for name, recordings in self.planted.items():
            fits += (own := list(map(CASES[name].fit, recordings)))
            row[name] = np.mean(list(map(CASES[name].scores, recordings, own)))
        fits += [[times] for times in map(with_recipe, self.nights)]
        found = zip(self.nights, fits[-len(self.nights) :], strict=True)
        row["real sleep"] = np.mean([night.f1(*times) for night, times in found])

        atoms = [learn(raw, "auto", rng=0) for raw in self.waking]
        fits += (own := list(map(trains_of, atoms, self.waking)))
        back = []
        for raw, trains in zip(self.waking[1:], own[1:], strict=True):
            back += returned(trains, event_trains(nudged(raw, 0)))
        hertz = np.concatenate([each.peak_frequencies for each in atoms])
        row["rounding"] = np.mean(back)
        row["mu sides"] = f"{sum(map(_mu_sides, atoms))}/{2 * len(atoms)}"
        effects = np.concatenate(list(map(movement_effects, self.waking, atoms)))
        row["atoms that follow movement"] = str(np.sum(effects >= 0.7))
        row["EEG atoms (fast)"] = f"{len(hertz)} ({np.sum(hertz >= _MUSCLE)})"

        row["shape error"] = f"{np.median(list(map(_shape_error, range(5)))):.3f}"
        for name, recordings in self.noises.items():
            fits += (own := list(map(event_trains, recordings)))
            row[f"atoms in {name}"] = str(sum(map(len, own)))
        return row | {"CPU s": f"{time.process_time() - start:.0f}"}, fits


def ablation(names: list[str], n_seeds: int) -> None:
    """Print the whole search, and then a row without each of the named parts."""
    bench, whole = Bench.of(n_seeds), None
    # The first fit loads the kernels, which is not the search's time.
    event_trains(bench.planted["firing together"][0].raw)
    for name in ("nothing", *names):
        with SWITCHES.get(name, nullcontext)(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*converge")
            row, fits = bench.measure()
        if whole is None:
            whole = fits
            print_head("Without", *row, f"fits changed, of {len(fits)}")
        print_row(name, *row.values(), str(sum(map(_differ, whole, fits))))
    print(
        "\nThe planted cases and real sleep give a mean F1, and rounding the share of "
        "atoms that return when the samples change by a millionth. Faint, one "
        "topography and one channel are planted in real EEG, and the other cases are "
        f"simulated. Fast atoms lie above {_MUSCLE} Hz."
    )


def _mu_sides(atoms: mne_csc.Atoms) -> int:
    """Count the hand areas that have an atom of 8 to 14 Hz nearby."""
    if not len(mu := np.flatnonzero(np.abs(atoms.peak_frequencies - 11) <= 3)):
        return 0
    offsets = atoms[mu].fit_dipoles().pos[:, None] - HAND_AREAS
    return int(np.sum(np.linalg.norm(offsets, axis=2).min(axis=0) < _HAND_REACH))


def _shape_error(seed: int) -> float:
    """Return how far two atoms are from the triangle and the square of Jas et al."""
    epochs = as_epochs(corrupted_trials("trials", 1, seed)[0])
    found = learn(epochs, 2, 0.5, alpha=1.2, rng=0).waveforms
    return mne_csc.core.recovery_loss(found, triangle_and_square(), ignore_shifts=True)


def _differ(first: list[np.ndarray], second: list[np.ndarray]) -> bool:
    return len(first) != len(second) or not all(map(np.array_equal, first, second))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, help="recordings for each case")
    parser.add_argument("--only", nargs="*", choices=SWITCHES, default=list(SWITCHES))
    arguments = parser.parse_args()
    mne.set_log_level("error")
    ablation(arguments.only, arguments.seeds)
