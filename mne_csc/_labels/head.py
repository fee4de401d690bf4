"""The sphere that stands for the head in labels, dipoles and maps."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF

from ..core._internal import Floats, unit

_FEWEST = 6  # points, of which a sphere's four numbers leave some to check it by
_RADII = 0.04, 0.125  # m: from a newborn to an adult in a cap
# In radii, how far a head's centre can lie from the usual one, which is above the ears.
_USUAL_CENTRE, _LEEWAY = np.array([0, 0, 0.35]), np.array([0.25, 0.4, 0.55])
_ROUGHEST = 0.08  # the median distance of the points from the sphere, in radii
_STRAY = 0.3  # the distance of a point that is not on the head, in radii
# How well the points' directions fix a sphere. A ring has 0, a cap that reaches 60
# degrees from its middle 0.11, and a half sphere 0.26.
_LEAST_SPREAD = 0.11


@dataclass(frozen=True, eq=False)
class Sphere:
    """A centre in head coordinates, and a radius, in m."""

    centre: Floats
    radius: float

    @classmethod
    def through(cls, points: Floats) -> Sphere:
        """Fit a sphere to some points, by linear least squares."""
        design = np.c_[2 * points, np.ones(len(points))]
        solution = np.linalg.lstsq(design, np.sum(points**2, axis=1), rcond=1e-6)[0]
        centre = solution[:3]
        return cls(centre, float(np.sqrt(solution[3] + centre @ centre)))

    def distances(self, points: Floats) -> Floats:
        """Return how far each point is from the surface, in radii."""
        lengths: Floats = np.linalg.norm(points - self.centre, axis=1)
        return np.abs(lengths / self.radius - 1)


_ADULT = Sphere(np.array([0.0, 0.0, 0.04]), 0.095)


def head_sphere(info: mne.Info) -> Sphere:
    """Fit the head's shape, or else the electrodes. If both are poor, take an adult."""
    for kind in (FIFF.FIFFV_POINT_EXTRA, FIFF.FIFFV_POINT_EEG):
        points = [
            point["r"]
            for point in info["dig"] or ()
            if point["kind"] == kind and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
        ]
        if sphere := _sphere_of_scalp(np.array(points, float).reshape(-1, 3)):
            return sphere
    return _ADULT


def _sphere_of_scalp(points: Floats) -> Sphere | None:
    """Return None unless the points show a head, and enough of it."""
    on_face = (points[:, 1] > 1e-6) & (points[:, 2] < -1e-6)
    # A slip of the stylus lies far off, and a point that was not measured is zero.
    near = np.linalg.norm(points - _ADULT.centre, axis=1) < 2 * _ADULT.radius
    points = np.unique(points[near & ~on_face & points.any(axis=1)], axis=0)
    if len(points) >= _FEWEST:
        points = points[Sphere.through(points).distances(points) < _STRAY]
    if len(points) < _FEWEST:
        return None
    sphere = Sphere.through(points)
    directions = np.c_[unit(points - sphere.centre), np.ones(len(points))]
    spread = np.linalg.norm(directions, -2) / np.sqrt(len(points))
    plausible = (
        _RADII[0] < sphere.radius < _RADII[1]
        and (np.abs(sphere.centre / sphere.radius - _USUAL_CENTRE) < _LEEWAY).all()
        and np.median(sphere.distances(points)) < _ROUGHEST
    )
    return sphere if plausible and spread >= _LEAST_SPREAD else None
