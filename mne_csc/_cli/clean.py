"""What ``clean`` makes of files or of a dataset: cleaned copies, and one table."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

import mne

from .._api import Cleaning, remove_artifacts
from .._logging import quietly
from .._optional import require
from .._recording import Instance
from .columns import Column, Row, as_tsv
from .outputs import Outputs
from .preparing import load
from .product import Outcome, Standalone, as_html
from .reading import labelled_warnings, stem_of, without_later_parts
from .writing import write_report, write_text

_UNIT = "in the SI unit of the channel"
_COLUMNS = {
    "kind": Column("The kind of artifact."),
    "count": Column("The number of its events."),
    "share": Column("The share of the clean time that changed."),
    "before": Column(f"The root mean square of the mean artifact, {_UNIT}."),
    "after": Column(f"The same after cleaning, {_UNIT}."),
    "floor": Column(f"What noise alone would leave of it, {_UNIT}."),
    "channel": Column("The channel from which the most was removed."),
    "note": Column("Why nothing was removed."),
}


def clean_files(args: Namespace) -> None:
    """Clean each file by itself, and write one table and one report of all."""
    require("pandas", "pandas")
    files = without_later_parts(args.files)
    table, page = (f"{stem_of(files[0])}_csc_cleaning.{end}" for end in ("tsv", "html"))
    copies = [
        f"{stem_of(path)}_csc_{end}.fif" for path in files for end in ("raw", "epo")
    ]
    rows, report = [], _new_report()
    with Outputs(args, [*copies, table, page]).draft() as draft:
        for path in files:
            inst, cleaning = _clean(path, args)
            _save(inst, draft / f"{stem_of(path)}_csc", "raw")
            rows += [[path.name, *row.values()] for row in _rows(cleaning)]
            if not args.no_report:
                cleaning.add_to_report(report, stem_of(path))
        write_text(draft / table, as_tsv(["recording", *_COLUMNS], rows))
        if not args.no_report:
            write_report(draft / page, report)


def _clean(path: Path, args: Namespace) -> tuple[Instance, Cleaning]:
    """Return a recording without its artifacts, and with marks of where they were."""
    inst = load(path, args)
    with labelled_warnings(after=f" ({path.name})"):
        inst, cleaning = remove_artifacts(
            inst.load_data(),
            args.kinds,
            eog=args.eog,
            ecg=args.ecg,
            copy=False,
            rng=args.seed,
        )
    if isinstance(inst, mne.io.BaseRaw):
        marks = cleaning.annotations
        onsets = marks.onset + inst.first_time
        inst.annotations.append(onsets, marks.duration, marks.description.tolist())
    return inst, cleaning


def _save(inst: Instance, stem: Path, suffix: str) -> None:
    suffix = suffix if isinstance(inst, mne.io.BaseRaw) else "epo"
    with quietly():
        inst.save(f"{stem}_{suffix}.fif")


def _rows(cleaning: Cleaning) -> list[Row]:
    rows = cleaning.to_data_frame()[list(_COLUMNS)].to_dict("records")
    return [{name: None if x == "" else x for name, x in row.items()} for row in rows]


def _new_report() -> mne.Report:
    with quietly():
        return mne.Report(title="Cleaning")


def _write(path: Path, stem: Path, args: Namespace) -> list[Row]:
    """Write a cleaned recording and its report, and return a row for each kind."""
    inst, cleaning = _clean(path, args)
    _save(inst, stem, path.parent.name)
    if not args.no_report:
        cleaning.add_to_report(report := _new_report())
        write_report(Path(f"{stem}_report.html"), report)
    return _rows(cleaning)


def _report(outcome: Outcome) -> mne.Report:
    """List the subjects that failed, and then the others, the worst first."""
    report = _new_report()
    failed = [
        {"Subject": name, "Cause": cause} for name, cause in outcome.failures.items()
    ]
    rows = sorted((row for own in outcome.rows.values() for row in own), key=_rank)
    with quietly():
        if failed:
            report.add_html(as_html(failed), "Subjects that failed", tags=("csc",))
        report.add_html(
            as_html(list(map(_overview, rows))), "Recordings", tags=("csc",)
        )
    return report


def _rank(row: Row) -> tuple[str, float]:
    """Sort each kind: where nothing was removed, and then by how much is left."""
    return row["kind"], -(row["after"] / row["floor"] if row["floor"] else float("inf"))


def _overview(row: Row) -> dict[str, str]:
    measured = bool(row["before"] and row["floor"])
    return {
        "Kind": row["kind"],
        "Recording": row["recording"],
        "Events": str(row["count"]),
        "Time changed": f"{row['share']:.0%}",
        "Left of the mean": f"{row['after'] / row['before']:.0%}" if measured else "",
        "Times the floor": f"{row['after'] / row['floor']:.1f}" if measured else "",
        "Note": row["note"] or "",
    }


CLEANED = Standalone(
    name="cleaning",
    folder="mne-csc-clean",
    table="cleaning",
    columns=_COLUMNS,
    report=_report,
    write=_write,
)
