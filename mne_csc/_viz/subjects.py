"""Figures that show every subject: their values, or their atoms in a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._cohorts import Portrait
from .._model import Members
from ..core._internal import Floats, Ints
from .atoms import plot_grid
from .canvas import as_text, finish, new_figure, no_atoms, open_frame
from .topography import panels

_LABELS = {
    "rate": "Events per second",
    "count": "Events per trial",
    "time": "Time (s)",
    "onset": "Onset (s)",
    "duration": "Duration (s)",
    "frequency": "Frequency (Hz)",
    "amplitude": "Amplitude",
    "snr": "SNR",
    "height": "Height",
    "rise_decay_symmetry": "Rise-decay symmetry",
    "peak_trough_sharpness": "Peak-trough sharpness",
    "harmonic_ratio": "Harmonic ratio",
}
_N_COLUMNS = 4
_BESIDE = 0.65, 0.6, 0.35, 0.4  # where a map goes, in shares of its panel
_SPREAD = 0.12  # of the subjects to either side, so that equal values all show


def plot_members(
    info: mne.Info, members: Members, rows: Ints, axes: Any, show: bool
) -> Figure:
    """Plot some atoms, aligned with their cluster and titled with their subject."""
    selected, atoms = members.selected, members.aligned(rows)
    titles = [
        as_text(f"Subject {members.subjects[members.subject[r]]}, {members.names[r]}")
        + f"\nLikeness {members.likeness[r]:.2f}{'' if selected[r] else ', spare'}"
        for r in rows
    ]
    return plot_grid(info, atoms.u, atoms.v, titles, axes, show)


def plot_subjects(
    values: Floats,
    levels: Sequence[str],
    titles: Sequence[str],
    portraits: Sequence[Portrait] | None,
    measure: str,
    axes: Any,
    show: bool,
) -> Figure:
    """Draw a panel for each atom, from values (n_subjects, n_atoms, n_levels)."""
    if not titles:
        return no_atoms(show, axes)
    if axes is not None and np.size(axes) != len(titles):
        raise ValueError(
            f"axes must hold one axes for each of {len(titles)} atoms, got "
            f"{np.size(axes)}."
        )
    if axes is None:
        axes = _new_panels(len(titles), len(levels), portraits is not None)
    for k, panel in enumerate(np.ravel(axes)):
        _draw(panel, values[:, k])
        panel.set_xticks(range(len(levels)), map(as_text, levels))
        panel.set_title("\n".join(map(as_text, titles[k].split("\n"))), fontsize=10)
        panel.set_ylabel(as_text(_LABELS.get(measure, measure)))
        if portraits is not None:
            _draw_portrait(portraits[k], panel)
    return finish(panel, show)


def _draw_portrait(portrait: Portrait, axes: Axes) -> None:
    """Put the frequency after the name, and the first type's map beside the values."""
    name, rest = axes.get_title().rsplit("\n", 1)
    axes.set_title(f"{name}, {portrait.frequency:.1f} Hz\n{rest}", fontsize=10)
    for part in panels(portrait.info, len(portrait.pattern))[:1]:
        left, right = axes.get_xlim()
        axes.spines["bottom"].set_bounds(left, right)
        axes.set_xlim(left, left + (right - left) / _BESIDE[0])
        part.draw(portrait.pattern, axes.inset_axes(_BESIDE))


def _draw(axes: Axes, values: Floats) -> None:
    """Draw each subject as dots that a line joins, and each level's mean as a bar."""
    n_subjects, n_levels = values.shape
    for shift, subject in zip(
        np.linspace(-_SPREAD, _SPREAD, n_subjects), values, strict=True
    ):
        at = np.arange(n_levels) + shift
        axes.plot(at, subject, "o-", color="C0", alpha=0.6, markersize=4, linewidth=0.8)
    for level, column in enumerate(values.T):
        if np.isfinite(column).any():
            axes.hlines(np.nanmean(column), level - 0.25, level + 0.25, "k", zorder=3)
    axes.set_xlim(-0.5, n_levels - 0.5)
    open_frame(axes)


def _new_panels(n_atoms: int, n_levels: int, with_maps: bool) -> Any:
    n_rows = -(-n_atoms // _N_COLUMNS)
    n_columns = -(-n_atoms // n_rows)
    figure = new_figure(
        n_columns * (1 + 0.8 * n_levels + 0.6 * with_maps), n_rows * 2.75
    )
    return [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(n_atoms)]
