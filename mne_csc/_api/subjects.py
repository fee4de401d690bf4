"""Take one item for each subject, from a list or a dict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._optional import require
from ..core._internal import quoted


def by_subject(items: Any, name: str, what: str) -> dict[Hashable, Any]:
    """Return the items under their subjects' names, which in a list are positions."""
    if not isinstance(items, list | tuple | Mapping) or len(items) < 2:
        raise ValueError(
            f"{name} must be a list or a dict of at least two {what}, one for each "
            "subject."
        )
    return dict(items if isinstance(items, Mapping) else enumerate(items))


def group_of_each(groups: Any, subjects: list[Hashable], keyed: bool) -> list[Hashable]:
    """Return the subjects' groups. They are `keyed` if a dict named them."""
    pandas = require("pandas", "pandas")
    if isinstance(groups, pandas.Series):
        groups = _read_series(groups, subjects, keyed)
    if isinstance(groups, Mapping):
        groups = [groups.get(subject) for subject in subjects]
    if np.shape(groups) != (len(subjects),):
        raise ValueError(
            f"groups must name one group for each of the {len(subjects)} subjects, got "
            f"{quoted(groups)}."
        )
    labels: list[Hashable] = pandas.Series(groups).tolist()
    for subject, label in zip(subjects, labels, strict=True):
        if pandas.isna(label):
            raise ValueError(
                f"Subject {quoted(subject)} has no group. Add it to groups, or leave "
                "its table out."
            )
    sizes = Counter(labels)
    if len(sizes) < 2:
        raise ValueError(
            f"All subjects are in the group {quoted(labels[0])}. Name two or more, or "
            "pass groups=None to compare conditions."
        )
    for subject, label in zip(subjects, labels, strict=True):
        if sizes[label] == 1:
            raise ValueError(
                f"The group {quoted(label)} has only subject {quoted(subject)}, and "
                "the test needs two or more in each. Leave that subject out, or join "
                "the group with another."
            )
    return labels


def _read_series(groups: Any, subjects: list[Hashable], keyed: bool) -> Any:
    """Return a Series as a list or as a dict, and refuse it if it could be either.

    Sorting a frame shuffles its row numbers, and nothing says whether the tables were
    made before or after that.
    """
    index = groups.index.tolist()
    in_order = groups.astype(object).where(groups.notna(), None).tolist()
    by_index = dict(zip(index, in_order, strict=True))
    if keyed and index != list(range(len(index))):
        if repeated := groups.index[groups.index.duplicated()].tolist():
            raise ValueError(
                f"The index of groups has {quoted(repeated[0])} more than once. Give "
                "it one row for each subject."
            )
        return by_index
    if by_index.keys() == set(subjects) and [by_index[s] for s in subjects] != in_order:
        raise ValueError(
            "The order of groups and its index give the subjects different groups. "
            "Pass groups.tolist() if the tables are in its order, or groups.to_dict() "
            "if its index has their keys or positions."
        )
    return in_order
