"""Remove artifacts in one call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from inspect import signature
from typing import Any

from numpy.typing import ArrayLike

from .._cleaning import (
    Findings,
    Request,
    highest_frequency,
    remove_given,
    removed_atoms,
    require_loaded,
    search_copy,
)
from .._learning import Steps, check_settings, learn_model
from .._logging import Verbose, log_level, logger, quietly
from .._model import Model
from .._recording import Instance, as_list, shared_channels
from .._search import like_peaks
from ..core._internal import Seed, as_generator, single_threaded_blas
from .atoms import Atoms
from .cleaning import Cleaning
from .learn import learn_atoms


def remove_artifacts(
    inst: Instance | Sequence[Instance],
    kinds: str | Sequence[str] = ("eye", "heart"),
    *,
    eog: str | Sequence[str] | None = None,
    ecg: str | None = None,
    times: Mapping[str, ArrayLike] | None = None,
    copy: bool = True,
    rng: Seed = None,
    verbose: Verbose = None,
) -> tuple[Any, Cleaning]:
    """Remove blinks, eye movements, heartbeats and pulses at known times.

    It learns atoms, chooses those of the eyes and the heart, and removes them from the
    good data channels. Samples away from the artifacts stay as they are, and so do BAD
    spans and the data's rank. See :doc:`/cleaning`.

    Parameters
    ----------
    inst : Raw | Epochs | list
        The recording, or several runs of one session, which share their atoms.
    kinds : str | list of str
        ``"eye"``, ``"heart"``, both, or ``()`` for only those in ``times``.
    eog : str | list of str | None
        The channels that show the eyes. None is all EOG channels. With or without them,
        the atoms that have the :doc:`label </labels>` ``"eye"`` go.
    ecg : str | None
        The channel that shows the heart. None is the first ECG channel. Without one,
        beats go only if they are clear enough for an atom, as they mostly are in MEG.
    times : dict | None
        Further kinds, such as ``{"stimulator": seconds}``, with the times of their
        pulses on ``raw.times``. Whatever follows those times goes, also from the EOG
        and ECG, and so does the brain's mean response to them. It needs a single Raw.
    copy : bool
        Whether to clean a copy. Otherwise ``inst`` must be loaded, and is changed.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    cleaned : Raw | Epochs | list
        The recording without the artifacts.
    cleaning : Cleaning
        What was done.
    """
    originals = as_list(inst)
    if times and len(originals) > 1:
        raise ValueError("times belongs to one Raw. Pass the recordings one at a time.")
    requests = [Request.checked(each, kinds, eog, ecg, times) for each in originals]
    names = shared_channels([each.info for each in originals], None)
    for each in () if copy else originals:
        require_loaded(each)
    # Pulses go before the fit, which may yet refuse the recording.
    insts = [_loaded_copy(each) if copy or times else each for each in originals]
    with log_level(verbose), single_threaded_blas():
        removals = [remove_given(each, names, requests[0]) for each in insts]
        findings, atoms = [], None
        if requests[0].kinds:
            findings = _find(insts, names, requests, rng)
            atoms = Atoms(removed_atoms(findings))
        for found, own in zip(findings, removals, strict=False):
            own += found.remove()
        cleaning = Cleaning(removals, atoms, several=not isinstance(inst, Instance))
        logger.info("Cleaned: %s.", cleaning.describe())
    if times and not copy:
        originals[0][:] = insts[0].get_data()
    cleaned = insts if copy else originals
    return cleaned[0] if isinstance(inst, Instance) else cleaned, cleaning


def _loaded_copy(inst: Instance) -> Instance:
    with quietly():
        return inst.copy().load_data()


def _find(
    insts: list[Instance], names: list[str], requests: list[Request], rng: Seed
) -> list[Findings]:
    copies = [search_copy(each) for each in insts]
    needs_heart = any("heart" in each.kinds and not each.ecg for each in requests)
    model = _fit(copies, names, highest_frequency(copies[0], needs_heart), rng)
    return [
        Findings(inst, copy, model, request)
        for inst, copy, request in zip(insts, copies, requests, strict=True)
    ]


def _fit(
    copies: list[Instance], names: list[str], fmax: float | None, rng: Seed
) -> Model:
    """Learn as by default, but seek no rhythms, since the artifacts are transients."""
    defaults = {k: p.default for k, p in signature(learn_atoms).parameters.items()}
    options = defaults | {"n_atoms": "auto", "picks": names, "fmax": fmax}
    settings, steps = check_settings(copies[0].info, **options), Steps((like_peaks,))
    with log_level(False):
        return learn_model(copies, settings, as_generator(rng), steps=steps).model
