"""A larger population's age pattern at a small one's own level: indirect standardisation.

The last axis is age; leading axes broadcast.
"""

import numpy as np

from app.demography import Array, Counts, Rates, ratio
from app.demography.calot import shift_mortality

FEW_EVENTS = 20
"""Where the pattern predicts fewer events than this, chance would decide on the level."""


def level(pattern: Rates, at_risk: Counts, events: Counts) -> Array:
    """Observed over expected events, with an age axis of length 1.

    Where fewer than `FEW_EVENTS` are expected, the shortfall is added to both, which draws the
    level towards the pattern's own. So a village without a death is not immortal.
    """
    expected = (pattern * at_risk).sum(axis=-1, keepdims=True)
    shortfall = (FEW_EVENTS - expected).clip(0)
    return (events.sum(axis=-1, keepdims=True) + shortfall) / (expected + shortfall)


def hazard_shift(pattern: Rates, at_risk: Counts, events: Counts) -> Array:
    """The shift of `calot.shift_mortality` that gives quotients this `level`, and none above 1."""
    wanted = level(pattern, at_risk, events) * (pattern * at_risk).sum(axis=-1, keepdims=True)
    shift = np.zeros(wanted.shape)
    for _ in range(8):
        reached = (shift_mortality(pattern, shift) * at_risk).sum(axis=-1, keepdims=True)
        factor = np.where(reached > 0, ratio(wanted, reached), 1)
        shift = (shift + np.log(factor.clip(1e-9))).clip(-7, 4)
    return shift
