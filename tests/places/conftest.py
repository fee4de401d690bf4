import pytest

from mne_csc.simulation import simulate_recording

from .heads import PAIR, SINGLE, field_of, planted


@pytest.fixture(scope="package")
def head():
    """Two minutes of EEG background, and its sphere."""
    return simulate_recording(duration=120, sfreq=100, sources=(), noise=0.3, rng=0)


@pytest.fixture(scope="package")
def sources(head):
    """A recording and its atoms: one dipole, a pair, and two far electrodes."""
    fields = [field_of(each, head.raw.info, head.sphere) for each in (SINGLE, PAIR)]
    electrode = 0 * fields[0] - 2e-5 / 64
    electrode[[10, 50]] += 1e-5
    return planted(head.raw, [*fields, electrode])


@pytest.fixture(scope="package")
def locations(head, sources):
    raw, atoms = sources
    return atoms.localize(raw, head.sphere, rng=0)
