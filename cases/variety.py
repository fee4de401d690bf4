"""Planted sources of many kinds, each of which is hard for a search in its own way.

A case builds a recording and its truth from a seed. Those that plant in real EEG also
take another background. Sizes are in deviations, for a filter that knows the source.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import linear_sum_assignment

import mne_csc
from mne_csc.simulation import simulate_recording

from .discovery import FOUND, SHAPES, Planted, plant, read
from .quality import learn
from .recordings import coloured
from .scene import Scene, burst, with_data
from .scores import f1_score

Background = Callable[[int], mne.io.BaseRaw]  # of a seed

_SUBJECTS = (1, 3, 4, 5, 6, 7, 8, 9, 10)
_SAME_TRAIN = 0.9, 0.1  # the F1 and its tolerance in s, between an atom and its return


def waking(seed: int) -> mne.io.BaseRaw:
    """Read four minutes of real 64-channel EEG, of a subject that the seed picks."""
    return read(_SUBJECTS[seed % len(_SUBJECTS)], (3, 7))


def gaussian(
    seed: int,
    n_channels: int = 16,
    seconds: float = 240,
    sfreq: float = 128,
    slope: float = 1,
) -> mne.io.BaseRaw:
    """Simulate mixed Gaussian noise whose power falls as ``f ** -slope``."""
    rng = np.random.default_rng([seed, 1])  # apart from the draws of what is planted
    sources = coloured(rng, (2 * n_channels, round(seconds * sfreq)), slope)
    data = 1e-5 * rng.normal(size=(n_channels, len(sources))) @ sources
    info = mne.create_info(n_channels, sfreq, "eeg")
    return mne.io.RawArray(data, info, verbose="error")


def wandering(seed: int) -> mne.io.BaseRaw:
    """Simulate noise whose channels swell and fade over seconds, with no waveform."""
    raw, rng = gaussian(seed), np.random.default_rng(seed)
    data = raw.get_data()
    level = gaussian_filter1d(rng.normal(size=data.shape), raw.info["sfreq"])
    return with_data(raw, data * np.exp(0.4 * level / level.std()))


def faint(seed: int, background: Background = waking) -> Planted:
    """Plant four sources that are six deviations high."""
    return plant(background(seed), 80, 6, seed)


def one_topography(seed: int, background: Background = waking) -> Planted:
    """Plant four waveforms that share one pattern."""
    scene = Scene(background(seed), seed)
    pattern, trains = scene.pattern(), scene.trains(len(SHAPES), 1.5)
    for (name, shape), times in zip(SHAPES.items(), trains, strict=True):
        scene.add(name, times, [shape] * len(times), 12, pattern)
    return scene.planted()


def single_channel(seed: int, background: Background = waking) -> Planted:
    """Plant four waveforms in one channel."""
    return one_topography(seed, lambda seed: background(seed).pick([0]))


def together(seed: int, background: Background = waking) -> Planted:
    """Plant two pairs, in which one source follows four in five of another's events."""
    scene, names = Scene(background(seed), seed), list(SHAPES)
    for pair, times in zip((names[:2], names[2:]), scene.trains(2, 1.5), strict=True):
        following = scene.rng.choice(times, 4 * len(times) // 5, replace=False)
        lags = scene.rng.uniform(0.03, 0.09, len(following))
        for name, own in zip(pair, (times, np.sort(following + lags)), strict=True):
            scene.add(name, own, [SHAPES[name]] * len(own), 12, scene.pattern())
    return scene.planted()


def varied_bursts(seed: int, background: Background = waking) -> Planted:
    """Plant bursts of any phase, 10% faster or slower, and of 5 to 10 cycles."""
    scene = Scene(background(seed), seed)
    for hertz, times in zip((14, 21, 32), scene.trains(3, 1.5), strict=True):
        shapes = scene.bursts(len(times), hertz, 0.1, (5 / hertz, 10 / hertz))
        scene.add(f"{hertz} Hz", times, shapes, 10, scene.pattern())
    return scene.planted()


def spindles_on_slow_waves(seed: int, seconds: float = 900) -> Planted:
    """Simulate spindles that each ride the crest of a wave five times as high."""
    scene = Scene(gaussian(seed, 1, seconds, 100, 2), seed)
    times = scene.trains(1, 10)[0]
    shapes = scene.bursts(len(times), 13, 0.06, (1, 2))
    height = scene.add("spindle", times, shapes, 10)
    crests = times + scene.rng.normal(0, 0.05, len(times))
    scene.draw(crests, [burst(0.9, 2.5)] * len(times), np.array([5 * height]))
    return scene.planted()


def slow_and_fast_spindles(seed: int, seconds: float = 900) -> Planted:
    """Simulate large spindles near 11 Hz and smaller ones near 14 Hz in one channel."""
    scene = Scene(gaussian(seed, 1, seconds, 100, 2), seed)
    for hertz, size, times in zip((11, 14), (14, 8), scene.trains(2, 6), strict=True):
        shapes = scene.bursts(len(times), hertz, 0.04, (1, 2))
        scene.add(f"{hertz} Hz", times, shapes, size)
    return scene.planted()


def ripples(seed: int, seconds: float = 180) -> Planted:
    """Simulate ripples of 145 to 195 Hz, each on a sharp wave three times as high."""
    scene = Scene(gaussian(seed, 1, seconds, 1000, 1.5), seed)
    times = scene.trains(1, 2)[0]
    shapes = scene.bursts(len(times), 170, 0.15, (0.05, 0.1))
    height = scene.add("ripple", times, shapes, 10)
    scene.draw(times, [burst(0, 0.1)] * len(times), np.array([-3 * height]))
    return scene.planted()


def meg(seed: int, seconds: float = 120, noise: float = 5) -> Planted:
    """Simulate mu, beta, blinks and heartbeats at 306 sensors, in strong noise."""
    truth = simulate_recording("meg", seconds, sfreq=100, noise=noise, rng=seed)
    raw = truth.raw.copy().pick("meg")
    return Planted(
        raw, {name: raw.times[s.sample] for name, s in truth.sources.items()}
    )


def faint_in_meg(seed: int, seconds: float = 300, size: float = 7) -> Planted:
    """Simulate four faint sources among 204 gradiometers."""
    raw = simulate_recording("meg", seconds, sfreq=100, sources=["blink"], rng=seed).raw
    scene = Scene(raw.pick("grad"), seed)
    # A moment's own sensor noise would give its pattern away.
    strong = np.linalg.eigh(scene.noise @ scene.noise.T)[1][:, -30:]
    for (name, shape), times in zip(SHAPES.items(), scene.trains(4, 1), strict=True):
        pattern = strong @ scene.rng.normal(size=strong.shape[1])
        scene.add(name, times, [shape] * len(times), size, pattern)
    return scene.planted()


def rare(seed: int, hours: float = 4) -> Planted:
    """Simulate hours of four channels, with only 16 events of each of four sources."""
    scene = Scene(gaussian(seed, 4, 3600 * hours, 100), seed)
    trains = scene.trains(len(SHAPES), 3600 * hours / 16 / len(SHAPES))
    for (name, shape), times in zip(SHAPES.items(), trains, strict=True):
        scene.add(name, times, [shape] * len(times), 12, scene.pattern())
    return scene.planted()


@dataclass(frozen=True)
class Case:
    """A way to plant sources, and the fit that a user would ask for."""

    build: Callable[..., Planted]
    background: str
    tolerance: float = 0.15  # s
    options: dict[str, float] = field(default_factory=dict)

    def fit(self, planted: Planted, **options: Any) -> list[np.ndarray]:
        """Return the times of each atom's events."""
        return event_trains(planted.raw, **self.options, **options)

    def scores(self, planted: Planted, trains: Sequence[np.ndarray]) -> np.ndarray:
        """Return each source's F1. No atom may stand for two sources."""
        f1 = np.zeros((len(planted.times), len(trains) + len(planted.times)))
        for row, truth in zip(f1, planted.times.values(), strict=True):
            row[: len(trains)] = [f1_score(t, truth, self.tolerance) for t in trains]
        return f1[linear_sum_assignment(f1 + (f1 >= FOUND), maximize=True)]


_real = partial(Case, background="real EEG")
_simulated = partial(Case, background="simulated")
_SPINDLES = {"tolerance": 0.5, "options": {"duration": 1.5, "fmin": 10, "fmax": 16}}
_RIPPLES = {"tolerance": 0.03, "options": {"duration": 0.1, "fmin": 120, "fmax": 250}}
CASES = {
    "faint": _real(faint),
    "one topography": _real(one_topography),
    "one channel": _real(single_channel),
    "firing together": _real(together),
    "varied bursts": _real(varied_bursts),
    "spindles on slow waves": _simulated(spindles_on_slow_waves, **_SPINDLES),
    "slow and fast spindles": _simulated(slow_and_fast_spindles, **_SPINDLES),
    "ripples": _simulated(ripples, **_RIPPLES),
    "MEG": _simulated(meg),
    "faint in MEG": _simulated(faint_in_meg),
    "rare": _simulated(rare),
}
NOISES = {"Gaussian noise": gaussian, "wandering noise": wandering}


def event_trains(raw: mne.io.BaseRaw, **options: Any) -> list[np.ndarray]:
    """Leave the number of atoms to the data, and return the times of each one's."""
    return trains_of(learn(raw, "auto", **{"rng": 0, **options}), raw)


def trains_of(atoms: mne_csc.Atoms, raw: mne.io.BaseRaw) -> list[np.ndarray]:
    """Return the times of each atom's events."""
    events = atoms.encode(raw)
    return [events.times[events.atom == k] for k in range(len(atoms))]


def nudged(raw: mne.io.BaseRaw, seed: int) -> mne.io.BaseRaw:
    """Change every sample by about a millionth, as another processor's rounding may."""
    data = raw.get_data()
    change = 1e-6 * np.random.default_rng(seed).normal(size=data.shape)
    return with_data(raw, data * (1 + change))


def returned(first: Sequence[np.ndarray], second: Sequence[np.ndarray]) -> list[bool]:
    """Tell for each atom of one fit whether an atom of another has its events."""
    least, tolerance = _SAME_TRAIN
    return [any(f1_score(a, b, tolerance) >= least for b in second) for a in first]
