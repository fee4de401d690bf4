"""Measures of how far each atom can be believed."""

from .table import MEASURES, measure_quality

__all__ = ["MEASURES", "measure_quality"]
