"""Where the experiments' figures go."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"

plt.rcParams.update(
    {
        "axes.spines.right": False,
        "axes.spines.top": False,
        "figure.constrained_layout.use": True,
        "font.size": 9,
        "legend.frameon": False,
    }
)


def save_figures(*makers: Callable[[], Figure]) -> None:
    """Make the figures named on the command line, or all, and save each by its name."""
    plt.switch_backend("agg")
    mne.set_log_level("error")
    for make in makers:
        if make.__name__ in sys.argv[1:] or not sys.argv[1:]:
            make().savefig(IMAGES / f"{make.__name__.replace('_', '-')}.png", dpi=100)
