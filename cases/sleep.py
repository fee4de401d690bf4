"""Find spindles in the DREAMS excerpts (Devuyst et al. 2011), which two experts marked.

Each is half an hour of one central channel. The first expert's marks end after about
1,000 s in all of them, so only that part can show how well the two agree.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .quality import learn
from .recordings import data_folder, one_channel
from .scores import f1_score

BOTH_SCORED = 1000.0  # s
RECIPE = {"fmin": 11, "fmax": 16}

_SECONDS = 1800
_TOLERANCE = 0.5  # s between two middles: half of a usual spindle


@dataclass(frozen=True, eq=False)
class Night:
    """An excerpt, and the middles of each expert's spindles in seconds."""

    raw: mne.io.BaseRaw
    experts: list[np.ndarray]

    def f1(self, times: np.ndarray) -> float:
        """Score some events against the spindles that either expert marked."""
        first, second = self.experts
        new = np.abs(second[:, None] - first).min(axis=1) > _TOLERANCE
        return f1_score(times, np.r_[first, second[new]], _TOLERANCE)

    def f1_with_each(self, times: np.ndarray) -> float:
        """Score them against one expert at a time, as `agreement` does, and average."""
        return float(np.mean([_early_f1(times, marks) for marks in self.experts]))

    def agreement(self) -> float:
        """Score one expert against the other."""
        return _early_f1(*self.experts)


def nights() -> list[int]:
    """Return the numbers of the excerpts at hand that both experts marked."""
    folder = data_folder() / "dreams"
    marks = folder.glob("Visual_scoring2_excerpt*.txt")
    if not (numbers := sorted(int(path.stem.split("excerpt")[1]) for path in marks)):
        raise SystemExit(f"{folder} holds no DREAMS excerpts; see docs/data.md.")
    return numbers


def read_night(number: int) -> Night:
    """Read an excerpt as it is, with its wake and its artifacts."""
    folder, name = data_folder() / "dreams", f"excerpt{number}.txt"
    microvolts = np.loadtxt(folder / name, skiprows=1)
    marks = (
        np.loadtxt(folder / f"Visual_scoring{k}_{name}", skiprows=1) for k in (1, 2)
    )
    raw = one_channel(1e-6 * microvolts, round(len(microvolts) / _SECONDS))
    return Night(raw, [each[:, 0] + each[:, 1] / 2 for each in marks])


def with_recipe(night: Night, **options: Any) -> np.ndarray:
    """Return the times of the events of the docs' recipe for spindles."""
    atoms = learn(night.raw, "auto", 1.5, **{"rng": 0, **RECIPE, **options})
    return atoms.encode(night.raw).pick("oscillation").merge_overlapping().times


def with_best_atom(night: Night, **options: Any) -> np.ndarray:
    """Fit without a band, and return the times of the atom that the marks favour."""
    atoms = learn(night.raw, "auto", 1.5, **{"rng": 0, **options})
    events = atoms.encode(night.raw)
    trains = (events.times[events.atom == k] for k in range(len(atoms)))
    return max(trains, key=night.f1, default=np.empty(0))


def with_yasa(night: Night) -> np.ndarray:
    """Return the middles of the spindles that YASA finds with its defaults."""
    import yasa

    found = yasa.spindles_detect(night.raw, verbose="error")
    if found is None:
        return np.empty(0)
    return found.summary()[["Start", "End"]].mean(axis=1).to_numpy()


def _early_f1(found: np.ndarray, marks: np.ndarray) -> float:
    return f1_score(found[found < BOTH_SCORED], marks[marks < BOTH_SCORED], _TOLERANCE)
