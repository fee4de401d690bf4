"""Time the solver beside alphacsc and sporco. Arguments name the workloads.

The figure is the time to reach 99.9% of the peer's final decrease of the objective,
from the same data, start and penalty. Both sides get one thread and are timed by their
CPU time. Run nothing else meanwhile.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np

from . import ours
from .peers import peer_trace
from .workloads import WORKLOADS

# The seconds that a peer may run. Its decrease by then sets the target.
BUDGETS = dict.fromkeys(WORKLOADS, 1800) | dict.fromkeys(
    ("low-penalty", "full-rank", "long-atoms"), 300
)
# A subject takes alphacsc minutes, so the others run only when they are named.
DEFAULT = ["eegbci-1", "eegbci-3", *(n for n in WORKLOADS if "eegbci" not in n)]


def compare(name: str) -> None:
    """Print a row for each peer of this workload."""
    problem = WORKLOADS[name]()
    ours.seconds_per_iteration(problem, 1)  # compiles
    for peer in ["alphacsc", "sporco"] if name == "uni" else ["alphacsc"]:
        trace, empty = peer_trace(peer, problem, BUDGETS[name]), problem.empty_objective
        target = empty - 0.999 * (empty - trace.objective.min())
        theirs = trace.time_to(target)
        seconds = np.median([ours.time_to(problem, target) for _ in range(5)])
        cells = f"{theirs:.0f} s | {seconds:.3f} s | {theirs / seconds:,.0f}"
        print(f"| {name} | {peer} | {cells} |", flush=True)


def compare_memory() -> None:
    """Print the peak memory of a process that holds the meg problem and fits it."""
    problem = WORKLOADS["meg"]()
    with tempfile.TemporaryDirectory() as folder:
        problem.save(path := Path(folder) / "problem.npz")
        (peak,) = ours.in_new_process("ours", "fit_saved_problem", path)
    theirs = peer_trace("alphacsc", problem, BUDGETS["meg"]).peak_mb
    print(f"\nPeak memory on meg: {peak:.0f} MB, against {theirs:.0f} MB for alphacsc.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", help=", ".join(WORKLOADS))
    names = parser.parse_args().workloads or DEFAULT
    if unknown := set(names) - set(WORKLOADS):
        parser.error(f"{sorted(unknown)} are not among {list(WORKLOADS)}")
    print("| Workload | Peer | Peer's time | Ours | Ratio |\n|---|---|--:|--:|--:|")
    for workload in names:
        compare(workload)
    if "meg" in names:
        compare_memory()
