"""What all figures share."""

from __future__ import annotations

from math import ceil, floor, log10
from typing import Any, cast

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The unit in which MNE shows each type, and the factor from SI.
_UNITS = {
    **dict.fromkeys(("eeg", "eog", "ecg", "emg", "ecog", "dbs", "bio"), ("µV", 1e6)),
    **dict.fromkeys(("mag", "ref_meg"), ("fT", 1e15)),
    **dict.fromkeys(("hbo", "hbr"), ("µM", 1e6)),
    "grad": ("fT/cm", 1e13),
    "seeg": ("mV", 1e3),
    "csd": ("mV/m²", 1e3),
    "fnirs_cw_amplitude": ("V", 1.0),
}
RED, BLUE = "#b2182b", "#2166ac"
_SPARSE = 0.5  # events per second, below which a rate is given per minute
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def display_unit(ch_type: str) -> tuple[str, float]:
    """Return the unit of a channel type and the factor from SI."""
    return _UNITS.get(ch_type, ("AU", 1.0))


def fitting_unit(ch_type: str, largest: float) -> tuple[str, float]:
    """Return a unit and a factor with which values up to `largest` have short ticks.

    Matplotlib would print the power of ten above the axes, through the title.
    """
    unit, factor = display_unit(ch_type)
    if largest == 0 or 0.01 <= largest * factor < 1e4:
        return unit, factor
    power = 3 * floor(log10(largest * factor) / 3)
    return f"$10^{{{power}}}$ {unit}", factor / 10.0**power


def channel_unit(info: mne.Info, channel: int, largest: float) -> tuple[str, float]:
    """Return the label of an axis that shows one channel, and the factor from SI."""
    unit, factor = fitting_unit(mne.channel_type(info, channel), largest)
    return f"{as_text(info.ch_names[channel])} ({unit})", factor


def rounded(value: float) -> str:
    """Write about three digits, without an exponent where that is short."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"


def rate_text(rate: float) -> str:
    """Write events per second, or per minute if they are sparse."""
    return f"{60 * rate:.2g}/min" if rate < _SPARSE else f"{rate:.2f}/s"


def as_text(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics or control codes."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    """Make a figure of about this size in inches.

    Quarter inches are exact. MNE's report shears a figure that is 569.999 pixels wide.
    """
    size = ceil(4 * width) / 4, ceil(4 * height) / 4
    return plt.figure(figsize=size, layout="constrained")


def one_axes(axes: Axes | None, width: float, height: float) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    if axes is None:
        return new_figure(width, height).add_subplot()
    if not isinstance(axes, Axes):
        raise TypeError(f"axes must be one Matplotlib Axes, got {type(axes).__name__}.")
    return axes


def no_atoms(show: bool, axes: Any = None) -> Figure:
    """Say that there is nothing to draw, in the caller's first axes if there is one."""
    given = np.ravel([] if axes is None else axes)
    target = one_axes(given[0] if len(given) else None, 3, 1)
    target.text(0.5, 0.5, "No atoms", ha="center", transform=target.transAxes)
    target.set_axis_off()
    return finish(target, show)


def open_frame(axes: Axes) -> None:
    """Drop the top and right spines."""
    axes.spines[["top", "right"]].set_visible(False)


def phase_axis(axes: Axes) -> None:
    """Show two cycles along the x axis, with a crest at 0."""
    axes.set_xticks(np.pi * np.arange(-2, 3), ["$-2π$", "$-π$", "0", "$π$", "$2π$"])
    axes.set(xlim=(-2 * np.pi, 2 * np.pi), xlabel="Phase (rad)")


def finish(axes: Any, show: bool) -> Figure:
    """Show the figure of these axes, if asked to and if there is a screen."""
    if show and plt.get_backend().lower() not in _FILE_BACKENDS:
        plt.show()
    return cast(Figure, axes.figure.figure)  # the whole of it, if this is a subfigure
