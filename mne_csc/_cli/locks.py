"""How commands that run at the same time share a folder."""

from __future__ import annotations

import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

STATE = ".mne-csc"  # the hidden folder of locks, drafts and known digests


@contextmanager
def turn(folder: Path, job: str = "writing") -> Iterator[None]:
    """Wait until no other command is at this job, and keep them from it meanwhile."""
    (folder / STATE).mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / STATE / job, timeout=1)) as lock:
        while not _acquire(lock):
            pass
        yield


@contextmanager
def workspace(folder: Path, settings: str) -> Iterator[Path]:
    """Give a command a folder for its drafts, unless one with other settings runs.

    Those with the same may run side by side, as a cluster's jobs for each subject do.
    """
    own = folder / STATE / f"run-{settings}-{secrets.token_hex(4)}"
    with ExitStack() as stack:
        with turn(folder):
            for other in own.parent.glob("run-*"):
                if not _is_running(other):
                    shutil.rmtree(other, ignore_errors=True)
                elif not other.name.startswith(f"run-{settings}-"):
                    raise FileExistsError(
                        f"A command with other settings is writing to {folder}. Wait "
                        "for it, or pass another --out."
                    )
            stack.callback(shutil.rmtree, own, ignore_errors=True)
            own.mkdir()
            _acquire(stack.enter_context(closing(sqlite3.connect(own / "lock"))))
        yield own


def _is_running(workspace: Path) -> bool:
    try:
        with closing(sqlite3.connect(workspace / "lock", timeout=0)) as lock:
            return not _acquire(lock)
    except sqlite3.OperationalError:  # it has just ended
        return False


def _acquire(lock: sqlite3.Connection) -> bool:
    """Try to take a lock, which ends with its connection or with a killed process.

    SQLite has the only file lock in the standard library that works on every system.
    """
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        # Any other error is of a file system without locks, which must stay usable.
        return error.sqlite_errorcode != sqlite3.SQLITE_BUSY
    return True
