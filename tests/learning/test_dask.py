import os
import signal

import mne
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

from ..planted import assert_recovered, fit, planted_raw


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def raws(tmp_path_factory):
    paths = [tmp_path_factory.mktemp("cohort") / "raw.fif" for _ in range(4)]
    for seed, path in enumerate(paths):
        planted_raw(seed).save(path)
    return [mne.io.read_raw(path) for path in paths]


@pytest.mark.parametrize(
    "options",
    [{}, {"alpha": 1.2, "tol": 0.01}, {"batch_duration": 60, "tol": 0.01}],
    ids=str,
)
def test_workers_give_the_atoms_of_one_process(client, raws, options):
    atoms = fit(raws, client=client, **options)
    assert_recovered(atoms)
    assert_array_equal(atoms.get_data(), fit(raws, **options).get_data())


def test_only_workers_read_the_recordings(client, raws, monkeypatch):
    monkeypatch.setattr(mne.io.BaseRaw, "get_data", None)
    assert_recovered(fit(raws, client=client))


def test_a_workers_error_reaches_the_caller(client, raws):
    with pytest.raises(ValueError, match=r"Recording 0: duration=99 s"):
        fit(raws, duration=99, client=client)


def test_a_killed_worker_changes_nothing(client, raws):
    victim = next(iter(client.run(os.getpid).values()))

    def kill(progress):
        if progress.iteration == 3:
            os.kill(victim, signal.SIGKILL)

    options = {"max_iter": 6, "tol": 0}
    atoms = fit(raws, client=client, callback=kill, **options)
    assert victim not in client.run(os.getpid).values()
    assert_array_equal(atoms.get_data(), fit(raws, **options).get_data())
