"""What a pattern says of its source: how focal it is, how dipolar, and from where."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np
from scipy.linalg import orth

from .._logging import quietly
from ..core._internal import Floats, Ints
from .sphere import fluxes, potentials

# With fewer sensors, a dipole's six parameters fit almost any pattern.
_MIN_SENSORS = 16
_MIN_TO_COMPARE = 4  # channels, among which one can stand alone
_ADULT_CENTRE, _ADULT_RADIUS = np.array([0.0, 0.0, 0.04]), 0.095  # m
# Lengths in head radii.
_STEP = 0.1
_OUTERMOST = 0.92  # nearer the surface, the grid would meet the electrodes
_LOWEST = -0.65  # the base of the skull
_EYES = np.array([[-0.33, 0.7, -0.4], [0.33, 0.7, -0.4]])
_HALF_BASELINE = 0.09  # of a planar gradiometer


@dataclass(frozen=True)
class Origin:
    """The evidence of one pattern. What the sensors cannot tell is NaN."""

    single: float = np.nan  # the share of the power that is on one channel
    dipolarity: float = np.nan  # the share that the best dipole explains
    ocular: float = np.nan  # the share that a dipole in each eye explains
    eccentricity: float = np.nan  # of the best dipole, in head radii
    from_eyes: float = np.nan  # its distance from the line between the eyes, likewise
    height: float = np.nan  # its height over the centre, likewise
    electric: bool = False  # whether EEG gave the evidence


def trace_origins(patterns: Floats, info: mne.Info, type_scale: Floats) -> list[Origin]:
    """Judge each pattern on the type of sensor that shows it best.

    One type needs no weighting against another, and a fault of an electrode leaves only
    noise on the MEG.
    """
    kinds = np.array(info.get_channel_types()[: patterns.shape[1]])
    groups = [np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds)]
    power = [np.mean((patterns / type_scale)[:, rows] ** 2, axis=1) for rows in groups]
    best = np.argmax(power, axis=0)
    origins: dict[int, Origin] = {}
    for group in np.unique(best):
        atoms, rows = np.flatnonzero(best == group), groups[group]
        found = _on_one_type(patterns[atoms][:, rows], info, rows, kinds[rows[0]])
        origins.update(zip(atoms.tolist(), found, strict=True))
    return [origins[k] for k in range(len(patterns))]


def _on_one_type(
    patterns: Floats, info: mne.Info, rows: Ints, kind: str
) -> list[Origin]:
    if kind not in ("eeg", "mag", "grad") or len(rows) < _MIN_TO_COMPARE:
        return [Origin()] * len(patterns)
    electric = bool(kind == "eeg")
    if electric:  # the reference shifts all channels alike
        patterns = patterns - np.median(patterns, axis=1, keepdims=True)
    single = np.max(_unit(patterns) ** 2, axis=1)
    loc = np.array([info["chs"][row]["loc"] for row in rows])
    known = loc[:, : 3 if electric else 12]
    placed = np.isfinite(known).all(axis=1) & loc[:, :3].any(axis=1)
    if placed.sum() < _MIN_SENSORS or not (electric or info["dev_head_t"]):
        return [Origin(share) for share in single]
    grid = _grid()
    fields = _lead_fields(info, loc[placed], kind, np.vstack([_EYES, grid]))
    lost = _removed(info, rows[placed], electric)
    fields -= lost @ (lost.T @ fields)
    seen = patterns[:, placed]
    seen = _unit(seen - seen @ lost @ lost.T)
    ocular = _explained(seen, np.hstack(list(fields[:2]))[None])[0]
    fits = _explained(seen, fields[2:])
    position = grid[fits.argmax(axis=0)]
    between = np.clip(position, *_EYES)
    measures = (
        *(single, fits.max(axis=0), ocular, np.linalg.norm(position, axis=1)),
        *(np.linalg.norm(position - between, axis=1), position[:, 2]),
    )
    return [Origin(*row, electric=electric) for row in zip(*measures, strict=True)]  # type: ignore[misc]


def _grid() -> Floats:
    axis = np.arange(-1 + _STEP / 2, 1, _STEP)
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    inside = np.linalg.norm(points, axis=1) <= _OUTERMOST
    return points[inside & (points[:, 2] >= _LOWEST)]


def _lead_fields(info: mne.Info, loc: Floats, kind: str, sources: Floats) -> Floats:
    """Return the sources' fields. An axial gradiometer counts as its nearer coil."""
    centre, radius = _head(info)
    if kind == "eeg":
        return potentials(loc[:, :3] - centre, sources)
    to_head = info["dev_head_t"]
    coils = (mne.transforms.apply_trans(to_head, loc[:, :3]) - centre) / radius
    across, normals = (loc[:, i : i + 3] @ to_head["trans"][:3, :3].T for i in (3, 9))
    if kind == "mag":
        return fluxes(coils, normals, sources)
    step = _HALF_BASELINE * across
    return fluxes(coils + step, normals, sources) - fluxes(
        coils - step, normals, sources
    )


def _head(info: mne.Info) -> tuple[Floats, float]:
    """Return the centre and the radius of the digitised head, or of a typical one."""
    try:
        with quietly():
            radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m")
    except (ValueError, RuntimeError):  # too few digitised points
        return _ADULT_CENTRE, _ADULT_RADIUS
    return centre, radius


def _removed(info: mne.Info, rows: Ints, electric: bool) -> Floats:
    """Return a basis of what the reference and the projectors take out of a field."""
    names = [info.ch_names[row] for row in rows]
    vectors = [np.full(len(rows), float(electric))]
    for projector in info["projs"]:
        for vector in projector["data"]["data"]:
            weights = dict(zip(projector["data"]["col_names"], vector, strict=True))
            vectors.append(np.array([weights.get(name, 0.0) for name in names]))
    return orth(np.transpose(vectors))


def _explained(patterns: Floats, fields: Floats) -> Floats:
    """Return the share of each unit pattern that each source's fields can make."""
    gram = fields.swapaxes(1, 2) @ fields
    overlap = patterns @ fields
    # A radial dipole has no magnetic field, so the matrix may be singular.
    return np.sum(overlap @ np.linalg.pinv(gram, 1e-8, True) * overlap, axis=-1)


def _unit(rows: Floats) -> Floats:
    norm = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(norm > 0, norm, 1)
