"""The default sphere is the head's, however poor the digitised points are."""

import mne
import numpy as np
import pytest

from mne_csc._description import fit_sphere
from mne_csc._labels import head_sphere
from mne_csc._viz.topography import panels
from mne_csc.core._internal import unit

CENTRE, RADIUS = np.array([0.002, 0.01, 0.045]), 0.085
_RNG = np.random.default_rng(0)
_ALL = unit(_RNG.normal(size=(600, 3)))
UPPER = _ALL[_ALL[:, 2] > -0.2]
SCALP = CENTRE + RADIUS * UPPER + 0.002 * _RNG.normal(size=UPPER.shape)
POOR = {
    "face": [0, 0.04, 0.02] + 0.06 * _ALL[_ALL[:, 1] > 0.6],
    "forehead": SCALP[UPPER[:, 1] > 0.8],
    "ring": SCALP[np.abs(UPPER[:, 2]) < 0.05],
    "four points": SCALP[:4],
    "millimetres": 1e3 * SCALP,
    "cloud": CENTRE + 0.05 * _RNG.normal(size=(100, 3)),
}


def digitised(shape, electrodes):
    names = [f"E{i}" for i in range(len(electrodes))]
    places = dict(zip(names, electrodes, strict=True))
    montage = mne.channels.make_dig_montage(places, hsp=shape, coord_frame="head")
    with mne.use_log_level("error"):
        return mne.create_info(names, 100, "eeg").set_montage(montage)


@pytest.mark.parametrize("shape", POOR.values(), ids=POOR)
def test_electrodes_stand_in_for_a_poor_head_shape(shape):
    sphere = fit_sphere(digitised(shape, SCALP[-40:]))
    np.testing.assert_allclose(sphere["r0"], CENTRE, atol=0.003)
    assert sphere.radius == pytest.approx(RADIUS, abs=0.003)


def test_stray_points_do_not_move_a_good_head_shape():
    head = head_sphere(digitised(np.r_[SCALP, [[1, 0, 0], [0.15, 0, 0.1]]], SCALP[:2]))
    np.testing.assert_allclose(head.centre, CENTRE, atol=0.001)


def test_without_any_good_points_the_head_is_an_adults():
    assert head_sphere(digitised(POOR["face"], SCALP[:2])).radius == 0.095


@pytest.mark.parametrize("apart", [0, 0.001])
def test_triaxial_sensors_are_mapped_by_their_radial_axes(apart):
    info = mne.create_info(90, 100, "mag")
    for i, channel in enumerate(info["chs"]):
        normal = UPPER[np.argsort(UPPER[:, 0])[i // 3 * 11]]
        east = unit(np.cross([[0, 0, 1]], normal))[0]
        axes = np.roll([east, np.cross(normal, east), normal], i % 3 - 1, axis=0)
        channel["loc"][:] = np.r_[0.12 * normal + apart * axes[2], axes.ravel()]
    (panel,) = panels(info, 90)
    assert panel.info is not None
    np.testing.assert_array_equal(panel.picks, np.arange(1, 90, 3))
