"""Learn atoms from recordings."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import mne
import numpy as np

from ._atoms import Atoms
from ._channels import shared_channels
from ._compatibility import check_info, check_reference
from ._fitting import finish, open_corpus, recurring
from ._logging import Verbose, log_level, logger
from ._model import Model
from ._recording import Instance, as_list
from ._settings import Settings, atom_length, check_flag, check_reg, check_whiten
from ._training import Progress, Trainer
from ._whitening import estimate_space
from .core._api import noise_model, solver_class, warn_not_converged
from .core._checks import check_count, check_option, check_positive
from .core._dictionary import from_patches
from .core._parallel import count_threads, single_threaded_blas
from .core._types import Floats, Ints, Seed

_N_ATOMS, _DURATION = 20, 0.5
_INIT_SIDES = ("the atoms given as init", "this recording")


def learn_atoms(
    inst: Instance | Sequence[Instance],
    n_atoms: int = _N_ATOMS,
    duration: float = _DURATION,
    *,
    picks: Any = None,
    reg: float | Literal["auto"] = "auto",
    whiten: mne.Covariance | Literal["auto", False] = "auto",
    flatten: bool = True,
    rank1: bool = True,
    alpha: float = 2.0,
    init: Atoms | Literal["auto", "chunk", "random"] = "auto",
    n_init: int = 1,
    solver: Literal["working-set", "lgcd", "lbfgs"] = "working-set",
    max_iter: int = 500,
    tol: float = 5e-4,
    batch_duration: float | None = None,
    reject_by_annotation: bool = True,
    n_jobs: int | None = None,
    client: Any = None,
    callback: Callable[[Progress], object] | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> Atoms:
    """Learn the waveforms that recur in a recording, each with its topography.

    The data is modelled as a sum of short atoms, each placed at a few times with a
    positive amplitude. It need not be cleaned, filtered, cut up or tapered first, and
    is not changed.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list
        The recording, or several runs or subjects. They need not be loaded.
    n_atoms : int
        How many atoms to learn. If the data supports fewer, fewer are returned, with
        a warning.
    duration : float
        The length of an atom, in seconds. It should cover the events of interest.
    picks : str | array-like | slice | None
        The channels, as in MNE. None is the good data channels, without MEG reference
        channels. A channel that is bad in any recording of a list is left out.
    reg : "auto" | float
        The sparsity penalty: set from the noise, or this fraction of the starting
        atoms' lambda_max.
    whiten : "auto" | mne.Covariance | False
        Whiten in space with the data's covariance or with the given one, or only put
        the channel types on one scale.
    flatten : bool
        Whether to flatten the 1/f background and remove line noise while fitting. The
        atoms come back in the recording's own spectrum either way.
    rank1 : bool
        Whether an atom is one topography times one waveform, or free on each channel.
    alpha : float
        The stability of the noise, from 0.5 to 2. 2 is Gaussian; about 1.2 makes the
        fit ignore heavy artifacts, and any rare large event with them.
    init : "auto" | "chunk" | "random" | Atoms
        Start from the best of many candidates, from random chunks of the data, from
        white noise, or from earlier atoms. Those also set the number of atoms, their
        duration and, unless ``picks`` is given, the channels.
    n_init : int
        The number of starts. The best is kept, and with several, each atom gets a
        :attr:`~Atoms.stability`.
    solver : "working-set" | "lgcd" | "lbfgs"
        The fast solver, that of Dupré la Tour et al. 2018, or that of Jas et al. 2017.
    max_iter : int
        The largest number of iterations of a start, after its atoms are chosen.
    tol : float
        Stop once three iterations in a row each lower the objective by less than this
        fraction of its whole decrease. With 0, run ``max_iter`` and do not warn.
    batch_duration : float | None
        If given, each iteration reads this many seconds of random windows, and the
        recording is never held in memory.
    reject_by_annotation : bool
        Whether to leave out the spans of a Raw that are annotated as bad. No atom
        crosses a run boundary, a skip in acquisition or NaN either way.
    n_jobs : int | None
        The number of threads; None is 1 and -1 is every core. The result does not
        depend on it.
    client : dask.distributed.Client | None
        If given, its workers read and keep the recordings. The result is the same.
    callback : callable | None
        Called with a :class:`Progress` after each iteration.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level for this call. The progress bar shows at ``"info"``.

    Returns
    -------
    atoms : Atoms
        The atoms, by decreasing explained variance.

    Notes
    -----
    ``reg=0.2, whiten=False, flatten=False, init="chunk", solver="lgcd"`` is the recipe
    of Dupré la Tour et al. 2018.
    """
    insts, n_atoms = as_list(inst), check_count("n_atoms", n_atoms)
    info, sfreq = insts[0].info, insts[0].info["sfreq"]
    if isinstance(init, Atoms):
        picks = init.ch_names if picks is None else picks
        check_info(init.info, init.ch_names, info, _INIT_SIDES)
        n_atoms, duration = _size_of(init, n_atoms, duration)
    else:
        check_option("init", init, ("auto", "chunk", "random"))
    if batch_duration is not None:
        batch_duration = check_positive("batch_duration", batch_duration)
    settings = Settings(
        n_atoms=n_atoms,
        n_times_atom=atom_length(duration, sfreq),
        reg=check_reg(reg),
        rank1=check_flag("rank1", rank1),
        noise=noise_model(alpha),
        n_init=check_count("n_init", n_init),
        solver=solver_class(solver),
        max_iter=check_count("max_iter", max_iter),
        tol=check_positive("tol", tol, or_zero=True),
        batch_size=None if batch_duration is None else round(batch_duration * sfreq),
        n_threads=count_threads(n_jobs),
    )
    preparation = check_whiten(whiten), check_flag("flatten", flatten), alpha < 2
    reject = check_flag("reject_by_annotation", reject_by_annotation)
    if not (callback is None or callable(callback)):
        raise TypeError(f"callback must be callable or None, got {callback!r}.")
    rng, length = np.random.default_rng(rng), settings.n_times_atom

    with log_level(verbose), single_threaded_blas():
        names = shared_channels([each.info for each in insts], picks)
        settings.require_memory(insts if client is None else [], len(names))
        corpus = open_corpus(insts, names, length, reject, client)
        _warn_if_samples_were_meant(length, sfreq, corpus.n_samples)
        logger.info(
            "Learning %d atoms from %.1f s of %d channels.",
            *(n_atoms, corpus.n_samples / sfreq, len(names)),
        )
        space = estimate_space(corpus.recordings, info, names, length, *preparation)
        start: Any = init
        if isinstance(init, Atoms):
            check_reference(init._model.reference, corpus.reference, _INIT_SIDES)
            start = from_patches(
                space.transform_atoms(_on_channels(init, names)), rank1
            )
        trainer = Trainer(corpus.recordings, space, settings, rng, callback)
        trained, stability = trainer.best_of_starts(start)
        del trainer  # and the data with it
        model = finish(corpus, trained.encoder, settings.n_threads)

    objective = np.array([step.objective for step in trained.history])
    model = replace(model, stability=stability, objective=objective)
    rows = _shown(model, corpus.n_samples, n_atoms)
    if tol and not trained.converged:
        warn_not_converged(settings.max_iter, trained.progress, settings.tol)
    return Atoms(
        model, rows[np.argsort(-model.explained_variance[rows], kind="stable")]
    )


def _warn_if_samples_were_meant(length: int, sfreq: float, n_samples: int) -> None:
    """Speak up before a slow and useless fit. Other packages take samples here."""
    if length >= max(10 * sfreq, 1000) and n_samples < 50 * length:
        warnings.warn(
            f"duration={length / sfreq:g} s is {length} samples, and the data is only "
            f"{n_samples / length:.1f} times as long, so little can recur. duration is "
            "in seconds; try 0.5 to 2.",
            stacklevel=3,
        )


def _size_of(init: Atoms, n_atoms: int, duration: float) -> tuple[int, float]:
    """Take the size of the dictionary from `init`, unless the caller contradicts it."""
    sfreq, length = init.info["sfreq"], len(init.times)
    if duration != _DURATION and atom_length(duration, sfreq) != length:
        raise ValueError(
            f"duration={duration} s, but the atoms given as init last "
            f"{length / sfreq:.3g} s. Leave duration out."
        )
    if n_atoms < len(init) and n_atoms != _N_ATOMS:
        raise ValueError(
            f"n_atoms={n_atoms}, but init has {len(init)} atoms. Pass init[:{n_atoms}]."
        )
    return len(init), length / sfreq


def _on_channels(init: Atoms, names: list[str]) -> Floats:
    """Return the atoms on these channels, with zeros on those that they lack."""
    index = {name: i for i, name in enumerate(init.ch_names)}
    if not index.keys() & set(names):
        raise ValueError("The atoms given as init have none of the picked channels.")
    padded = np.pad(init.get_data(), [(0, 0), (0, 1), (0, 0)])
    return padded[:, [index.get(name, -1) for name in names]]


def _shown(model: Model, n_samples: int, n_atoms: int) -> Ints:
    """Return the atoms that recur, and say so if they are fewer than was asked."""
    if not model.n_events.any():
        raise ValueError(
            "No waveform reaches the penalty. Lower reg, or try another duration."
        )
    rows = recurring(model.n_events, n_samples, model.shapes.n_times_atom)
    found = f"{len(rows)} distinct, recurring atoms"
    if len(rows) < n_atoms:
        rows = rows if len(rows) else np.flatnonzero(model.n_events)
        warnings.warn(
            f"The data supports {found}, fewer than the {n_atoms} that were asked for. "
            f"Returning {len(rows)}.",
            stacklevel=3,
        )
    return rows
