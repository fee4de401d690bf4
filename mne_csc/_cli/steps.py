"""The steps that files and whole datasets share: fitting and encoding."""

from __future__ import annotations

import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .._api import Activations, Atoms, learn_atoms
from .._logging import listed
from .._recording import Instance
from .bids import grouped
from .columns import Row


def fit(insts: Sequence[Instance], args: Namespace) -> Atoms:
    """Learn atoms as the flags say."""
    atoms = learn_atoms(
        insts,
        args.n_atoms,
        args.duration,
        picks=args.picks,
        reg=args.reg,
        rank1=not args.full_rank,
        alpha=args.alpha,
        n_init=args.n_init,
        batch_duration=args.batch_duration,
        n_jobs=args.n_jobs,
        rng=args.seed,
        fmin=args.fmin,
        fmax=args.fmax,
    )
    bads = [set(inst.info["bads"]) for inst in insts]
    if lost := set.union(*bads) - set.intersection(*bads) - set(atoms.ch_names):
        warnings.warn(
            f"The fit leaves out {listed(sorted(lost))}, which only some of the "
            "recordings mark as bad. Pass --interpolate-bads to keep them.",
            stacklevel=1,
        )
    return atoms


@dataclass(frozen=True)
class Item:
    """A prepared recording, and the atoms to look for in it."""

    path: Path
    inst: Instance
    atoms: Atoms
    quality: Sequence[Row] = ()  # of each atom in the recording's session, if measured

    def encode(self, args: Namespace) -> Activations:
        """Find the events as the flags say."""
        return self.atoms.encode(self.inst, args.threshold, n_jobs=args.n_jobs)


def items(atoms: Atoms, insts: Mapping[Path, Instance], adapt: bool) -> Iterator[Item]:
    """Give each recording its atoms.

    The runs of a session share one adapted copy. With one for each, a difference
    between the runs would be taken for a difference in noise, and shrink.
    """
    for session in grouped(insts, "sub", "ses").values():
        own = atoms.adapt([insts[path] for path in session]) if adapt else atoms
        for path in session:
            yield Item(path, insts[path], own)


def tell(args: Namespace, message: str) -> None:
    """Print progress, unless asked to be quiet."""
    if not args.quiet:
        print(message, flush=True)
