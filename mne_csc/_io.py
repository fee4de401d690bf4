"""Atoms and activations in files. docs/file-format.md describes every field."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike

import mne
import numpy as np

from . import _archive
from ._activations import Activations
from ._archive import Archive
from ._atoms import Atoms
from ._encoder import Encoder
from ._logging import quietly
from ._model import Model
from ._resizing import Resizer
from ._timeline import Timeline
from ._whitening import Space
from .core._checks import check_count, check_option, check_positive
from .core._code import Code
from .core._dictionary import Dictionary, FullRank, Rank1
from .core._memory import require_memory, table_bytes
from .core._robust import StableNoise
from .core._types import Floats

_SPACE_ARRAYS = ("whitener", "colorer", "taps", "lines", "type_scale")
_ATOM_ARRAYS = ("typical", "n_events", "explained_variance", "objective")


def write_atoms(atoms: Atoms, fname: str | PathLike[str], overwrite: bool) -> None:
    """Write everything that encoding needs."""
    model = atoms._model
    encoder, noise = model.encoder, model.encoder.noise
    header = {
        "info": model.info.to_json_dict(),
        "reference": model.reference,
        "digests": model.digests,
        "seconds": model.seconds,
        "penalty": encoder.penalty,
        "bandwidth": encoder.space.bandwidth,
        "ceiling": encoder.space.ceiling,
        "impulse_limit": encoder.space.impulse_limit,
        "noise": None
        if noise is None
        else {"alpha": noise.alpha, "scale": noise.scale},
    }
    arrays = {name: getattr(encoder.space, name) for name in _SPACE_ARRAYS}
    arrays |= {name: getattr(model, name) for name in _ATOM_ARRAYS}
    arrays |= _factors("fitted", encoder.dictionary) | _factors("shapes", model.shapes)
    if (resizer := encoder.resizer) is not None:
        arrays |= _factors("sensor", resizer.shapes)
        arrays |= {"large": resizer.large, "trust": resizer.trust}
    arrays["thresholds"] = encoder.thresholds
    if model.stability is not None:
        arrays["stability"] = model.stability
    _archive.write(fname, "atoms", header, arrays | {"rows": atoms._rows}, overwrite)


def _factors(prefix: str, dictionary: Dictionary) -> dict[str, Floats]:
    names = "uv" if isinstance(dictionary, Rank1) else "D"
    return {f"{prefix}_{name}": getattr(dictionary, name) for name in names}


def read_atoms(fname: str | PathLike[str]) -> Atoms:
    """Read what :meth:`Atoms.save` wrote, in this or any earlier release.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    atoms : Atoms
        The atoms. They encode exactly as the saved ones did.
    """
    with _archive.reading(fname, "atoms") as file:
        header, encoder = file.header, _read_encoder(file)
        n_atoms, length = len(encoder.dictionary), encoder.dictionary.n_times_atom
        n_channels = len(encoder.space.whitener)
        with quietly():
            info = mne.Info.from_json_dict(header["info"]).copy()
        if len(info.ch_names) < n_channels:
            raise ValueError(f"its Info has fewer than {n_channels} channels")
        model = Model(
            info=info,
            reference=str(header["reference"]),
            digests=list(header["digests"]),
            encoder=encoder,
            shapes=_read_dictionary(file, "shapes", n_atoms, n_channels, length),
            typical=file.take("typical", n_atoms),
            n_events=file.take("n_events", n_atoms, dtype=np.int64),
            seconds=check_positive("seconds", header["seconds"]),
            explained_variance=file.take("explained_variance", n_atoms),
            stability=file.take("stability", n_atoms)
            if "stability" in file.arrays
            else None,
            objective=file.take("objective", None),
        )
        return Atoms(model, file.indices("rows", None, 0, n_atoms))


def _read_encoder(file: Archive) -> Encoder:
    header, whitener = file.header, file.take("whitener", None, None)
    n_channels, rank = whitener.shape
    space = Space(
        whitener=whitener,
        colorer=file.take("colorer", rank, n_channels),
        taps=file.take("taps", None),
        lines=file.take("lines", None),
        type_scale=file.take("type_scale", n_channels),
        bandwidth=check_positive("bandwidth", header["bandwidth"], at_most=1),
        ceiling=check_positive("ceiling", header["ceiling"]),
        impulse_limit=header["impulse_limit"] and float(header["impulse_limit"]),
    )
    if len(space.taps) % 2 == 0:
        raise ValueError("taps has an even length")
    dictionary = _read_dictionary(file, "fitted", None, rank, None)
    require_memory(
        table_bytes(
            len(dictionary), n_channels, dictionary.n_times_atom + len(space.taps) // 2
        ),
        f"the file's {len(dictionary)} atoms of {dictionary.n_times_atom} samples",
        "It may be damaged.",
    )
    noise = header["noise"]
    if noise is not None:
        alpha = check_positive("alpha", noise["alpha"], at_most=2)
        noise = StableNoise(alpha, check_positive("scale", noise["scale"]))
    penalty = check_positive("penalty", header["penalty"])
    n_atoms, resizer = len(dictionary), None
    if "trust" in file.arrays:
        resizer = Resizer(
            _read_dictionary(
                file, "sensor", n_atoms, n_channels, dictionary.n_times_atom
            ),
            file.indices("large", None, 0, n_atoms),
            file.take("trust", n_atoms),
        )
    thresholds = file.take("thresholds", n_atoms)
    return Encoder(space, dictionary, penalty, thresholds, noise, resizer)


def _read_dictionary(
    file: Archive, prefix: str, n_atoms: int | None, n_channels: int, length: int | None
) -> Dictionary:
    if f"{prefix}_D" in file.arrays:
        return FullRank(file.take(f"{prefix}_D", n_atoms, n_channels, length))
    u = file.take(f"{prefix}_u", n_atoms, n_channels)
    return Rank1(u, file.take(f"{prefix}_v", n_atoms, length))


def write_activations(
    activations: Activations, fname: str | PathLike[str], overwrite: bool
) -> None:
    """Write the events, their code and their time base."""
    header, code = asdict(activations._timeline), activations.code
    arrays = {"spans": header.pop("spans"), "peaks": activations._peaks}
    arrays |= {
        n: getattr(activations, n) for n in ("atom", "sample", "amplitude", "epoch")
    }
    arrays |= {f"code_{n}": getattr(code, n) for n in ("position", "atom", "value")}
    header["n_times_atom"] = code.n_times_atom
    _archive.write(fname, "activations", header, arrays, overwrite)


def read_activations(fname: str | PathLike[str]) -> Activations:
    """Read what :meth:`Activations.save` wrote, in this or any earlier release.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    activations : Activations
        The events.
    """
    with _archive.reading(fname, "activations") as file:
        header = file.header
        n_epochs, n_times, length = (
            check_count(name, header[name])
            for name in ("n_epochs", "n_times", "n_times_atom")
        )
        require_memory(
            16.0 * n_epochs, f"the file's {n_epochs} epochs", "It may be damaged."
        )
        first = int(header["first_samp"])
        timeline = Timeline(
            kind=check_option("kind", header["kind"], ("Raw", "Epochs", "Evoked")),
            sfreq=check_positive("sfreq", header["sfreq"]),
            first_samp=first,
            tmin=float(header["tmin"]),
            n_epochs=n_epochs,
            n_times=n_times,
            spans=file.take("spans", None, 3, dtype=np.int64),
        )
        peaks = file.indices("peaks", None, 0, length)
        value, amplitude = file.take("code_value", None), file.take("amplitude", None)
        code = Code(
            position=file.indices("code_position", len(value), 0, n_epochs * n_times),
            atom=file.indices("code_atom", len(value), 0, len(peaks)),
            value=value,
            bounds=np.arange(n_epochs + 1) * n_times,
            n_atoms=len(peaks),
            n_times_atom=length,
        )
        return Activations(
            atom=file.indices("atom", len(amplitude), 0, len(peaks)),
            sample=file.indices("sample", len(amplitude), first, first + n_times),
            amplitude=amplitude,
            epoch=file.indices("epoch", len(amplitude), 0, n_epochs),
            code=code,
            _timeline=timeline,
            _peaks=peaks,
        )
