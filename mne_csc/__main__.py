"""``python -m mne_csc`` is the ``mne-csc`` command."""

import sys

from ._cli.parser import main

sys.exit(main())
