"""The folder of a dataset's results: where each lies, and which are still true."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from .._logging import listed
from .._version import __version__
from .bids import FILTERS, entities, in_order
from .description import describe, refuse_other_dataset
from .digests import Sources, digest_of, digest_of_file
from .locks import STATE, turn, workspace
from .product import Product
from .reading import stem_of
from .records import Ledger, Record, read_record
from .table import derived

GROUP = "group"
_NO_SETTINGS = (
    *("files", "atoms", "datatype", *FILTERS),
    *("out", "overwrite", "no_report", "quality", "quiet", "n_jobs"),
)
_REMEDY = "Pass another --out, or --overwrite to replace them."


class Derivatives:
    """A command's results for the dataset at `root`. An owner is a subject or GROUP."""

    def __init__(self, root: Path, args: Namespace, product: Product) -> None:
        self.args, self._kind = args, product.name
        self.folder: Path = args.out or root / "derivatives" / product.folder
        self.sources = Sources(root, self.folder / STATE / "digests.json")
        self.settings = {k: v for k, v in vars(args).items() if k not in _NO_SETTINGS}
        self.settings["version"] = __version__
        if args.atoms:
            self.settings["atoms"] = digest_of_file(args.atoms)
        if args.montage and Path(args.montage).is_file():
            self.settings["montage"] = digest_of_file(Path(args.montage))

    @contextmanager
    def open(self, subjects: Mapping[str, Sequence[Path]]) -> Iterator[Ledger]:
        """Claim the folder, unless it holds results that these would not match."""
        refuse_other_dataset(self.folder, self.sources.root, self.args.overwrite)
        with workspace(self.folder, digest_of(self.settings)) as own:
            if not self.args.overwrite:
                self._refuse_other_settings()
                self._refuse_other_sources(subjects)
            with turn(self.folder):
                describe(self.folder, self.sources.root)
            yield Ledger(self.folder, own, self.args.overwrite)
            with turn(self.folder):
                self.sources.remember()

    def path(self, owner: str, ending: str) -> Path:
        """Return a file that concerns a whole subject, or the group."""
        folder = self.folder if owner == GROUP else self.folder / owner
        return folder / f"{owner}_csc_{ending}"

    def atoms_path(self, subject: str) -> Path:
        """Return the file of the atoms that serve a subject."""
        owner = GROUP if self.args.pooled else subject
        return self.args.atoms or self.path(owner, "atoms.npz")

    def stem(self, path: Path) -> Path:
        """Return how the names of a recording's results begin, within the folder."""
        place = path.relative_to(self.sources.root).parent
        return place / derived(stem_of(path).replace("_split-01", ""))

    def record_path(self, path: Path) -> Path:
        """Return the file of a recording's record."""
        return self.folder / f"{self.stem(path)}_{self._kind}-record.json"

    def new_record(self, paths: Iterable[Path], atoms: str = "") -> Record:
        """Return the record of what is made from these recordings."""
        return Record(self.settings, self.sources.digests(paths), atoms)

    def fitted(self, owner: str) -> Record | None:
        """Return the record of a fit that is finished and is to be kept."""
        file = self.path(owner, "atoms.npz")
        if self.args.atoms or self.args.overwrite or not file.exists():
            return None
        with turn(self.folder):
            record = read_record(file.with_suffix(".json"))
        if record is None or not record.sources:
            raise FileExistsError(
                f"{file} has no record of how it was made. Use it with encode, move it "
                "away, or pass --overwrite to fit anew."
            )
        return record

    def records(self) -> dict[Path, Record]:
        """Return the record of each recording, also those of earlier commands."""
        files = self.folder.glob(f"sub-*/**/sub-*_{self._kind}-record.json")
        # A recording is the first of its own sources.
        found = {
            self.sources.root / next(iter(record.sources)): record
            for record in map(read_record, files)
            if record and record.sources
        }
        return {path: found[path] for path in sorted(found, key=in_order)}

    def is_current(self, path: Path, record: Record) -> bool:
        """Tell whether a result is of these settings, atoms and data."""
        atoms = self.atoms_path(f"sub-{entities(path)['sub']}")
        same = record.settings == self.settings and record.atoms == digest_of_file(
            atoms
        )
        return same and not self.changed(record)

    def changed(self, record: Record) -> list[str]:
        """Return those of a result's recordings that have changed or are gone."""
        each = record.sources.items()
        return [name for name, digest in each if self.sources.digest(name) != digest]

    def _refuse_other_settings(self) -> None:
        subjects = [path.name for path in self.folder.glob("sub-*/")]
        owners = [GROUP] if self.args.pooled else subjects
        fits = {owner: self.fitted(owner) for owner in owners}
        results = {path.name: record for path, record in self.records().items()}
        for owner, record in (fits | results).items():
            if not record or not any(map(self.sources.exists, record.sources)):
                continue
            for name, value in self.settings.items():
                if (earlier := record.settings.get(name)) != value:
                    raise FileExistsError(
                        f"{self.folder} has results of {owner} for which {name} was "
                        f"{earlier}, not {value}. {_REMEDY}"
                    )

    def _refuse_other_sources(self, subjects: Mapping[str, Sequence[Path]]) -> None:
        pooled = self.fitted(GROUP) if self.args.pooled else None
        altered = set(filter(self.sources.exists, self.changed(pooled or Record())))
        owners = {name.partition("/")[0] for name in altered}
        for subject, paths in subjects.items():
            own = None if self.args.pooled else self.fitted(subject)
            records = filter(None, map(read_record, map(self.record_path, paths)))
            changed = (name for record in records for name in self.changed(record))
            other_fit = own and own.sources != self.sources.digests(paths)
            if other_fit or any(map(self.sources.exists, changed)):
                owners.add(subject)
        if owners:
            raise FileExistsError(
                f"{self.folder} has results of {listed(sorted(owners))} from other "
                f"recordings or sidecars. {_REMEDY}"
            )
