"""Convolutional sparse coding for MNE-Python."""

import lazy_loader as _lazy

from . import _pickles

_pickles.register_old_modules()

# The names are listed in __init__.pyi and load on first use, so that `mne_csc.core`
# can be imported without MNE.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
