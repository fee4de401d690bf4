"""Does a fit find what a neuroscientist would? Each case returns its figure.

The tests assert on these figures. Keyword arguments go to `learn_atoms`.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy.signal import butter, hilbert, sosfiltfilt
from scipy.stats import mannwhitneyu

import mne_csc
from mne_csc.simulation import Simulation, simulate_recording

from .recordings import coloured, data_folder, one_channel
from .scores import f1_score, likeness, unit

HAND_AREAS = np.array([[-0.04, 0.02, 0.09], [0.04, 0.02, 0.09]])  # m, in the head
CONDITIONS = ("plain", "unfiltered", "notched", "low-passed", "1 kHz", "artifact")


def learn(*args: Any, **options: Any) -> mne_csc.Atoms:
    """Fit quietly, content with fewer atoms than were asked for."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data supports")
        return mne_csc.learn_atoms(*args, verbose="error", **options)


@dataclass(frozen=True)
class Recovery:
    """The worst figures over the planted sources."""

    likeness: float
    f1: float
    amplitude_error: float


def recovery(atoms: mne_csc.Atoms, raw: mne.io.BaseRaw, truth: Simulation) -> Recovery:
    """Score each planted source's best atom and its events."""
    events, figures = atoms.encode(raw), []
    for source in truth.sources.values():
        alike = likeness(atoms, source.pattern, source.waveform)
        own = events.atom == alike.argmax()
        sample = events.sample[own] - raw.first_samp
        f1 = f1_score(sample, source.sample, 0.12 * raw.info["sfreq"])
        nearest = np.abs(sample - source.sample[:, None]).argmin(axis=1)
        size = np.linalg.norm(atoms.patterns[alike.argmax()]) / np.linalg.norm(
            source.pattern
        )
        error = np.abs(size * events.amplitude[own][nearest] / source.amplitude - 1)
        figures.append((alike.max(), f1, np.median(error)))
    alike, f1, error = np.array(figures).T
    return Recovery(alike.min(), f1.min(), error.max())


def planted(condition: str = "plain", seed: int = 0, **options: Any) -> Recovery:
    """Recover mu, beta, blinks and heartbeats from four minutes of simulated EEG."""
    sfreq = {"1 kHz": 1000, "low-passed": 500}.get(condition, 200)
    truth = simulate_recording(duration=240, sfreq=sfreq, rng=seed)
    raw, rng = truth.raw.copy().pick("eeg"), np.random.default_rng(seed)
    data, n_channels = raw.get_data(), len(raw.ch_names)
    if condition in ("unfiltered", "notched"):
        phase = 100 * np.pi * raw.times + rng.uniform(0, 6, (n_channels, 1))
        data += 30e-6 * rng.normal(size=(n_channels, 1)) * np.sin(phase)
    if condition == "unfiltered":
        drift = np.cumsum(np.cumsum(rng.normal(size=data.shape), axis=1), axis=1)
        data += 20e-3 * rng.normal(size=(n_channels, 1)) + 1e-3 * drift / drift.std()
    if condition == "artifact":
        data[:, 100 * sfreq : 101 * sfreq] += 5e-3 * rng.normal(
            size=(n_channels, sfreq)
        )
    raw = mne.io.RawArray(data, raw.info, verbose="error")
    if condition == "notched":
        raw.notch_filter(50, verbose="error")
    if condition == "low-passed":
        raw.filter(None, 40, verbose="error")
    return recovery(learn(raw, 8, 1.0, rng=seed, **options), raw, truth)


def mu_sides(raws: list[mne.io.BaseRaw], seed: int, **options: Any) -> int:
    """Count the hemispheres with an atom of 8 to 14 Hz near the hand area."""
    atoms = learn(raws, 20, 0.5, rng=seed, **options)
    in_band = np.flatnonzero(np.abs(atoms.peak_frequencies - 11) <= 3)
    if len(in_band) == 0:
        return 0
    distance = np.linalg.norm(
        atoms[in_band].fit_dipoles().pos[:, None] - HAND_AREAS, axis=2
    )
    return int(np.sum(distance.min(axis=0) < 0.035))


def movement_effects(raw: mne.io.BaseRaw, atoms: mne_csc.Atoms) -> np.ndarray:
    """Return each atom's AUC for more events at rest, or 0.5 outside 7 to 30 Hz."""
    cues = mne.events_from_annotations(raw, {"T0": 0, "T1": 1, "T2": 2})[0]
    events, rest = atoms.encode(raw), cues[:, 2] == 0
    delay = (events.sample[:, None] - cues[:, 0]) / raw.info["sfreq"]
    inside, effects = (delay >= 0.5) & (delay < 4), np.full(len(atoms), 0.5)
    for k in np.flatnonzero(np.abs(atoms.peak_frequencies - 18.5) <= 11.5):
        counts = inside[events.atom == k].sum(axis=0)
        wins = mannwhitneyu(counts[rest], counts[~rest]).statistic
        effects[k] = wins / rest.sum() / (~rest).sum()
    return effects


def heartbeats(seed: int = 0, **options: Any) -> float:
    """Return the F1 within 50 ms against the cardiologists' labels of MIT-BIH 100."""
    record = np.load(data_folder() / "ecg/mitbih_100.npz")
    info = mne.create_info(["MLII", "V5"], 360, "ecg")
    raw = mne.io.RawArray((record["adc"] - 1024.0) / 200e3, info, verbose="error")
    raw.filter(1, None, picks="ecg", verbose="error")
    atoms = learn(raw, 1, 0.6, picks="ecg", rng=seed, **options)
    return f1_score(atoms.encode(raw).sample, record["beat_sample"], 18)


def harmonic(size: float, phase: float, seed: int = 0, **options: Any) -> complex:
    """Plant 10 Hz bursts with a harmonic, and return the atom's, relative to 10 Hz."""
    rng, t = np.random.default_rng(seed), np.arange(200) / 200
    burst = (
        np.cos(20 * np.pi * t) + size * np.cos(40 * np.pi * t + phase)
    ) * np.hanning(200)
    pattern, train = unit(rng.normal(size=16)), np.zeros(60_000)
    train[np.arange(100, 59_400, 400) + rng.integers(200, size=149)] = rng.uniform(
        3, 6, 149
    )
    data = coloured(rng, (16, 60_000), 1.5) + 0.5 * np.outer(
        pattern, np.convolve(train, burst)[:60_000]
    )
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(16, 200, "eeg"), verbose="error")
    atoms = learn(raw, 4, 1.0, rng=seed, **options)
    k = likeness(atoms, pattern, burst).argmax()
    first, second = np.fft.rfft(
        atoms.waveforms[k] * np.sign(atoms.patterns[k] @ pattern)
    )[[10, 20]]
    return complex(second / np.abs(first) / (first / np.abs(first)) ** 2)


def sleep(seed: int = 0) -> tuple[mne.io.BaseRaw, np.ndarray]:
    """Simulate 20 minutes of one channel, and return the centres of its spindles.

    Spindles of 11 to 15 Hz, 0.8 to 1.5 s and about 25 µV come four times a minute,
    under slow waves of about 100 µV and a 1/f² background of 25 µV.
    """
    rng, t = np.random.default_rng(seed), np.arange(120_000) / 100
    x = 25 * coloured(rng, t.shape, 2) + rng.normal(size=len(t))
    centres = np.arange(10, 1190, 15) + rng.uniform(-5, 5, 79)
    for centre in centres:
        envelope = (
            np.cos(np.pi * np.clip((t - centre) / rng.uniform(0.8, 1.5), -0.5, 0.5))
            ** 2
        )
        carrier = np.cos(2 * np.pi * (rng.uniform(11, 15) * t + rng.random()))
        x += rng.uniform(18, 32) * envelope * carrier
    for centre in rng.uniform(5, 1195, 240):
        lag = (t - centre) / rng.uniform(0.25, 0.4)
        x += rng.uniform(60, 140) * 2.3 * lag * np.exp(-(lag**2))
    return one_channel(1e-6 * x, 100), np.round(100 * centres)


def spindles(seed: int = 0, n_atoms: int = 4, **options: Any) -> float:
    """Return the F1 within 0.5 s of the best atom of 11 to 15 Hz."""
    raw, centres = sleep(seed)
    atoms = learn(raw, n_atoms, 1.5, rng=seed, **options)
    events = atoms.encode(raw)
    fast = np.flatnonzero(np.abs(atoms.peak_frequencies - 13) <= 2)
    return max(
        (f1_score(events.sample[events.atom == k], centres, 50) for k in fast),
        default=0,
    )


def with_bursts(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Add half a second of noise, 10 times as large as an LFP, every 3 s or so."""
    rng, x = np.random.default_rng(0), raw.get_data()[0]
    size = 10 * x.std()
    for onset in np.arange(0, len(x) - 3000, 3000):
        start = onset + rng.integers(2500)
        x[start : start + 500] += size * rng.normal(size=500)
    return one_channel(x, 1000, "seeg")


def coupling(waveform: np.ndarray, band: tuple[float, float]) -> tuple[float, float]:
    """Return how closely a 1 kHz waveform's fast power keeps to a phase of theta.

    That is the length of the mean phase vector, and the phase. The length is 0 if the
    waveform lacks either rhythm.
    """
    padded = np.pad(waveform - waveform.mean(), 500)
    theta, fast = (
        hilbert(
            sosfiltfilt(butter(2, edges, "bandpass", fs=1000, output="sos"), padded)
        )
        for edges in ((5, 12), band)
    )
    power = np.abs(fast) ** 2
    vector = power @ (theta / np.abs(theta)) / power.sum()
    has_both = np.mean(theta.real**2) > 0.3 * padded.var() and np.abs(fast).max() > 0.1
    return float(np.abs(vector) * has_both), float(np.angle(vector))


def false_positive_rate(n_recordings: int = 20) -> tuple[int, int]:
    """Count the atoms with p < 0.05, and all atoms, in coloured Gaussian noise."""
    p_values = []
    for seed in range(n_recordings):
        rng, t = np.random.default_rng(seed), np.arange(60) / 100
        data = rng.normal(size=(8, 8)) @ coloured(rng, (8, 12_000), seed % 3)
        rhythm = np.convolve(
            rng.normal(size=12_000), np.sin(20 * np.pi * t) * np.hanning(60), "same"
        )
        data += np.outer(rng.normal(size=8), rhythm / rhythm.std())
        info = mne.create_info(8, 100, "eeg")
        train, test = (
            mne.io.RawArray(half, info, verbose="error")
            for half in np.split(data, 2, 1)
        )
        p_values.extend(learn(train, 5, rng=seed).compute_p_values(test, rng=seed))
    return int(np.sum(np.array(p_values) < 0.05)), len(p_values)
