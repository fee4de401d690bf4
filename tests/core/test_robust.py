import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import levy_stable

from cases import trials
from mne_csc import core
from mne_csc.core._api import solver_class
from mne_csc.core._encode import no_code
from mne_csc.core._robust import reweigh
from mne_csc.core._signals import as_signals
from mne_csc.core._stable import expected_precision, tabulated_weights
from mne_csc.core.published import _lbfgs
from mne_csc.core.published._metropolis import sampled_precision

from . import oracles
from .arrays import planted_segments, random_dictionary

RESIDUALS = np.array([0.3, 1.0, 2.0, 4.0, 10.0])


def test_weights_equal_the_closed_form_of_cauchy_noise():
    level = np.geomspace(1, 1e9, 50)
    assert_allclose(expected_precision(RESIDUALS**2, 1), 1 / (RESIDUALS**2 + 0.5), 2e-3)
    assert_allclose(tabulated_weights(level, 1.0), 1.5 / (level + 0.5), 2e-3)


@pytest.mark.parametrize("alpha", [0.6, 1.2, 1.9])
def test_weights_equal_the_score_of_the_stable_density(alpha):
    up, down = (
        levy_stable.logpdf(RESIDUALS + h, alpha, 0, scale=0.5**0.5)
        for h in (0.01, -0.01)
    )
    expected = -(up - down) / 0.02 / (2 * RESIDUALS)
    assert_allclose(expected_precision(RESIDUALS**2, alpha), expected, 5e-3)


def test_sampled_weights_agree_with_the_table():
    chains = np.repeat(RESIDUALS**2, 300)
    sampled = sampled_precision(chains, 1.2, np.random.default_rng(0), 1000, 300)
    expected = expected_precision(RESIDUALS**2, 1.2)
    assert_allclose(sampled.reshape(5, -1).mean(axis=1), expected, 0.03)


@pytest.mark.parametrize("solver", ["working-set", "lgcd", "lbfgs"])
def test_every_weighted_z_step_reaches_the_optimum_of_a_dense_solver(solver):
    rng = np.random.default_rng(0)
    dictionary = random_dictionary(rng, 2, 2, 6)
    X = planted_segments(rng, dictionary, [70], density=0.08, noise=0.1)
    signals, weights = as_signals(X, 2, 6), rng.uniform(0.2, 1, 70)
    code = no_code(signals, dictionary)
    if solver == "lbfgs":
        code, _ = _lbfgs.encode(signals, code, dictionary, 0.1, 1e-6, 1, weights)
    else:
        for _ in range(100):
            target = reweigh(signals, code, dictionary, weights)
            code, _ = solver_class(solver).encode(target, code, dictionary, 0.1, 1e-6)
    expected = oracles.dense_code(X[0], dictionary.to_array(), 0.1, weights)
    assert_allclose(code.to_dense()[0], expected, atol=2e-4)


def corrupted_trials(artifact, n_channels):
    X, patterns, hit = trials.corrupted_trials(artifact, n_channels)
    return X, core.Rank1(patterns, trials.triangle_and_square()), hit


def blurred(truth, rank1=True):
    other = random_dictionary(np.random.default_rng(1), 2, truth.n_channels, 64)
    start = core.Rank1(truth.u + 0.5 * other.u, truth.v + other.v)
    return start if rank1 else core.FullRank(start.to_array())


def waveforms(dictionary):
    return np.linalg.svd(dictionary.to_array())[2][:, 0]


@pytest.mark.parametrize(("n_channels", "rank1"), [(1, True), (4, True), (4, False)])
def test_stable_noise_recovers_what_gaussian_noise_loses(n_channels, rank1):
    X, truth, hit = corrupted_trials("huge", n_channels)
    gaussian, stable = (
        core.learn(X, blurred(truth, rank1), 0.05, alpha=alpha, max_iter=60, tol=0)
        for alpha in (2, 1.2)
    )
    losses = [
        core.recovery_loss(waveforms(fit.dictionary), truth.v, ignore_shifts=True)
        for fit in (gaussian, stable)
    ]
    assert losses[0] > 1
    assert losses[1] < 0.05
    assert gaussian.weights is None
    assert np.mean(np.array(stable.weights)[hit]) < 0.02
    assert np.median(np.array(stable.weights)[~hit]) > 0.8


@pytest.mark.parametrize(
    "options", [{"solver": "lgcd"}, {"solver": "lbfgs"}, {"e_step": "metropolis"}]
)
def test_published_algorithms_resist_artifacts_too(options):
    X, truth, _ = corrupted_trials("trials", 2)
    fit = core.learn(
        X[:30], blurred(truth), 0.05, alpha=1.2, max_iter=10, tol=0, rng=0, **options
    )
    assert core.recovery_loss(fit.dictionary.v, truth.v, ignore_shifts=True) < 0.05


def test_encoding_with_stable_noise_ignores_artifacts():
    X, truth, hit = corrupted_trials("huge", 2)
    gaussian, stable = (
        core.encode(X, truth, 0.05, alpha=alpha).to_dense().sum(axis=(1, 2))
        for alpha in (2, 1.2)
    )
    bad = hit.any(axis=1)
    assert stable[bad].sum() < 0.01 * gaussian[bad].sum()
    assert_allclose(stable[~bad], gaussian[~bad], atol=0.1)


def test_recovery_loss_follows_its_definition():
    rng = np.random.default_rng(0)
    truth = oracles.unit(np.pad(rng.normal(size=(2, 20)), [(0, 0), (5, 5)]))
    noisy = oracles.unit(truth + 0.05 * rng.normal(size=truth.shape))
    expected = np.sum((noisy - truth) ** 2)
    assert core.recovery_loss(-3 * noisy[::-1], truth) == pytest.approx(expected)
    shifted = np.roll(truth, 4, axis=1)
    assert core.recovery_loss(shifted, truth) > 1
    assert core.recovery_loss(shifted, truth, ignore_shifts=True) < 1e-12
    assert core.recovery_loss(truth[:1], truth) == pytest.approx(2)
