"""The only reader of Raw, Epochs and Evoked: clean spans, in chunks of bounded size."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import mne
import numpy as np
from numpy.typing import NDArray

from .._logging import listed, logger, quietly
from ..core._internal import Floats, Ints, Signals, subtract_baseline
from .channels import indices

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked

_CHUNK_VALUES = 2**22
_CHUNK_SAMPLES = 2**16
_MIN_CHUNK = 32  # atom lengths
_BASELINE_WINDOW = 6  # atom lengths
_BASELINE_BLOCKS = 24  # per window


class Span(NamedTuple):
    """Samples of one epoch, counted from its first. Raw and Evoked are epoch 0."""

    epoch: int
    start: int
    stop: int

    @property
    def n_times(self) -> int:
        """The number of samples."""
        return self.stop - self.start


@dataclass(frozen=True)
class Chunk:
    """Spans to read together, each with the part that no other chunk answers for."""

    spans: list[Span]
    owned: list[Span]

    @property
    def bounds(self) -> Ints:
        """Where the spans start when they are laid end to end."""
        return np.cumsum([0, *(span.n_times for span in self.spans)])

    @property
    def owned_rows(self) -> list[slice]:
        """Where the owned parts lie then."""
        return [
            slice(at + own.start - span.start, at + own.stop - span.start)
            for at, span, own in zip(self.bounds, self.spans, self.owned, strict=False)
        ]

    def locate(self, position: Ints) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """Return the epoch and sample of positions, and which of them are owned."""
        which = self.bounds.searchsorted(position, "right") - 1
        spans, owned = np.array(self.spans)[which], np.array(self.owned)[which]
        sample = spans[:, 1] + position - self.bounds[which]
        return spans[:, 0], sample, (sample >= owned[:, 1]) & (sample < owned[:, 2])


def check_instance(inst: object) -> None:
    """Refuse what is not one recording."""
    if not isinstance(inst, Instance):
        hint = {
            np.ndarray: " Wrap an array in mne.io.RawArray, or use mne_csc.core.",
            list: " Pass the recordings one at a time.",
            str: " Read the file first, with mne.io.read_raw.",
        }.get(type(inst), "")
        raise TypeError(
            f"inst must be a Raw, Epochs or Evoked, got {type(inst).__name__}.{hint}"
        )


def as_list(inst: Instance | Sequence[Instance]) -> list[Instance]:
    """Return one or several recordings as a list."""
    recordings = list(inst) if isinstance(inst, list | tuple) else [inst]
    if not recordings:
        raise ValueError("inst is an empty list. Pass at least one recording.")
    for recording in recordings:
        check_instance(recording)
    return recordings


class Recording:
    """Some channels of a recording, on the spans where an atom may lie.

    Opening it reads the data once, a chunk at a time, to find what is not finite.
    Neither that nor anything else loads or changes the caller's object.
    """

    def __init__(
        self,
        inst: Instance,
        ch_names: Sequence[str],
        n_times_atom: int = 1,
        reject_by_annotation: bool = True,
    ) -> None:
        if isinstance(inst, mne.BaseEpochs) and not inst.preload:
            with quietly():
                inst = inst.copy()
                inst.drop_bad()
        self.inst, self.ch_names, self.n_times_atom = inst, list(ch_names), n_times_atom
        self.picks = indices(inst.info, ch_names)
        if isinstance(inst, mne.io.BaseRaw):
            self.n_epochs, self.n_times = 1, int(inst.n_times)
            self.spans = _unannotated_spans(inst, reject_by_annotation)
        else:
            self.n_epochs = len(inst) if isinstance(inst, mne.BaseEpochs) else 1
            self.n_times = len(inst.times)
            self.spans = [Span(i, 0, self.n_times) for i in range(self.n_epochs)]
        self._require_an_atom_to_fit()
        self._cut_at_nan()
        self._require_an_atom_to_fit()

    @property
    def n_samples(self) -> int:
        """The number of samples in the clean spans."""
        return sum(span.n_times for span in self.spans)

    def chunks(self, margin: int = 0) -> list[Chunk]:
        """Cover the clean spans. A span that has to be cut gets overlapping margins."""
        limit = min(_CHUNK_VALUES // len(self.picks), _CHUNK_SAMPLES)
        limit = max(limit, _MIN_CHUNK * self.n_times_atom)
        chunks: list[Chunk] = []
        room = 0
        for span in self.spans:
            for own in split(span, -(-span.n_times // limit)):
                if own.n_times > room:
                    chunks.append(Chunk([], []))
                    room = limit
                start, stop = max(own.start - margin, span.start), own.stop + margin
                chunks[-1].spans.append(Span(own.epoch, start, min(stop, span.stop)))
                chunks[-1].owned.append(own)
                room -= own.n_times
        return chunks

    def windows(
        self, n_samples: int, length: int, rng: np.random.Generator | None = None
    ) -> list[Span]:
        """Choose about `n_samples` in windows: evenly spread, or at random."""
        windows = [
            window
            for span in self.spans
            for window in split(span, max(span.n_times // length, 1))
        ]
        n = int(np.ceil(len(windows) * min(n_samples / self.n_samples, 1)))
        if rng is None:
            return [windows[(2 * i + 1) * len(windows) // (2 * n)] for i in range(n)]
        return [windows[i] for i in np.sort(rng.choice(len(windows), n, replace=False))]

    def get_data(self, span: Span, picks: list[int] | None = None) -> Floats:
        """Return a span as it was recorded, shape (n_channels, n_times)."""
        inst, samples = self.inst, slice(span.start, span.stop)
        picks = self.picks if picks is None else picks
        with quietly():
            if isinstance(inst, mne.io.BaseRaw):
                data = inst.get_data(picks, span.start, span.stop)
            elif isinstance(inst, mne.Evoked):
                data = inst.data[picks, samples]
            elif inst.preload:
                data = inst.get_data(copy=False)[span.epoch, picks, samples]
            else:
                data = inst.get_data(picks, item=[span.epoch])[0, :, samples]
        if np.iscomplexobj(data):
            raise ValueError("The data is complex. Pass it before apply_hilbert.")
        return np.ascontiguousarray(data, np.float64)

    def read(self, spans: Sequence[Span]) -> Signals:
        """Return spans in their own units, without offset and drift."""
        signals = Signals.allocate((span.n_times for span in spans), len(self.picks))
        for span, segment in zip(spans, signals.segments, strict=True):
            data = self.get_data(span)
            subtract_baseline(segment, data, _baseline(data, self.n_times_atom))
        return signals

    def digest(self) -> str:
        """Return a hash of the first clean samples, to recognise the recording by."""
        epoch, start, stop = self.spans[0]
        head = self.get_data(Span(epoch, start, min(stop, start + 32)))
        return hashlib.sha256(head.astype(np.float32).tobytes()).hexdigest()[:16]

    def _cut_at_nan(self) -> None:
        gaps: dict[int, list[tuple[int, int]]] = {}
        ever_finite = np.zeros(len(self.picks), bool)
        for span in (span for chunk in self.chunks() for span in chunk.spans):
            finite = np.isfinite(self.get_data(span))
            ever_finite |= finite.any(axis=1)
            if not finite.all():
                found = span.start + runs(finite.sum(axis=0) < len(finite))
                gaps.setdefault(span.epoch, []).extend(found.tolist())
        if not ever_finite.all():
            names = [self.ch_names[i] for i in np.flatnonzero(~ever_finite)]
            raise ValueError(
                f"Channels {listed(names)} are NaN or infinite throughout. Add them to "
                "info['bads'] or interpolate them."
            )
        if gaps:
            n_lost = sum(stop - start for cut in gaps.values() for start, stop in cut)
            logger.info("Leaving out %d samples that are NaN or infinite.", n_lost)
            self.spans = [
                part
                for span in self.spans
                for part in _without(span, gaps.get(span.epoch, []))
            ]

    def _require_an_atom_to_fit(self) -> None:
        longest = max((span.n_times for span in self.spans), default=0)
        if longest == 0:
            raise ValueError(
                "No clean data is left: every sample is NaN or annotated as bad, or "
                "every epoch was dropped. Check the annotations and the rejection, or "
                "pass reject_by_annotation=False."
            )
        if longest < self.n_times_atom:
            raise ValueError(
                f"duration={self.n_times_atom / self.inst.info['sfreq']:.3g} s is "
                f"{self.n_times_atom} samples, but the longest clean segment has "
                f"{longest}. Use a shorter duration or longer segments."
            )
        self.spans = [span for span in self.spans if span.n_times >= self.n_times_atom]


def split(span: Span, n_parts: int) -> list[Span]:
    """Cut a span into parts of about equal length."""
    edges = [span.start + span.n_times * i // n_parts for i in range(n_parts + 1)]
    return [Span(span.epoch, *edges[i : i + 2]) for i in range(n_parts)]


def runs(mask: NDArray[np.bool_]) -> Ints:
    """Return the start and stop of each run of True, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _without(span: Span, gaps: list[tuple[int, int]]) -> Iterator[Span]:
    """Yield what is left of a span. A gap of no length still cuts it."""
    start = span.start
    for low, high in sorted([*map(tuple, gaps), (span.stop, span.stop)]):
        if start < min(low, span.stop):
            yield Span(span.epoch, start, min(low, span.stop))
        start = max(start, high)


def _unannotated_spans(raw: mne.io.BaseRaw, reject_bad: bool) -> list[Span]:
    """Cut at BAD spans and at run boundaries.

    MNE's own rejection ignores the boundaries, which have no length, and joins what is
    left. Boundaries and skips in acquisition are gaps even when BAD spans are kept.
    """
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    prefixes = (
        "edge",
        "boundary",
        "bad boundary",
        "bad_acq_skip",
        *["bad"] * reject_bad,
    )
    gaps = []
    for onset, duration, text in zip(
        notes.onset - raw.first_time,
        notes.duration,
        notes.description.tolist(),
        strict=True,
    ):
        if text.lower().startswith(prefixes):
            # EEGLAB gives its "boundary" the length of the data that was cut out.
            removed = text.lower().startswith("boundary") or np.isnan(duration)
            stop = onset if removed else onset + duration
            gaps.append((round(onset * sfreq), round(stop * sfreq)))
    return list(_without(Span(0, 0, int(raw.n_times)), gaps))


def _baseline(data: Floats, n_times_atom: int) -> Floats:
    """Return each channel's level in windows of several atom lengths.

    A high-pass filter would carve into one-sided events such as blinks. This averages
    the short blocks that lie near the median, and so passes over them. All channels
    share the weights, which keeps the data's rank and reference.
    """
    n_times = data.shape[1]
    n_knots = max(int(n_times / (_BASELINE_WINDOW * n_times_atom) + 0.75), 1)
    n_blocks = n_knots * min(_BASELINE_BLOCKS, n_times // n_knots)
    edges = n_times * np.arange(n_blocks + 1) // n_blocks
    means = np.add.reduceat(data, edges[:-1], axis=1) / np.diff(edges)
    means = means.reshape(len(data), n_knots, -1)
    offsets = np.square(means - _median(means))
    distance = (offsets / np.maximum(_median(offsets), 1e-100)).sum(axis=0)
    weights = (1 + distance / np.maximum(_median(distance), 1e-100)) ** -2
    return np.einsum("pkb,kb->pk", means, weights / weights.sum(axis=1, keepdims=True))


def _median(values: Floats) -> Floats:
    """Take the median of a short last axis, several times faster than NumPy's."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., n // 2, None] + ordered[..., (n - 1) // 2, None]) / 2
