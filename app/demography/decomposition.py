"""Split a difference among its causes, whatever their order: Shapley values."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from app.demography import Array


def shapley_values(
    causes: Sequence[str], change: Callable[[frozenset[str]], Array]
) -> dict[str, Array]:
    """What each cause adds to the change, on average over all orders of bringing the causes in.

    `change` gives the change that a set of causes makes together. It is called once for each set
    but the empty one, which changes nothing. The values sum to the change of all causes.
    """
    n = len(causes)
    values: dict[str, Array] = dict.fromkeys(causes, np.zeros(()))
    for size in range(1, n + 1):
        # The shares of all orders in which a cause completes this set, or comes next after it.
        completing = 1 / (n * math.comb(n - 1, size - 1))
        following = 1 / (n * math.comb(n - 1, size)) if size < n else 0
        for members in itertools.combinations(causes, size):
            together = change(frozenset(members))
            for cause in causes:
                weight = completing if cause in members else -following
                values[cause] = values[cause] + weight * together
    return values
