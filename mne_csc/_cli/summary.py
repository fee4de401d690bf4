"""The table and the report of all subjects, from the results that are still true."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path

from .._logging import listed
from .bids import grouped
from .derivatives import GROUP, Derivatives
from .digests import digest_of
from .product import Outcome, Product
from .records import Ledger, Record, read_record
from .steps import tell
from .writing import write_report


def sum_up(
    results: Derivatives, ledger: Ledger, product: Product, failures: Mapping[str, str]
) -> None:
    """Bring the table and the report up to date, also with earlier results."""
    args, records = results.args, _current(results, ledger, failures)
    rows = {
        subject: [row for path in paths for row in records[path].summary]
        for subject, paths in grouped(records, "sub").items()
    }
    atoms = {subject: results.atoms_path(subject) for subject in rows}
    outcome = Outcome(rows, atoms, bool(args.pooled or args.atoms), failures)
    basis = digest_of([[each.atoms for each in records.values()], rows, failures])
    new = results.new_record(records, basis)
    path = results.path(GROUP, f"{product.name}-record.json")
    old = read_record(path) or Record()
    if not records and not results.changed(old):
        return  # A command that only failed takes away nothing that is still true.
    table = results.path(GROUP, f"{product.table}.tsv").name
    report = results.path(GROUP, "report.html").name
    wanted = {table} if args.no_report else {table, report}
    same = (old.settings, old.sources, old.atoms) == (new.settings, new.sources, basis)
    if (
        same
        and wanted <= {*old.outputs}
        and ledger.is_whole(old)
        and not args.overwrite
    ):
        return
    with ledger.draft() as draft:
        if records:
            product.write_table(draft / table, outcome)
            if not args.no_report:
                write_report(draft / report, product.report(outcome))
        ledger.publish(path, new, draft, outdated=[report])
    for name in sorted(wanted, reverse=True) if records else ():
        tell(args, f"Wrote {results.folder / name}")


def _current(
    results: Derivatives, ledger: Ledger, failures: Mapping[str, str]
) -> dict[Path, Record]:
    """Return the records that are whole and true, and warn of all other results."""
    records = results.records()
    current = {
        path: records[path]
        for subject, paths in grouped(records, "sub").items()
        for path in paths
        if subject not in failures
        and results.is_current(path, records[path])
        and ledger.is_whole(records[path])
    }
    present = grouped(current, "sub")
    folders = sorted(path.name for path in results.folder.glob("sub-*/"))
    outdated = [name for name in folders if name not in present | dict(failures)]
    for subject, paths in grouped(records.keys() - current.keys(), "sub").items():
        if subject in present:
            outdated += sorted(path.name for path in paths)
    if outdated:
        warnings.warn(
            f"The group's table leaves out {listed(outdated)}, whose results are "
            "unfinished, or come from other settings, atoms or data, or from data that "
            f"is gone. Run them again, or remove them from {results.folder}.",
            stacklevel=1,
        )
    return current
