"""What the ``mne-csc`` subcommands do with files. `study` has whole datasets."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

import matplotlib
import mne

from .._api import Atoms, learn_atoms, read_atoms
from .._logging import log_level, quietly
from .._optional import require
from .._recording import Instance
from ..simulation import simulate_recording
from .bids import FILTERS, grouped, is_root, one_copy_of_each
from .clean import CLEANED, clean_files
from .columns import Column, write_rows
from .events import EVENTS
from .outputs import Outputs
from .preparing import load
from .quality import QUALITY, as_quality, quality_rows
from .reading import stem_of, without_later_parts
from .steps import fit, items
from .study import run_study
from .table import KIND, table_names, write_events
from .writing import write_report


def run(args: Namespace) -> None:
    """Run the parsed command."""
    matplotlib.use("agg")
    if args.quality:
        require("pandas", "pandas")
    with log_level("warning" if args.quiet else "info"):
        if args.command == "demo":
            _demo(args)
        elif _names_a_dataset(args):
            run_study(args, CLEANED if args.command == "clean" else EVENTS)
        else:
            {"fit": _fit, "encode": _encode, "clean": clean_files}[args.command](args)


def _names_a_dataset(args: Namespace) -> bool:
    for path in args.files:
        if not path.exists():
            raise FileNotFoundError(f"{path} does not exist.")
        if is_root(path):
            if len(args.files) > 1:
                raise ValueError(
                    f"{path} is a BIDS dataset, so pass nothing beside it."
                )
            return True
    for flag in (*FILTERS, "datatype", "pooled"):
        if getattr(args, flag, None):
            raise ValueError(
                f"--{flag} is for the root folder of a BIDS dataset, and "
                f"{args.files[0]} is not one."
            )
    return False


def _fit(args: Namespace) -> None:
    files = one_copy_of_each(without_later_parts(args.files))
    outputs = _outputs(args, files, ["atoms.npz"])
    insts = {path: load(path, args) for path in files}
    atoms = fit(list(insts.values()), args)
    with outputs.draft() as draft:
        atoms.save(draft / _name(files[0], "atoms.npz"))
        _write_results(draft, atoms, insts, args, adapt=len(grouped(files, "sub")) > 1)


def _encode(args: Namespace) -> None:
    files = without_later_parts(args.files)
    outputs, atoms = _outputs(args, files, []), read_atoms(args.atoms)
    insts = {path: load(path, args, atoms) for path in files}
    with outputs.draft() as draft:
        _write_results(draft, atoms, insts, args, args.adapt)


def _demo(args: Namespace) -> None:
    path = Path("simulated")
    outputs = _outputs(args, [path], ["atoms.npz", "atoms.png"])
    raw = simulate_recording(duration=240, rng=0).raw
    atoms = learn_atoms(raw, n_atoms=4, duration=1.0, rng=0)
    with outputs.draft() as draft:
        atoms.save(draft / _name(path, "atoms.npz"))
        atoms.plot(show=False).savefig(draft / _name(path, "atoms.png"), dpi=150)
        _write_results(draft, atoms, {path: raw}, args, adapt=False)


def _name(file: Path, ending: str) -> str:
    return f"{stem_of(file)}_csc_{ending}"


def _outputs(args: Namespace, files: Sequence[Path], endings: list[str]) -> Outputs:
    tables = [
        f"{name}.{extension}"
        for file in files
        for name in table_names(stem_of(file))
        for extension in ("tsv", "json")
    ]
    endings = [*endings, "report.html", "quality.tsv", "quality.json"]
    others = [_name(files[0], ending) for ending in endings]
    return Outputs(args, [*tables, *others])


def _write_results(
    folder: Path,
    atoms: Atoms,
    insts: Mapping[Path, Instance],
    args: Namespace,
    adapt: bool,
) -> None:
    """Write each recording's events, and a report that shows the first's."""
    each = list(items(atoms, insts, adapt))
    for item in each:
        found = item.encode(args)
        for name in table_names(stem_of(item.path)):
            write_events(folder / f"{name}.tsv", item, found, args.threshold)
    first, rows = each[0], []
    if args.quality:
        rows = quality_rows(first.atoms, list(insts.values()), args)
        columns = {"atom": Column("The atom's name."), "kind": Column(KIND)} | QUALITY
        kinds = zip(rows, atoms.kinds, strict=True)
        path = folder / _name(first.path, "quality.tsv")
        write_rows(path, columns, (row | {"kind": kind} for row, kind in kinds))
    if not args.no_report:
        with quietly():
            report = mne.Report(title="Convolutional sparse coding")
            title = f"Atoms in {stem_of(first.path)}"
            quality = as_quality(rows, atoms)
            first.atoms.add_to_report(report, first.inst, title=title, quality=quality)
        write_report(folder / _name(first.path, "report.html"), report)
