"""Mean events, cycles and motifs, with the conditions laid over each other."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._shapes import PHASES, Estimate, MeasuredShapes
from ..core._internal import Floats, Ints, quoted
from .atoms import mark_peak
from .canvas import (
    BLUE,
    RED,
    as_text,
    channel_unit,
    finish,
    new_figure,
    no_atoms,
    open_frame,
    phase_axis,
)
from .titles import heading

# The title of each measure that is drawn, and the value that a sinusoid has.
_DRAWN = {
    "rise_decay_symmetry": ("Symmetry", 0.5),
    "peak_trough_sharpness": ("Sharpness", 1.0),
    "harmonic_ratio": ("Harmonic", 0.0),
}
_SINE: dict[str, Any] = {"color": "0.5", "linestyle": "--", "linewidth": 0.8}
_SCORE = 2  # deviations, at which a motif is drawn


def plot_shapes(shapes: MeasuredShapes, picks: Ints, show: bool) -> Figure:
    """Draw a row for each atom."""
    if len(picks) == 0:
        return no_atoms(show)
    figure = new_figure(11.5, 0.5 + 2.2 * len(picks))
    grid = figure.subplots(len(picks), 5, squeeze=False, width_ratios=[4, 3, 1, 1, 1])
    for k, (mean, cycle, *cells) in zip(picks, grid, strict=True):
        _draw_means(shapes, k, mean)
        _draw_cycles(shapes, k, cycle)
        for name, axes in zip(_DRAWN, cells, strict=True):
            _draw_measure(name, shapes.measures[name][k], axes)
    names = [as_text(str(name)) for name in shapes.conditions]
    figure.legend(
        [Line2D([], [], color=f"C{c}") for c in range(len(names))],
        names,
        loc="outside lower center",
        ncols=min(len(names), 8),
        frameon=False,
    )
    return finish(grid[0, 0], show)


def _draw_bands(x: Floats, bands: Estimate, factor: float, axes: Axes) -> None:
    for c in range(len(bands.value)):
        band, colour = bands[c], f"C{c}"
        low, high = factor * band.low, factor * band.high
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        axes.plot(x, factor * band.value, color=colour, linewidth=1.2)
    open_frame(axes)


def _say(text: str, axes: Axes) -> None:
    """Put a reason in the place of a panel."""
    lines = text.replace(": ", ":\n").replace(". ", ".\n")
    axes.text(
        0.5, 0.5, lines, ha="center", va="center", size=8, transform=axes.transAxes
    )
    axes.set_axis_off()


def _draw_means(shapes: MeasuredShapes, k: int, axes: Axes) -> None:
    model, means = shapes.model, shapes.waveforms[k]
    counts = " + ".join(map(str, shapes.counts[k]))
    counts = counts if len(shapes.conditions) <= 4 else str(shapes.counts[k].sum())
    axes.set_title(f"{as_text(heading(model, k))}. Mean of {counts} events", size=10)
    if np.isnan(means.value).all():
        _say(shapes.reasons[k, 0].partition(". ")[0], axes)
        return
    peak, around = model.peak_values[k], shapes.singles[k].around
    label, factor = channel_unit(model.info, model.peak_channels[k], abs(peak))
    axes.axhline(0, color="0.8", linewidth=0.6)
    _draw_bands(model.times, means, factor, axes)
    tops = means.value[:, around]
    c, at = np.unravel_index(np.nanargmax(peak * tops), tops.shape)
    mark_peak(axes, model.times[around][at], factor * tops[c, at])
    axes.set(xlim=model.times[[0, -1]], xlabel="Time (s)", ylabel=label)


def _draw_cycles(shapes: MeasuredShapes, k: int, axes: Axes) -> None:
    cycles = shapes.cycles[k]
    if np.isnan(cycles.value).all():
        reason = "".join(shapes.reasons[k, 0].partition("No cycle")[1:])
        _say(reason or "A transient has no cycle.", axes)
        return
    axes.plot(PHASES, np.cos(PHASES), **_SINE)
    _draw_bands(PHASES, cycles, 1, axes)
    phase_axis(axes)
    frequency = np.nanmean(shapes.measures["frequency"].value[k])
    axes.set_title(f"Cycle, {frequency:.1f} Hz", size=10)
    axes.set_ylabel("Fundamental = 1")


def _draw_measure(name: str, estimate: Estimate, axes: Axes) -> None:
    if np.isnan(estimate.value).all():
        axes.set_axis_off()
        return
    title, sine = _DRAWN[name]
    at = np.arange(len(estimate.value))
    colours = [f"C{c}" for c in at]
    axes.axhline(sine, **_SINE)
    axes.vlines(at, estimate.low, estimate.high, colours)
    axes.scatter(at, estimate.value, 18, colours, zorder=3)
    axes.set(xlim=(-0.7, len(at) - 0.3), xticks=[])
    axes.set_title(title, size=10)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def plot_motifs(shapes: MeasuredShapes, k: int, show: bool) -> Figure:
    """Draw each motif on the mean event, over its scores in each condition."""
    model, singles = shapes.model, shapes.singles[k]
    motifs = singles.motifs
    member = singles.member[:, singles.whole]
    if np.isnan(motifs.chance):
        raise ValueError(
            f"{quoted(model.names[k])} has {len(singles.whole)} whole events, "
            "too few for motifs. Give compute_shapes more data."
        )
    size = abs(model.peak_values[k])
    label, factor = channel_unit(model.info, model.peak_channels[k], size)
    figure = new_figure(11, 5)
    figure.suptitle(
        f"{as_text(heading(model, k))}. How {len(singles.whole)} events differ. Noise "
        f"alone would vary up to {motifs.chance:.1f} times as much as the background."
    )
    waves, scores = figure.subplots(2, 3, sharey="row", height_ratios=[2, 1])
    for i, change in enumerate(motifs.changes):
        for score, colour in (0, "k"), (_SCORE, RED), (-_SCORE, BLUE):
            course = factor * (motifs.mean + score * change)
            name = f"Score {score:+d}" if score else "Mean"
            waves[i].plot(model.times, course, color=colour, linewidth=1.1, label=name)
        title = f"Motif {i + 1}: {motifs.variance[i]:.1f} times the background"
        waves[i].set_title(title, size=10)
        waves[i].set(xlim=model.times[[0, -1]], xlabel="Time (s)")
        edges = np.histogram_bin_edges(motifs.scores[:, i], 20)
        for own in member:
            scores[i].stairs(np.histogram(motifs.scores[own, i], edges)[0], edges)
        scores[i].set_xlabel("Score")
    for axes in figure.axes:
        open_frame(axes)
    waves[0].set_ylabel(label)
    figure.legend(
        handles=list(waves[0].lines), loc="outside right center", frameon=False
    )
    scores[0].set_ylabel("Events")
    names = [as_text(str(name)) for name in shapes.conditions]
    scores[0].legend(scores[0].patches, names, frameon=False, fontsize=8)
    return finish(waves[0], show)
