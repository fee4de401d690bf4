"""Run alphacsc's alpha-stable fit. Runs in the peers' environment.

python -m benchmarks.run_weighted_peer TRIALS.npy RESULT.npz SEED
"""

from __future__ import annotations

import sys
import time
import warnings

import numpy as np


def main(trials_path: str, result_path: str, seed: str) -> None:
    """Fit two atoms with the settings of Jas et al. 2017, Fig. 3."""
    from alphacsc import learn_d_z_weighted

    warnings.simplefilter("ignore")
    X = np.load(trials_path)
    options = {"reg": 0.1, "alpha": 1.2, "random_state": int(seed), "init_tau": True}
    learn_d_z_weighted(X[:2], 2, 64, n_iter_global=1, n_iter_optim=2, **options)
    start = time.process_time()
    waveforms, _, _ = learn_d_z_weighted(
        X,
        2,
        64,
        n_iter_global=5,
        n_iter_optim=50,
        n_iter_mcmc=100,
        n_burnin_mcmc=50,
        **options,
    )
    np.savez(result_path, waveforms=waveforms, seconds=time.process_time() - start)


if __name__ == "__main__":
    main(*sys.argv[1:])
