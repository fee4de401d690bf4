"""How well a fit went: reconstruction, convergence and weights."""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._description import pieces
from .._logging import listed
from .._model import Model, encode_recording
from .._recording import Instance, Recording, Span
from ..core._internal import Floats, Ints, check_positive, quoted
from .canvas import RED, as_text, display_unit, finish, one_axes, open_frame, rounded

_N_CHANNELS = 6
_CONTEXT = 6  # atom lengths encoded on either side of the stretch


def plot_reconstruction(
    atoms: Model,
    inst: Instance,
    picks: Sequence[str] | str | None,
    include: Ints,
    stretch: tuple[float, float],
    axes: Axes | None,
    show: bool,
) -> Figure:
    """Stack some channels, each on its own scale, with the reconstruction on top."""
    channels, recording = _channels(atoms, picks, include), atoms.open(inst)
    sfreq, total = inst.info["sfreq"], recording.n_epochs * recording.n_times
    first = round(check_positive("start", stretch[0], or_zero=True) * sfreq)
    last = min(first + round(check_positive("duration", stretch[1]) * sfreq), total)
    data, model = _traces(atoms, recording, channels, include, range(first, last))

    axes = one_axes(axes, 10, 1.2 + 0.7 * len(channels))
    times, labels = inst.times[0] + np.arange(first, last) / sfreq, []
    for row, channel in enumerate(channels):
        size = np.nanmax(np.abs(data[row])) or 1.0
        for trace, colour, name in ((data, "0.6", "Data"), (model, RED, "Atoms")):
            label = None if row else name
            axes.plot(
                times, 0.55 * trace[row] / size - row, c=colour, lw=0.8, label=label
            )
        unit, factor = display_unit(atoms.info.get_channel_types()[channel])
        labels.append(
            f"{as_text(atoms.ch_names[channel])}\n±{rounded(size * factor)} {unit}"
        )
    axes.set_yticks(-np.arange(len(channels)), labels, fontsize=8)
    axes.set(xlim=(times[0], times[-1] + 1 / sfreq), xlabel="Time (s)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    open_frame(axes)
    return finish(axes, show)


def _channels(
    atoms: Model, picks: Sequence[str] | str | None, include: Ints
) -> list[int]:
    if picks is None:
        strongest = atoms.peak_channels[include if len(include) else slice(None)]
        channels = strongest.tolist() or range(len(atoms.ch_names))
        return list(dict.fromkeys(channels))[:_N_CHANNELS]
    return named_channels(atoms, picks)


def named_channels(atoms: Model, picks: Sequence[str] | str) -> list[int]:
    """Return the indices of some fitted channels."""
    names = [picks] if isinstance(picks, str) else list(picks)
    if not names or not set(names) <= set(atoms.ch_names):
        raise ValueError(
            f"picks must be fitted channels ({listed(atoms.ch_names)}), got "
            f"{quoted(picks)}."
        )
    return [atoms.ch_names.index(name) for name in names]


def _traces(
    atoms: Model, recording: Recording, channels: list[int], include: Ints, shown: range
) -> tuple[Floats, Floats]:
    """Read and encode only the spans near the stretch. Gaps are NaN."""
    context, near = _CONTEXT * recording.n_times_atom, copy.copy(recording)
    near.spans = []
    for epoch, start, stop in recording.spans:
        low, high = (at - epoch * recording.n_times for at in (shown.start, shown.stop))
        if max(start, low) < min(stop, high):
            near.spans.append(
                Span(epoch, max(start, low - context), min(stop, high + context))
            )
    if not near.spans:
        raise ValueError("There is no clean data in this stretch. Change start.")
    data, model, covered = np.zeros((3, len(channels), len(shown)))

    def add(target: Floats, epoch: int, start: int, values: np.ndarray) -> None:
        first = epoch * recording.n_times + start - shown.start
        index = first + np.arange(values.shape[1])
        inside = (index >= 0) & (index < len(shown))
        target[:, index[inside]] += values[:, inside]

    for span in near.spans:
        add(data, span.epoch, span.start, near.read([span]).data.T[channels])
        add(covered, span.epoch, span.start, np.ones((1, span.n_times)))
    shapes = atoms.data[:, channels]
    for atom, amplitude, span, lags in pieces(encode_recording(atoms, near), include):
        add(model, span.epoch, span.start, amplitude * shapes[atom, :, lags])
    return np.where(covered, data, np.nan), np.where(covered, model, np.nan)


def plot_convergence(objective: Floats, axes: Axes | None, show: bool) -> Figure:
    """Plot how far each iteration was from the best one."""
    if len(objective) == 0:
        raise ValueError("These atoms were not learned, so they have no iterations.")
    axes = one_axes(axes, 6, 3.2)
    excess = 100 * (objective / objective.min() - 1)
    axes.plot(np.arange(1, len(excess) + 1), excess, "k.-", linewidth=1)
    axes.set(xlabel="Iteration", ylabel="Objective above its lowest (%)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    open_frame(axes)
    return finish(axes, show)


def plot_weights(
    weights: Floats, times: Floats, axes: Axes | None, show: bool
) -> Figure:
    """Draw a line for a Raw and an image for Epochs."""
    axes = one_axes(axes, 10, 2.2 * weights.ndim)
    if weights.ndim == 1:
        axes.plot(times, weights, color="k", linewidth=0.6)
        axes.set(xlim=times[[0, -1]], ylim=(-0.03, 1.03), ylabel="Weight")
        open_frame(axes)
    else:
        extent = (times[0], times[-1], len(weights) - 0.5, -0.5)
        image = axes.imshow(
            weights, "magma", aspect="auto", vmin=0, vmax=1, extent=extent
        )
        axes.figure.colorbar(image, ax=axes, label="Weight")
        axes.set_ylabel("Epoch")
    axes.set_xlabel("Time (s)")
    return finish(axes, show)
