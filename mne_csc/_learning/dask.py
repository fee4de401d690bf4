"""Parts that live on the workers of a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from ..core._internal import Parts, single_threaded_blas

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class _Task:
    """A call whose constant arguments Dask does not look into."""

    def __init__(self, function: Callable[..., Any], constants: dict[int, Any]) -> None:
        self.function, self.constants = function, constants

    def __call__(self, *remote: Any) -> Any:
        args = list(remote)
        for index, constant in self.constants.items():
            args.insert(index, constant)
        with single_threaded_blas():
            return self.function(*args)


class ClusterParts(Parts[_Item]):
    """Futures in place of values.

    Every task is a pure function of earlier ones. When a worker dies, Dask recomputes
    what it held from the recordings on, and arrives at the same numbers.
    """

    def __init__(self, values: Iterable[Any], client: Any) -> None:
        super().__init__(values)
        if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
            raise TypeError(
                f"client must be a distributed.Client, got {type(client).__name__}."
            )
        self.client = client

    def map(self, function: Callable[..., _Result], *args: Any) -> Parts[_Result]:
        """Submit the function for each part, to the worker that keeps that part."""
        from distributed import Future

        futures = []
        for arguments in self._arguments(args):
            constants = {
                i: a for i, a in enumerate(arguments) if not isinstance(a, Future)
            }
            remote = [a for a in arguments if isinstance(a, Future)]
            futures.append(
                self.client.submit(_Task(function, constants), *remote, pure=False)
            )
        return ClusterParts(futures, self.client)

    def gather(self, function: Callable[..., _Result], *args: Any) -> Iterator[_Result]:
        """Submit the function for each part, and fetch the results one by one."""
        futures = self.map(function, *args).values[::-1]
        while futures:
            yield futures.pop().result()
