"""Messages and progress bars, at MNE's log level."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeAlias

import mne

Verbose: TypeAlias = bool | str | int | None

logger = logging.getLogger("mne.csc")

# MNE's log level is global: two threads that set and restore it could leave it changed.
_LEVEL_LOCK = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """Call MNE, one thread at a time, without messages about our own bookkeeping."""
    with _LEVEL_LOCK, mne.use_log_level("error"):
        yield


@contextmanager
def overheard() -> Iterator[list[str]]:
    """Have MNE read data without messages. The list then holds its warnings."""
    said: list[str] = []
    with (
        _LEVEL_LOCK,
        mne.use_log_level("warning"),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", RuntimeWarning)
        yield said
    said.extend(str(each.message) for each in caught)


def log_level(verbose: Verbose) -> AbstractContextManager[Any]:
    """Apply a caller's `verbose`."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)


def progress_bar(description: str) -> Any:
    """Return a tqdm counter that shows only at level INFO or below."""
    from tqdm import tqdm

    hidden = not logger.isEnabledFor(logging.INFO)
    return tqdm(desc=description, unit=" iterations", disable=hidden, leave=False)


def listed(names: list[str], limit: int = 8) -> str:
    """Name some channels in a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
