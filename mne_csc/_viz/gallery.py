"""An atom's single events on the recorded channels, a page at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._model import Events, Model
from .._recording import Recording, Span
from ..core._internal import Floats, Ints
from .canvas import (
    BLUE,
    RED,
    as_text,
    display_unit,
    finish,
    new_figure,
    open_frame,
    rounded,
)
from .fit import named_channels
from .titles import heading

_KINDS = {"Clearest": "#1b7837", "Typical": BLUE, "Weakest": "#b35806"}
_PER_ROW = 5
_N_CHANNELS = 6
_STEPS = {"right": 1, "pagedown": 1, "left": -1, "pageup": -1}


def plot_events(
    atoms: Model,
    recording: Recording,
    events: Events,
    atom: int,
    picks: Sequence[str] | str | None,
    page: int,
    show: bool,
) -> Figure:
    """Draw a page, which the arrow keys turn."""
    if picks is None:
        size = np.abs(atoms.patterns[atom] / atoms.type_scale)
        channels = sorted(np.argsort(-size)[:_N_CHANNELS].tolist())
    else:
        channels = named_channels(atoms, picks)
    rows = np.flatnonzero(events.atom == atom)
    rows = rows[np.argsort(-events.snr[rows], kind="stable")]
    gallery = _Gallery(atoms, recording, events, atom, channels, rows)
    if page >= gallery.n_pages:
        raise ValueError(
            f"page={page} is past the end. The atom's {len(rows)} events fill the "
            f"pages 0 to {gallery.n_pages - 1}."
        )
    figure = new_figure(12, 2.2 + 3 * max(0.45 + 0.27 * gallery.n_traces, 1.4))
    gallery.draw(figure, page)

    def turn(press: Any) -> None:
        nonlocal page
        if press.key in _STEPS:
            page = (page + _STEPS[press.key]) % gallery.n_pages
            gallery.draw(figure, page)
            figure.canvas.draw_idle()

    figure.canvas.mpl_connect("key_press_event", turn)
    return finish(figure.axes[0], show)


@dataclass(frozen=True, eq=False)
class _Gallery:
    """The pages of one atom. Together they show each event once."""

    atoms: Model
    recording: Recording
    events: Events
    atom: int
    channels: list[int]
    rows: Ints  # of the atom's events, the clearest first

    @property
    def n_pages(self) -> int:
        return max(-(-len(self.rows) // (len(_KINDS) * _PER_ROW)), 1)

    @property
    def n_traces(self) -> int:
        """The channels, and under them the spatial filter's output if there is one."""
        return len(self.channels) + (len(self.atoms.ch_names) > 1)

    def draw(self, figure: Figure, page: int) -> None:
        figure.clear()
        figure.suptitle(
            f"{as_text(heading(self.atoms, self.atom))}. {len(self.rows)} events, "
            f"with the fitted atom in red. Page {page}; the last is {self.n_pages - 1}."
        )
        height = (figure.get_figheight() - 2.2) / len(_KINDS)
        cells = figure.add_gridspec(4, _PER_ROW, height_ratios=[*[height] * 3, 1.2])
        histogram = figure.add_subplot(cells[-1, :])
        self._draw_snr(histogram)
        for i, (rows, (kind, colour)) in enumerate(
            zip(self._on_page(page), _KINDS.items(), strict=True)
        ):
            traces = [self._traces(row) for row in rows]
            if not traces:
                continue
            spacing = self._spacing(np.array(traces))
            for j, (row, pair) in enumerate(zip(rows, traces, strict=True)):
                axes = figure.add_subplot(cells[i, j])
                self._draw_event(row, pair / spacing[:, None], colour, axes)
                if j == 0:
                    self._name_channels(kind, colour, spacing, axes)
            snr = self.events.snr[rows]
            histogram.plot(snr, 0 * snr, "^", color=colour, clip_on=False, zorder=3)

    def _on_page(self, page: int) -> list[Ints]:
        """Page through the top third down, the middle outwards and the bottom up."""
        top, middle, bottom = np.array_split(self.rows, len(_KINDS))
        outwards = np.abs(np.arange(len(middle)) - (len(middle) - 1) / 2).argsort()
        shown = slice(page * _PER_ROW, (page + 1) * _PER_ROW)
        return [part[shown] for part in (top, middle[outwards], bottom[::-1])]

    @property
    def _lags(self) -> Ints:
        """The samples around a peak: the atom, and half as much again on each side."""
        length = self.atoms.n_times_atom
        return np.arange(2 * length) - length // 2 - self.atoms.peaks[self.atom]

    @property
    def _offsets(self) -> Floats:
        """How far down each trace lies. The filter's is set apart."""
        rows = np.arange(self.n_traces)
        return rows + 0.6 * (rows == len(self.channels))

    def _traces(self, row: int) -> Floats:
        """Return the data and the fitted atom, (2, n_traces, n_lags), or NaN."""
        events, length = self.events, self.atoms.n_times_atom
        peak = events.sample[row] - events.timeline.first_samp
        samples, epoch = peak + self._lags, int(events.epoch[row])
        inside = np.flatnonzero((samples >= 0) & (samples < self.recording.n_times))
        span = Span(epoch, int(samples[inside[0]]), int(samples[inside[-1]]) + 1)
        pair = np.full((2, self.n_traces, len(samples)), np.nan)
        data = np.ma.masked_invalid(self._as_traces(self.recording.get_data(span)))
        level = np.ma.median(data, axis=1, keepdims=True)
        pair[0][:, inside] = (data - level).filled(np.nan)
        shape = self._as_traces(self.atoms.data[self.atom])
        pair[1][:, length // 2 : length // 2 + length] = events.amplitude[row] * shape
        return pair

    def _as_traces(self, data: Floats) -> Floats:
        atoms, k = self.atoms, self.atom
        filtered = atoms.polarities[k] * atoms.filters[k] @ data
        return np.vstack([data[self.channels], filtered])[: self.n_traces]

    def _spacing(self, traces: Floats) -> Floats:
        """Return the distance between traces in a row of events, by their type."""
        scale, n_channels = self.atoms.type_scale[self.channels], len(self.channels)
        largest = np.nanmax(np.abs(traces), axis=(1, 3))
        shared = np.median((largest[:, :n_channels] / scale).max(axis=1))
        spacing = np.r_[shared * scale, np.median(largest[:, n_channels:], axis=0)]
        return np.where(spacing > 0, 1.2 * spacing, 1)

    def _draw_event(self, row: int, pair: Floats, colour: str, axes: Axes) -> None:
        events, times = self.events, self._lags / self.atoms.sfreq
        data, fitted = pair - self._offsets[:, None]
        axes.plot(times, fitted.T, color=RED, linewidth=0.8, alpha=0.7)
        axes.plot(times, data.T, color="k", linewidth=0.6)
        where = f"epoch {events.epoch[row]}, " * (events.timeline.kind == "Epochs")
        title = f"{where}{events.times[row]:.2f} s, snr {events.snr[row]:.1f}"
        axes.set_title(title, fontsize=8, color=colour, pad=2)
        axes.set(xlim=times[[0, -1]], ylim=(-self._offsets[-1] - 1.1, 1.1), yticks=[])
        axes.xaxis.set_major_formatter("{x:g} s")
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params(labelsize=7, pad=1)
        axes.spines[["top", "right", "left"]].set_visible(False)

    def _name_channels(
        self, kind: str, colour: str, spacing: Floats, axes: Axes
    ) -> None:
        names = [as_text(self.atoms.ch_names[i]) for i in self.channels]
        axes.set_yticks(-self._offsets, [*names, "Filter"][: self.n_traces], fontsize=7)
        units = map(display_unit, self.atoms.info.get_channel_types(self.channels))
        steps = dict.fromkeys(
            f"{rounded(step * factor)} {unit}"
            for step, (unit, factor) in zip(spacing, units, strict=False)
        )
        axes.set_ylabel(f"{kind}\nbar: {', '.join(steps)}", color=colour, fontsize=9)
        axes.plot([0, 0], [0, 1], c=colour, lw=3, transform=axes.get_yaxis_transform())

    def _draw_snr(self, axes: Axes) -> None:
        snr, threshold = self.events.snr[self.rows], self.atoms.thresholds[self.atom]
        top = max(snr.max(initial=0), 1.5 * threshold)
        n_bins = int(np.clip(2 * np.sqrt(len(snr)), 10, 60))
        axes.hist(snr, np.linspace(threshold, top, n_bins + 1).tolist(), color="0.6")
        axes.axvline(threshold, color=RED, label=f"Threshold, {threshold:.1f}")
        axes.set(xlim=(0, 1.02 * top), ylim=(0, None), xlabel="snr", ylabel="Events")
        axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.legend(frameon=False, loc="upper right")
        open_frame(axes)
