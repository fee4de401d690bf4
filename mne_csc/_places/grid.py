"""The fields of dipoles anywhere in the brain, from one of MNE's forward solutions.

Each call of MNE's forward model sets up the sensors anew, which in a BEM takes seconds.
So it is called once, on a grid, and a cubic through the nearest nodes gives the rest.
"""

from __future__ import annotations

from itertools import product
from typing import Any

import mne
import numpy as np
from scipy.spatial import KDTree

from .._description import fit_sphere
from .._labels import head_sphere
from .._logging import quietly
from ..core._internal import Floats, Ints

_N_STEPS = 10  # from the middle of the brain to its surface: about 8 mm in an adult
_BRAIN = 0.9  # of the head's radius, as in MNE's layered sphere
_FROM_SKULL, _FROM_SENSORS = 0.003, 0.015  # m; a BEM is wrong right at its surfaces
_N_NEAR = 64  # nodes, for the 20 terms of a cubic
_POWERS = np.array(sorted(product(range(4), repeat=3), key=sum)[:20])[:, ::-1]
_N_NUDGES = 8  # towards the edge
_WIDTH = 0.7  # steps, of the Gaussian that weighs the near nodes


class Grid:
    """The fields of three dipoles of 1 Am, along x, y and z, at nodes in the brain."""

    def __init__(
        self, nodes: Floats, fields: Floats, step: float, coarse: Ints
    ) -> None:
        self.nodes = nodes  # (n_nodes, 3), in head coordinates
        self.fields = fields  # (n_nodes, 3, n_channels)
        self.step = step
        self.coarse = coarse  # the nodes that are two steps apart
        self._tree = KDTree(nodes)

    def at(self, position: Floats) -> Floats:
        """Return the fields and their slopes along x, y and z, (4, 3, n_channels)."""
        near, offsets, weights = self._near(position)
        powers = offsets[:, :, None] ** np.arange(4)
        terms = powers[:, np.arange(3), _POWERS].prod(axis=2)
        weighted = terms.T * weights
        mix = np.linalg.solve(weighted @ terms + 1e-9 * np.eye(len(_POWERS)), weighted)
        mix[1:4] /= self.step
        return np.tensordot(mix[:4], self.fields[near], 1)

    def inside(self, position: Floats) -> Floats:
        """Return a position, moved back to the edge of the brain if it is beyond it.

        At the edge, half of the nodes around a position are missing.
        """
        distance, nearest = self._tree.query(position)
        if distance > self.step:
            node = self.nodes[nearest]
            position = node + (position - node) * self.step / distance
        for _ in range(_N_NUDGES):
            _, offsets, weights = self._near(position)
            lack = 0.5 - weights.sum() / (2 * np.pi * _WIDTH**2) ** 1.5
            if lack < 0.01:
                break
            inwards = weights @ offsets / weights.sum()
            position = position + min(3 * lack, 1) * self.step * inwards
        return position

    def _near(self, position: Floats) -> tuple[Ints, Floats, Floats]:
        distances, near = self._tree.query(position, _N_NEAR)
        weights = np.exp(-((distances / self.step / _WIDTH) ** 2) / 2)
        return near, (self.nodes[near] - position) / self.step, weights


def read_conductor(info: mne.Info, bem: Any, trans: Any) -> Any:
    """Return the head model that a user means, if it can serve these channels."""
    if bem is None:
        return fit_sphere(info)
    if not isinstance(bem, mne.bem.ConductorModel):
        with quietly():
            bem = mne.read_bem_solution(bem)
    if not bem["is_sphere"] and trans is None:
        raise ValueError(
            "A BEM needs trans, the transform from head to MRI, but trans is None. "
            "Pass that of the coregistration, or 'fsaverage' with that template."
        )
    n_layers = len(bem["layers" if bem["is_sphere"] else "surfs"])
    if n_layers < 2 and len(mne.pick_types(info, eeg=True)):
        raise ValueError(
            "The atoms have EEG channels, but bem has no skull and scalp. Pass a BEM "
            "of three layers or a sphere with a head_radius, or fit the MEG alone."
        )
    return bem


def make_grid(info: mne.Info, names: list[str], bem: Any, trans: Any) -> Grid:
    """Fill a head model's brain. Channels that are not EEG or MEG get zeros."""
    info = info.copy()
    if info["dev_head_t"] is None:  # MNE 1.11 wants one for EEG too
        info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    centre, radius, reach = _extent(info, bem)
    step = radius / _N_STEPS
    n = int(reach / step) + 1
    index = np.array(list(product(range(-n, n), repeat=3)))
    index = index[np.linalg.norm(index + 0.5, axis=1) * step <= reach]
    nodes = centre + step * (index + 0.5)
    with quietly():
        normals = np.tile([0.0, 0, 1], (len(nodes), 1))
        space = mne.setup_volume_source_space(pos={"rr": nodes, "nn": normals})
        forward = mne.make_forward_solution(
            info,
            None if bem["is_sphere"] else trans,
            space,
            bem,
            mindist=0 if bem["is_sphere"] else 1e3 * _FROM_SKULL,
            on_inside="ignore" if bem["is_sphere"] else "raise",
        )
    index = index[forward["src"][0]["vertno"]]
    fields = np.zeros((len(index), 3, len(names)))
    columns = [names.index(name) for name in forward.ch_names]
    fields[:, :, columns] = forward["sol"]["data"].T.reshape(len(index), 3, -1)
    coarse = np.flatnonzero((index % 2 == 0).all(axis=1))
    return Grid(forward["source_rr"], fields, step, coarse)


def _extent(info: mne.Info, bem: Any) -> tuple[Floats, float, float]:
    """Return the brain's centre, and its mean and largest radius."""
    if not bem["is_sphere"]:
        skull = bem["surfs"][-1]["rr"]
        radii = np.linalg.norm(skull - skull.mean(axis=0), axis=1)
        return skull.mean(axis=0), radii.mean(), radii.max()
    layers = bem["layers"]
    radius = layers[0]["rad"] if layers else _BRAIN * head_sphere(info).radius
    if len(meg := mne.pick_types(info, meg=True, ref_meg=False)):
        coils = [info["chs"][i]["loc"][:3] for i in meg]
        offsets = mne.transforms.apply_trans(info["dev_head_t"], coils) - bem["r0"]
        radius = min(radius, np.linalg.norm(offsets, axis=1).min() - _FROM_SENSORS)
    return bem["r0"], radius, radius
