"""A small version of the benchmark in which everything is drawn at random."""

import numpy as np
import pytest

from cases.draws import draws
from cases.quality import learn


@pytest.mark.usefixtures("data")
def test_most_random_sources_are_found_and_each_has_one_atom():
    scores = [
        score
        for each in draws(seed=0, n_each=2)
        for score in each.scores(learn(each.planted.raw, "auto", each.duration, rng=0))
    ]
    found = [score for score in scores if score.found]
    assert len(found) >= 0.75 * len(scores)
    assert np.mean([score.n_atoms <= 1 for score in found]) >= 0.9
