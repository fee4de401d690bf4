"""Refuse work that cannot fit in memory, before anything is allocated."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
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
    with suppress(OSError, ValueError):  # only Linux has control groups
        limits.extend(_cgroup_limits())
    return min(limit for limit in limits if limit > 0)


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits of this process's control group and of those above it.

    Containers and batch systems set them. SLURM limits the job, and runs the process in
    a group some levels below.
    """
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["memory.max"] = PurePosixPath(group)
        elif "memory" in controllers.split(","):
            groups["memory.limit_in_bytes"] = PurePosixPath(group)
    for name, root, folder in _memory_mounts():
        if name in groups and groups[name].is_relative_to(root):
            own = groups[name].relative_to(root)
            for level in (own, *own.parents):
                with suppress(OSError, ValueError):  # no limit, or the word "max"
                    yield int(Path(folder, level, name).read_text())


def _memory_mounts() -> Iterator[tuple[str, str, str]]:
    """Yield the limit's file name, top group and folder of each mount that has one."""
    for line in _lines("mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        root, folder = map(_unescaped, mount[3:5])
        if system[0] == "cgroup2":
            yield "memory.max", root, folder
        elif system[0] == "cgroup" and "memory" in system[-1].split(","):
            yield "memory.limit_in_bytes", root, folder


def _lines(name: str) -> list[str]:
    return os.fsdecode((_PROCESS / name).read_bytes()).splitlines()


def _unescaped(path: str) -> str:
    """Undo the octal codes in which the kernel writes spaces and backslashes."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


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
