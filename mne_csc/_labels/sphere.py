"""The fields of current dipoles in a homogeneous sphere, in closed form.

They are coarse, but a whole grid takes milliseconds, where MNE's forward model takes
seconds. Sources are placed in head radii from the centre, and the fields have no unit.
"""

from __future__ import annotations

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.linalg import orth

from ..core._internal import Floats, Ints, unit
from .head import head_sphere

_PLANAR_BASELINE, _AXIAL_BASELINE = 0.0168, 0.05  # m
# Axial gradiometers, which MNE gives the type of magnetometers.
_AXIAL = (
    FIFF.FIFFV_COIL_CTF_GRAD,
    FIFF.FIFFV_COIL_KIT_GRAD,
    FIFF.FIFFV_COIL_MAGNES_GRAD,
    FIFF.FIFFV_COIL_BABY_GRAD,
)


def placed_sensors(info: mne.Info, rows: Ints, ch_type: str) -> Ints:
    """Return which of these channels have a known place on the head."""
    loc = np.array([info["chs"][row]["loc"] for row in rows])
    if ch_type == "eeg":
        loc = loc[:, :3]
    on_head = ch_type == "eeg" or info["dev_head_t"] is not None
    return np.flatnonzero(
        np.isfinite(loc).all(axis=1) & loc[:, :3].any(axis=1) & on_head
    )


def lead_fields(info: mne.Info, rows: Ints, ch_type: str, sources: Floats) -> Floats:
    """Return the fields of three dipoles at each source, (n_sources, len(rows), 3)."""
    loc = np.array([info["chs"][row]["loc"] for row in rows])
    head = head_sphere(info)
    centre, radius = head.centre, head.radius
    if ch_type == "eeg":
        return _potentials(loc[:, :3] - centre, sources)
    to_head = info["dev_head_t"]
    coils = (mne.transforms.apply_trans(to_head, loc[:, :3]) - centre) / radius
    across, normals = (loc[:, i : i + 3] @ to_head["trans"][:3, :3].T for i in (3, 9))

    def at(offset: Floats | float) -> Floats:
        return _fluxes(coils + offset / radius, normals, sources)

    if ch_type == "grad":
        return at(_PLANAR_BASELINE / 2 * across) - at(-_PLANAR_BASELINE / 2 * across)
    axial = np.isin([info["chs"][row]["coil_type"] & 0xFFFF for row in rows], _AXIAL)
    if axial.any():
        return at(0.0) - axial[:, None] * at(_AXIAL_BASELINE * normals)
    return at(0.0)


def removed_directions(info: mne.Info, rows: Ints, ch_type: str) -> Floats:
    """Return a basis of what referencing, projectors and compensation do to a field."""
    names = [info.ch_names[row] for row in rows]
    projectors = [each["data"] for each in info["projs"] if each["active"]]
    grade = info.compensation_grade
    compensators = [each["data"] for each in info["comps"] if each["kind"] == grade]
    changes = [(each["col_names"], np.atleast_2d(each["data"])) for each in projectors]
    changes += [(each["row_names"], each["data"].T) for each in compensators]
    vectors = [np.full(len(rows), float(ch_type == "eeg"))]
    for channels, matrix in changes:
        for vector in matrix:
            weights = dict(zip(channels, vector, strict=True))
            vectors.append(np.array([weights.get(name, 0.0) for name in names]))
    return np.asarray(orth(unit(np.array(vectors)).T, 1e-4))


def _potentials(electrodes: Floats, sources: Floats) -> Floats:
    """Return the potentials on the surface, shape (n_sources, n_electrodes, 3)."""
    surface = electrodes / _length(electrodes)
    apart = surface - sources[:, None]
    distance = _length(apart)
    along = np.sum(surface * apart, axis=-1, keepdims=True)
    boundary = (surface * distance + apart) / (distance * (distance + along))
    return 2 * apart / distance**3 + boundary


def _fluxes(coils: Floats, normals: Floats, sources: Floats) -> Floats:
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
