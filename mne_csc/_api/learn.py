"""Learn atoms from recordings."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

import mne

from .._learning import (
    DURATION,
    N_ATOMS,
    Settings,
    check_settings,
    is_templates,
    learn_model,
)
from .._logging import Verbose, log_level
from .._recording import Instance, as_list
from ..core._internal import (
    Seed,
    as_generator,
    single_threaded_blas,
    warn_not_converged,
)
from .atoms import Atoms, model_of
from .make import make_atoms
from .progress import Progress


def learn_atoms(
    inst: Instance | Sequence[Instance],
    n_atoms: int | Literal["auto"] = N_ATOMS,
    duration: float = DURATION,
    *,
    picks: Any = None,
    fmin: float | None = None,
    fmax: float | None = None,
    reg: float | Literal["auto"] = "auto",
    whiten: mne.Covariance | Literal["auto", False] = "auto",
    flatten: bool = True,
    rank1: bool = True,
    alpha: float = 2.0,
    init: Atoms
    | mne.Evoked
    | Sequence[mne.Evoked]
    | Literal["auto", "chunk", "random"] = "auto",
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
    positive amplitude. Artifacts may stay in it, as they get atoms of their own. The
    data is not changed.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list
        The recording, or several runs or subjects. They need not be loaded.
    n_atoms : int | "auto"
        The largest number of atoms. If the data supports fewer, those are returned,
        with a warning. "auto" returns all that it supports, up to 100. That is
        some 10 to 40 in 64-channel EEG.
    duration : float
        The length of an atom, in seconds. It should cover the events of interest.
    picks : str | array-like | slice | None
        The channels, as in MNE. None is the good data channels, without MEG reference
        channels. A channel that is bad in any recording of a list is left out.
    fmin, fmax : float | None
        Return only atoms whose own frequency lies in this band, in Hz. The harmonic of
        a slower rhythm does not count. The data is not filtered, so a waveform keeps
        its harmonics and any slow wave that comes with it.
    reg : "auto" | float
        "auto" gives each atom its own threshold, from the noise that it sees and the
        size of its events. A number is one sparsity penalty for all atoms, as in the
        papers: this fraction of the starting atoms' lambda_max.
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
    init : "auto" | "chunk" | "random" | Atoms | Evoked | list of Evoked
        Start from a search for all that recurs, from random chunks of the data, from
        white noise, or from earlier atoms or templates. Those also set the number of
        atoms, their duration and, unless ``picks`` is given, the channels.
    n_init : int
        The number of starts, up to 1,000. The best is kept, and with several, each atom
        gets a :attr:`~Atoms.stability`.
    solver : "working-set" | "lgcd" | "lbfgs"
        The fast solver, that of Dupré la Tour et al. 2018, or that of Jas et al. 2017.
    max_iter : int
        The largest number of iterations of a start, after the search.
    tol : float
        Stop once three iterations in a row each lower the objective by less than this
        fraction of its whole decrease. With 0, run ``max_iter`` and do not warn.
    batch_duration : float | None
        If given, the search sees at most this many seconds, and each iteration reads as
        many from random windows. That saves memory.
    reject_by_annotation : bool
        Whether to leave out the spans of a Raw that are annotated as bad. Run
        boundaries, skips in acquisition, NaN and flat lines are left out either way.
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
        MNE's log level for this call. The progress bar shows at ``"info"``, and
        ``"debug"`` lists each candidate and why it was kept, joined or dropped.

    Returns
    -------
    atoms : Atoms
        The atoms, by decreasing explained variance. If nothing recurs there are none,
        and a warning says what to try.

    Notes
    -----
    The fit fixes the gain and the noise levels that events are judged by; see
    :doc:`/concepts`. A long recording is searched in a sample of its ordinary and its
    unusual windows; see :doc:`/scale`. Data shorter than 50 atom lengths cannot be
    tested against chance, which gives a warning.

    ``reg=0.2, whiten=False, flatten=False, init="chunk", solver="lgcd"`` is the recipe
    of Dupré la Tour et al. 2018.
    """
    insts = as_list(inst)
    if is_templates(init):
        init = make_atoms(insts, init, picks=picks)
        picks = None
    start = model_of(init) if isinstance(init, Atoms) else init
    settings = check_settings(
        insts[0].info,
        n_atoms=n_atoms,
        duration=duration,
        picks=picks,
        fmin=fmin,
        fmax=fmax,
        reg=reg,
        whiten=whiten,
        flatten=flatten,
        rank1=rank1,
        alpha=alpha,
        init=start,
        n_init=n_init,
        solver=solver,
        max_iter=max_iter,
        tol=tol,
        batch_duration=batch_duration,
        reject_by_annotation=reject_by_annotation,
        n_jobs=n_jobs,
    )
    report, rng = _reporter(callback), as_generator(rng)
    with log_level(verbose), single_threaded_blas():
        outcome = learn_model(insts, settings, rng, client, report)
    model = outcome.model
    _warn_of_few(len(model), settings, outcome.nearest_miss)
    if tol and len(model) and outcome.shortfall is not None:
        warn_not_converged(settings.max_iter, outcome.shortfall, settings.tol)
    return Atoms(model)


def _warn_of_few(n_found: int, settings: Settings, nearest_miss: object) -> None:
    if n_found == 0:
        message = (
            "The data supports no atom: nothing recurs beyond chance. "
            + (f"The nearest miss is at {nearest_miss}. " if nearest_miss else "")
            + "Try more data, "
            "another duration, a wider band between fmin and fmax or a lower reg if "
            "you set those, or make_atoms with a template of the event. "
            'verbose="debug" lists every candidate.'
        )
    elif n_found < settings.n_atoms and not settings.auto:
        message = (
            f"The data supports {n_found} distinct, recurring atoms, fewer than the "
            f'{settings.n_atoms} that were asked for. Pass n_atoms="auto" to leave the '
            "number to the data."
        )
    else:
        return
    warnings.warn(message, stacklevel=3)


def _reporter(
    callback: Callable[[Progress], object] | None,
) -> Callable[..., object] | None:
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable or None, got {callback!r}.")
    return lambda **fields: callback(Progress(**fields))
