"""The only reader of Raw, Epochs and Evoked: channels, clean spans and time bases."""

from .channels import (
    anonymous_info,
    indices,
    is_average_reference,
    shared_channels,
    with_anonymous_history,
)
from .compatibility import check_info
from .design import Column, Design
from .head_position import mean_head_position
from .landmarks import has_landmark, landmarks_of
from .notices import warn_once
from .overlaps import counted_once
from .reader import Recording, as_list, check_instance
from .references import check_reference, describe_reference, renamed_reference
from .source import Instance
from .spans import Chunk, Span, runs, split, unannotated_spans, without
from .timeline import Gap, Timeline, marks_a_gap

__all__ = [
    "Chunk",
    "Column",
    "Design",
    "Gap",
    "Instance",
    "Recording",
    "Span",
    "Timeline",
    "anonymous_info",
    "as_list",
    "check_info",
    "check_instance",
    "check_reference",
    "counted_once",
    "describe_reference",
    "has_landmark",
    "indices",
    "is_average_reference",
    "landmarks_of",
    "marks_a_gap",
    "mean_head_position",
    "renamed_reference",
    "runs",
    "shared_channels",
    "split",
    "unannotated_spans",
    "warn_once",
    "with_anonymous_history",
    "without",
]
