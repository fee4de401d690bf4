"""Dipoles in three views of the head, which need no MRI."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from .._labels import Sphere, head_sphere
from .._places import Place, Places
from ..core._internal import Ints, unit
from .canvas import BLUE, RED, as_text, finish, new_figure, no_atoms
from .titles import heading

# The head axes that each view shows, and the labels of its left and right side.
_VIEWS = (("Top", [0, 1], "LR"), ("Back", [0, 2], "LR"), ("Side", [1, 2], "PA"))
_ARROW = 0.028  # m
_PER_ROW = 3  # atoms


def plot_places(found: Places, picks: Ints, axes: Any, show: bool) -> Figure:
    """Draw three views for each chosen atom."""
    if len(picks) == 0:
        return no_atoms(show, axes)
    if axes is None:
        axes = _new_views(len(picks))
    elif np.size(axes) != len(picks) * len(_VIEWS):
        raise ValueError(
            f"axes must hold three axes for each of {len(picks)} atoms, got "
            f"{np.size(axes)}."
        )
    for k, views in zip(picks, np.reshape(axes, (len(picks), -1)), strict=True):
        title = as_text(heading(found.model, k)) + "\n"
        draw_place(found.places[k], found.model.info, views, title)
    return finish(views[0], show)


def _new_views(n_atoms: int) -> Any:
    n_rows = -(-n_atoms // _PER_ROW)
    n_columns = -(-n_atoms // n_rows)
    figure = new_figure(4.5 * n_columns, 2.4 * n_rows)
    cells = np.ravel(np.array(figure.subfigures(n_rows, n_columns)))
    return [cell.subplots(1, len(_VIEWS)) for cell in cells[:n_atoms]]


def draw_place(
    place: Place, info: mne.Info, views: Sequence[Axes], title: str = ""
) -> None:
    """Draw each dipole's position, direction and radius, in head coordinates."""
    head = head_sphere(info)
    arrows = _ARROW * unit(place.moments)
    for axes, (name, plane, sides) in zip(views, _VIEWS, strict=True):
        _draw_head(head, plane, sides, axes)
        axes.set_xlabel(name, fontsize=8, labelpad=0)
        for i, colour in enumerate((RED, BLUE)[: len(place)]):
            position = place.positions[i, plane]
            if not place.fits:
                axes.plot(*position, "o", color="0.55", markerfacecolor="none")
                continue
            line = np.c_[position, position + arrows[i, plane]]
            axes.plot(*line, color=colour, marker="o", markevery=[0], markersize=4)
            if np.isfinite(radius := place.radii[i]):
                disc = Circle(tuple(position), radius, color=colour, alpha=0.25, lw=0)
                axes.add_patch(disc)
    views[1].set_title(title + _caption(place), fontsize=10)


def _draw_head(head: Sphere, plane: list[int], sides: str, axes: Axes) -> None:
    middle, radius = head.centre[plane], head.radius
    axes.add_patch(Circle(tuple(middle), radius, facecolor="0.96", edgecolor="k"))
    if 1 in plane:
        nose = np.array([[-0.13, 0.99], [0, 1.15], [0.13, 0.99]])
        nose = middle + radius * (nose if plane[1] == 1 else nose[:, ::-1])
        axes.add_patch(Polygon(nose, closed=False, fill=False))
    for x, side in zip((0.12, 0.83), sides, strict=True):
        axes.text(x, 0.02, side, transform=axes.transAxes, fontsize=8)
    limits = middle[:, None] + 1.2 * radius * np.array([-1, 1])
    axes.set(xlim=limits[0], ylim=limits[1], aspect="equal", xticks=[], yticks=[])
    axes.set_frame_on(False)


def _caption(place: Place) -> str:
    if len(place) == 0:
        return "No events, and so no dipole"
    if not place.fits:
        return f"No dipole fits\nThe best in the brain explains {place.explained:.0%}"
    count = "One dipole" if len(place) == 1 else "Two dipoles"
    lines = [f"{count}, {place.explained:.0%} fit"]
    for (x, y, z), radius, amplitude in zip(
        1e3 * place.positions, 1e3 * place.radii, 1e9 * place.amplitudes, strict=True
    ):
        within = f" ± {np.ceil(radius):.0f}" if np.isfinite(radius) else ""
        lines.append(f"({x:z.0f}, {y:z.0f}, {z:z.0f}){within} mm, {amplitude:.0f} nAm")
    return "\n".join(lines)
