"""Get a recording ready for a quick search that finds no more than its artifacts."""

from __future__ import annotations

import mne
import numpy as np
from scipy import linalg, signal

from .._labels import why_no_label
from .._logging import quietly
from .._recording import Instance, Recording
from ..core._internal import Floats, turn_down, unit
from .copies import narrowed
from .excess import loaded
from .leads import regularity

_SLOWEST_RATE = 60.0  # Hz, which is enough to find blinks and beats
_DRIFT = 0.5  # Hz; data with a lower high-pass is searched above twice this
_EYES = 8.0  # Hz, under which the spectrum of a blink or a saccade peaks
_SAMPLE, _WINDOW = 80.0, 4.0  # seconds in which a pulse is sought
_N_STEPS, _TALL, _OUTLIER = 8, 2.5, 3.0  # of that search, and its limits in deviations
_APART = 0.4  # seconds between beats, at least
_REGULAR = 0.35  # of the intervals between those peaks


def search_copy(inst: Instance) -> Instance:
    """Return a recording at a low rate, with no drift and with positions."""
    info = inst.info
    sfreq = info["sfreq"] / max(info["sfreq"] // _SLOWEST_RATE, 1)
    highpass = info["highpass"] if info["highpass"] >= _DRIFT else 2 * _DRIFT
    copy = narrowed(inst, sfreq, highpass, info["lowpass"])
    if "eeg" in inst and not _electrodes(info)[1].any():
        renamed = "colin27_1005" in mne.channels.get_builtin_montages()  # in MNE 1.13
        with quietly():
            copy = (inst.copy() if copy is inst else copy).set_montage(
                "colin27_1005" if renamed else "standard_1005",
                match_case=False,
                on_missing="ignore",
            )
    return copy


def _electrodes(info: mne.Info) -> tuple[list[str], Floats]:
    """Return the good EEG channels and their positions, which are 0 if unknown."""
    chs = [info["chs"][i] for i in mne.pick_types(info, eeg=True)]
    return [ch["ch_name"] for ch in chs], np.nan_to_num([ch["loc"][:3] for ch in chs])


def highest_frequency(copy: Instance, needs_heart: bool) -> float | None:
    """Return the `fmax` of the search. The eyes alone take half the time."""
    return None if needs_heart and _may_show_beats(copy) else _EYES


def _may_show_beats(copy: Instance) -> bool:
    """Tell whether a search for the heart is worth its time.

    In MEG it always is. On the scalp, the heart's field is nearly an even slope, and
    a filter that starts from such a slope must come to show regular peaks.
    """
    if why_no_label(copy.info, "heart"):
        return False
    if "meg" in copy:
        return True
    (names, places), sfreq = _electrodes(copy.info), copy.info["sfreq"]
    recording = Recording(copy, names, 3, reject_flat=False)
    spans = recording.windows(round(_SAMPLE * sfreq), round(_WINDOW * sfreq))
    steps = np.hstack([np.diff(recording.get_data(span)) for span in spans])
    steps -= steps.mean(axis=0)
    whitener = linalg.inv(linalg.cholesky(loaded(np.cov(steps)), lower=True))
    white = whitener @ steps
    white *= turn_down(np.sum(white**2, axis=0), _OUTLIER).T
    mixes = unit((whitener @ (places - places.mean(axis=0))).T)
    for _ in range(_N_STEPS):  # towards the filter with the tallest peaks
        sources = mixes @ white
        tall = np.abs(sources) > _TALL * sources.std(axis=1, keepdims=True)
        mixes = unit((np.sign(sources) * tall) @ white.T)
    return (
        max(regularity(_tall_peaks(source, sfreq)) for source in mixes @ white)
        >= _REGULAR
    )


def _tall_peaks(source: Floats, sfreq: float) -> Floats:
    least, apart = _TALL * source.std(), max(_APART * sfreq, 1)
    return np.asarray(
        signal.find_peaks(np.abs(source), least, distance=apart)[0], float
    )
