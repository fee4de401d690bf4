"""Events over time and over trials."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._model import Events
from .._recording import Timeline
from .._trials import Trials, clean_time
from ..core._internal import Floats, Ints
from .canvas import RED, as_text, finish, one_axes, open_frame, rate_text
from .titles import long_name, short_name

_HOUR = 3600.0
_MAX_TICKS = 1000  # in a row; more would run together
_N_BINS = 120


def _time_unit(timeline: Timeline) -> tuple[str, float]:
    """Return the unit that suits the recording's length, and its seconds."""
    seconds = timeline.n_epochs * timeline.n_times / timeline.sfreq
    if seconds >= _HOUR:
        return "h", _HOUR
    return ("min", 60.0) if seconds > _HOUR / 4 else ("s", 1.0)


def _on_axis(timeline: Timeline, position: Ints) -> Floats:
    return (timeline.tmin + position / timeline.sfreq) / _time_unit(timeline)[1]


def _time_axis(timeline: Timeline, axes: Axes) -> None:
    """Span the recording, and shade what was not encoded."""
    epoch, start, stop = timeline.spans.T
    edges = np.c_[start, stop] + (epoch * timeline.n_times)[:, None]
    edges = _on_axis(
        timeline, np.r_[0, edges.ravel(), timeline.n_epochs * timeline.n_times]
    )
    for low, high in edges.reshape(-1, 2):
        if high > low:
            axes.axvspan(low, high, color="0.9", linewidth=0, zorder=0)
    label = f"Time ({_time_unit(timeline)[0]})"
    label += ", epochs end to end" * (timeline.n_epochs > 1)
    axes.set(xlim=(edges[0], edges[-1]), xlabel=label)
    open_frame(axes)


def _too_many_ticks(events: Events, atoms: Ints) -> bool:
    most = np.bincount(events.atom[events.of(atoms)]).max(initial=0)
    return bool(most > _MAX_TICKS or _time_unit(events.timeline)[0] == "h")


def _rate_over_time(events: Events, atom: int) -> tuple[Floats, Floats]:
    """Return the events per clean second in some bins, and their edges on the axis."""
    timeline, clean = events.timeline, clean_time(events)
    total = timeline.n_epochs * timeline.n_times
    edges = np.linspace(0, total, _N_BINS + 1).astype(np.int64)
    at = events.position[events.atom == atom]
    seen = np.diff(clean.before(edges))
    # A sliver of clean data would give a wild rate.
    seconds = np.where(seen > 0.2 * seen.max(), seen, np.nan) / timeline.sfreq
    counts = np.histogram(at[clean.holds(at)], edges)[0]
    return counts / seconds, _on_axis(timeline, edges)


def draw_course(events: Events, atom: int, axes: Axes) -> None:
    """Draw a stem for each of an atom's events, or their rate if there are many."""
    own = events.atom == atom
    if _too_many_ticks(events, np.array([atom])):
        rate, edges = _rate_over_time(events, atom)
        axes.stairs(60 * rate, edges, fill=True, color="0.3")
        axes.set_ylabel("Events/min")
    else:
        times = _on_axis(events.timeline, events.position[own])
        axes.vlines(times, 0, events.amplitude[own], color="k", linewidth=0.7)
        axes.set_ylabel("Amplitude\n(median event = 1)")
    _time_axis(events.timeline, axes)
    axes.set_ylim(0, None)
    axes.set_title(f"{own.sum()} events", fontsize=10)


def plot_activations(
    events: Events, picks: Ints, axes: Axes | None, show: bool
) -> Figure:
    """Draw a tick for each event, as tall as it is large, or else each atom's rate."""
    as_rates = _too_many_ticks(events, picks)
    axes = one_axes(axes, 10, 1.2 + (0.45 if as_rates else 0.22) * len(picks))
    for row, atom in enumerate(picks):
        own, colour = events.atom == atom, f"C{atom % 10}"
        if as_rates:
            rate, edges = _rate_over_time(events, atom)
            top, floor = np.nan_to_num(rate).max(), row + 0.45
            heights = floor - 0.9 * rate / (top or 1)
            axes.stairs(heights, edges, baseline=floor, fill=True, color=colour)
            text, beside = f"up to {rate_text(top)}", axes.get_yaxis_transform()
            axes.text(1.01, row, text, fontsize=8, va="center", transform=beside)
        else:
            half = np.minimum(0.2 * events.amplitude[own], 0.45)
            times = _on_axis(events.timeline, events.position[own])
            axes.vlines(times, row - half, row + half, color=colour, linewidth=0.8)
    _time_axis(events.timeline, axes)
    names = [as_text(short_name(events, atom)) for atom in picks]
    axes.set_yticks(range(len(picks)), names, fontsize=8)
    axes.set(ylim=(max(len(picks), 1) - 0.4, -0.6), ylabel="Atom")
    return finish(axes, show)


def plot_raster(
    trials: Trials, atom: int, activations: Events, axes: Axes | None, show: bool
) -> Figure:
    """Draw a dot for each event, with an area that follows its amplitude."""
    axes, own = one_axes(axes, 6, 4), trials.atom == atom
    area = 10 * np.minimum(trials.amplitude[own], 4)
    axes.axvline(0, color=RED, linewidth=0.8)
    axes.scatter(
        trials.times[trials.index[own]], trials.trial[own], area, "k", linewidths=0
    )
    axes.set(xlim=trials.times[[0, -1]], ylim=(trials.n_trials, -1))
    axes.set(xlabel="Time from stimulus (s)", ylabel="Trial")
    axes.set_title(as_text(long_name(activations, atom)))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    open_frame(axes)
    return finish(axes, show)
