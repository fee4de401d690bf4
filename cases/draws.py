"""Recordings in which the background and every source are drawn at random.

A rule that was chosen on a fixed case holds for that case. So take a new seed whenever
you have looked at what one of these draws has missed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import mne
import numpy as np
from scipy import signal

import mne_csc
from mne_csc.simulation import simulate_recording

from .discovery import FOUND, Planted, dipolar, read
from .recordings import read_lfp
from .scene import Scene, Shape, burst, with_data
from .scores import f1_score
from .sleep import nights, read_night

SUBJECTS = (1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 17, 22)

_CLINICAL = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_HEADBAND = "TP7 AF7 AF8 TP8"
_COUNTS = 15, 120
_SOLVABLE = 0.8  # the oracle's F1
_TOLERANCE = 0.3  # of an atom's duration


@dataclass(frozen=True)
class Setting:
    """A kind of recording, and the duration that a user would ask for."""

    background: Callable[[np.random.Generator], mne.io.BaseRaw]
    duration: float = 0.5
    scale: float = 1.0  # of the sources, which natural events may compete with


def _eeg(rng: np.random.Generator, names: str | None = None) -> mne.io.BaseRaw:
    raw = read(rng.choice(SUBJECTS))
    return raw if names is None else raw.pick(names.split())


def _meg(rng: np.random.Generator) -> mne.io.BaseRaw:
    """Simulate gradiometers, whose strongest fields also carry real EEG's courses."""
    eeg = _eeg(rng).get_data()
    seconds, options = eeg.shape[1] / 160, {"sources": ["blink"], "rng": rng}
    raw = simulate_recording("meg", seconds, sfreq=160, **options).raw.pick("grad")
    data = raw.get_data()
    powers, fields = np.linalg.eigh(np.cov(data))
    courses = np.linalg.svd(eeg, full_matrices=False)[2][:-1] * eeg.shape[1] ** 0.5
    fields = (fields * np.sqrt(powers))[:, ::-1][:, : len(courses)]
    return with_data(raw, data + fields @ courses)


SETTINGS = {
    "64 channels": Setting(_eeg),
    "19 channels": Setting(partial(_eeg, names=_CLINICAL)),
    "4 channels": Setting(partial(_eeg, names=_HEADBAND)),
    "sleep": Setting(lambda rng: read_night(rng.choice(nights())).raw, 1.5, 2.0),
    "LFP": Setting(lambda rng: read_lfp(rng.choice(["lfpHG", "lfpHFO"])), 0.15),
    "MEG": Setting(_meg),
}


@dataclass(frozen=True)
class Score:
    """How one planted source has fared."""

    setting: str
    family: str
    f1: float  # of the atom that matches it best
    n_atoms: int  # whose events are mostly its own

    @property
    def found(self) -> bool:
        """Whether one atom has its events."""
        return self.f1 >= FOUND


@dataclass(frozen=True, eq=False)
class Draw:
    """A recording with its truth."""

    setting: str
    planted: Planted
    duration: float

    def scores(self, atoms: mne_csc.Atoms) -> list[Score]:
        """Hold the events of a fit against each source."""
        events, reach = atoms.encode(self.planted.raw), _TOLERANCE * self.duration
        trains = [events.times[events.atom == k] for k in np.unique(events.atom)]
        scores = []
        for name, truth in self.planted.times.items():
            f1 = max((f1_score(each, truth, reach) for each in trains), default=0)
            gaps = (np.abs(each[:, None] - truth).min(axis=1) for each in trains)
            n_atoms = sum(np.mean(gap <= reach) > FOUND for gap in gaps)
            scores.append(Score(self.setting, name.split()[0], f1, int(n_atoms)))
        return scores


def draws(seed: int, n_each: int) -> Iterator[Draw]:
    """Yield some draws of every setting."""
    for index in range(n_each):
        for number, name in enumerate(SETTINGS):
            yield draw(name, np.random.default_rng([seed, index, number]))


def draw(setting: str, rng: np.random.Generator) -> Draw:
    """Plant a transient and a burst, or two of each in more than four channels.

    The fewer its events, the larger a source is: from about 5.5 deviations at 120
    events to 10 at 15. The truth leaves out one that even its oracle cannot find.
    """
    duration = SETTINGS[setting].duration
    scene = Scene(SETTINGS[setting].background(rng), int(rng.integers(2**31)))
    families = {"transient": _transients, "burst": _bursts}
    for number in range(1 + (len(scene.data) > 4)):
        for family, shapes in families.items():
            count = round(np.exp(rng.uniform(*np.log(_COUNTS))))
            size = rng.uniform(0.85, 1.15) * (3 + 27 / count**0.5)
            size *= SETTINGS[setting].scale
            times = scene.trains(1, scene.raw.times[-1] / count)[0]
            own = shapes(len(times), duration, rng)
            scene.add(f"{family} {number}", times, own, size, _pattern(scene, rng))
    truth = {n: t for n, t in scene.times.items() if _is_solvable(scene, n, duration)}
    return Draw(setting, Planted(scene.planted().raw, truth), duration)


def _is_solvable(scene: Scene, name: str, duration: float) -> bool:
    """Tell whether most of the oracle's highest matches are the source's events."""
    response, truth = scene.oracles[name].respond(scene.data), scene.times[name]
    if name.startswith("burst"):
        response = np.abs(signal.hilbert(response))
    peaks = signal.find_peaks(response, distance=duration * scene.sfreq)[0]
    highest = peaks[np.argsort(-response[peaks])[: len(truth)]] / scene.sfreq
    return f1_score(highest, truth, _TOLERANCE * duration) >= _SOLVABLE


def _pattern(scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """Return a dipole's field, or a map that the background shares."""
    if "grad" in scene.raw:  # a moment's own sensor noise would give its map away
        strong = np.linalg.eigh(np.cov(scene.noise))[1][:, -40:]
        return strong @ rng.normal(size=strong.shape[1])
    if len(scene.data) > 4 and rng.random() < 0.5:
        return dipolar(scene.raw.info, 1, rng)[0]
    return scene.pattern()


def _transients(n: int, duration: float, rng: np.random.Generator) -> list[Shape]:
    """Draw a shape from a few random cosines under a bell, and vary its size."""
    width = duration * np.exp(rng.uniform(np.log(0.03), np.log(0.15)))
    weights, lags = rng.exponential(size=4), rng.uniform(-1.5, 1.5, 4)

    def shape(t: np.ndarray, size: float) -> np.ndarray:
        waves = np.cos(np.outer(t / width, np.arange(4) * 0.8) + lags)
        return size * (waves @ weights) * np.exp(-0.5 * (t / width) ** 2)

    return [partial(shape, size=size) for size in rng.lognormal(0, 0.25, n)]


def _bursts(n: int, duration: float, rng: np.random.Generator) -> list[Shape]:
    """Draw a frequency and a length, and vary them with the phase and the size."""
    hertz = np.exp(rng.uniform(np.log(4), np.log(18))) / duration
    seconds = min(rng.uniform(6, 16) / hertz, 1.3 * duration)

    def varied() -> Shape:
        speed, stretch, size = rng.lognormal(0, [0.03, 0.15, 0.25])
        wave = burst(speed * hertz, stretch * seconds, rng.random())
        return lambda t: size * wave(t)

    return [varied() for _ in range(n)]
