"""Long recordings and cohorts, all simulated. Arguments name the measures."""

from __future__ import annotations

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import mne
import numpy as np
import psutil
from distributed import Client, LocalCluster

import mne_csc
from cases.quality import learn
from cases.recordings import read_eegbci
from cases.scores import likeness
from mne_csc.simulation import simulate_recording

from .ours import in_new_process, peak_mb, seconds_per_iteration
from .peers import CACHE
from .workloads import WORKLOADS

HOUR = CACHE / "hour_raw.fif"
SOURCES = ("mu", "alpha", "beta", "blink", "heartbeat", "evoked")
COHORT_FIT = {"n_atoms": 10, "duration": 1.0, "max_iter": 30, "tol": 0, "rng": 0}


def write_meg(path: Path, seconds: float, sfreq: float, seed: int) -> mne.io.BaseRaw:
    """Simulate 306 channels and return them as a lazy file."""
    raw = simulate_recording("meg", seconds, sfreq=sfreq, sources=SOURCES, rng=seed).raw
    raw.pick("meg").save(path)
    return mne.io.read_raw(path)


def run_on_the_hour(task: str) -> tuple[float, float]:
    """Return the peak memory and the seconds of "full", "batch" or "encode"."""
    raw, start = mne.io.read_raw(HOUR), time.perf_counter()
    if task == "encode":
        mne_csc.read_atoms(CACHE / "full.npz").encode(raw)
    else:
        atoms = learn(raw, batch_duration=120 if task == "batch" else None, rng=0)
        atoms.save(CACHE / f"{task}.npz", overwrite=True)
    return peak_mb(), time.perf_counter() - start


def hour() -> str:
    """Fit and encode an hour of 306 channels at 250 Hz from a lazy FIF."""
    if not HOUR.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            paths = (Path(folder, f"{seed}_raw.fif") for seed in range(6))
            parts = [write_meg(path, 600, 250, i) for i, path in enumerate(paths)]
            mne.concatenate_raws(parts).set_annotations(None).save(HOUR)
    raw = mne.io.read_raw(HOUR)
    lines = [f"{4e-6 * raw.n_times * len(raw.ch_names):.0f} MB of float32"]
    for task in ("full", "batch", "encode"):
        peak, seconds = in_new_process("scale", "run_on_the_hour", task)
        lines.append(f"{task}: {peak:.0f} MB in {seconds:.0f} s")
    full, batch = (
        mne_csc.read_atoms(CACHE / f"{task}.npz").score(raw)
        for task in ("full", "batch")
    )
    lines.append(
        f"the batch fit explains {batch / full:.1%} of the full fit's {full:.3f}"
    )
    return "\n  ".join(lines)


def duration() -> str:
    """Compare an iteration on ten times the data, as one segment."""
    meg = WORKLOADS["meg"]()
    X = np.hstack(meg.X, dtype=np.float32)[None]
    short, long = (replace(meg, X=np.tile(X, copies)) for copies in (1, 10))
    ratios = [
        seconds_per_iteration(long, 10) / seconds_per_iteration(short, 10)
        for _ in range(3)
    ]
    return f"{np.median(ratios):.1f} times the time per iteration"


def cohort() -> str:
    """Fit 10 and then 100 tiny subjects on two workers, and weigh what that takes."""
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        raws = [write_tiny(Path(folder, f"{i}_raw.fif"), i) for i in range(100)]
        for n_subjects in (10, 100):
            lines.append(f"{n_subjects} subjects: {_weigh_fit(raws[:n_subjects])}")
    return "\n  ".join(lines)


def write_tiny(path: Path, seed: int) -> mne.io.BaseRaw:
    """Simulate 20 s of EEG. What travels does not depend on the duration."""
    simulate_recording(duration=20, rng=seed).raw.pick("eeg").save(path)
    return mne.io.read_raw(path)


def _weigh_fit(raws: list[mne.io.BaseRaw]) -> str:
    """Count each iteration's loopback traffic, and follow the scheduler's memory."""
    sent, tasks, memory = [], [], []

    def note(step: mne_csc.Progress) -> None:
        sent.append(psutil.net_io_counters(pernic=True)["lo"].bytes_sent)
        tasks.append(client.run_on_scheduler(_count_tasks))
        memory.append(scheduler.memory_info().rss / 1e6)

    with _cluster() as client:
        scheduler = psutil.Process(client.run_on_scheduler(os.getpid))
        atoms = learn(raws, client=client, callback=note, **COHORT_FIT)
    same = np.array_equal(atoms.get_data(), learn(raws, **COHORT_FIT).get_data())
    return (
        f"{np.median(np.diff(sent)) / 1e6:.2f} MB per iteration for atoms of shape "
        f"{atoms.get_data().shape}; the scheduler holds {tasks[0]} tasks in "
        f"{memory[0]:.0f} MB after the first iteration, and {tasks[-1]} in "
        f"{memory[-1]:.0f} MB after {len(tasks)}; identical to one process: {same}"
    )


@contextmanager
def _cluster() -> Iterator[Client]:
    """Start two workers, and a scheduler in a process of its own to measure it by."""
    addresses, done = (context := get_context("spawn")).Queue(), context.Event()
    host = context.Process(target=_host_cluster, args=(addresses, done))
    host.start()
    try:
        with Client(addresses.get(timeout=120)) as client:
            yield client
    finally:
        done.set()
        host.join()


def _host_cluster(addresses: Any, done: Any) -> None:
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        addresses.put(cluster.scheduler_address)
        done.wait()


def _count_tasks(dask_scheduler: Any) -> int:
    return len(dask_scheduler.tasks)


def clusters() -> str:
    """Cluster ten simulated subjects' atoms, and those of three real ones."""
    truths = [simulate_recording(duration=120, rng=seed) for seed in range(10)]
    dictionaries = [learn(truth.raw, 6, 1.0, rng=0) for truth in truths]
    found, lines = mne_csc.cluster_atoms(dictionaries), []
    for name, source in truths[0].sources.items():
        labels = [
            own[likeness(atoms, source.pattern, source.waveform).argmax()]
            for atoms, own in zip(dictionaries, found.labels, strict=True)
        ]
        counts = np.bincount(labels)
        lines.append(f"{name}: {counts.max()} of 10 in cluster {counts.argmax()}")
    raws = [read_eegbci(subject, (3,), l_freq=1)[0] for subject in (1, 3, 4)]
    dictionaries = [learn(raw, 10, 1.0, rng=0) for raw in raws]
    pairs = zip(dictionaries, raws, strict=True)
    blinks = [min(atoms.find_bads_eog(raw, "Fpz")[0]) for atoms, raw in pairs]
    real = zip(mne_csc.cluster_atoms(dictionaries).labels, blinks, strict=True)
    lines.append(f"EEGBCI blinks in clusters {[int(own[k]) for own, k in real]}")
    return "\n  ".join(lines)


if __name__ == "__main__":
    mne.set_log_level("error")
    for measure in (hour, duration, cohort, clusters):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"{measure.__name__}: {measure()}", flush=True)
