"""A command on a BIDS dataset, one subject at a time."""

from __future__ import annotations

import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from .._api import Atoms, read_atoms
from .._logging import listed
from .._optional import require
from .._recording import Instance
from .bids import find_recordings, grouped
from .columns import Row
from .derivatives import GROUP, Derivatives
from .digests import digest_of_file
from .locks import turn
from .pooling import Member, load_member, most_usual
from .preparing import load
from .product import Standalone, WithAtoms
from .quality import has_quality, quality_rows
from .reading import labelled_warnings
from .records import Ledger, Record, read_record
from .steps import fit, items, tell
from .summary import sum_up


def run_study(args: Namespace, product: WithAtoms | Standalone) -> None:
    """Do what is unfinished, sum up, and only then fail for the subjects that did."""
    require("mne_bids", "mne-bids")
    require("pandas", "pandas")
    if args.atoms:
        read_atoms(args.atoms)  # so that a wrong file is refused before any work
    (root,) = args.files
    subjects = grouped(find_recordings(root, vars(args), args.datatype), "sub")
    results = Derivatives(root, args, product)
    with results.open(subjects) as ledger:
        study = _Study(args, product, subjects, results, ledger)
        if args.pooled:
            study.fit_pooled()
        study.finish_subjects()
        with turn(results.folder, "summing"):  # so that the last table has everyone
            sum_up(results, ledger, product, study.failures)
    if study.failures:
        raise study.error()


@dataclass(frozen=True)
class _Study:
    """One run over the chosen subjects."""

    args: Namespace
    product: WithAtoms | Standalone
    subjects: dict[str, list[Path]]
    results: Derivatives
    ledger: Ledger
    failures: dict[str, str] = field(default_factory=dict)

    def fit_pooled(self) -> None:
        """Learn one set of atoms from all subjects that can be read and that agree."""
        if record := self.results.fitted(GROUP):
            self._warn_of_another_pool(record)
            return
        with tempfile.TemporaryDirectory() as scratch:
            if not (pool := self._pool(Path(scratch))):
                return
            tell(self.args, f"Fitting {len(pool)} subjects together")
            members = [member for own in pool.values() for member in own]
            atoms = fit([member.inst for member in members], self.args)
        record = self.results.new_record(member.path for member in members)
        self._keep(GROUP, atoms, record)

    def finish_subjects(self) -> None:
        """Write each subject's results, after its own fit if it is to have one."""
        for subject in self.subjects:
            if subject not in self.failures:
                with self._attempt(subject):
                    if isinstance(self.product, Standalone):
                        self._finish_each(subject, self.product)
                    else:
                        self._finish(subject, self.product)

    def error(self) -> RuntimeError:
        """Name each subject that failed, and why."""
        causes: dict[str, list[str]] = {}
        for subject, cause in sorted(self.failures.items()):
            causes.setdefault(cause, []).append(subject)
        each = (f"{', '.join(names)}: {cause}" for cause, names in causes.items())
        return RuntimeError(
            f"{len(self.failures)} of {len(self.subjects)} subjects failed. "
            + " ".join(each)
        )

    def _finish(self, subject: str, product: WithAtoms) -> None:
        args, paths = self.args, self.subjects[subject]
        record, file = self.results.new_record(paths), self.results.atoms_path(subject)
        unfinished = [path for path in paths if not self._is_finished(path, paths)]
        if not (args.pooled or args.atoms or self.results.fitted(subject)):
            self._tell(subject, "fitting and encoding")
            insts = {path: load(path, args) for path in paths}
            atoms = fit(list(insts.values()), args)
            digest = self._keep(subject, atoms, record)
            self._write(product, atoms, digest, insts, paths)
        elif unfinished:
            self._tell(subject, "encoding")
            digest, atoms = digest_of_file(file), read_atoms(file)
            needed = {p for path in unfinished for p in self._sources(path, paths)}
            insts = {path: load(path, args, atoms) for path in paths if path in needed}
            self._write(product, atoms, digest, insts, unfinished)
        else:
            self._tell(subject, "finished earlier")

    def _finish_each(self, subject: str, product: Standalone) -> None:
        paths = self.subjects[subject]
        unfinished = [path for path in paths if not self._is_finished(path, paths)]
        self._tell(subject, product.name if unfinished else "finished earlier")
        for path in unfinished:
            self._publish(
                path, partial(product.write, path), self.results.new_record([path])
            )

    def _write(
        self,
        product: WithAtoms,
        atoms: Atoms,
        digest: str,
        insts: dict[Path, Instance],
        wanted: Sequence[Path],
    ) -> None:
        each = {item.path: item for item in items(atoms, insts, self._adapts)}
        for session in grouped(insts, "sub", "ses").values():
            quality = []
            if self.args.quality:
                own = [insts[path] for path in session]
                quality = quality_rows(each[session[0]].atoms, own, self.args)
            for path in filter(wanted.__contains__, session):
                item = replace(each[path], quality=quality)
                record = self.results.new_record(
                    self._sources(path, list(insts)), digest
                )
                self._publish(path, partial(product.write, item), record)

    def _publish(
        self, path: Path, write: Callable[[Path, Namespace], list[Row]], record: Record
    ) -> None:
        """Draft a recording's files, and move them in with their record."""
        with self.ledger.draft() as draft:
            stem = draft / self.results.stem(path)
            stem.parent.mkdir(parents=True)
            rows = [self.product.complete(path, row) for row in write(stem, self.args)]
            record = replace(record, summary=rows)
            self.ledger.publish(self.results.record_path(path), record, draft)

    @property
    def _adapts(self) -> bool:
        return self.args.pooled or self.args.adapt

    def _sources(self, path: Path, paths: Sequence[Path]) -> list[Path]:
        """Return a recording, and then those that adapt or judge the atoms with it."""
        others = [p for p in paths if p.parent == path.parent and p != path]
        return [path, *others] if self._adapts or self.args.quality else [path]

    def _is_finished(self, path: Path, paths: Sequence[Path]) -> bool:
        record = read_record(self.results.record_path(path))
        if self.args.overwrite or record is None or not self.ledger.is_whole(record):
            return False
        if self.args.quality and not all(map(has_quality, record.summary)):
            return False
        names = map(self.results.sources.name, self._sources(path, paths))
        return {*names} <= {*record.sources} and self.results.is_current(path, record)

    def _keep(self, owner: str, atoms: Atoms, record: Record) -> str:
        """Save a fit, and return the digest of its file."""
        with self.ledger.draft() as draft:
            atoms.save(file := draft / "atoms.npz")
            digest = digest_of_file(file)
            self.ledger.publish_atoms(self.results.path(owner, file.name), record, file)
        return digest

    def _pool(self, scratch: Path) -> dict[str, list[Member]]:
        """Prepare every subject, and leave out those that do not go with the others."""
        pool = {}
        for subject, paths in self.subjects.items():
            self._tell(subject, "reading")
            with self._attempt(subject):
                self.results.sources.digests(paths)
                pool[subject] = [load_member(p, self.args, scratch) for p in paths]
        if not pool:
            return {}
        example, usual = most_usual(pool)
        for subject, members in pool.items():
            with self._attempt(subject):
                for member in members:
                    member.check_against(usual, example, self.args)
        # A fit takes its channels from its first recording.
        order = dict.fromkeys([example, *pool])
        return {s: pool[s] for s in order if s not in self.failures}

    def _warn_of_another_pool(self, record: Record) -> None:
        new = [
            subject
            for subject, paths in self.subjects.items()
            if not {*map(self.results.sources.name, paths)} <= {*record.sources}
        ]
        gone = [Path(name).name for name in self.results.changed(record)]
        for names, fact in ((new, "had no part in them"), (gone, "left the dataset")):
            if names:
                warnings.warn(
                    f"The pooled atoms are kept, though {listed(names)} {fact}. Pass "
                    "--overwrite to fit all subjects anew.",
                    stacklevel=1,
                )

    @contextmanager
    def _attempt(self, subject: str) -> Iterator[None]:
        """Keep a subject's error from the others, and put its name on its warnings."""
        with labelled_warnings(before=f"{subject}: "):
            try:
                yield
            except Exception as error:
                self.failures[subject] = f"{str(error).rstrip('. ') or repr(error)}."
                self._tell(subject, "failed")

    def _tell(self, subject: str, state: str) -> None:
        position = list(self.subjects).index(subject) + 1
        tell(self.args, f"[{position}/{len(self.subjects)}] {subject}: {state}")
