"""The ``mne-csc`` command."""

from .parser import main

__all__ = ["main"]
