"""What all figures share."""

from __future__ import annotations

from math import ceil
from typing import Any, cast

import matplotlib.pyplot as plt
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
_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def display_unit(ch_type: str) -> tuple[str, float]:
    """Return the unit of a channel type and the factor from SI."""
    return _UNITS.get(ch_type, ("AU", 1.0))


def rounded(value: float) -> str:
    """Write about three digits, without an exponent where that is short."""
    return f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"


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


def open_frame(axes: Axes) -> None:
    """Drop the top and right spines."""
    axes.spines[["top", "right"]].set_visible(False)


def finish(axes: Any, show: bool) -> Figure:
    """Show the figure of these axes, if asked to and if there is a screen."""
    if show and plt.get_backend().lower() not in _FILE_BACKENDS:
        plt.show()
    return cast(Figure, axes.figure)
