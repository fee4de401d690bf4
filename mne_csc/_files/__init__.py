"""Models and events in versioned files."""

from .archive import replacing
from .events import read_events, write_events
from .format import model_bytes, read_model, write_model
from .groups import groups_bytes, read_groups, write_groups
from .pickles import pickle_events, pickle_model, unpickle_events, unpickle_model

__all__ = [
    "groups_bytes",
    "model_bytes",
    "pickle_events",
    "pickle_model",
    "read_events",
    "read_groups",
    "read_model",
    "replacing",
    "unpickle_events",
    "unpickle_model",
    "write_events",
    "write_groups",
    "write_model",
]
