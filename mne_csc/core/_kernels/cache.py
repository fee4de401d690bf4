"""A cache of compiled kernels that is never out of date, and never stops a fit.

numba stamps its own with the kernel's file alone, though a kernel holds the code of all
that it calls, and pip leaves that cache behind on an upgrade.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_logger = logging.getLogger("mne.csc")


@cache
def _sources_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


class _SealedFiles(IndexDataCacheFile):
    """Each file says what it holds, and has a checksum.

    numba writes the index first, so after a failed write that names an older file.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((_sources_digest(), key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (sealed := super().load(key)) is None:
            return None
        checksum, content = sealed
        if checksum != hashlib.sha256(content).digest():
            return None
        digest, own_key, data = pickle.loads(content)
        return data if (digest, own_key) == (_sources_digest(), key) else None


class KernelCache(FunctionCache):
    """Whatever goes wrong with the files costs only the time to compile."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFiles(
            self.cache_path, self._impl.filename_base, _sources_digest()
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel, or None."""
        try:
            return super().load_overload(sig, target_context)
        except Exception as error:  # unpickling damaged bytes can raise anything
            _logger.debug("Could not read %r: %r", self, error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store the compiled kernel, if that can be done."""
        try:
            super().save_overload(sig, data)
        except Exception as error:  # it reads the index too
            _logger.debug("Could not write %r: %r", self, error)
