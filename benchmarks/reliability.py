"""Ask whether the reliable atoms of two real runs come back from a fit of a third.

python -m benchmarks.reliability [SUBJECT ...]
"""

from __future__ import annotations

import sys
import time
import warnings

import mne
import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

import mne_csc
from cases.recordings import read_eegbci
from cases.scores import f1_score

SUBJECTS = (1, 3, 4, 5, 6, 7, 8, 9, 10)
TOLERANCE, AGREEMENT = 0.15, 0.6  # s, and the F1 score of an atom that has come back


def measure(subject: int) -> pd.DataFrame:
    """Return each atom's quality and snr, whether it comes back, and the cost."""
    *runs, other = read_eegbci(subject, (3, 7, 11), 1)
    own, start = mne.concatenate_raws(runs), time.process_time()
    atoms = mne_csc.learn_atoms(own, "auto", rng=0)
    fitted = time.process_time()
    table = atoms.compute_quality(own, rng=0)
    cost = (time.process_time() - fitted) / (fitted - start)
    twins = mne_csc.learn_atoms(other, "auto", rng=0).encode(other)
    trains = [twins.times[twins.atom == k] for k in np.unique(twins.atom)]
    events = atoms.encode(other)
    returns = [
        len(times) > 0
        and any(f1_score(times, train, TOLERANCE) >= AGREEMENT for train in trains)
        for times in (events.times[events.atom == k] for k in range(len(atoms)))
    ]
    return table.assign(returns=returns, snr=atoms.to_data_frame().snr, cost=cost)


def main() -> None:
    """Print the share that comes back at each level of reliability."""
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    table = pd.concat(map(measure, map(int, sys.argv[1:] or SUBJECTS)))
    levels = pd.cut(table.reliability, [0, 0.4, 0.7, 1], include_lowest=True)
    print(table.groupby(levels, observed=True).returns.agg(["sum", "count"]))
    back, lost = table[table.returns], table[~table.returns]
    for name in ("reliability", "snr"):
        auc = mannwhitneyu(back[name], lost[name]).statistic / len(back) / len(lost)
        print(f"AUC of {name}: {auc:.2f}")
    print(f"Median cost: {table.cost.median():.1f} fits")


if __name__ == "__main__":
    main()
