"""The only reader of Raw, Epochs and Evoked: clean spans, in chunks of bounded size."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import mne
import numpy as np

from .._logging import listed, logger
from ..core._internal import (
    Floats,
    Signals,
    block_means,
    median,
    subtract_baseline,
    thread_map,
)
from .channels import indices
from .flat import CONTEXT, FlatLines
from .notices import warn_once
from .source import Instance, Source
from .spans import (
    Chunk,
    Span,
    even_chunks,
    runs,
    split,
    total_samples,
    unannotated_spans,
    without,
)

_CHUNK_VALUES = 2**22
_CHUNK_SAMPLES = 2**16
_MIN_CHUNK, _WORTH_A_THREAD = 32, 512  # atom lengths
_N_PROBES = 16  # windows from which each channel's typical step is taken
_BASELINE_WINDOW = 6  # atom lengths
_BASELINE_BLOCKS = 24  # per window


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

    Opening it reads the data once, a chunk at a time, to find the stretches that hold
    none. Neither that nor anything else loads or changes the caller's object.
    """

    def __init__(
        self,
        inst: Instance,
        ch_names: Sequence[str],
        n_times_atom: int = 1,
        reject_by_annotation: bool = True,
        reject_flat: bool = True,
        n_threads: int = 1,
    ) -> None:
        self._source = Source(inst)
        inst = self._source.inst
        self.inst, self.ch_names, self.n_times_atom = inst, list(ch_names), n_times_atom
        self.picks = indices(inst.info, ch_names)
        if isinstance(inst, mne.io.BaseRaw):
            self.n_epochs, self.n_times = 1, int(inst.n_times)
            self.spans = unannotated_spans(inst, ch_names, reject_by_annotation)
        else:
            self.n_epochs = len(inst) if isinstance(inst, mne.BaseEpochs) else 1
            self.n_times = len(inst.times)
            self.spans = [Span(i, 0, self.n_times) for i in range(self.n_epochs)]
        self._require_an_atom_to_fit()
        self.warnings: dict[str, str] = {}  # by topic
        self._leave_out_missing_data(reject_flat, n_threads)
        self.warnings |= {message: message for message in self._source.warnings}
        for topic, message in self.warnings.items():
            warn_once(topic, message)
        self._require_an_atom_to_fit()

    @property
    def n_samples(self) -> int:
        """The number of samples in the clean spans."""
        return total_samples(self.spans)

    def chunks(self, margin: int = 0) -> list[Chunk]:
        """Cover the clean spans. A span that has to be cut gets overlapping margins."""
        limit = min(_CHUNK_VALUES // len(self.picks), _CHUNK_SAMPLES)
        shortest = _MIN_CHUNK * self.n_times_atom
        n_chunks = -(-self.n_samples // max(limit, shortest))
        if self.n_samples > _WORTH_A_THREAD * self.n_times_atom:
            n_chunks += n_chunks % 2  # so that two threads end together
        return even_chunks(self.spans, n_chunks, shortest // 4, margin)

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
        return self._source.read(span, self.picks if picks is None else picks)

    def read(self, spans: Sequence[Span], n_threads: int = 1) -> Signals:
        """Return spans in their own units, without offset and drift."""
        signals = Signals.allocate((span.n_times for span in spans), len(self.picks))
        segments = signals.segments

        def fill(i: int) -> None:
            data = self.get_data(spans[i])
            subtract_baseline(segments[i], data, _baseline(data, self.n_times_atom))

        thread_map(fill, range(len(spans)), n_threads)
        return signals

    def mix(self, weights: Floats, span: Span) -> Floats:
        """Return weighted sums of the channels, shape (n_sums, n_times)."""
        n_parts = -(-span.n_times * len(self.picks) // _CHUNK_VALUES)
        parts = split(span, min(n_parts, span.n_times))
        return np.hstack([weights @ self.get_data(part) for part in parts])

    def digest(self) -> str:
        """Return a hash of the first clean samples, to recognise the recording by."""
        epoch, start, stop = self.spans[0]
        head = self.get_data(Span(epoch, start, min(stop, start + 32)))
        return hashlib.sha256(head.astype(np.float32).tobytes()).hexdigest()[:16]

    def _leave_out_missing_data(self, reject_flat: bool, n_threads: int) -> None:
        """Cut at what is not finite and at flat lines, in one pass over the data."""
        probes = self.windows(_N_PROBES * CONTEXT, CONTEXT)
        flats = FlatLines([self.get_data(span) for span in probes])
        gaps: list[Span] = []
        ever_finite = np.zeros(len(self.picks), bool)

        def scan(chunk: Chunk) -> None:
            for span, own in zip(chunk.spans, chunk.owned, strict=True):
                data = self.get_data(span)
                finite = np.isfinite(data)
                ever_finite[finite.any(axis=1)] = True
                holes = [] if finite.all() else runs((~finite).sum(axis=0) > 0).tolist()
                found = [span.part(*hole) for hole in holes]
                gaps.extend(found)
                for part in without([span], found):
                    columns = slice(part.start - span.start, part.stop - span.start)
                    flats.scan(data[:, columns], part, own)

        thread_map(scan, self.chunks(CONTEXT), n_threads)
        if not ever_finite.all():
            names = [self.ch_names[i] for i in np.flatnonzero(~ever_finite)]
            raise ValueError(
                f"Channels {listed(names)} are NaN or infinite throughout. Add them to "
                "info['bads'] or interpolate them."
            )
        n_samples, self.spans = self.n_samples, without(self.spans, gaps)
        if n_lost := n_samples - self.n_samples:
            logger.info("Leaving out %d samples that are NaN or infinite.", n_lost)
        # An average has no dropouts, and a template may well be padded with zeros.
        if reject_flat and not isinstance(self.inst, mne.Evoked):
            verdict = flats.judge(self.spans, self.n_times_atom)
            self.spans = verdict.spans
            message = verdict.describe(self.ch_names, self.inst.info["sfreq"])
            if verdict.serious:
                self.warnings["flat lines"] = message
            elif message:
                logger.info("%s", message)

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
    means = block_means(data, edges).reshape(len(data), n_knots, -1)
    offsets = np.square(means - median(means)[..., None])
    distance = (offsets / np.maximum(median(offsets)[..., None], 1e-100)).sum(axis=0)
    weights = (1 + distance / np.maximum(median(distance)[:, None], 1e-100)) ** -2
    return np.einsum("pkb,kb->pk", means, weights / weights.sum(axis=1, keepdims=True))
