"""Versioned .npz files: written atomically, and read without trusting them."""

from __future__ import annotations

import io
import json
import math
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._version import __version__
from ..core._internal import require_memory

Source = str | PathLike[str] | bytes  # a file, or what `as_bytes` gave

FORMAT_VERSION = 4
# JSON has no NaN or infinity, so a header spells them as {"$float": "NaN"}.
_FLOAT = "$float"
_READERS = {kind: f"read_{kind}" for kind in ("atoms", "activations", "clusters")}


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse to replace a file unasked, or to write into a missing folder."""
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder {path.parent} does not exist. Create it.")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write beside `path`, and put the file in its place only once it is complete.

    It takes the group and permissions of the file that it replaces, from the start.
    """
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            if path.exists():
                if os.name == "posix":
                    with suppress(OSError):  # only a member may give it to that group
                        os.chown(draft, -1, path.stat().st_gid)
                with suppress(OSError):  # some network drives have no permissions
                    shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write(
    fname: str | PathLike[str],
    kind: str,
    header: Mapping[str, Any],
    arrays: Mapping[str, Any],
    overwrite: bool,
) -> None:
    """Write a JSON header and some arrays."""
    path = Path(fname).expanduser()
    if path.suffix != ".npz":
        raise ValueError(f"The file name must end in .npz, got {path.name!r}.")
    check_target(path, overwrite)
    with replacing(path) as file:
        _write_to(file, kind, header, arrays)


def as_bytes(kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    """Return what a file would hold. Pickles store this, and so name no record."""
    _write_to(file := io.BytesIO(), kind, header, arrays)
    return file.getvalue()


def _write_to(
    file: IO[bytes], kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    stamp = {
        "format": f"mne-csc {kind}",
        "version": FORMAT_VERSION,
        "writer": __version__,
    }
    text = json.dumps(_spelled({**stamp, **header}), allow_nan=False).encode()
    np.savez_compressed(file, header=np.frombuffer(text, np.uint8), **arrays)


def _spelled(value: Any) -> Any:
    """Return a header with the numbers that JSON lacks spelled out."""
    if isinstance(value, Mapping):
        return {key: _spelled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spelled(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {_FLOAT: json.dumps(value)}
    return value


def _unspelled(entry: dict[str, Any]) -> Any:
    return float(entry[_FLOAT]) if entry.keys() == {_FLOAT} else entry


@dataclass(frozen=True)
class Archive:
    """A file's contents. The compiled code trusts shapes, so `take` checks them."""

    header: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def take(
        self,
        name: str,
        *shape: int | None,
        dtype: type = np.float64,
        finite: bool = True,
    ) -> Any:
        """Return an array of this shape and type. None is any length."""
        array = self.arrays[name]
        fits = array.ndim == len(shape) and all(
            wanted in (None, n) for wanted, n in zip(shape, array.shape, strict=True)
        )
        if not (fits and np.can_cast(array.dtype, dtype)):
            raise ValueError(f"{name} is not {dtype.__name__} of shape {shape}")
        if finite and not np.isfinite(array).all():
            raise ValueError(f"{name} is not finite")
        return np.ascontiguousarray(array, dtype)

    def indices(self, name: str, length: int | None, start: int, stop: int) -> Any:
        """Return integers in ``range(start, stop)``."""
        array = self.take(name, length, dtype=np.int64)
        if ((array < start) | (array >= stop)).any():
            raise ValueError(f"{name} has values outside {start} to {stop - 1}")
        return array


@contextmanager
def reading(source: Source, kind: str) -> Iterator[Archive]:
    """Open a file. Whatever is wrong in it, here or in the body, names the file."""
    path = (
        Path("The pickle") if isinstance(source, bytes) else Path(source).expanduser()
    )
    with io.BytesIO(source) if isinstance(source, bytes) else path.open("rb") as file:
        with _reported_as(path, "is truncated, damaged or not an .npz file"):
            bundle = zipfile.ZipFile(file)
            declared = sum(member.file_size for member in bundle.infolist())
        require_memory(2.0 * declared, f"what {path} declares", "It may be damaged.")
        with _reported_as(path, "was not written by mne-csc"):
            text = _read_array(bundle, "header.npy").tobytes()
            header = json.loads(text, object_hook=_unspelled)
            found = header["format"].removeprefix("mne-csc ")
            version = int(header["version"])
            reader = _READERS[found]
        if found != kind:
            raise ValueError(f"{path} holds {found}, not {kind}. Use mne_csc.{reader}.")
        if version > FORMAT_VERSION:
            raise ValueError(
                f"{path} has format version {version}, but mne-csc {__version__} reads "
                f"up to {FORMAT_VERSION}. Upgrade mne-csc."
            )
        with _reported_as(path, "is damaged"):
            names = bundle.namelist()
            yield Archive(
                header, {n.removesuffix(".npy"): _read_array(bundle, n) for n in names}
            )


@contextmanager
def _reported_as(path: Path, verdict: str) -> Iterator[None]:
    try:
        yield
    except (
        *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError),
        *(RuntimeError, EOFError, OSError, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise ValueError(f"{path} {verdict}: {error}.") from error


def _read_array(bundle: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Read a member, unless it declares more than it holds."""
    with bundle.open(name) as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        held = bundle.getinfo(name).file_size - member.tell()
        if math.prod(shape) * dtype.itemsize != held:
            raise ValueError(
                f"{name} declares the shape {shape} but holds {held} bytes"
            )
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)
