"""The search's events go back to the recordings that they came from."""

import numpy as np
from numpy.testing import assert_array_equal

from mne_csc._learning.gates import found_places
from mne_csc._space import join_samples, joined_rows
from mne_csc.core._internal import Parts, Signals


def test_each_event_lands_on_the_sample_that_the_search_saw():
    rng, lengths = np.random.default_rng(0), [(30, 20, 40), (50,), (25, 35)]
    signals = Parts(
        Signals.join([rng.normal(size=(n, 1)).astype("f4") for n in part])
        for part in lengths
    )
    counts = Parts([2, 1, 1])
    sample, _ = join_samples(signals, counts)
    onsets = [np.arange(0, 200, 7), np.arange(4, 200, 5)]
    gates = signals.map(found_places, joined_rows(signals, counts), onsets, 5).values
    assert all((np.diff(part.position) >= 0).all() for part in gates)
    for k, own in enumerate(onsets):
        pairs = zip(signals.values, gates, strict=True)
        seen = np.vstack([s.data[g.position[g.atom == k]] for s, g in pairs])
        assert_array_equal(np.sort(seen, axis=0), np.sort(sample[own], axis=0))
