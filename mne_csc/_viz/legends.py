"""Name the lines of a figure that MNE has drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .canvas import as_text, finish

_STYLES = ("-", "--", ":", "-.")
_N_COLOURS = 10  # in Matplotlib's cycle
_PER_COLUMN = 12


def name_lines(figure: Figure, axes: Any, names: Sequence[str], show: bool) -> Figure:
    """Colour a butterfly plot's lines, one for each name, and add a legend."""
    target = figure.axes[0] if axes is None else np.ravel(axes)[0]
    # Rules have two points, and lines that the caller drew before have no picker.
    traces = [t for t in target.lines if np.size(t.get_xdata()) > 2 and t.get_picker()]
    lines = traces[len(traces) - len(names) :]
    if names and len(lines) == len(names):
        for i, line in enumerate(lines):
            style = _STYLES[i // _N_COLOURS % len(_STYLES)]
            line.set(color=f"C{i % _N_COLOURS}", linestyle=style, lw=1.2, alpha=1)
        target.legend(
            lines,
            [as_text(name) for name in names],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=-(-len(names) // _PER_COLUMN),
            fontsize=8,
            frameon=False,
        )
    return finish(target, show)
