"""Chunks cover every clean sample once, in shares of about equal size."""

import mne
import numpy as np
import pytest

from mne_csc._recording.spans import (
    Span,
    even_chunks,
    total_samples,
    unannotated_spans,
    without,
)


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


@pytest.mark.parametrize("seed", range(20))
def test_without_agrees_with_a_walk_over_the_samples(seed):
    rng = np.random.default_rng(seed)
    spans = [Span(e, a, a + 30) for e in range(2) for a in (0, 30, 70)]
    draws = rng.integers([0, -5, 0], [2, 100, 9], (12, 3)).tolist()
    gaps, expected = [Span(e, a, a + n) for e, a, n in draws], []
    for epoch, start, stop in spans:
        own = [gap for gap in gaps if gap.epoch == epoch]
        for t in range(start, stop):
            if any(gap.start <= t < gap.stop for gap in own):
                continue
            if t == start or any(gap.stop == t for gap in own):
                expected.append(Span(epoch, t, t))
            expected[-1] = expected[-1]._replace(stop=t + 1)
    assert without(spans, gaps) == expected


@pytest.mark.parametrize("name", ["boundary wave", "Boundary"])
def test_the_annotations_of_an_atom_cut_nothing(atoms, raw, name, tmp_path):
    atoms.copy().rename({0: name}).encode(raw).annotate(raw, 0, extent=True)
    raw.annotations.append(30, 5, "boundary")  # as EEGLAB writes it
    raw.save(tmp_path / "raw.fif")
    spans = unannotated_spans(mne.io.read_raw(tmp_path / "raw.fif"), raw.ch_names, True)
    assert spans == [(0, 0, 3000), (0, 3000, 6000)]
