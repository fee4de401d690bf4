"""The results of a command on single files, which appear together or not at all."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .steps import tell
from .writing import files_in, put


class Outputs:
    """All the `names` that a command may write. They are checked before any work."""

    def __init__(self, args: Namespace, names: Sequence[str]) -> None:
        self._args, self._names, self._folder = args, names, args.out or Path()
        if twice := [name for name, n in Counter(names).items() if n > 1]:
            raise ValueError(
                f"Two files would both write {twice[0]}. Rename one of them."
            )
        self._refuse_to_replace(names)
        self._folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """Give a folder to write into, whose files then become the results.

        A name that is not written loses its old file, which would pass for new.
        """
        with tempfile.TemporaryDirectory(prefix=".", dir=self._folder) as name:
            yield (draft := Path(name))
            written = files_in(draft)
            # Another command may have written here in the meantime.
            self._refuse_to_replace([*self._names, *written])
            for each in set(self._names).difference(written):
                (self._folder / each).unlink(missing_ok=True)
            for each in written:
                put(draft / each, self._folder / each)
                tell(self._args, f"Wrote {self._folder / each}")

    def _refuse_to_replace(self, names: Sequence[str]) -> None:
        for name in names:
            if (path := self._folder / name).exists() and not self._args.overwrite:
                raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")
