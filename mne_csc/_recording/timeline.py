"""The time base of an encoded recording, and annotations on it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple

import mne
import numpy as np

from ..core._internal import Floats, Ints
from .design import Design
from .reader import Recording


class Gap(NamedTuple):
    """An annotation that leaves data out, in samples from the first."""

    start: int
    stop: int
    description: str


def marks_a_gap(description: str) -> bool:
    """Tell whether an annotation says that there is no clean data."""
    text = description.lower()
    first_tag = text.partition("/")[0].strip()
    return text.startswith(("bad", "edge")) or first_tag == "boundary"


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where samples are in time. Raw and Evoked count as one epoch."""

    kind: str  # "Raw", "Epochs" or "Evoked"
    sfreq: float
    first_samp: int
    tmin: float
    n_epochs: int
    n_times: int
    spans: Ints  # (n_spans, 3): the epoch, start and stop of what was encoded
    design: Design | None = None  # of Epochs
    gaps: tuple[Gap, ...] = ()  # of a Raw, to say why a trial is dropped
    meas_date: datetime | None = None  # of a Raw; files leave it out
    time_of_day: float | None = None  # of the meas_date, in s; files keep only this
    onsets: tuple[int, ...] = ()  # of a Raw's annotations, if it has no date

    @classmethod
    def of(cls, recording: Recording) -> Timeline:
        """Describe a recording."""
        inst = recording.inst
        timeline = cls(
            kind="Evoked",
            sfreq=float(inst.info["sfreq"]),
            first_samp=0,
            tmin=0.0,
            n_epochs=recording.n_epochs,
            n_times=recording.n_times,
            spans=np.array(recording.spans, np.int64),
        )
        if isinstance(inst, mne.io.BaseRaw):
            date = inst.info["meas_date"]
            return replace(
                timeline,
                kind="Raw",
                first_samp=int(inst.first_samp),
                gaps=_gaps(recording),
                meas_date=date,
                time_of_day=None if date is None else cls.clock(date),
                onsets=timeline.onsets_of(inst.annotations) if date is None else (),
            )
        timeline = replace(timeline, tmin=float(inst.times[0]))
        if isinstance(inst, mne.Evoked):
            return timeline
        return replace(timeline, kind="Epochs", design=Design.of(recording))

    @staticmethod
    def clock(moment: datetime) -> float:
        """Return the seconds since midnight, in UTC."""
        moment = moment.astimezone(UTC)
        midnight = moment.replace(hour=0, minute=0, second=0, microsecond=0)
        return (moment - midnight).total_seconds()

    def onsets_of(self, notes: mne.Annotations) -> tuple[int, ...]:
        """Return the onsets of some annotations in samples, from their own origin."""
        return tuple(np.round(notes.onset * self.sfreq).astype(np.int64).tolist())

    @property
    def first_time(self) -> float:
        """The seconds from the start of the measurement to a Raw's first sample."""
        return self.first_samp / self.sfreq

    @property
    def seconds(self) -> float:
        """The duration of what was encoded."""
        return float(np.sum(self.spans[:, 2] - self.spans[:, 1]) / self.sfreq)

    def times(self, sample: Ints) -> Floats:
        """Return the times that ``inst.times`` has at these samples."""
        return self.tmin + (sample - self.first_samp) / self.sfreq

    def require_raw(self, method: str, remedy: str) -> None:
        """Refuse a method that needs continuous time."""
        if self.kind != "Raw":
            raise ValueError(
                f"{method}() needs the continuous time of a Raw, but this comes from "
                f"{self.kind}. {remedy}"
            )

    def append(self, annotations: mne.Annotations, raw: mne.io.BaseRaw) -> None:
        """Add annotations that count from the first sample to the Raw that was encoded.

        `set_annotations` with a sum would fail, or move those that are there.
        """
        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError(f"raw must be a Raw, got {type(raw).__name__}.")
        if not np.isclose(raw.info["sfreq"], self.sfreq, rtol=1e-6):
            raise ValueError(
                f"The encoded Raw was at {self.sfreq:g} Hz, but this one is at "
                f"{raw.info['sfreq']:g} Hz. Annotate first, then resample."
            )
        if (raw.first_samp, raw.n_times) != (self.first_samp, self.n_times):
            raise ValueError(
                f"The encoded Raw had {self.n_times} samples from {self.first_samp} "
                f"on, but this one has {raw.n_times} from {raw.first_samp} on. "
                "Annotate first, then crop."
            )
        if len(annotations):
            raw.annotations.append(
                annotations.onset + raw.first_time,
                annotations.duration,
                annotations.description.tolist(),
                [
                    tuple(name for name in names if name in raw.ch_names)
                    for names in annotations.ch_names
                ],
                extras=[dict(extra) for extra in annotations.extras],
            )


def _gaps(recording: Recording) -> tuple[Gap, ...]:
    raw, fitted = recording.inst, set(recording.ch_names)
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    start = (notes.onset - raw.first_time) * sfreq
    stop = start + np.nan_to_num(notes.duration) * sfreq
    each = zip(start, stop, notes.description.tolist(), notes.ch_names, strict=True)
    return tuple(
        Gap(round(low), round(high), text)
        for low, high, text, names in each
        if marks_a_gap(text) and not (len(names) and fitted.isdisjoint(names))
    )
