"""Measures of how far each atom can be believed."""

from .table import measure_quality

__all__ = ["measure_quality"]
