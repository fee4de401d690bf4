"""Histograms of the phases at which events come, under the carrier's cycle."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._shapes import N_BINS, Couplings
from ..core._internal import Ints
from .canvas import RED, as_text, finish, new_figure, open_frame, phase_axis
from .titles import long_name

_N_PLOTTED, _N_COLUMNS = 12, 3
_EDGES = np.linspace(-3 * np.pi, 3 * np.pi, 3 * N_BINS + 1)


def plot_coupling(couplings: Couplings, picks: Ints, show: bool) -> Figure:
    """Draw the tested pairs of these atoms, the most significant first."""
    p_value = couplings.p_uncorrected[picks]
    order = np.argsort(p_value, axis=None)[
        : min(np.isfinite(p_value).sum(), _N_PLOTTED)
    ]
    if len(order) == 0:
        axes = new_figure(5, 1).add_subplot()
        reasons = list(dict.fromkeys(couplings.reasons[picks].ravel()))[:3]
        axes.text(0.5, 0.5, "\n".join(["No pair was tested.", *reasons]), ha="center")
        axes.set_axis_off()
        return finish(axes, show)
    n_rows = -(-len(order) // _N_COLUMNS)
    n_columns = -(-len(order) // n_rows)
    figure = new_figure(4.2 * n_columns, 3 * n_rows)
    for i, (row, c) in enumerate(
        zip(*np.unravel_index(order, p_value.shape), strict=True)
    ):
        axes = figure.add_subplot(n_rows, n_columns, i + 1)
        _draw_pair(couplings, int(picks[row]), int(c), axes)
    return finish(figure.axes[0], show)


def _draw_pair(couplings: Couplings, k: int, c: int, axes: Axes) -> None:
    counts, cycle = couplings.histograms[k, c], couplings.cycles[k, c]
    top, phase = counts.max(), couplings.phase[k, c]
    axes.stairs(np.tile(counts, 3), _EDGES, fill=True, color="0.6")
    axes.axhline(counts.mean(), color="k", linestyle="--", linewidth=0.8)
    wave = top * (1.1 + 0.4 * (cycle - cycle.min()) / (np.ptp(cycle) or 1))
    axes.plot((_EDGES[1:] + _EDGES[:-1]) / 2, np.tile(wave, 3), color="k")
    p_value = couplings.p_value[k, c]
    for turn in 2 * np.pi * np.arange(-1, 2) if p_value < 0.05 else ():
        axes.axvspan(phase.low + turn, phase.high + turn, color=RED, alpha=0.25, lw=0)
        axes.axvline(phase.value + turn, color=RED, linewidth=0.8)
    pair = f"{long_name(couplings.model, k)} on {couplings.carriers[c]}"
    axes.set_title(
        as_text(f"{pair}, channel {couplings.channels[k, c]}")
        + f"\nStrength {couplings.strength.value[k, c]:.2f}, p = {p_value:.2g}"
        + ", a harmonic" * int(couplings.is_harmonic[k, c]),
        size=10,
    )
    ticks = MaxNLocator(3, integer=True).tick_values(0, top)
    axes.set(
        ylabel="Events", yticks=[t for t in ticks if t <= top], ylim=(0, 1.55 * top)
    )
    phase_axis(axes)
    open_frame(axes)
