"""The options of a fit, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._model import Model
from .._recording import Instance, check_info
from .._space import sample_size
from ..core._internal import (
    Descent,
    Solver,
    StableNoise,
    check_count,
    check_option,
    check_positive,
    count_threads,
    noise_model,
    quoted,
    require_memory,
    solver_class,
    table_bytes,
)

N_ATOMS, DURATION = 20, 0.5
INIT_SIDES = ("the atoms given as init", "this recording")
_MIN_SAMPLES = 3
_MIN_BATCH = 20  # atom lengths
_MOST_ATOMS = 100  # when the number is left to the data
_MOST_STARTS = 1000
_N_HIDDEN = 12
# The search holds bands and spectra of its sample, and traces of its candidates.
_SEARCH_COPIES, _SEARCH_COLUMNS = 5, 130


@dataclass(frozen=True)
class Settings:
    """See `learn_atoms`. Lengths are in samples."""

    n_atoms: int  # at most
    auto: bool  # whether the caller left that to the data
    n_times_atom: int
    limits: tuple[float, float]  # of the atoms' peak frequencies, in cycles per sample
    picks: Any
    whiten: mne.Covariance | bool
    flatten: bool
    init: Model | str
    reject_by_annotation: bool
    reg: float | None  # None sets the penalty from the noise
    rank1: bool
    noise: StableNoise | None
    n_init: int
    solver: type[Solver]
    max_iter: int
    tol: float
    batch_size: int | None
    n_threads: int

    def __post_init__(self) -> None:
        if self.batch_size is None:
            return
        if self.solver is not Descent:
            raise ValueError("batch_duration needs solver='working-set'.")
        if self.batch_size < _MIN_BATCH * self.n_times_atom:
            raise ValueError(
                f"batch_duration is {self.batch_size / self.n_times_atom:.3g} times "
                f"duration, but must be at least {_MIN_BATCH} times. Use a few minutes."
            )

    @property
    def n_kept(self) -> int:
        """How many atoms the detector may hold. Those outside the limits are hidden."""
        return self.n_atoms + _N_HIDDEN * (self.limits != (0, 0.5))

    @property
    def n_tried(self) -> int:
        """How many atoms enter the joint fit, where some lose their events."""
        return self.n_kept + (self.n_kept + 1) // 2

    def recipe(self, sfreq: float) -> dict[str, Any]:
        """Return the options that decide which atoms are found, and that none shows."""
        return {
            "fmin": self.limits[0] * sfreq,
            "fmax": self.limits[1] * sfreq,
            "reg": self.reg or "auto",
            "whiten": self.whiten is not False,
            "flatten": self.flatten,
            "init": self.init if isinstance(self.init, str) else "auto",
            "batch_duration": self.batch_size and self.batch_size / sfreq,
        }

    def n_held(self, n_samples: int, n_channels: int) -> int:
        """Return how many samples the fit holds. Only a caller's penalty needs all."""
        if self.reg is None:
            n_samples = min(n_samples, sample_size(n_channels, self.n_times_atom))
        return min(n_samples, self.batch_size or n_samples)

    def require_memory(self, insts: Sequence[Instance], n_channels: int) -> None:
        """Refuse a fit that would not fit, if these recordings were held here."""
        n_atoms, length = self.n_atoms, self.n_times_atom
        needed = table_bytes(self.n_tried, n_channels, length)
        if self.solver.__name__ == "Lbfgs":  # its normal equations are dense
            needed += 32.0 * (n_atoms * length) ** 2
        require_memory(
            needed,
            f"{n_atoms} atoms of {length} samples",
            "Lower n_atoms or duration, or resample the recording.",
        )
        n_samples = self.n_held(sum(map(_count_samples, insts)), n_channels)
        width = n_channels * (1 if self.noise is None else 2)
        if self.init == "auto":
            width += _SEARCH_COPIES * n_channels + _SEARCH_COLUMNS
        require_memory(
            needed + n_samples * (4.0 * width + 64),
            f"{n_samples:,} samples of {n_channels} channels",
            "Pass batch_duration=300 to learn from 5 minutes at a time, or resample.",
        )


def check_settings(info: mne.Info, **options: Any) -> Settings:
    """Check the arguments of `learn_atoms`, for a recording with this Info."""
    n_atoms, duration = options["n_atoms"], options["duration"]
    if auto := isinstance(n_atoms, str):
        check_option("n_atoms", n_atoms, ("auto",))
        # A start that does not search has to be told how many atoms to draw.
        n_atoms = _MOST_ATOMS if options["init"] == "auto" else N_ATOMS
    n_atoms = check_count("n_atoms", n_atoms)
    init, picks, batch = options["init"], options["picks"], options["batch_duration"]
    if isinstance(init, Model):
        if len(init) == 0:
            raise ValueError("init holds no atom. Leave it out to search for some.")
        picks = init.ch_names if picks is None else picks
        check_info(init.info, init.ch_names, info, INIT_SIDES)
        n_atoms, duration = _size_of(init, n_atoms, duration)
    else:
        check_option("init", init, ("auto", "chunk", "random"))
    if batch is not None:
        batch = round(check_positive("batch_duration", batch) * info["sfreq"])
    flags = ("flatten", "rank1", "reject_by_annotation")
    flatten, rank1, reject = (check_flag(name, options[name]) for name in flags)
    return Settings(
        n_atoms=n_atoms,
        auto=auto,
        limits=_check_limits(options["fmin"], options["fmax"], info["sfreq"]),
        n_times_atom=atom_length(duration, info["sfreq"]),
        picks=picks,
        whiten=check_whiten(options["whiten"]),
        flatten=flatten,
        init=init,
        reject_by_annotation=reject,
        reg=check_reg(options["reg"]),
        rank1=rank1,
        noise=noise_model(options["alpha"]),
        n_init=check_count("n_init", options["n_init"], at_most=_MOST_STARTS),
        solver=solver_class(options["solver"]),
        max_iter=check_count("max_iter", options["max_iter"]),
        tol=check_positive("tol", options["tol"], or_zero=True),
        batch_size=batch,
        n_threads=count_threads(options["n_jobs"]),
    )


def _check_limits(fmin: object, fmax: object, sfreq: float) -> tuple[float, float]:
    low = 0 if fmin is None else check_positive("fmin", fmin, or_zero=True) / sfreq
    high = 0.5 if fmax is None else min(check_positive("fmax", fmax) / sfreq, 0.5)
    if low >= high:
        raise ValueError(
            f"fmin={fmin} Hz must be below fmax and below half the sampling rate, but "
            f"the lower of those is {high * sfreq:g} Hz."
        )
    return low, high


def _size_of(init: Model, n_atoms: int, duration: float) -> tuple[int, float]:
    """Take the size of the dictionary from `init`, unless the caller contradicts it."""
    sfreq, length = init.info["sfreq"], len(init.times)
    if duration != DURATION and atom_length(duration, sfreq) != length:
        raise ValueError(
            f"duration={duration} s, but the atoms given as init last "
            f"{length / sfreq:.3g} s. Leave duration out."
        )
    if n_atoms < len(init) and n_atoms != N_ATOMS:
        raise ValueError(
            f"n_atoms={n_atoms}, but init has {len(init)} atoms. Pass init[:{n_atoms}]."
        )
    return len(init), length / sfreq


def _count_samples(inst: Instance) -> int:
    if isinstance(inst, mne.io.BaseRaw):
        return int(inst.n_times)
    n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
    return n_epochs * len(inst.times)


def atom_length(duration: float, sfreq: float) -> int:
    """Convert `duration` to samples."""
    length = round(check_positive("duration", duration) * sfreq)
    if length < _MIN_SAMPLES:
        raise ValueError(
            f"duration={duration} s is {length} samples at {sfreq:g} Hz, but a "
            f"waveform needs at least {_MIN_SAMPLES}. Use a longer duration."
        )
    return int(length)


def check_reg(reg: object) -> float | None:
    """Return the fraction of lambda_max, or None for "auto"."""
    if isinstance(reg, str) and reg == "auto":
        return None
    if not (isinstance(reg, float | np.floating) and 0 < reg < 1):
        raise ValueError(
            "reg must be 'auto' or a fraction of lambda_max in (0, 1), got "
            f"{quoted(reg)}."
        )
    return float(reg)


def check_flag(name: str, value: object) -> bool:
    """Return the value, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {quoted(value)}.")
    return bool(value)


def check_whiten(whiten: object) -> mne.Covariance | bool:
    """Return the covariance, or whether to use the data's."""
    if isinstance(whiten, mne.Covariance):
        return whiten
    if isinstance(whiten, bool | np.bool_) or (
        isinstance(whiten, str) and whiten == "auto"
    ):
        return bool(whiten)
    raise ValueError(
        f"whiten must be 'auto', an mne.Covariance or False, got {quoted(whiten)}."
    )
