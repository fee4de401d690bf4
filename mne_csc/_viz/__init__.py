"""Figures, HTML tables and the report. Importing this imports Matplotlib."""

from .atoms import plot_atoms, plot_grid
from .cleaning import overlay_channels, plot_overlay, plot_scores
from .correlograms import plot_correlograms
from .coupling import plot_coupling
from .events import plot_activations, plot_raster
from .fit import plot_convergence, plot_reconstruction, plot_weights
from .gallery import plot_events
from .legends import name_lines
from .places import plot_places
from .properties import plot_properties
from .removals import plot_removals
from .report import add_cleaning, add_section
from .shapes import plot_motifs, plot_shapes
from .sources import plot_sources
from .subjects import plot_members, plot_subjects
from .tables import as_html

__all__ = [
    "add_cleaning",
    "add_section",
    "as_html",
    "name_lines",
    "overlay_channels",
    "plot_activations",
    "plot_atoms",
    "plot_convergence",
    "plot_correlograms",
    "plot_coupling",
    "plot_events",
    "plot_grid",
    "plot_members",
    "plot_motifs",
    "plot_overlay",
    "plot_places",
    "plot_properties",
    "plot_raster",
    "plot_reconstruction",
    "plot_removals",
    "plot_scores",
    "plot_shapes",
    "plot_sources",
    "plot_subjects",
    "plot_weights",
]
