"""Pickle values that hold an open file, as lazy Epochs do."""

from __future__ import annotations

import gzip
import io
import pickle
from pathlib import Path
from typing import Any

import cloudpickle  # type: ignore[import-untyped]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, io.BufferedReader | gzip.GzipFile):
            opener = gzip.open if isinstance(value, gzip.GzipFile) else open
            return opener, (Path(value.name).absolute(), "rb")
        return super().reducer_override(value)


class Parcel:
    """A value that arrives on a worker with its files opened again, by their paths."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getstate__(self) -> bytes:
        buffer = io.BytesIO()
        _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(self.value)
        return buffer.getvalue()

    def __setstate__(self, state: bytes) -> None:
        self.value = pickle.loads(state)
