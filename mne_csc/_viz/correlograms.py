"""Which atoms fire together, and at what lag."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._model import Events
from .._trials import lags_between
from ..core._internal import Floats, Ints
from .canvas import RED, as_text, finish, new_figure, no_atoms, open_frame
from .titles import long_name

_MAX_ATOMS = 6
_BINS_PER_SIDE = 20
_CELL = 2.1, 1.6  # inches


def plot_correlograms(
    events: Events, picks: Ints | None, max_lag: float | None, show: bool
) -> Figure:
    """Draw a histogram of lags for each pair of atoms, and for each with itself."""
    sfreq = events.timeline.sfreq
    reach = events.code.n_times_atom if max_lag is None else round(max_lag * sfreq)
    width = 2 * (reach // (2 * _BINS_PER_SIDE)) + 1  # odd, to centre a bin on zero
    n_bins = max(round(reach / width), 1)
    edges = width * (np.arange(-n_bins, n_bins + 2) - 0.5)
    atoms = _most_coupled(events, edges) if picks is None else picks.tolist()
    if (n := len(atoms)) == 0:
        return no_atoms(show)
    figure = new_figure(max(n, 2) * _CELL[0] + 0.5, max(n, 2) * _CELL[1] + 0.6)
    cells = figure.add_gridspec(n, n)
    for row, column in np.transpose(np.tril_indices(n)).tolist():
        axes = figure.add_subplot(cells[row, column])
        _draw_pair(events, atoms[column], atoms[row], edges, axes)
        if row == n - 1:
            axes.set_xlabel(f"Lag from {_name(events, atoms[column])} (s)", fontsize=8)
        if column == 0:
            axes.set_ylabel(f"Events of\n{_name(events, atoms[row])}", fontsize=8)
    title = "The red line is chance."
    if picks is None and n < len(events.picked):
        title += f" These {n} of {len(events.picked)} atoms fire together most."
    figure.suptitle(title, fontsize=9)
    return finish(axes, show)


def _name(events: Events, atom: int) -> str:
    return as_text(long_name(events, atom))


def _histogram(
    events: Events, first: int, second: int, edges: Floats
) -> tuple[Ints, float]:
    """Count the pairs at each lag, and say how many a bin would hold by chance."""
    lags = lags_between(events, first, second, int(edges[-1]))
    n_pairs = np.sum(events.atom == first) * np.sum(events.atom == second)
    n_samples = events.timeline.seconds * events.timeline.sfreq
    return np.histogram(lags, edges)[0], n_pairs * (edges[1] - edges[0]) / n_samples


def _most_coupled(events: Events, edges: Floats) -> list[int]:
    """Return the atoms of the pairs whose tallest bin is farthest above chance."""
    atoms = events.picked.tolist()
    if len(atoms) <= _MAX_ATOMS:
        return list(atoms)

    def surprise(pair: tuple[int, int]) -> float:
        counts, chance = _histogram(events, *pair, edges)
        return float(np.sqrt(counts.max()) - np.sqrt(chance))

    pairs = sorted(combinations(atoms, 2), key=surprise, reverse=True)
    return sorted(list(dict.fromkeys(k for pair in pairs for k in pair))[:_MAX_ATOMS])


def _draw_pair(
    events: Events, first: int, second: int, edges: Floats, axes: Axes
) -> None:
    counts, chance = _histogram(events, first, second, edges)
    seconds, own = edges / events.timeline.sfreq, first == second
    axes.stairs(counts, seconds, fill=True, color="0.6" if own else "k")
    axes.axhline(chance, color=RED, linewidth=0.8)
    if own:
        title = f"{_name(events, first)}: {np.sum(events.atom == first)} events"
        axes.set_title(title, fontsize=9)
    axes.set(xlim=seconds[[0, -1]], ylim=(0, 1.05 * max(counts.max(), chance, 1)))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(labelsize=7)
    open_frame(axes)
