"""The channels of a lazy EDF, BDF or GDF that are stored at a lower rate than others.

MNE resamples them rightly only when it reads a file whole. A partial read comes from
another time, or is zeros. A cropped Raw cannot be read whole, so the file is opened
again, and each slow channel is taken from there.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from .._logging import quietly
from ..core._internal import Floats, Ints, require_memory, unit

_SUFFIXES = (".edf", ".bdf", ".gdf")
_NOTES = ("EDF Annotations", "BDF Annotations")
_PROBE_VALUES = 2**21
_SAME = 1 - 1e-9  # the correlation of two reads of one channel


@dataclass(frozen=True, eq=False)
class _Piece:
    """The part of a Raw that comes from one file."""

    file: mne.io.BaseRaw  # uncropped
    first: int  # the sample of the file at which the piece starts
    n_times: int
    rows: Ints  # the file's row for each channel of the Raw, or -1 if it has none

    def read(self, pick: int) -> Floats:
        with quietly():
            whole = self.file.get_data([self.rows[pick]])[0]
        return np.asarray(whole[self.first : self.first + self.n_times])


class SlowChannels:
    """Reads the slow channels of a Raw whole when first asked, and then holds them."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self._n_times, self._pieces = int(raw.n_times), list[_Piece]()
        self._held: dict[int, Floats] = {}
        self._scale = np.ones(len(raw.ch_names))  # which `units` may have changed
        self.picks: set[int] = set()  # those that must be read here
        paths = [] if raw.preload else [Path(name or "") for name in raw.filenames]
        if paths and all(path.suffix.lower() in _SUFFIXES for path in paths):
            records = [_samples_per_record(path) for path in paths]
            if any(len({count for _, count in each}) > 1 for each in records):
                with quietly():
                    self._trace(raw, paths)

    def read(self, pick: int) -> Floats:
        """Return one of `picks`, as it would be in the loaded file."""
        if pick not in self._held:
            require_memory(
                8 * self._n_times * (len(self._held) + 1),
                "the channels that the file stores at a lower rate",
                "Read only channels of one rate, with include or exclude.",
            )
            pieces = [piece.read(pick) for piece in self._pieces]
            self._held[pick] = self._scale[pick] * np.concatenate(pieces)
        return self._held[pick]

    def _trace(self, raw: mne.io.BaseRaw, paths: list[Path]) -> None:
        """Find where in its files the Raw's samples and channels lie."""
        files, slow = zip(
            *(_reopened(path, raw.info["sfreq"]) for path in paths), strict=True
        )
        edges = _edges(raw, [int(file.n_times) for file in files])
        for file, start, stop in zip(files, edges[:-1], edges[1:], strict=True):
            piece, self._scale = _located(raw, start, stop, file)
            self._pieces.append(piece)
        rows = np.array([piece.rows for piece in self._pieces])
        is_slow = [np.isin(*pair) for pair in zip(rows, slow, strict=True)]
        traced = (rows >= 0).all(axis=0)
        self.picks = set(np.flatnonzero(traced & np.any(is_slow, axis=0)).tolist())


def _samples_per_record(path: Path) -> list[tuple[str, int]]:
    """Return each signal's label and length. The three formats agree on their place."""
    binary = path.suffix.lower() == ".gdf"
    with path.open("rb") as file:
        field = file.read(256)[252:]
        n = int.from_bytes(field[:2], "little") if binary else int(field.strip(b"\0"))
        header = file.read(256 * n)
    labels = [x.strip().decode("latin-1") for x in np.frombuffer(header, "S16", n)]
    counts = np.frombuffer(header, "<i4" if binary else "S8", n, 216 * n).astype(int)
    pairs = zip(labels, counts.tolist(), strict=True)
    return [(label, count) for label, count in pairs if label not in _NOTES]


def _reopened(path: Path, sfreq: float) -> tuple[mne.io.BaseRaw, Ints]:
    """Open a file at this rate, without any faster signals. Add its slow rows."""
    options = {} if path.suffix.lower() == ".gdf" else {"encoding": "latin-1"}
    file, signals = mne.io.read_raw(path, **options), _samples_per_record(path)
    full = round(max(count for _, count in signals) * sfreq / file.info["sfreq"])
    if faster := [label for label, count in signals if count > full]:
        file = mne.io.read_raw(path, exclude=faster, **options)
    counts = np.array([count for label, count in signals if label not in faster])
    return file, np.flatnonzero(counts < full)


def _edges(raw: mne.io.BaseRaw, lengths: list[int]) -> list[int]:
    """Return where each file starts in a Raw, and where the last one ends."""
    notes = raw.annotations
    onsets = notes.onset[notes.description == "EDGE boundary"] - raw.first_time
    joins = np.round(onsets * raw.info["sfreq"]).astype(np.int64)
    if len(joins) != len(lengths) - 1:  # the user has replaced the annotations
        joins = np.cumsum(lengths[:-1], dtype=np.int64) - raw.first_samp
    return [0, *joins.tolist(), int(raw.n_times)]


def _located(
    raw: mne.io.BaseRaw, start: int, stop: int, file: mne.io.BaseRaw
) -> tuple[_Piece, Floats]:
    """Find a part of a Raw in its file, and each channel's factor over the file's.

    Channels may have been renamed, but the same read gives the same values in both,
    even if they are wrong.
    """
    n_times, n_channels = stop - start, len(raw.ch_names)
    best = _Piece(file, 0, n_times, np.full(n_channels, -1)), np.ones(n_channels)
    if not 0 <= start < stop <= raw.n_times:
        return best
    n_probed = min(n_times, _PROBE_VALUES // len(file.ch_names))
    ours = raw.get_data(start=start, stop=start + n_probed)
    same_name = np.array(raw.ch_names)[:, None] == np.array(file.ch_names)
    spare = int(file.n_times) - n_times
    for first in dict.fromkeys([int(raw.first_samp) + start, 0, spare]):
        if not 0 <= first <= spare:
            continue
        theirs = file.get_data(start=first, stop=first + n_probed)
        both_zero = ~ours.any(axis=1)[:, None] & ~theirs.any(axis=1)
        alike = (unit(ours) @ unit(theirs).T > _SAME) | both_zero
        alike &= same_name | (alike.sum(axis=1, keepdims=True) == 1)
        rows = np.where(alike.any(axis=1), alike.argmax(axis=1), -1)
        if np.sum(rows >= 0) > np.sum(best[0].rows >= 0):
            size, own = np.abs(theirs).max(axis=1)[rows], np.abs(ours).max(axis=1)
            scale = np.divide(own, size, out=np.ones(n_channels), where=size > 0)
            best = _Piece(file, first, n_times, rows), scale
    return best
