"""Figures, HTML tables and the report. Importing this imports Matplotlib."""

from .atoms import plot_atoms, plot_grid
from .events import plot_activations, plot_raster
from .fit import plot_convergence, plot_reconstruction, plot_weights
from .properties import plot_properties
from .report import add_section
from .tables import as_html

__all__ = [
    "add_section",
    "as_html",
    "plot_activations",
    "plot_atoms",
    "plot_convergence",
    "plot_grid",
    "plot_properties",
    "plot_raster",
    "plot_reconstruction",
    "plot_weights",
]
