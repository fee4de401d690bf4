"""Many atoms at a glance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._model import Model
from ..core._internal import Floats, Ints
from .canvas import (
    BLUE,
    RED,
    as_text,
    channel_unit,
    finish,
    new_figure,
    no_atoms,
    open_frame,
)
from .titles import heading
from .topography import Panel, panels

_MAP_WIDTH, _WAVE_WIDTH, _ROW_HEIGHT, _PAGE_WIDTH = 1.05, 2.1, 1.45, 15.0  # inches
_NAMES_HEIGHT = 0.35  # under bars


def plot_atoms(atoms: Model, picks: Ints, axes: Any, show: bool) -> Figure:
    """Plot the chosen atoms, titled with their label, frequency and variance.

    A wave without cycles has no frequency to speak of: that of a step is the window's.
    """
    frequency, variance = atoms.peak_frequencies, atoms.explained_variance
    what = np.where(atoms.cyclic, [f"{f:.1f} Hz" for f in frequency], atoms.kinds)
    titles = [
        f"{as_text(heading(atoms, k))}\n{what[k]}, {variance[k]:.1%}" for k in picks
    ]
    patterns, waveforms = atoms.patterns[picks], atoms.waveforms[picks]
    channels = atoms.peak_channels[picks]
    return plot_grid(atoms.info, patterns, waveforms, titles, axes, show, channels)


def plot_grid(
    info: mne.Info,
    patterns: Floats,
    waveforms: Floats,
    titles: Sequence[str],
    axes: Any,
    show: bool,
    channels: Ints | None = None,
) -> Figure:
    """Draw each pattern, one panel per channel type, beside its waveform.

    A waveform is drawn as it is recorded on one of `channels`, by default the largest.
    """
    if not titles:
        return no_atoms(show, axes)
    parts = panels(info, patterns.shape[1])
    shape = len(titles), len(parts) + 1
    if axes is not None and np.size(axes) != np.prod(shape):
        raise ValueError(
            f"axes must hold {shape[1]} axes for each of {shape[0]} atoms, got "
            f"{np.size(axes)} in all."
        )
    grid = _new_grid(len(titles), parts) if axes is None else np.reshape(axes, shape)
    times = np.arange(waveforms.shape[1]) / info["sfreq"]
    if channels is None:
        channels = np.abs(patterns).argmax(axis=1)
    for k, (*maps, wave) in enumerate(grid):
        for panel, cell in zip(parts, maps, strict=True):
            panel.draw(patterns[k], cell)
        peak = patterns[k, channels[k]]
        label, factor = channel_unit(info, channels[k], abs(peak))
        draw_waveform(wave, times, factor * peak * waveforms[k])
        top = waveforms[k].argmax()  # under 1 in a member that its cluster has flipped
        mark_peak(wave, times[top], factor * peak * waveforms[k, top])
        wave.set_title(titles[k], fontsize=9)
        wave.tick_params(labelsize=7, pad=1)
        wave.set_xlabel("Time (s)", fontsize=7, labelpad=0)
        wave.set_ylabel(label, fontsize=8, labelpad=0)
        wave.yaxis.set_major_locator(MaxNLocator(3))
    return finish(grid[0, 0], show)


def mark_peak(axes: Axes, time: float, value: float) -> None:
    """Put a dot on a peak, in the colour that a map has for its sign."""
    axes.scatter(time, value, 14, RED if value > 0 else BLUE, zorder=3, clip_on=False)


def draw_waveform(axes: Axes, times: Floats, values: Floats) -> None:
    """Draw one time course over its zero line."""
    axes.axhline(0, color="0.8", linewidth=0.6)
    axes.plot(times, values, color="k", linewidth=1.1)
    axes.set_xlim(times[0], times[-1])
    open_frame(axes)


def _new_grid(n_atoms: int, parts: list[Panel]) -> Any:
    widths = [_MAP_WIDTH * part.width for part in parts]
    widths.append(_WAVE_WIDTH if parts else 2.6)
    n_cells = len(widths)
    height = _ROW_HEIGHT + _NAMES_HEIGHT * any(part.info is None for part in parts)
    n_columns = min(
        max(int(_PAGE_WIDTH / sum(widths)), 1), int(np.ceil(np.sqrt(0.8 * n_atoms)))
    )
    n_rows = -(-n_atoms // n_columns)
    figure = new_figure(n_columns * sum(widths), n_rows * height + 0.1)
    cells = figure.add_gridspec(
        n_rows, n_columns * n_cells, width_ratios=widths * n_columns
    )
    axes = [figure.add_subplot(cells[i]) for i in range(n_atoms * n_cells)]
    return np.reshape(np.array(axes), (n_atoms, n_cells))
