"""Take a sample of bounded size from recordings of any length.

Evenly spread windows show the background and all that is frequent. Rare events would
slip between them, so the sample also has the windows in which some octave stands out.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import attrgetter, itemgetter

import numpy as np

from .._recording import Chunk, Recording, Span, counted_once, without
from ..core._internal import Floats, Floats32, Ints, Parts, Signals, thread_map
from .gain import frame_starts, octave_powers
from .loading import WINDOW, load_whole
from .whitening import Space

# At most 128 MB, and half an hour for atoms of 0.5 s.
_MAX_VALUES, _MAX_LENGTH = 2**25, 3600
_UNUSUAL = 0.4  # the share of a sample that is chosen for standing out
_REACH = 2  # atom lengths on each side of what stands out


def sample_size(n_channels: int, n_times_atom: int) -> int:
    """Return how many samples the search may see."""
    return int(min(_MAX_VALUES // n_channels, _MAX_LENGTH * n_times_atom))


def read_evenly(recordings: Sequence[Recording]) -> Signals:
    """Read evenly spread windows of some recordings, up to the size of a sample."""
    length, names = recordings[0].n_times_atom, recordings[0].ch_names
    recordings = [
        recordings[i] if inst is recordings[i].inst else Recording(inst, names, length)
        for i, inst in counted_once([r.inst for r in recordings], names).items()
    ]
    share = sample_size(len(names), length) / sum(r.n_samples for r in recordings)
    read = (
        r.read(r.windows(int(share * r.n_samples) + 1, WINDOW * length))
        if share < 1
        else r.read(r.spans)
        for r in recordings
    )
    return Signals.join([segment for each in read for segment in each.segments])


def take_samples(
    recordings: Parts[Recording], space: Parts[Space] | Space, size: int, n_threads: int
) -> tuple[Parts[Signals], Parts[int]]:
    """Read the same share of every recording, about `size` samples in all.

    Return the whitened windows, the ordinary ones first, and the number of those.
    """
    share = size / recordings.sum(attrgetter("n_samples"))
    samples = recordings.map(_take_sample, space, share, n_threads)
    return samples.map(itemgetter(0)), samples.map(itemgetter(1))


def join_samples(signals: Parts[Signals], counts: Parts[int]) -> tuple[Floats32, int]:
    """Join all samples, the ordinary rows first. Also return the number of those."""
    ordinary, unusual = zip(*signals.gather(_halves, counts), strict=True)
    pieces = [piece for piece in ordinary + unusual if len(piece)]
    joined = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    return joined, sum(map(len, ordinary))


def joined_rows(signals: Parts[Signals], counts: Parts[int]) -> Parts[Ints]:
    """Return the row that `join_samples` gives to each row of each sample."""
    sizes = np.array(list(signals.gather(_sizes_of_halves, counts)))
    rows = np.split(np.arange(sizes.sum()), np.cumsum(sizes.T))
    return Parts(np.r_[rows[i], rows[i + len(sizes)]] for i in range(len(sizes)))


def _sizes_of_halves(signals: Signals, n_ordinary: int) -> list[int]:
    return [len(half) for half in _halves(signals, n_ordinary)]


def _halves(signals: Signals, n_ordinary: int) -> list[Floats32]:
    return np.split(signals.data, [signals.bounds[n_ordinary]])


def _take_sample(
    recording: Recording, space: Space, share: float, n_threads: int
) -> tuple[Signals, int]:
    if share >= 1:
        return load_whole(recording, space, n_threads), len(recording.spans)
    length, size = recording.n_times_atom, share * recording.n_samples
    ordinary = recording.windows(int((1 - _UNUSUAL) * size) + 1, WINDOW * length)
    rest = [s for s in without(recording.spans, ordinary) if s.n_times >= length]
    n_unusual = int(_UNUSUAL * size / (2 * _REACH * length))
    unusual = _unusual_windows(recording, space, rest, n_unusual, n_threads)
    sample = recording.read(ordinary + unusual, n_threads)
    return space.transform(sample, None, n_threads), len(ordinary)


def _unusual_windows(
    recording: Recording,
    space: Space,
    spans: list[Span],
    n_windows: int,
    n_threads: int,
) -> list[Span]:
    """Let the octaves take turns to choose a window, within these spans."""
    if not (spans and n_windows):
        return []
    length, n_times = recording.n_times_atom, recording.n_times

    def measure(chunk: Chunk) -> tuple[Ints, Floats]:
        whitened = space.transform(recording.read(chunk.spans))
        starts = frame_starts(whitened, length)
        epoch, middle, _ = chunk.locate(starts + length // 2)
        power = octave_powers(whitened, length, starts).sum(axis=2) + 1e-30
        # Over the frames on both sides, or a restless minute would take every window.
        around = np.maximum(*(np.roll(power, lag, axis=0) for lag in (-3, 3)))
        return epoch * n_times + middle, power / (around + np.median(power, axis=0))

    measured = zip(*thread_map(measure, recording.chunks(), n_threads), strict=True)
    middles, excess = map(np.concatenate, measured)
    turn = np.argsort(np.argsort(-excess, axis=0), axis=0).min(axis=1)
    starts = np.array([span.epoch * n_times + span.start for span in spans])
    taken, reach, windows = np.zeros(len(turn), bool), _REACH * length, list[Span]()
    for frame in np.argsort(turn, kind="stable"):
        which = max(starts.searchsorted(middles[frame], "right") - 1, 0)
        span, middle = spans[which], int(middles[frame] - starts[which])
        if taken[frame] or not 0 <= middle < span.n_times:
            continue
        taken[
            slice(*middles.searchsorted(middles[frame] + [-2 * reach, 2 * reach]))
        ] = 1
        windows.append(
            span.part(max(middle - reach, 0), min(middle + reach, span.n_times))
        )
        if len(windows) == n_windows:
            break
    return sorted(windows)
