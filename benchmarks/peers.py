"""Traces of the peers, run in their own environment and cached outside git."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cases.problem import Problem

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "build" / "bench"
PEER_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
ONE_THREAD = dict.fromkeys(
    (f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")), "1"
)


@dataclass(frozen=True)
class Trace:
    """The objective after each iteration, and the CPU seconds to get there."""

    times: np.ndarray
    objective: np.ndarray
    peak_mb: float = np.nan

    def time_to(self, target: float) -> float:
        """Return when the objective first reached the target, or infinity."""
        reached = np.flatnonzero(self.objective <= target)
        return float(self.times[reached[0]]) if len(reached) else np.inf


def run_in_peer_environment(script: str, *arguments: object) -> None:
    """Run a module beside alphacsc and sporco, on one thread."""
    if not PEER_PYTHON.exists():
        raise SystemExit("The peers are not installed. Run make .venv-peers/ready.")
    command = [str(part) for part in (PEER_PYTHON, "-m", script, *arguments)]
    subprocess.run(command, check=True, cwd=ROOT, env=os.environ | ONE_THREAD)


def peer_trace(peer: str, problem: Problem, budget: float = 1800) -> Trace:
    """Return a peer's trace, running it for up to `budget` seconds if not cached."""
    path = CACHE / f"{peer}-{problem.fingerprint}-{budget:g}s.json"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder) / "problem.npz"
            problem.save(saved)
            run_in_peer_environment("benchmarks.run_peer", peer, saved, path, budget)
    trace = json.loads(path.read_text())
    return Trace(
        np.array(trace["times"]), np.array(trace["objective"]), trace["peak_mb"]
    )


def weighted_peer(trials: np.ndarray, seed: int) -> tuple[np.ndarray, float]:
    """Return the waveforms and seconds of alphacsc's alpha-stable fit, cached."""
    path = CACHE / f"weighted-{np.abs(trials).mean():.6f}-{seed}.npz"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            saved = Path(folder) / "trials.npy"
            np.save(saved, trials)
            run_in_peer_environment("benchmarks.run_weighted_peer", saved, path, seed)
    with np.load(path) as result:
        return result["waveforms"], float(result["seconds"])
