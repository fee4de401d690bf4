import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mne_csc._trials.pairing import cheapest_pairs


@pytest.mark.parametrize("density", [0.02, 0.06, 0.5])
@pytest.mark.parametrize("shape", [(30, 50), (40, 40), (50, 30)])
def test_the_pairs_are_the_most_and_the_cheapest(shape, density):
    rng = np.random.default_rng(0)
    for _ in range(20):
        allowed, cost = rng.random(shape) < density, rng.integers(9, size=shape)
        best = linear_sum_assignment(np.where(allowed, cost, 10**6))
        event, mark = cheapest_pairs(*np.nonzero(allowed), cost[allowed]).T
        assert allowed[mark, event].all()
        assert len(set(mark)) == len(set(event)) == len(mark) == allowed[best].sum()
        assert cost[mark, event].sum() == cost[best][allowed[best]].sum()
