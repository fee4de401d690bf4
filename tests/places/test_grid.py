import numpy as np
from numpy.testing import assert_allclose

from mne_csc._places.grid import make_grid

from .heads import MOMENTS, SINGLE, field_of


def test_fields_and_slopes_between_the_nodes_are_those_of_mne(head):
    info = head.raw.info
    grid = make_grid(info, info.ch_names, head.sphere, None)
    local = MOMENTS[0] @ grid.at(SINGLE[0])
    local -= local.mean(axis=1, keepdims=True)
    field = field_of(SINGLE, info, head.sphere)
    assert_allclose(local[0], field, atol=1e-3 * field.max())
    for slope, step in zip(local[1:], 5e-4 * np.eye(3), strict=True):
        ahead, behind = (field_of(SINGLE + s, info, head.sphere) for s in (step, -step))
        assert_allclose(slope, (ahead - behind) / 1e-3, atol=0.02 * np.abs(slope).max())


def test_a_position_is_kept_in_the_brain(head):
    grid = make_grid(head.raw.info, head.raw.ch_names, head.sphere, None)
    assert_allclose(grid.inside(SINGLE[0]), SINGLE[0])
    for outside in 0.1 * np.random.default_rng(0).normal(size=(20, 3)) + 0.2:
        distance = np.linalg.norm(grid.inside(outside) - head.sphere["r0"])
        assert abs(distance - 0.9 * head.sphere.radius) < 0.003
