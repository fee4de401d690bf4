"""The samples of a Raw, Epochs or Evoked, whether it is loaded or not."""

from __future__ import annotations

from typing import TypeAlias

import mne
import numpy as np

from .._logging import listed, overheard, quietly
from ..core._internal import Floats
from .edf import SlowChannels
from .spans import Span

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked

_MIXED_RATES = "mixed sampling frequencies"  # in MNE's warning of a partial read
_EMPTY = 1e-10  # of a spectrum's peak: far under the noise of any quantised signal


class Source:
    """Reads without loading or changing the caller's object."""

    def __init__(self, inst: Instance) -> None:
        self.warnings: dict[str, None] = {}  # those of MNE's readers so far, in order
        if isinstance(inst, mne.BaseEpochs) and not inst.preload:
            with overheard() as said:
                inst = inst.copy()
                inst.drop_bad()
            self.warnings.update(dict.fromkeys(said))
        self.inst = inst
        self._slow = SlowChannels(inst) if isinstance(inst, mne.io.BaseRaw) else None

    def read(self, span: Span, picks: list[int]) -> Floats:
        """Return a span as it was recorded, shape (len(picks), n_times)."""
        inst, samples = self.inst, slice(span.start, span.stop)
        if isinstance(inst, mne.Evoked):
            data = inst.data[picks, samples]
        elif isinstance(inst, mne.io.BaseRaw):
            # A Raw in memory logs nothing, so threads need not take turns at it.
            data = (
                inst.get_data(np.array(picks), span.start, span.stop)
                if inst.preload
                else self._read_lazy_raw(span, picks)
            )
        elif inst.preload:
            with quietly():
                data = inst.get_data(copy=False)[span.epoch, picks, samples]
        else:
            data = self._read_lazy_epoch(span.epoch, picks)[:, samples]
        if np.iscomplexobj(data):
            raise ValueError("The data is complex. Pass it before apply_hilbert.")
        return np.ascontiguousarray(data, np.float64)

    def _read_lazy_raw(self, span: Span, picks: list[int]) -> Floats:
        slow = self._slow
        if slow is None or slow.picks.isdisjoint(picks):
            return self._read_from_file(span, picks)
        data = np.empty((len(picks), span.n_times))
        if fast := [row for row, pick in enumerate(picks) if pick not in slow.picks]:
            data[fast] = self._read_from_file(span, [picks[row] for row in fast])
        for row, pick in enumerate(picks):
            if pick in slow.picks:
                data[row] = slow.read(pick)[span.start : span.stop]
        return data

    def _read_from_file(self, span: Span, picks: list[int]) -> Floats:
        with overheard() as said:
            data: Floats = self.inst.get_data(picks, span.start, span.stop)
        if any(_MIXED_RATES in message for message in said):
            self._refuse(picks)
        self.warnings.update(dict.fromkeys(said))
        return data

    def _read_lazy_epoch(self, epoch: int, picks: list[int]) -> Floats:
        """Refuse slow channels, as Epochs do not tell which file they come from."""
        with overheard() as said:
            data: Floats = self.inst.get_data(picks, item=[epoch])[0]
        if any(_MIXED_RATES in message for message in said):
            # MNE warns of any channel. Those that it resampled have no top frequency.
            spectra = np.abs(np.fft.rfft(data - data[:, :1]))
            if (slow := spectra[:, -2:].max(axis=1) < _EMPTY * spectra.max(1)).any():
                self._refuse(np.array(picks)[slow].tolist())
        self.warnings.update(dict.fromkeys(said))
        return data

    def _refuse(self, picks: list[int]) -> None:
        raise ValueError(
            f"The file stores some of {listed([self.inst.ch_names[i] for i in picks])} "
            "at a lower rate than other channels, and MNE reads parts of such a file "
            "from the wrong times. Read it with preload=True before you crop it, "
            "apply projectors or cut epochs."
        )
