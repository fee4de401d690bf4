"""Results in pickles, which hold the bytes of a file and so name no record.

Those of format versions 1 to 3 stored their records as they were, with what a file of
that version holds. Only the fields of such a record are used here, whatever class
pickle has made of it, and they go through the reader of files.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._model import Events, Model
from .archive import Archive
from .events import events_bytes, read_events, unpack_events
from .format import model_bytes, read_model, unpack_model


def pickle_model(model: Model) -> dict[str, Any]:
    """Return the state of an Atoms."""
    return {"file": model_bytes(model)}


def pickle_events(events: Events) -> dict[str, Any]:
    """Return the state of an Activations. Unlike a file, it keeps the date."""
    return {"file": events_bytes(events), "meas_date": events.timeline.meas_date}


def unpickle_model(state: dict[str, Any]) -> Model:
    """Make a model of the state of an Atoms of any version."""
    if "file" in state:
        return read_model(state["file"])
    model = vars(state["_model"])
    if "encoder" in model:
        version, learned, rows = 1, model, state["_rows"]
        detector, matcher = vars(model["encoder"]), {}
    else:
        version, learned, rows = 3, vars(model["learned"]), model["rows"]
        detector = vars(learned["detector"])
        matcher = vars(detector["matcher"])
    corrector = detector.get("corrector") or detector.get("resizer")
    corrector = vars(corrector) if corrector else {}
    fields = corrector | matcher | learned | detector | vars(detector["space"])
    fields |= {"rows": rows, "deviation": matcher.get("noise")}
    dictionaries = {
        "shapes": learned["shapes"],
        "fitted": detector["dictionary"],
        "sensor": corrector.get("shapes"),
        "isolators": matcher.get("filters", matcher.get("isolators")),
        "templates": matcher.get("templates"),
    }
    for prefix, atoms in dictionaries.items():
        fields |= {f"{prefix}_{n}": getattr(atoms, n, None) for n in "uvD"}
    header = {
        "version": version,
        "info": learned["info"].to_json_dict(),
        "noise": detector["noise"] and vars(detector["noise"]),
        "corrections": list(map(vars, model.get("corrections", ()))),
    }
    arrays = {name: value for name, value in fields.items() if value is not None}
    for name in {"snr", "regularity"} & arrays.keys():
        if not np.isfinite(arrays[name]).all():  # as atoms of version 1 have them
            del arrays[name]
    return unpack_model(Archive(fields | header, arrays))


def unpickle_events(state: dict[str, Any]) -> Events:
    """Make events of the state of an Activations of any version."""
    if "file" in state:
        events = read_events(state["file"])
        return replace(
            events, timeline=replace(events.timeline, meas_date=state["meas_date"])
        )
    if "_events" in state:  # today's record, whose later fields have defaults
        return replace(state["_events"])
    timeline, code = vars(state["_timeline"]), vars(state["code"])
    arrays = state | {f"code_{name}": value for name, value in code.items()}
    arrays |= {"spans": timeline["spans"], "peaks": state["_peaks"]}
    return unpack_events(Archive(timeline | code | {"version": 1}, arrays))
