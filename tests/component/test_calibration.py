"""The fit finds a solution whenever there is one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from app.demography.calibration import fit_both_ways


@settings(max_examples=80)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 0.3, 0.7, 1]))
def test_totals_taken_from_a_feasible_table_are_met_from_any_weights(seed, zeros):
    rng = np.random.default_rng(seed)
    shape = (4, 1, 2, 5)
    ceiling = rng.lognormal(3, 2, shape) * (rng.random(shape) > 0.2)
    feasible = ceiling * rng.uniform(0.01, 0.99, shape) * (rng.random((4, 1, 1, 1)) > 0.1)
    by_cell, by_region = feasible.sum(0, keepdims=True), feasible.sum(-1, keepdims=True)
    weights = rng.lognormal(0, 2, shape) * (rng.random(shape) >= zeros)
    counts = fit_both_ways(weights, by_cell, by_region, lambda: ceiling, ceiling).counts
    np.testing.assert_allclose(counts.sum(0, keepdims=True), by_cell, rtol=0, atol=1e-6)
    np.testing.assert_allclose(counts.sum(-1, keepdims=True), by_region, rtol=0, atol=1e-6)
    assert (counts >= 0).all()
    assert (counts <= ceiling + 1e-9).all()
