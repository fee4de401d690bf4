"""Events in files. docs/file-format.md describes every field."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike
from typing import Any

import numpy as np

from .._model import MEASURES, Events, check_distinct, check_name, inner_margins
from .._recording import Column, Design, Gap, Timeline
from ..core._internal import (
    Code,
    check_count,
    check_option,
    check_positive,
    require_memory,
)
from .archive import Archive, Source, as_bytes, reading, write


def write_events(
    activations: Events, fname: str | PathLike[str], overwrite: bool
) -> None:
    """Write the events, their code and their time base."""
    header, arrays = _pack_events(activations)
    write(fname, "activations", header, arrays, overwrite)


def events_bytes(events: Events) -> bytes:
    """Return what `write_events` would write."""
    header, arrays = _pack_events(events)
    return as_bytes("activations", header, arrays)


def _pack_events(activations: Events) -> tuple[dict[str, Any], dict[str, Any]]:
    header, code = dict(vars(activations.timeline)), activations.code
    header.pop("meas_date", None)  # it could identify the subject
    arrays = {"spans": header.pop("spans"), "peaks": activations.peaks}
    arrays |= {
        n: getattr(activations, n)
        for n in ("atom", "sample", "amplitude", "epoch", "snr")
    }
    arrays |= dict(zip(MEASURES, activations.measures.T, strict=True))
    arrays["margins"] = np.array(activations.margins, np.int64)
    arrays |= {f"code_{n}": getattr(code, n) for n in ("position", "atom", "value")}
    header["n_times_atom"] = code.n_times_atom
    header["labels"] = activations.labels
    header["names"] = activations.given_names
    header["peak_channels"] = activations.peak_channels
    header["fingerprints"] = activations.fingerprints
    header["kinds"] = activations.kinds
    header["unpicked"] = activations.unpicked
    if activations.background is not None:
        arrays["background"] = activations.background
    if (design := activations.timeline.design) is not None:
        header["design"] = asdict(design)
        arrays |= {
            f"design_{n}": header["design"].pop(n) for n in ("events", "selection")
        }
    return header, arrays


def read_events(source: Source) -> Events:
    """Read a file of any version."""
    with reading(source, "activations") as file:
        return unpack_events(file)


def unpack_events(file: Archive) -> Events:
    """Check a file's contents and make events of them."""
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
        design=_read_design(file, n_epochs),
        gaps=tuple(
            Gap(int(a), int(b), str(text)) for a, b, text in header.get("gaps", ())
        ),
        time_of_day=None
        if header.get("time_of_day") is None
        else check_positive("time_of_day", header["time_of_day"], or_zero=True),
        onsets=tuple(map(int, header.get("onsets", ()))),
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
    if header["version"] == 1:
        snr, *measures = np.full((1 + len(MEASURES), len(amplitude)), np.nan)
        (lead, trail), labels = inner_margins(peaks, length), ["other"] * len(peaks)
    else:
        snr, *measures = (
            file.take(name, len(amplitude), finite=False) for name in ("snr", *MEASURES)
        )
        lead, trail = file.indices("margins", 2, 0, 2 * length).tolist()
        labels = header["labels"]
    if len(labels) != len(peaks):
        raise ValueError(f"it has {len(labels)} labels for {len(peaks)} atoms")
    unpicked = tuple(map(int, header.get("unpicked", ())))
    if set(unpicked) - set(range(len(peaks))):
        raise ValueError(f"its unpicked do not fit {len(peaks)} atoms")
    return Events(
        atom=file.indices("atom", len(amplitude), 0, len(peaks)),
        sample=file.indices("sample", len(amplitude), first, first + n_times),
        amplitude=amplitude,
        epoch=file.indices("epoch", len(amplitude), 0, n_epochs),
        code=code,
        timeline=timeline,
        peaks=peaks,
        snr=snr,
        measures=np.column_stack(measures),
        margins=(lead, trail),
        labels=tuple(map(str, labels)),
        given_names=_read_names(file, len(peaks)),
        peak_channels=_read_texts(file, "peak_channels", len(peaks)),
        fingerprints=_read_texts(file, "fingerprints", len(peaks)),
        kinds=_read_texts(file, "kinds", len(peaks)),
        unpicked=unpicked,
        background=file.take("background", len(peaks), finite=False)
        if "background" in file.arrays
        else None,
    )


def _read_texts(file: Archive, field: str, n_atoms: int) -> tuple[str, ...]:
    texts = tuple(map(str, file.header.get(field, ())))
    if len(texts) not in (0, n_atoms):
        raise ValueError(f"its {field} do not fit {n_atoms} atoms")
    return texts


def _read_names(file: Archive, n_atoms: int) -> tuple[str | None, ...]:
    names = tuple(file.header.get("names", ()))
    if len(names) not in (0, n_atoms):
        raise ValueError(f"it has {len(names)} names for {n_atoms} atoms")
    given = [name for name in names if name is not None]
    for name in given:
        check_name(name)
    check_distinct(given)
    return names


def _read_design(file: Archive, n_epochs: int) -> Design | None:
    if file.header["version"] == 1 or (header := file.header["design"]) is None:
        return None
    metadata = [Column(**column) for column in header["metadata"]]
    if any(len(column.values) != n_epochs for column in metadata):
        raise ValueError(f"its metadata does not have {n_epochs} rows")
    return Design(
        events=file.take("design_events", n_epochs, 3, dtype=np.int64),
        event_id={name: int(code) for name, code in header["event_id"].items()},
        selection=file.take("design_selection", n_epochs, dtype=np.int64),
        raw_sfreq=check_positive("raw_sfreq", header["raw_sfreq"]),
        timed=bool(header["timed"]),
        metadata=metadata,
        drop_log=tuple(tuple(map(str, each)) for each in header.get("drop_log", ())),
    )
