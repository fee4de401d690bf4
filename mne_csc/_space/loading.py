"""Bring recordings, or random windows of them, into the fitting space."""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from .._recording import Chunk, Recording
from ..core._internal import Floats32, Parts, Signals, part_seeds, thread_map
from .whitening import Space, read_sample

_BATCH_WINDOW = 16  # atom lengths
# The search sees at most this much: 128 MB, and half an hour for atoms of 0.5 s.
_POOL_VALUES, _POOL_LENGTH = 2**25, 3600


def own_space(recording: Recording, space: Space) -> Space:
    """Return the space in which this recording has the typical size."""
    whitened = space.linear.transform(read_sample(recording))
    return space.over(space.gain(whitened, recording.n_times_atom))


def load_whole(recording: Recording, space: Space, n_threads: int) -> Signals:
    """Read every clean span. Only a chunk per thread is held besides the result."""
    lengths = (span.n_times for span in recording.spans)
    signals = Signals.allocate(lengths, space.whitener.shape[1])
    chunks = recording.chunks(len(space.taps) // 2 + 2 * recording.n_times_atom)
    sizes = [sum(span.n_times for span in chunk.owned) for chunk in chunks]
    targets = np.split(signals.data, np.cumsum(sizes)[:-1])

    def fill(job: tuple[Chunk, Floats32]) -> None:
        chunk, target = job
        physical = recording.read(chunk.spans)
        data = _prepared(physical, space, recording.n_times_atom).data
        np.concatenate([data[rows] for rows in chunk.owned_rows], out=target)

    thread_map(fill, list(zip(chunks, targets, strict=True)), n_threads)
    return signals


def draw_batch(
    recordings: Parts[Recording],
    space: Parts[Space] | Space,
    n_samples: int,
    rng: np.random.Generator,
) -> Parts[Signals]:
    """Read random windows, the same share of every recording."""
    share = n_samples / recordings.sum(attrgetter("n_samples"))
    return recordings.map(_load_windows, space, share, part_seeds(recordings, rng))


def load_sample(recordings: Sequence[Recording], space: Space) -> Floats32:
    """Read a bounded, evenly spread share of some recordings, each at its own gain."""
    length = recordings[0].n_times_atom
    share = pool_size(len(space.whitener), length) / sum(
        r.n_samples for r in recordings
    )
    pieces = []
    for recording in recordings:
        spans = recording.spans
        if share < 1:
            n_samples = max(round(share * recording.n_samples), 1)
            spans = recording.windows(n_samples, _BATCH_WINDOW * length)
        pieces.append(
            _prepared(recording.read(spans), own_space(recording, space), length).data
        )
    return np.concatenate(pieces)


def pool_size(n_channels: int, n_times_atom: int) -> int:
    """Return how many samples the search may see."""
    return int(min(_POOL_VALUES // n_channels, _POOL_LENGTH * n_times_atom))


def pool_sample(data: Parts[Signals], n_times_atom: int) -> Floats32:
    """Join evenly spread windows of all parts, up to a bounded size."""
    shapes = np.array(list(data.gather(_shape)))
    room = pool_size(shapes[0, 1], n_times_atom)
    share = min(room / shapes[:, 0].sum(), 1)
    pieces = list(data.gather(_thinned, share, _BATCH_WINDOW * n_times_atom))
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _shape(signals: Signals) -> tuple[int, ...]:
    return signals.data.shape


def _thinned(signals: Signals, share: float, window: int) -> Floats32:
    if share == 1:
        return signals.data
    windows = np.array_split(signals.data, max(len(signals.data) // window, 1))
    kept = np.linspace(0, len(windows) - 1, max(round(share * len(windows)), 1))
    return np.concatenate([windows[i] for i in kept.astype(int)])


def _load_windows(
    recording: Recording, space: Space, share: float, seed: int
) -> Signals:
    length = recording.n_times_atom
    n_samples = max(round(share * recording.n_samples), 1)
    spans = recording.windows(
        n_samples, _BATCH_WINDOW * length, np.random.default_rng(seed)
    )
    return _prepared(recording.read(spans), space, length)


def _prepared(physical: Signals, space: Space, n_times_atom: int) -> Signals:
    whitened = space.transform(physical)
    factor = space.limit(whitened, n_times_atom)
    loud = np.flatnonzero(factor < 1)
    whitened.data[loud] *= np.sqrt(factor[loud, None])
    return whitened
