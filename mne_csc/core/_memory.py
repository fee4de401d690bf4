"""Refuse work that cannot fit in memory, before anything is allocated."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = ("memory.max", "memory/memory.limit_in_bytes")
# The Gram table, Psi and Phi each exist a few times over during an iteration.
_TABLE_COPIES = 6


def usable_memory() -> float:
    """Return the machine's memory, or this process's limit if that is lower."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limit for limit in limits if limit > 0)


def table_bytes(n_atoms: float, n_channels: int, n_times_atom: int) -> float:
    """Estimate the solver's memory apart from the data."""
    return 4.0 * _TABLE_COPIES * n_atoms * n_times_atom * (2 * n_atoms + n_channels)


def require_memory(n_bytes: float, purpose: str, remedy: str) -> None:
    """Raise MemoryError if this much cannot be had."""
    if n_bytes > (usable := usable_memory()):
        raise MemoryError(
            f"About {n_bytes / 1e9:,.1f} GB would be needed for {purpose}, but there "
            f"are {usable / 1e9:,.1f} GB. {remedy}"
        )
