"""Add sources of a known size to a background."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import mne
import numpy as np

from .discovery import Oracle, Planted

Shape = Callable[[np.ndarray], np.ndarray]  # of the seconds from an event's middle

_REACH = 2.0  # s on each side of its middle, within which every shape ends


def burst(hertz: float, seconds: float, phase: float = 0.0) -> Shape:
    """Return an oscillation under a Hann window, with its phase in cycles."""
    return lambda t: (
        np.cos(np.pi * np.clip(t / seconds, -0.5, 0.5)) ** 2
        * np.cos(2 * np.pi * (hertz * t + phase))
    )


class Scene:
    """A background that sources are added to."""

    def __init__(self, raw: mne.io.BaseRaw, seed: int) -> None:
        self.raw, self.rng = raw, np.random.default_rng(seed)
        self.data, self.times = raw.get_data(), dict[str, np.ndarray]()
        self.oracles = dict[str, Oracle]()
        self.noise = self.data[:, :60_000].copy()  # which is enough to set a size
        self.sfreq, self.reach = raw.info["sfreq"], round(_REACH * raw.info["sfreq"])
        self.lags = np.arange(-self.reach, self.reach + 1) / self.sfreq

    def pattern(self) -> np.ndarray:
        """Return the map of a random moment, which the background shares."""
        return self.noise[:, self.rng.integers(self.noise.shape[1])]

    def trains(self, n: int, every: float) -> list[np.ndarray]:
        """Deal out moments, about `every` seconds apart, to `n` sources at random."""
        count = round(self.raw.times[-1] / every)
        slots = np.linspace(2 * _REACH, self.raw.times[-1] - 2 * _REACH, count + 1)
        times = slots[:-1] + np.diff(slots) * self.rng.uniform(0.2, 0.8, count)
        return [np.sort(own) for own in np.array_split(self.rng.permutation(times), n)]

    def bursts(
        self, n: int, hertz: float, spread: float, seconds: tuple[float, float]
    ) -> list[Shape]:
        """Draw bursts, each with its own speed, length and phase."""
        limits = (hertz * (1 - spread), hertz * (1 + spread)), seconds, (0, 1)
        return [burst(*own) for own in self.rng.uniform(*np.transpose(limits), (n, 3))]

    def add(
        self,
        name: str,
        times: np.ndarray,
        shapes: Sequence[Shape],
        size: float,
        pattern: np.ndarray | None = None,
    ) -> float:
        """Add a source whose event of median energy has this size. Return its gain."""
        pattern = np.ones(1) if pattern is None else pattern
        waves = sorted((shape(self.lags) for shape in shapes), key=np.linalg.norm)
        typical = waves[len(waves) // 2]
        self.oracles[name] = Oracle.of(self.noise, pattern, typical)
        gain = size / self.oracles[name].size
        self.draw(times, shapes, gain * pattern)
        self.times[name] = times
        return gain

    def draw(
        self, times: np.ndarray, shapes: Sequence[Shape], pattern: np.ndarray
    ) -> None:
        """Add waves that are not part of the truth. They may fall between samples."""
        for time, shape in zip(times, shapes, strict=True):
            middle = round(time * self.sfreq)
            wave = shape(self.lags + middle / self.sfreq - time)
            window = slice(middle - self.reach, middle + self.reach + 1)
            self.data[:, window] += np.outer(pattern, wave)

    def planted(self) -> Planted:
        """Return the recording with all that was added."""
        return Planted(with_data(self.raw, self.data), self.times)


def with_data(raw: mne.io.BaseRaw, data: np.ndarray) -> mne.io.BaseRaw:
    """Return a recording like this one, with other samples."""
    changed = mne.io.RawArray(data, raw.info, raw.first_samp, verbose="error")
    return changed.set_annotations(raw.annotations)
