"""A dipole in three views of the head, which need no MRI."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon

from .._labels import head_sphere

# The head axes that each view shows, and the labels of its left and right side.
_VIEWS = (("Top", 0, 1, "LR"), ("Back", 0, 2, "LR"), ("Side", 1, 2, "PA"))
_ARROW = 28.0  # mm


def draw_dipole(
    dipoles: mne.Dipole, row: int, info: mne.Info, views: Sequence[Axes]
) -> None:
    """Draw one row's position and direction, in head coordinates."""
    head = head_sphere(info)
    centre, radius = 1e3 * head.centre, 1e3 * head.radius
    position, direction = 1e3 * dipoles.pos[row], dipoles.ori[row]
    for axes, (name, across, up, sides) in zip(views, _VIEWS, strict=True):
        plane = [across, up]
        middle = centre[plane]
        axes.add_patch(Circle(tuple(middle), radius, facecolor="0.96", edgecolor="k"))
        if 1 in plane:
            nose = np.array([[-0.13, 0.99], [0, 1.15], [0.13, 0.99]])
            nose = middle + radius * (nose if up == 1 else nose[:, ::-1])
            axes.add_patch(Polygon(nose, closed=False, fill=False))
        arrow = np.c_[position[plane], position[plane] + _ARROW * direction[plane]]
        axes.plot(*arrow, color="#b2182b", marker="o", markevery=[0], linewidth=2)
        for x, side in zip((0.12, 0.83), sides, strict=True):
            axes.text(x, 0.02, side, transform=axes.transAxes, fontsize=8)
        limits = middle[:, None] + 1.2 * radius * np.array([-1, 1])
        axes.set(xlim=limits[0], ylim=limits[1], aspect="equal", xticks=[], yticks=[])
        axes.set_frame_on(False)
        axes.set_xlabel(name, fontsize=8, labelpad=0)
    x, y, z = position
    views[1].set_title(
        f"Dipole at ({x:.0f}, {y:.0f}, {z:.0f}) mm\n"
        f"{1e9 * dipoles.amplitude[row]:.0f} nAm, {dipoles.gof[row]:.0f}% fit",
        fontsize=10,
    )
