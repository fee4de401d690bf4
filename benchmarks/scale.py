"""Long recordings and cohorts, all simulated. Arguments name the measures."""

from __future__ import annotations

import os
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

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


def dask() -> str:
    """Fit four subjects on two workers, count loopback traffic, then kill a worker."""
    options = {"n_atoms": 20, "duration": 1.0, "max_iter": 7, "tol": 0, "rng": 0}
    traffic = []

    def count(step: mne_csc.Progress) -> None:
        traffic.append(psutil.net_io_counters(pernic=True)["lo"].bytes_sent)

    def kill(step: mne_csc.Progress) -> None:
        if step.iteration == 3:
            os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)

    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2, threads_per_worker=1, dashboard_address=None, silence_logs=50
        ) as cluster,
        Client(cluster) as client,
    ):
        raws = [write_meg(Path(folder, f"{i}_raw.fif"), 120, 150, i) for i in range(4)]
        alone = learn(raws, **options)
        same = [
            np.array_equal(
                learn(raws, client=client, callback=callback, **options).get_data(),
                alone.get_data(),
            )
            for callback in (count, kill)
        ]
    each = np.median(np.diff(traffic)) / len(raws)
    return (
        f"identical to one process: {same[0]}, and with a worker killed: {same[1]}; "
        f"{each / 1e6:.1f} MB per subject and iteration for {len(alone)} atoms, so "
        f"{600 * each / 1e9:.1f} GB for 600 subjects"
    )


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
    for measure in (hour, duration, dask, clusters):
        if measure.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"{measure.__name__}: {measure()}", flush=True)
