"""Demographic methods as pure functions on numpy arrays. Nothing here imports the rest of `app`."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Counts = Array
Rates = Array


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, or 0 where the denominator, which is never negative, is 0."""
    return numerator / np.where(denominator > 1e-200, denominator, np.inf)
