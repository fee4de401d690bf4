"""What the ``mne-csc`` subcommands do."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import mne
import numpy as np

from .._api import Atoms, learn_atoms, read_atoms
from .._files import replacing
from .._logging import log_level, quietly
from .._recording import Instance
from ..simulation import simulate_recording
from .table import as_sidecar, as_tsv, table_names

_ENDING = re.compile(r"([-_](raw|epo|meg|eeg|ieeg|nirs))?(\.\w+)?(\.gz)?$")
_EPOCHS_FIF = re.compile(r"[-_]epo\.fif(\.gz)?$")


def run(args: Namespace) -> None:
    """Run the parsed command."""
    matplotlib.use("agg")
    with log_level("warning" if args.quiet else "info"):
        {"fit": _fit, "encode": _encode, "demo": _demo}[args.command](args)


def _fit(args: Namespace) -> None:
    stems = _stems(args.files)
    outputs = _Outputs(args, stems, ["atoms.npz"])
    insts = [_prepare(_read(path), args) for path in args.files]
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
    outputs.write_atoms(atoms)
    outputs.write_results(atoms, insts, args.n_jobs)


def _encode(args: Namespace) -> None:
    outputs, atoms = _Outputs(args, _stems(args.files), []), read_atoms(args.atoms)
    insts = [_prepare(_read(path), args, atoms.info) for path in args.files]
    outputs.write_results(atoms, insts, args.n_jobs, args.threshold)


def _demo(args: Namespace) -> None:
    outputs = _Outputs(args, ["simulated"], ["atoms.npz", "atoms.png"])
    raw = simulate_recording(duration=240, rng=0).raw
    atoms = learn_atoms(raw, n_atoms=4, duration=1.0, rng=0)
    outputs.write_atoms(atoms)
    outputs.write_figure(atoms)
    outputs.write_results(atoms, [raw], None)


def _stems(paths: Sequence[Path]) -> list[str]:
    stems = [_ENDING.sub("", path.name, 1) or "recording" for path in paths]
    for path, stem in zip(paths, stems, strict=True):
        if not path.exists():
            raise FileNotFoundError(f"{path} does not exist.")
        if stems.count(stem) > 1:
            raise ValueError(
                f"Two files would both write {stem}_csc_events.tsv. Rename one of them."
            )
    return stems


def _read(path: Path) -> Instance:
    try:
        with quietly():
            if _EPOCHS_FIF.search(path.name):
                return mne.read_epochs(path, preload=False)
            if path.name.endswith((".fif", ".fif.gz")):
                return mne.io.read_raw(path, allow_maxshield="yes")
            try:
                return mne.io.read_raw(path)
            except TypeError:  # how MNE says that an EEGLAB file holds epochs
                return mne.read_epochs_eeglab(path)
    except Exception as error:
        raise OSError(
            f"MNE cannot read {path} as raw data or epochs: {error}"
        ) from error


def _prepare(
    inst: Instance, args: Namespace, fitted: mne.Info | None = None
) -> Instance:
    """Preprocess as asked or else, for `fitted` atoms, as their recording was."""
    l_freq, h_freq, sfreq, info = args.l_freq, args.h_freq, args.resample, inst.info
    if fitted is not None:
        if l_freq is None and fitted["highpass"] > 1.01 * info["highpass"]:
            l_freq = fitted["highpass"]
        if h_freq is None and 1.01 * fitted["lowpass"] < info["lowpass"]:
            h_freq = fitted["lowpass"]
        if sfreq is None and not np.isclose(fitted["sfreq"], info["sfreq"], rtol=1e-6):
            sfreq = fitted["sfreq"]
    if sfreq is not None and 1.01 * sfreq / 2 < info["lowpass"]:
        # Info does not tell a low-pass at half the new rate from the resampling's own.
        # Applying it always lets encode repeat exactly what fit did.
        h_freq = sfreq / 2 if h_freq is None else min(h_freq, sfreq / 2)
    with log_level("warning"):
        if args.montage is not None:
            _set_montage(inst, args.montage)
        if l_freq is not None or h_freq is not None:
            picks = [
                i for i, kind in enumerate(info.get_channel_types()) if kind != "stim"
            ]
            inst.load_data().filter(l_freq, h_freq, picks=picks)
        if sfreq is not None:
            inst.load_data().resample(sfreq)
    return inst


def _set_montage(inst: Instance, name: str) -> None:
    if Path(name).is_file():
        montage = mne.channels.read_custom_montage(name)
    else:
        montage = mne.channels.make_standard_montage(name)
    # EDF files often pad their labels with dots.
    known = {label.lower() for label in montage.ch_names}
    aliases = {label: label.rstrip(".") for label in inst.ch_names}
    aliases = {
        old: new for old, new in aliases.items() if old != new and new.lower() in known
    }
    inst.set_montage(montage, match_case=False, match_alias=aliases, on_missing="warn")


class _Outputs:
    """The files of one command. All are checked before any work is done."""

    def __init__(self, args: Namespace, stems: list[str], extra: list[str]) -> None:
        self.folder, self.stems, self.quiet = args.out, stems, args.quiet
        self.report = None if args.no_report else self._path("report.html")
        paths = [path for stem in stems for path in self._tables(stem)]
        paths += [self._path(name) for name in extra]
        for path in [*paths, *filter(None, [self.report])]:
            if path.exists() and not args.overwrite:
                raise FileExistsError(f"{path} exists. Pass --overwrite to replace it.")
        self.folder.mkdir(parents=True, exist_ok=True)

    def write_atoms(self, atoms: Atoms) -> None:
        """Save the atoms."""
        atoms.save(self._path("atoms.npz"), overwrite=True)
        self._announce(self._path("atoms.npz"))

    def write_figure(self, atoms: Atoms) -> None:
        """Save the picture of the atoms."""
        atoms.plot(show=False).savefig(self._path("atoms.png"), dpi=150)
        self._announce(self._path("atoms.png"))

    def write_results(
        self,
        atoms: Atoms,
        insts: Sequence[Instance],
        n_jobs: int | None,
        threshold: float | None = None,
    ) -> None:
        """Save each recording's events, and a report that shows the first's."""
        for stem, inst in zip(self.stems, insts, strict=True):
            epoched = isinstance(inst, mne.BaseEpochs)
            found = atoms.encode(inst, threshold=threshold, n_jobs=n_jobs)
            texts = {
                ".tsv": as_tsv(found, epoched),
                ".json": as_sidecar(atoms, epoched),
            }
            for path in self._tables(stem):
                with replacing(path) as file:
                    file.write(texts[path.suffix].encode())
                self._announce(path)
        if self.report is not None:
            with quietly():
                report = mne.Report(title="Convolutional sparse coding")
                atoms.add_to_report(report, insts[0], title=f"Atoms in {self.stems[0]}")
                report.save(self.report, open_browser=False, overwrite=True)
            self._announce(self.report)

    def _tables(self, stem: str) -> list[Path]:
        names = table_names(stem)
        return [Path(self.folder, n + end) for n in names for end in (".tsv", ".json")]

    def _path(self, ending: str) -> Path:
        return Path(self.folder, f"{self.stems[0]}_csc_{ending}")

    def _announce(self, path: Path) -> None:
        if not self.quiet:
            print(f"Wrote {path}")
