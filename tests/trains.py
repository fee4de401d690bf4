"""Activations whose events are chosen by the test, with no fit in between."""

import mne
import numpy as np

import mne_csc
from mne_csc._model import MEASURES, Events
from mne_csc._recording import Recording, Timeline
from mne_csc.core import Code

SFREQ = 100.0


def noise_raw(seconds, first_samp=0):
    data = np.random.default_rng(0).normal(size=(1, round(seconds * SFREQ)))
    return mne.io.RawArray(data, mne.create_info(1, SFREQ, "eeg"), first_samp)


def activations_at(inst, trains, margins=(0, 0), labels=None):
    """Put each atom's events at samples from the first, with epochs end to end."""
    timeline = Timeline.of(Recording(inst, inst.ch_names))
    position = np.concatenate([[], *trains]).astype(np.int64)
    atom = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    order, ones = np.argsort(position, kind="stable"), np.ones(len(position))
    epoch, sample = np.divmod(position[order], timeline.n_times)
    bounds = np.arange(timeline.n_epochs + 1) * timeline.n_times
    events = Events(
        atom=atom[order],
        sample=sample + timeline.first_samp,
        amplitude=ones,
        epoch=epoch,
        code=Code(position[order], atom[order], ones, bounds, len(trains), 50),
        timeline=timeline,
        peaks=np.zeros(len(trains), np.int64),
        snr=ones,
        measures=np.ones((len(position), len(MEASURES))),
        margins=margins,
        labels=labels or ("other",) * len(trains),
    )
    return mne_csc.Activations(events)


def poisson(rng, rate):
    """Draw the samples of events from a rate per second at each sample."""
    return np.flatnonzero(rng.random(len(rate)) < rate / SFREQ)


def heartbeats(rng, n_times, interval=80, jitter=3):
    """Draw a rhythm whose phase wanders slowly."""
    beats = np.cumsum(rng.normal(interval, jitter, int(2 * n_times / interval)))
    beats += rng.uniform(0, interval)
    return beats[beats < n_times].astype(np.int64)


def as_cues(samples, codes=1):
    return np.c_[samples, np.zeros_like(samples), np.broadcast_to(codes, len(samples))]
