"""Plant sources of a known size in real EEG, and see which methods find them."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import signal, stats

import mne_csc

from .recordings import read_eegbci
from .scores import f1_score, unit

FOUND = 0.7  # the F1 from which a source counts as found
# That of Dupré la Tour et al. 2018, but with the fast solver.
RECIPE = {"reg": 0.2, "whiten": False, "flatten": False, "init": "chunk"}

_TOLERANCE = 0.15  # s; a burst may be timed by a neighbouring cycle
_APART = 0.5  # s between the events of one source, at least
# Of the mean power: a beamformer's usual regularisation. It sets the scale of sizes.
# With almost none, a filter that knows the exact pattern sees up to twice as much.
_RIDGE = 0.05
_FLOOR = 1e-3  # of the mean power, so that the oracle ignores the stop band


def _bell(t: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * (t / width) ** 2)


SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "spike": lambda t: _bell(t, 0.013) - 0.45 * _bell(t - 0.055, 0.03),
    "beta burst": lambda t: np.cos(2 * np.pi * 22 * t) * _bell(t, 0.055),
    "mu burst": lambda t: (
        (np.cos(2 * np.pi * 11 * t) + 0.3 * np.cos(2 * np.pi * 22 * t)) * _bell(t, 0.1)
    ),
    "slow wave": lambda t: np.cos(2 * np.pi * 3 * t) * _bell(t, 0.11),
}


@dataclass(frozen=True, eq=False)
class Planted:
    """A recording, and the times in seconds at which each source peaks in it."""

    raw: mne.io.BaseRaw
    times: dict[str, np.ndarray]


def read(subject: int, runs: tuple[int, ...] = (3, 7, 11)) -> mne.io.BaseRaw:
    """Join some runs of motor-task EEG, which keep their blinks and muscle."""
    return mne.concatenate_raws(read_eegbci(subject, runs, l_freq=1), verbose="error")


def plant(raw: mne.io.BaseRaw, count: int, size: float, seed: int) -> Planted:
    """Add `count` events of each shape to a copy of average-referenced EEG.

    `size` is an event's height in deviations of the background, as seen by a matched
    filter that knows the source. Two sources have a dipole's pattern and two have one
    of the recording's own. The seed decides which, whatever the count and size.
    """
    rng = np.random.default_rng(seed)
    background = raw.get_data()
    patterns = np.vstack([dipolar(raw.info, 2, rng), _recorded(background, 2, rng)])
    data, times = background.copy(), {}
    for name, pattern in zip(SHAPES, rng.permutation(unit(patterns)), strict=True):
        waveform = _waveform(name, raw.info)
        times[name] = _draw_times(count, raw.times[-1], rng)
        train = np.bincount(raw.time_as_index(times[name]), minlength=raw.n_times)
        gain = size / oracle_size(background, pattern, waveform)
        data += gain * np.outer(pattern, signal.fftconvolve(train, waveform, "same"))
    planted = mne.io.RawArray(data, raw.info, raw.first_samp, verbose="error")
    return Planted(planted.set_annotations(raw.annotations), times)


@dataclass(frozen=True, eq=False)
class Oracle:
    """A filter that knows a source, with its output in robust deviations.

    It is a regularised beamformer for the noise in the waveform's band, and then the
    best filter in time for the noise that is left.
    """

    weights: np.ndarray
    template: np.ndarray
    size: float  # of the waveform that it was designed for

    @classmethod
    def of(cls, noise: np.ndarray, pattern: np.ndarray, waveform: np.ndarray) -> Oracle:
        """Design the filter."""
        covariance = np.cov(signal.oaconvolve(noise, waveform[None], "same", axes=1))
        covariance = np.atleast_2d(covariance)
        ridge = _RIDGE * covariance.diagonal().mean() * np.eye(len(pattern))
        weights = np.linalg.solve(covariance + ridge, pattern)
        weights /= weights @ pattern
        trace = weights @ noise
        _, power = signal.welch(trace, nperseg=len(waveform), average="median")
        spectrum = np.fft.rfft(waveform) / (power + _FLOOR * power.mean())
        template = np.fft.irfft(spectrum, len(waveform))
        response = signal.correlate(trace, template, "valid")
        template /= stats.median_abs_deviation(response, scale="normal")
        return cls(weights, template, template @ waveform)

    def respond(self, data: np.ndarray) -> np.ndarray:
        """Return the match of an event that has its middle at each sample."""
        return signal.correlate(self.weights @ data, self.template, "same")


def oracle_size(noise: np.ndarray, pattern: np.ndarray, waveform: np.ndarray) -> float:
    """Return an event's height for its `Oracle`."""
    return Oracle.of(noise, pattern, waveform).size


def with_atoms(planted: Planted, **options: Any) -> dict[str, float]:
    """Return the F1 of each source's best atom, at the atom's own threshold."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data supports")
        atoms = mne_csc.learn_atoms(planted.raw, rng=0, verbose="error", **options)
    events = atoms.encode(planted.raw)
    trains = [events.times[events.atom == k] for k in range(len(atoms))]
    return {
        name: max((f1_score(each, truth, _TOLERANCE) for each in trains), default=0.0)
        for name, truth in planted.times.items()
    }


def with_ica(planted: Planted) -> dict[str, float]:
    """Return the F1 of each source's best component, with the best sign and cut.

    The truth makes all three choices, which a user could not do.
    """
    raw = planted.raw
    with mne.use_log_level("error"):
        ica = mne.preprocessing.ICA(20, method="picard", random_state=0)
        sources = ica.fit(raw, decim=3).get_sources(raw).get_data()
    ranked = []
    for trace in (*sources, *-sources):
        peaks, _ = signal.find_peaks(trace, distance=_APART * raw.info["sfreq"])
        ranked.append(raw.times[peaks[np.argsort(-trace[peaks])]])
    return {
        name: max(_best_cut(each, truth) for each in ranked)
        for name, truth in planted.times.items()
    }


def _best_cut(ranked: np.ndarray, truth: np.ndarray) -> float:
    """Return the best F1 of the first few of some times, over every number of them."""
    hits = np.cumsum((np.abs(ranked[:, None] - truth) <= _TOLERANCE).any(axis=1))
    return float(np.max(2 * hits / (np.arange(1, len(ranked) + 1) + len(truth))))


def _waveform(name: str, info: mne.Info) -> np.ndarray:
    """Return four seconds around a shape, as the recording's filters would leave it."""
    sfreq, band = info["sfreq"], (info["highpass"], info["lowpass"])
    shape = SHAPES[name](np.arange(-round(2 * sfreq), round(2 * sfreq) + 1) / sfreq)
    return mne.filter.filter_data(shape, sfreq, *band, verbose="error")


def _draw_times(count: int, seconds: float, rng: np.random.Generator) -> np.ndarray:
    """Draw times at random, but apart and a second away from the ends."""
    free = seconds - 2 - _APART * (count - 1)
    return 1 + np.sort(rng.uniform(0, free, count)) + _APART * np.arange(count)


def dipolar(info: mne.Info, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the fields of random dipoles at the depth of the cortex."""
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model("auto", "auto", info)
        outward, moments = unit(rng.normal(size=(2, n, 3)))
        outward[:, 2] = np.abs(outward[:, 2])
        positions, ones = sphere["r0"] + 0.7 * sphere.radius * outward, np.ones(n)
        dipoles = mne.Dipole(np.arange(n), positions, ones, moments, ones)
        fields = mne.make_forward_dipole(dipoles, sphere, info)[0]["sol"]["data"]
    return (fields - fields.mean(axis=0)).T


def _recorded(data: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Return the maps of random moments, which the background shares."""
    return data[:, rng.integers(data.shape[1], size=n)].T
