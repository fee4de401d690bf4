from pathlib import Path

import pytest

from .datasets import write_recording


@pytest.fixture
def root(tmp_path, monkeypatch, atoms):
    """A dataset of two subjects, beside atoms.npz in the current folder."""
    monkeypatch.chdir(tmp_path)
    atoms.save("atoms.npz")
    for stem in ("sub-01_task-a_run-1", "sub-01_task-a_run-2", "sub-02_task-a_run-1"):
        write_recording(Path("bids"), stem)
    return Path("bids")
