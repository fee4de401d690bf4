"""Checks of scalar arguments, shared by every entry point."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from ._types import Seed


class ConvergenceWarning(UserWarning):
    """A solver stopped before it reached its tolerance."""


def quoted(value: object) -> str:
    """Show a caller's value in a message, with NumPy's scalars as plain ones."""
    return plain_scalars(repr(value))


def plain_scalars(text: str) -> str:
    """Write NumPy's scalars, such as ``np.str_('Cz')``, as their values alone."""
    return re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text)


def check_count(
    name: str, value: object, minimum: int = 1, *, at_most: float = math.inf
) -> int:
    """Return the value as an int, if it is an integer from `minimum` to `at_most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {quoted(value)}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {value}.")
    if int(value) > at_most:
        raise ValueError(f"{name} must be at most {at_most:,}, got {value}.")
    return int(value)


def check_positive(
    name: str, value: object, *, at_most: float = math.inf, or_zero: bool = False
) -> float:
    """Return the value as a float, if it is a finite number in (0, at_most]."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {quoted(value)}.")
    number = float(value)
    if not (0 <= number <= at_most and math.isfinite(number) and (number or or_zero)):
        lower = "0 or more" if or_zero else "above 0"
        upper = "finite" if at_most == math.inf else f"at most {at_most:g}"
        raise ValueError(f"{name} must be {lower} and {upper}, got {value}.")
    return number


def check_option(name: str, value: object, options: Collection[str]) -> str:
    """Return the value, if it is one of the options."""
    if not (isinstance(value, str) and value in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, got {quoted(value)}.")
    return value


def as_generator(rng: Seed) -> np.random.Generator:
    """Return the generator of a caller's seed.

    A RandomState seeds a new one: older NumPy refuses it, and it could not spawn.
    """
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**32, size=4, dtype=np.uint32))
    return np.random.default_rng(rng)
