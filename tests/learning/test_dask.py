import gc
import os
import signal
import time
from functools import reduce
from operator import add

import mne
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker
from numpy.testing import assert_array_equal

from mne_csc._cluster.parts import ClusterParts
from mne_csc._cluster.store import Store
from mne_csc.core._internal import Parts

from ..planted import as_epochs, assert_recovered, fit, planted_raw

OPTIONS = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",  # any free port, as clusters run side by side
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
}


def two_workers():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **OPTIONS) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


client = pytest.fixture(two_workers, scope="module", name="client")
# Dask gives up on a worker that is killed while it restarts, so none is killed twice.
doomed = pytest.fixture(two_workers, name="doomed")


def stored(dask_worker):
    """Return a worker's process, and the type of each value that it holds."""
    stores = [s for s in dask_worker.data.values() if isinstance(s, Store)]
    rows = [row for store in stores for row in store.rows.values()]
    return os.getpid(), [type(value).__name__ for row in rows for value in row]


def eventually(condition, n_tries=50):
    """Dask passes on releases in batches, a moment later."""
    for _ in range(n_tries):
        if condition():
            return True
        time.sleep(0.2)
    return False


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


def test_a_killed_worker_changes_nothing(doomed):
    raws, lost = [planted_raw(seed) for seed in range(4)], {}

    def kill(progress):
        if progress.iteration == 3:
            lost.update([min(doomed.run(stored).values())])
            os.kill(*lost, signal.SIGKILL)

    options = {"max_iter": 6, "tol": 0}
    atoms = fit(raws, client=doomed, callback=kill, **options)
    ((victim, held),) = lost.items()
    assert {"Recording", "Signals", "Code"} <= set(held)
    assert victim not in doomed.run(os.getpid).values()
    assert_array_equal(atoms.get_data(), fit(raws, **options).get_data())


@pytest.mark.parametrize("stage", ["loading", "mapping", "adding"])
def test_a_worker_may_die_in_the_middle_of_a_sum(doomed, tmp_path, stage):
    fuse = tmp_path / "fuse"
    fuse.touch()

    def die_once(now, value):
        if now == stage and value == 5 and fuse.exists():
            fuse.unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        return value

    class Term(list):
        def __add__(self, other):
            return Term([*self, die_once("adding", *other)])

    parts = ClusterParts(range(7), doomed).map(lambda i: die_once("loading", i))
    assert parts.sum(abs) == 21
    assert parts.sum(lambda i: Term([die_once("mapping", i)])) == list(range(7))
    assert not fuse.exists()


@pytest.mark.parametrize(("n_workers", "n_threads"), [(1, 1), (3, 1), (2, 2), (2, 8)])
def test_sums_keep_the_order_of_one_process(n_workers, n_threads):
    rng = np.random.default_rng(0)
    terms, scales = rng.normal(size=(11, 50)), 10 ** rng.uniform(-8, 8, 11)
    expected = reduce(add, terms * scales[:, None])
    assert not np.array_equal(expected, reduce(add, (terms * scales[:, None])[::-1]))
    size = {"n_workers": n_workers, "threads_per_worker": n_threads}
    with (
        LocalCluster(processes=False, protocol="tcp", **size, **OPTIONS) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        parts = ClusterParts(terms, client)
        assert_array_equal(parts.sum(np.multiply, Parts(scales)), expected)
        doubled = parts.map(np.add, parts)
        assert_array_equal(list(doubled.gather(np.subtract, parts)), terms)
        homes = set(parts.gather(lambda _: get_worker().address))
        assert len(homes) == n_workers


def test_one_total_travels_between_two_workers(client):
    def total(dask_worker):
        return sum(entry["total"] for entry in dask_worker.transfer_incoming_log)

    parts, before = ClusterParts(range(40), client), sum(client.run(total).values())
    assert parts.sum(lambda i: np.full(10**5, float(i)))[0] == 780
    assert sum(client.run(total).values()) - before == pytest.approx(8e5, rel=0.1)


def test_past_iterations_are_forgotten(client):
    def n_tasks():
        return len(client.cluster.scheduler.tasks)

    with pytest.raises(ZeroDivisionError):
        ClusterParts(range(10), client).sum(lambda i: 1 / i)
    # A traceback holds the parts in its frames until it is collected.
    assert eventually(lambda: gc.collect() >= 0 and n_tasks() == 0, 20)
    parts = ClusterParts(range(10), client)
    for i in range(1, 20):
        parts = parts.map(add, 1)
        assert parts.sum(abs) == 45 + 10 * i
    assert eventually(lambda: n_tasks() == 2)
    assert [held for _, held in client.run(stored).values()] == [["int"] * 5] * 2
    del parts
    assert eventually(lambda: n_tasks() == 0)


def test_preloaded_data_stays_out_of_the_graph(client):
    # Dask warns of a graph above 10 MB, and warnings are errors here.
    parts = ClusterParts([np.ones(2 * 10**6), np.ones(2 * 10**6)], client)
    assert parts.sum(np.sum) == 4e6


def test_a_workers_warning_of_flat_lines_reaches_the_caller(client):
    raw = planted_raw()
    raw.apply_function(lambda x: x * (raw.times < 50), picks="all")
    with pytest.warns(UserWarning, match="flat"):
        fit([raw, planted_raw(seed=1)], client=client)


@pytest.mark.parametrize("name", ["a-epo.fif", "a-epo.fif.gz"])
def test_lazy_epochs_from_a_file_go_to_the_workers(client, tmp_path, name):
    as_epochs(planted_raw()).save(tmp_path / name)
    epochs = mne.read_epochs(tmp_path / name, preload=False)[1:]
    assert_array_equal(fit(epochs, client=client).get_data(), fit(epochs).get_data())
    assert not epochs.preload


def test_an_adaptive_cluster_is_asked_for_its_first_worker():
    options = {"processes": False, "protocol": "tcp", **OPTIONS}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert ClusterParts([-1, -2], client).sum(abs) == 3
