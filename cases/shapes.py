"""Plant sources of a known shape in real EEG, and measure them as a user would."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from scipy import signal
from scipy.ndimage import gaussian_filter1d

import mne_csc

from .discovery import FOUND, SHAPES, oracle_size
from .scores import f1_score, unit

RATIO = 0.3  # of the arches' second harmonic
_SHARPNESS = 1.884  # of such an arch
_CARRIERS = (1, 3), (4, 7), (8, 12)  # Hz
_COUNT = 100  # events of each source
_WIDTH = 0.05  # m, of each pole of a pattern
_STEADY = 0.35  # the amplitude of the rhythm, over that of a burst of the same size


@dataclass(frozen=True, eq=False)
class Source:
    """What was planted."""

    pattern: np.ndarray  # in V, where the course is 1
    course: np.ndarray
    times: np.ndarray  # of its events; none for a steady rhythm
    frequency: float = np.nan

    def atom_in(self, atoms: mne_csc.Atoms, events: mne_csc.Activations) -> int | None:
        """Return the atom that has found this source, if one has."""
        if len(self.times):
            trains = (events.times[events.atom == k] for k in range(len(atoms)))
            scores = np.array([f1_score(own, self.times, 0.15) for own in trains])
        else:
            scores = np.abs(unit(atoms.patterns) @ unit(self.pattern))
            scores *= (scores > 0.9) & (
                abs(atoms.peak_frequencies - self.frequency) < 1
            )
        return int(scores.argmax()) if scores.max(initial=0) >= FOUND else None


def plant(
    raw: mne.io.BaseRaw, size: float, rng: np.random.Generator
) -> tuple[mne.io.BaseRaw, dict[str, Source]]:
    """Add spikes, bursts of arches and a steady arch, all independent of the EEG.

    `size` is that of `cases.discovery.plant`.
    """
    background, t, sfreq = raw.get_data(), raw.times, raw.info["sfreq"]
    lags = np.arange(-2 * sfreq, 2 * sfreq + 1) / sfreq
    bell = np.exp(-0.5 * (lags / 0.12) ** 2)

    def train(waveform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slots = np.linspace(2, t[-1] - 2, _COUNT + 1)
        at = raw.time_as_index(rng.uniform(slots[:-1], slots[1:] - 1))
        pulses = np.bincount(at, minlength=len(t))
        return signal.fftconvolve(pulses, waveform, "same"), t[at]

    def wander() -> np.ndarray:
        smooth = gaussian_filter1d(rng.normal(size=len(t)), sfreq / 2)
        return smooth / smooth.std()

    def arch(frequency: float) -> np.ndarray:
        phase = 2 * np.pi * np.cumsum(frequency + 0.5 * wander()) / sfreq
        return np.cos(phase) + RATIO * np.cos(2 * phase)

    def pattern(waveform: np.ndarray) -> np.ndarray:
        field = _two_poles(raw.info, rng)
        return size * field / oracle_size(background, field, waveform)

    spike = mne.filter.filter_data(SHAPES["spike"](lags), sfreq, None, 45)
    spikes, spike_times = train(spike)
    swells, burst_times = train(bell)
    fast, slow = rng.uniform(14, 17), rng.uniform(8, 11)
    bursts, steady = swells * arch(fast), _STEADY * np.exp(0.4 * wander()) * arch(slow)
    fast_burst, slow_burst = bell * np.cos(2 * np.pi * np.outer([fast, slow], lags))
    sources = {
        "spike": Source(pattern(spike), spikes, spike_times),
        "bursts": Source(pattern(fast_burst), bursts, burst_times, fast),
        "rhythm": Source(pattern(slow_burst), steady, t[:0], slow),
    }
    data = background + sum(np.outer(s.pattern, s.course) for s in sources.values())
    planted = mne.io.RawArray(data, raw.info, raw.first_samp)
    return planted.set_annotations(raw.annotations), sources


def true_mean(
    source: Source, row: Any, shapes: mne_csc.Shapes, info: mne.Info
) -> np.ndarray:
    """Return a transient on an atom's peak channel, lined up with its mean event."""
    mean = shapes.waveforms[row["atom"], 0]
    at = round(source.times[0] * info["sfreq"])
    size = source.pattern[info.ch_names.index(row["peak_channel"])]
    truth = size * source.course[at - len(mean) : at + len(mean)]
    start = np.correlate(truth, mean, "valid").argmax()
    return truth[start : start + len(mean)]


def measure(raw: mne.io.BaseRaw, sources: dict[str, Source]) -> dict[str, list[float]]:
    """Fit blind, and say for each claim about a source that is found if it was true."""
    atoms = mne_csc.learn_atoms(raw, "auto", rng=0)
    events, outcomes = atoms.encode(raw), {}
    for name, source in sources.items():
        if (k := source.atom_in(atoms, events)) is None:
            continue
        shapes = atoms[k].compute_shapes(raw, rng=0)
        row = shapes.to_data_frame().iloc[0]
        if row["reason"]:
            continue
        truths = {"harmonic_ratio": RATIO, "peak_trough_sharpness": _SHARPNESS}
        if name == "spike":
            mean = true_mean(source, row, shapes, raw.info)
            inside = (shapes.low[0, 0] <= mean) & (mean <= shapes.high[0, 0])
            outcomes["spike, band holds the truth"] = [inside.mean()]
            truths = {"height": np.ptp(mean)}
        for column, truth in truths.items():
            held = row[f"{column}_low"] <= truth <= row[f"{column}_high"]
            outcomes[f"{name}, interval holds its {column}"] = [held]
        if len(source.times):
            tables = (atoms[k].compute_coupling(raw, band, rng=0) for band in _CARRIERS)
            p_values = [each.to_data_frame()["p_value"][0] for each in tables]
            outcomes[f"{name}, coupling at p < 0.05"] = [p < 0.05 for p in p_values]
    return outcomes


def _two_poles(info: mne.Info, rng: np.random.Generator) -> np.ndarray:
    places = np.array([channel["loc"][:3] for channel in info["chs"]])
    distances = np.linalg.norm(
        places - rng.choice(places, (2, 1), replace=False), axis=2
    )
    field = np.array([1, -0.5]) @ np.exp(-((distances / _WIDTH) ** 2))
    return field - field.mean()
