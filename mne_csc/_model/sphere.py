"""The fields of current dipoles in a homogeneous sphere, in closed form.

They are coarse, but a whole grid takes milliseconds, where MNE's forward model takes
seconds. Lengths are in head radii from the centre, and the fields have no unit.
"""

from __future__ import annotations

import numpy as np

from ..core._internal import Floats


def potentials(electrodes: Floats, sources: Floats) -> Floats:
    """Return the potentials on the surface, shape (n_sources, n_electrodes, 3)."""
    surface = electrodes / _length(electrodes)
    apart = surface - sources[:, None]
    distance = _length(apart)
    along = np.sum(surface * apart, axis=-1, keepdims=True)
    boundary = (surface * distance + apart) / (distance * (distance + along))
    return 2 * apart / distance**3 + boundary


def fluxes(coils: Floats, normals: Floats, sources: Floats) -> Floats:
    """Return the field through each coil (Sarvas 1987), (n_sources, n_coils, 3)."""
    apart = coils - sources[:, None]
    a, r = _length(apart), _length(coils)
    along = np.sum(apart * coils, axis=-1, keepdims=True) / a
    f = a * (r * a + a * along)
    gradient = (a**2 / r + along + 2 * a + 2 * r) * coils
    gradient -= (a + 2 * r + along) * sources[:, None]
    slope = np.sum(gradient * normals, axis=-1, keepdims=True)
    return np.cross(sources[:, None], f * normals - slope * coils) / f**2


def _length(vectors: Floats) -> Floats:
    return np.linalg.norm(vectors, axis=-1, keepdims=True)
