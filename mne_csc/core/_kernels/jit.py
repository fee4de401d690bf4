"""How the kernels are compiled, and the notice that they are.

The first fit waits for the compiler, whose time grows with each signature and with
each level of calls: a kernel optimises all that it calls once more. A constant passed
from one kernel to another makes a signature of its own, and so does a strided array.
What runs once for a call, such as padding and sorting, is best left to NumPy. So are
allocations, as each type of array that a kernel makes is compiled too, and a kernel
that makes none need not count references. So many have a plain function before them.
"""

from __future__ import annotations

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic, register_jitable

from .cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Sums may be reordered, which vectorising needs. Infinities keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"contract", "reassoc", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

# A child of MNE's logger, whose level and handlers it takes.
_logger = logging.getLogger("mne.csc")


def kernel(function: _Function, allocates: bool = False) -> _Function:
    """Compile on first use, and cache on disk if any cache folder is writable."""
    compiled: Any = numba.njit(_nrt=allocates, **_OPTIONS)(function)
    # This is what cache=True does, which has no option for another kind of cache.
    with suppress(RuntimeError):  # no folder is writable
        compiled._cache = KernelCache(function)  # noqa: SLF001
    return cast(_Function, compiled)


def subroutine(function: _Function, allocates: bool = False) -> _Function:
    """Compile for kernels to call, with no cache. Python runs it as it is written."""
    return cast(_Function, register_jitable(_nrt=allocates, **_OPTIONS)(function))


def allocating_kernel(function: _Function) -> _Function:
    """Compile a `kernel` that makes or returns arrays."""
    return kernel(function, allocates=True)


def allocating_subroutine(function: _Function) -> _Function:
    """Compile a `subroutine` that makes or returns arrays."""
    return subroutine(function, allocates=True)


@intrinsic
def keep_small(_: Any) -> Any:
    """Keep LLVM from unrolling and vectorising the caller, which halves its work.

    That suits loops that are scalar by nature, and those that only place tiles.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("optsize")

    return numba.types.void(), emit


def _is_ours(compilation: Any) -> bool:
    return str(compilation.data["dispatcher"].py_func.__module__).startswith("mne_csc.")


class _Notice(event.Listener):
    """Say once that kernels are being compiled. Loading from the cache is no event.

    numba compiles under one lock, so threads come here one at a time.
    """

    given = False

    def on_start(self, compilation: Any) -> None:
        if (
            _is_ours(compilation)
            and not self.given
            and _logger.isEnabledFor(logging.INFO)
        ):
            self.given = True
            _logger.info(
                "Compiling mne-csc for this machine. This takes some 10 seconds "
                "and happens once."
            )

    def on_end(self, compilation: Any) -> None:
        """Say nothing more."""


class _GarbagePause(event.Listener):
    """Collect garbage between kernels only. The compiler's sets off many full scans."""

    paused_for: Any = None

    def on_start(self, compilation: Any) -> None:
        if _is_ours(compilation) and gc.isenabled():
            self.paused_for = compilation.data
            gc.disable()

    def on_end(self, compilation: Any) -> None:
        if compilation.data is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _Notice())
event.register("numba:compile", _GarbagePause())
