"""The ``mne-csc`` command: its arguments, and how it reports errors."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mne-csc: error: {message}. See {self.prog} --help.\n")


def _names(text: str) -> list[str]:
    return text.split(",")


def _kinds(text: str) -> list[str]:
    if not set(_names(text)) <= {"eye", "heart"}:
        raise argparse.ArgumentTypeError(f"got {text!r}; pass eye, heart or both")
    return sorted(set(_names(text)))


def _reg(text: str) -> float | str:
    return text if text == "auto" else float(text)


def _n_atoms(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"invalid int value: {text!r}; pass a number or auto"
        ) from None


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--out",
        type=Path,
        metavar="DIR",
        help="default: here, or derivatives/mne-csc in a BIDS dataset",
    )
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--no-report", action="store_true", help="write no HTML report")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="raw or epochs files that MNE reads, or the root of a BIDS dataset",
    )
    add = parser.add_argument_group("preprocessing").add_argument
    add("--l-freq", type=float, metavar="HZ", help="high-pass edge")
    add("--h-freq", type=float, metavar="HZ", help="low-pass edge")
    add("--resample", type=float, metavar="HZ", help="new sampling rate")
    add(
        "--montage",
        metavar="NAME",
        help="one of MNE's montages, or a file of positions",
    )
    add("--interpolate-bads", action="store_true", help="repair the bad channels")
    add = parser.add_argument_group("choosing from a BIDS dataset").add_argument
    for flag in ("subject", "session", "task", "run"):
        add(
            f"--{flag}",
            type=_names,
            action="extend",
            metavar="A,B",
            help="default: all",
        )
    add(
        "--proc",
        type=_names,
        action="extend",
        metavar="LABEL",
        help="the processed copies to take in place of the originals",
    )
    add("--datatype", choices=("eeg", "meg", "ieeg", "nirs"), help="if it has several")


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("fit (see mne_csc.learn_atoms)").add_argument
    add(
        "--n-atoms",
        type=_n_atoms,
        default=20,
        metavar="N",
        help="at most this many, or auto; default: 20",
    )
    add(
        "--fmin",
        type=float,
        metavar="HZ",
        help="only atoms whose own frequency is above this",
    )
    add(
        "--fmax",
        type=float,
        metavar="HZ",
        help="only atoms whose own frequency is below this",
    )
    add(
        "--duration",
        type=float,
        default=0.5,
        metavar="S",
        help="of an atom; default: 0.5",
    )
    add("--picks", type=_names, metavar="A,B", help="channel types or names")
    add("--reg", type=_reg, default="auto", help="auto, or a fraction of lambda_max")
    add("--alpha", type=float, default=2.0, help="about 1.2 resists heavy artifacts")
    add("--full-rank", action="store_true", help="free the waveform on each channel")
    add("--n-init", type=int, default=1, metavar="N", help="starts; default: 1")
    add("--batch-duration", type=float, metavar="S", help="learn from random windows")
    add("--seed", type=int, default=0, help="default: 0")
    add(
        "--pooled",
        action="store_true",
        help="one set of atoms for a BIDS dataset; default: one for each subject",
    )


def _add_cleaning(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("clean (see mne_csc.remove_artifacts)").add_argument
    add(
        "--kinds",
        type=_kinds,
        default="eye,heart",
        metavar="A,B",
        help="default: eye,heart",
    )
    add("--eog", type=_names, metavar="A,B", help="channels; default: all EOG")
    add("--ecg", metavar="NAME", help="channel; default: the first ECG")
    add("--seed", type=int, default=0, help="default: 0")
    parser.set_defaults(picks=None, duration=0.5)  # by which gaps are found


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        "mne-csc", description="Learn the waveforms that recur in a recording."
    )
    parser.add_argument("--version", action="version", version=f"mne-csc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def add(name: str, text: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=text, description=text, allow_abbrev=False
        )

    fit = add("fit", "Learn atoms; write them, their events and a report.")
    _add_reading(fit)
    _add_fitting(fit)
    encode = add(
        "encode", "Find saved atoms in recordings, filtered as the atoms were."
    )
    encode.add_argument("atoms", type=Path, metavar="ATOMS", help="the .npz from fit")
    encode.add_argument(
        "--threshold",
        type=float,
        metavar="SNR",
        help="the least snr of an event; default: as learned",
    )
    encode.add_argument(
        "--adapt",
        action="store_true",
        help="measure the gain and noise anew, once for each subject and session",
    )
    _add_reading(encode)
    for command in (fit, encode):
        command.add_argument(
            "--n-jobs", type=int, metavar="N", help="threads; -1 is every core"
        )
        command.add_argument(
            "--quality",
            action="store_true",
            help="say how far each atom can be believed; takes about two more fits",
        )
    clean = add("clean", "Remove blinks and heartbeats; write copies and a table.")
    _add_reading(clean)
    _add_cleaning(clean)
    demo = add("demo", "Simulate a recording and fit it.")
    for command in (fit, encode, clean, demo):
        _add_output(command)
        # The commands share their steps, also those for which they have no flag.
        command.set_defaults(
            atoms=None,
            threshold=None,
            adapt=False,
            pooled=False,
            quality=False,
            n_jobs=None,
        )
    return parser


def _say(kind: str, message: object) -> None:
    print(f"mne-csc: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", str(message).replace("call atoms.adapt", "run encode --adapt"))


class _Terminated(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.number = number


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Let a scheduler or a closed terminal end the command as Ctrl-C does: tidily."""

    def stop(number: int, _: object) -> NoReturn:
        raise _Terminated(number)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for each in signal.Signals:
                ends = each.name in ("SIGTERM", "SIGHUP")
                if ends and signal.getsignal(each) == signal.SIG_DFL:  # not under nohup
                    stack.callback(signal.signal, each, signal.signal(each, stop))
        yield


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), _unwinding_on_signals():
            warnings.showwarning = _show_warning
            from .commands import run

            run(args)
    except KeyboardInterrupt as stop:
        _say("error", "interrupted")
        return 128 + (stop.number if isinstance(stop, _Terminated) else signal.SIGINT)
    except Exception as error:
        _say("error", str(error) or repr(error))
        return 1
    return 0
