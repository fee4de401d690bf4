"""The two fits, each from top to bottom: the default one, and that of the papers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._logging import progress_bar
from .._recording import Instance
from .corpus import Corpus
from .data import load_for_fit
from .finish import Outcome, finish_fit
from .free import free_detector, free_starts, solve_freely
from .gated import follow_atoms, gated_starts, solve_gated
from .penalty import NoiseLevel
from .plan import Plan, Steps, make_plan
from .prepare import open_for_fit
from .runs import best_of
from .settings import Settings


def learn_model(
    insts: Sequence[Instance],
    settings: Settings,
    rng: np.random.Generator,
    client: Any = None,
    callback: Callable[..., object] | None = None,
    steps: Steps | None = None,
) -> Outcome:
    """Open the recordings, and run the fit that the settings ask for."""
    corpus = open_for_fit(insts, settings, client)
    with progress_bar("Learning atoms") as bar:

        def report(**progress: float) -> None:
            bar.update()
            if callback is not None:
                callback(**progress)

        plan = make_plan(corpus, settings, steps or Steps(), rng, report)
        return fit_gated(corpus, plan) if plan.gated else fit_free(corpus, plan)


def fit_gated(corpus: Corpus, plan: Plan) -> Outcome:
    """Fit by default, with each atom used only where its matched filter allows."""
    # 1. The search proposes atoms, each with its clear events.
    fit, search, starts = gated_starts(load_for_fit(corpus, plan))
    trained, penalty = [], None
    for index, start in enumerate(starts):
        # 2. The sparse code decides which atom explains each event, and refines them.
        run = solve_gated(fit, start, penalty, index)
        penalty = run.state.penalty  # objectives compare only under one penalty
        # 3. The filters follow the atoms, and each gets its threshold.
        trained.append(follow_atoms(fit, search, start, run))
    del fit, search, run
    # 4. Each atom's shape is measured on the recording as it was.
    return finish_fit(corpus, best_of(trained), plan)


def fit_free(corpus: Corpus, plan: Plan) -> Outcome:
    """Fit as in the papers, with any atom used anywhere."""
    fit = load_for_fit(corpus, plan)
    trained, penalty = [], None
    for index, atoms in enumerate(free_starts(fit)):
        level = NoiseLevel(fit.space.bandwidth)
        run = solve_freely(fit, atoms, penalty, level, index)
        penalty = run.state.penalty
        trained.append(free_detector(fit, run, level))
    del fit, run
    return finish_fit(corpus, best_of(trained), plan)
