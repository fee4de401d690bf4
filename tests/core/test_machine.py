"""What the core reads of the machine: its memory, its vectors and its integers."""

import os
import subprocess
import sys

import numpy as np
import pytest

from mne_csc import core
from mne_csc.core import Code, _memory
from mne_csc.core._code import keep_atoms
from mne_csc.simulation import simulate_recording

JOB = "slurm/uid_1/job_7"
V1, V2 = "memory.limit_in_bytes", "memory.max"
# The lines of /proc/self/cgroup, the mount's top group and type, and the limits.
SYSTEMS = {
    "SLURM on version 2": (
        f"0::/{JOB}/step_0/task_0",
        ("/", "cgroup2 cgroup2 rw"),
        {f"{JOB}/{V2}": 1000, f"{JOB}/step_0/{V2}": "max", f"slurm/{V2}": 9000},
    ),
    "SLURM on version 1": (
        f"5:cpu,cpuacct:/other\n4:memory:/{JOB}/step_0\n0::/",
        ("/", "cgroup cgroup rw,memory"),
        {f"{JOB}/{V1}": 1000, f"{JOB}/step_0/{V1}": 2**63 - 4096, f"other/{V1}": 10},
    ),
    "a container with its own namespace": (
        "0::/",
        ("/", "cgroup2 cgroup rw"),
        {V2: 1000, f"sibling/{V2}": 10},
    ),
    "a container that mounts only its own group": (
        "4:memory:/docker/abc",
        ("/docker/abc", "cgroup cgroup rw,memory"),
        {V1: 1000},
    ),
}


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX paths")
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_limit_above_the_process_counts(system, tmp_path, monkeypatch):
    groups, (root, kind), limits = SYSTEMS[system]
    mount = tmp_path / "control groups"
    for name, limit in limits.items():
        (mount / name).parent.mkdir(parents=True, exist_ok=True)
        (mount / name).write_text(f"{limit}\n")
    escaped = str(mount).replace(" ", r"\040")
    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(
        "22 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw\n"
        f"30 22 0:26 {root} {escaped} rw,nosuid shared:4 - {kind}\n"
    )
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    assert _memory.usable_memory() == 1000


def test_a_system_without_control_groups_has_its_own_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    assert _memory.usable_memory() > 1e8


@pytest.mark.parametrize(("features", "width"), [("", 8), ("+avx2,+avx512f", 16)])
def test_the_vector_width_follows_numbas_target(features, width):
    target = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    script = "from mne_csc.core._kernels.simd import NATIVE; print(NATIVE)"
    command = [sys.executable, "-c", script]
    assert int(subprocess.check_output(command, env=os.environ | target)) == width


def test_a_code_has_64_bit_indices_whatever_it_is_made_of():
    position, atom, bounds = np.array([[3, 9], [0, 1], [0, 20]], np.int32)
    code = Code(position, atom, np.ones(2), bounds, 2, 4)
    kept = keep_atoms(code, np.array([1], np.int32), np.array([2], np.int32), 1)
    assert (kept.position.tolist(), kept.atom.tolist()) == ([7], [0])
    for each in (code, kept):
        assert each.position.dtype == each.atom.dtype == each.bounds.dtype == np.int64


@pytest.mark.parametrize(
    "options", [{"n_jobs": 10**6}, {"max_iter": 10**10, "tol": 0}], ids=str
)
def test_absurd_counts_are_refused(options):
    atoms = core.FullRank(np.ones((1, 1, 4)))
    with pytest.raises(ValueError, match="must be at most"):
        core.learn(np.ones((1, 1, 50)), atoms, 0.1, **options)


@pytest.mark.parametrize("name", ["duration", "sfreq"])
@pytest.mark.parametrize("value", [1e9, np.inf])
def test_absurd_simulations_are_refused(name, value):
    with pytest.raises(ValueError, match="must be at most"):
        simulate_recording(**{name: value})
