"""Chunks cover every clean sample once, in shares of about equal size."""

import numpy as np
import pytest

from mne_csc._recording.spans import Span, even_chunks, total_samples


@pytest.mark.parametrize("seed", range(20))
def test_chunks_are_even_and_own_each_sample_once(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 10 ** rng.integers(2, 5), rng.integers(1, 30)).tolist()
    spans = [Span(epoch, 7, 7 + n) for epoch, n in enumerate(lengths)]
    n_chunks, shortest, margin = int(rng.integers(1, 9)), 20, 5
    chunks = even_chunks(spans, n_chunks, shortest, margin)

    def samples(parts):
        return [(epoch, t) for epoch, start, stop in parts for t in range(start, stop)]

    assert samples(own for chunk in chunks for own in chunk.owned) == samples(spans)
    for chunk in chunks:
        assert total_samples(chunk.owned) <= sum(lengths) / n_chunks + 2 * shortest + 1
        for wide, own in zip(chunk.spans, chunk.owned, strict=True):
            whole = spans[own.epoch]
            assert wide.start == max(own.start - margin, whole.start)
            assert wide.stop == min(own.stop + margin, whole.stop)
            assert own.n_times >= min(shortest, whole.n_times, sum(lengths) // n_chunks)
