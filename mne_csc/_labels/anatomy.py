"""What a pattern says of its source: how focal it is, how dipolar, and from where."""

from __future__ import annotations

from dataclasses import dataclass, replace

import mne
import numpy as np

from ..core._internal import Floats, Ints, unit
from .head import head_sphere
from .sphere import lead_fields, placed_sensors, removed_directions

# Among fewer sensors, a dipole fits almost any pattern, and a source in the brain can
# reach only one of them.
MIN_SENSORS = 16
# Lengths are in head radii from the centre: to the right, to the front, and up.
_STEP = 0.1
_OUTERMOST = 0.92  # nearer the surface, the grid would meet the electrodes
_LOWEST = -0.7  # under the base of the skull
_EYES = np.array([[-0.33, 0.7, -0.4], [0.33, 0.7, -0.4]])
_FEWEST, _NEAR = 3, 0.8  # electrodes that show a blink, if one is so near an eye
_LATERAL = 0.2  # nearer the midline, two dipoles act as one source of any shape
# A mirrored pair has more freedom than one dipole. It is tried only where one leaves
# this share of the power, and must then leave less than half as much.
_POOR_FIT = 0.2


@dataclass(frozen=True)
class Origin:
    """The evidence of one pattern. What the sensors cannot tell is NaN.

    The source is the dipole, or mirrored pair of dipoles, that fits the pattern best.
    """

    ch_type: str  # of the channels that show the atom best
    single: float = np.nan  # the share of the power that is on one channel
    dipolarity: float = np.nan  # the share that the source explains
    ocular: float = np.nan  # the share that a dipole in each eye explains
    eccentricity: float = np.nan  # the source's distance from the centre
    height: float = np.nan  # its height over the centre
    from_eyes: float = np.nan  # its distance from the line between the eyes
    # Among electrodes that are too few for a dipole:
    blink_field: float = np.nan  # the cosine with a blink's field, which is positive
    size: float = np.nan  # the largest difference in the pattern, or from the reference


def trace_origins(patterns: Floats, info: mne.Info, type_scale: Floats) -> list[Origin]:
    """Judge each pattern on the type of channel that shows it best.

    One type needs no weighting against another, and the fault of an electrode leaves
    only noise on the MEG.
    """
    kinds = np.array(info.get_channel_types()[: patterns.shape[1]])
    groups = [np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds)]
    # Sums, so that one EOG lead does not outweigh the scalp for a frontal rhythm.
    power = [np.sum((patterns / type_scale)[:, rows] ** 2, axis=1) for rows in groups]
    best = np.argmax(power, axis=0)
    origins: dict[int, Origin] = {}
    for group in np.unique(best):
        atoms, rows = np.flatnonzero(best == group), groups[group]
        found = _on_one_type(patterns[atoms][:, rows], info, rows, str(kinds[rows[0]]))
        origins.update(zip(atoms.tolist(), found, strict=True))
    return [origins[k] for k in range(len(patterns))]


def _on_one_type(
    patterns: Floats, info: mne.Info, rows: Ints, ch_type: str
) -> list[Origin]:
    if ch_type == "eeg" and len(rows) < MIN_SENSORS and sees_blinks(info, rows):
        return _among_few(patterns, info, rows)
    if ch_type not in ("eeg", "mag", "grad") or len(rows) < MIN_SENSORS:
        return [Origin(ch_type)] * len(patterns)
    if ch_type == "eeg":  # the reference shifts all channels alike
        patterns = patterns - np.median(patterns, axis=1, keepdims=True)
    single = np.max(unit(patterns) ** 2, axis=1)
    placed = placed_sensors(info, rows, ch_type)
    origins = [Origin(ch_type)] * len(patterns)
    if len(placed) >= MIN_SENSORS:
        origins = _scan(patterns[:, placed], info, rows[placed], ch_type)
    return [replace(o, single=s) for o, s in zip(origins, single, strict=True)]


def sees_blinks(info: mne.Info, rows: Ints) -> bool:
    """Tell whether some electrodes can show that a field comes from the eyes."""
    placed = rows[placed_sensors(info, rows, "eeg")] if len(rows) else rows
    return len(placed) >= _FEWEST and bool(_from_eyes(info, placed).min() <= _NEAR)


def _from_eyes(info: mne.Info, rows: Ints) -> Floats:
    """Return the distance of each electrode from each eye."""
    places = np.array([info["chs"][row]["loc"][:3] for row in rows])
    places = unit(places - head_sphere(info).centre)
    return np.asarray(np.linalg.norm(places[:, None] - _EYES, axis=2))


def _among_few(patterns: Floats, info: mne.Info, rows: Ints) -> list[Origin]:
    """Compare with a field that falls off from the eyes, under any reference."""
    placed = placed_sensors(info, rows, "eeg")
    field = np.sum(_from_eyes(info, rows[placed]) ** -2.0, axis=1)
    both = np.vstack([field, patterns[:, placed]])
    centred = unit(both - both.mean(axis=1, keepdims=True))
    cosines = np.maximum(centred[1:] @ centred[0], unit(both)[1:] @ unit(both)[0])
    sizes = np.ptp(np.pad(patterns, [(0, 0), (0, 1)]), axis=1)
    return [
        Origin("eeg", blink_field=c, size=s)
        for c, s in zip(cosines, sizes, strict=True)
    ]


def _scan(patterns: Floats, info: mne.Info, rows: Ints, ch_type: str) -> list[Origin]:
    """Fit the eyes, a dipole at each point of a grid, and each mirrored pair."""
    lost = removed_directions(info, rows, ch_type)
    patterns = unit(patterns - patterns @ lost @ lost.T)

    def fields_at(sources: Floats) -> Floats:
        fields = lead_fields(info, rows, ch_type, sources)
        return fields - lost @ (lost.T @ fields)

    ocular = _explained(patterns, np.hstack(list(fields_at(_EYES)))[None])[0]
    right = _half_grid()
    left, lateral = right * [-1, 1, 1], right[:, 0] > _LATERAL
    halves = fields_at(right), fields_at(left)
    alone = _explained(patterns, np.concatenate(halves))
    paired = _explained(patterns, np.concatenate(halves, axis=2)[lateral])
    misfit = 1 - alone.max(axis=0)
    paired *= (misfit > _POOR_FIT) & (1 - paired < misfit / 2)
    fits = np.vstack([alone, paired])
    sources = np.vstack([right, left, right[lateral]])[fits.argmax(axis=0)]
    return [
        Origin(
            ch_type,
            dipolarity=fits[:, k].max(),
            ocular=ocular[k],
            eccentricity=float(np.linalg.norm(source)),
            height=source[2],
            from_eyes=float(np.linalg.norm(source - np.clip(source, *_EYES))),
        )
        for k, source in enumerate(sources)
    ]


def _half_grid() -> Floats:
    """Return points that fill the right half of the head."""
    axis = np.arange(-1 + _STEP / 2, 1, _STEP)
    points = np.stack(np.meshgrid(axis[axis > 0], axis, axis), axis=-1).reshape(-1, 3)
    inside = np.linalg.norm(points, axis=1) <= _OUTERMOST
    return points[inside & (points[:, 2] >= _LOWEST)]


def _explained(patterns: Floats, fields: Floats) -> Floats:
    """Return the share of each unit pattern that each source's fields can make."""
    gram, overlap = fields.swapaxes(1, 2) @ fields, patterns @ fields
    # A radial dipole has no magnetic field, so the matrix may be singular.
    ridge = 1e-8 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-300
    inverse = np.linalg.inv(gram + ridge * np.eye(gram.shape[1]))
    return np.asarray(np.sum(overlap @ inverse * overlap, axis=-1))
