"""Fit one curve to many series at once. Arrays have the axes (series, age) or (series, parameter).

SciPy's optimisers take one series at a time, which is too slow for hundreds of regions.
"""

from collections.abc import Callable

import numpy as np

from app.demography import Array, ratio

Model = Callable[[Array], tuple[Array, Array]]
"""From parameters to values, and their derivatives on the axes (series, parameter, age)."""

_MAX_STEPS = 200


def fit(
    model: Model,
    start: Array,
    observed: Array,
    weights: Array,
    *,
    poisson: bool = False,
    bounds: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """The best parameters near `start`, and their loss, by the Levenberg-Marquardt method.

    The loss is the weighted sum of squares, or the Poisson deviance. The deviance is infinite
    unless all values are positive, so a fit that starts with positive values keeps them.
    """
    loss_of = _deviance if poisson else _squares
    lower, upper = bounds or (-np.inf, np.inf)
    parameters = start.copy()
    values, slopes = model(parameters)
    loss = loss_of(values, observed, weights)
    damping = np.full(len(start), 1e-3)
    going = np.flatnonzero(np.isfinite(loss))
    for _ in range(_MAX_STEPS):
        if not len(going):
            break
        now, slope, wanted, weight = (a[going] for a in (parameters, slopes, observed, weights))
        weighted = slope * (ratio(weight, values[going]) if poisson else weight)[:, np.newaxis]
        descent = (weighted @ (wanted - values[going])[..., np.newaxis])[..., 0]
        is_free = np.where(descent > 0, now < upper, now > lower)
        step = _step(weighted @ slope.swapaxes(1, 2), descent, is_free, damping[going])
        tried = (now + step).clip(lower, upper)
        new_values, new_slopes = model(tried)
        new_loss = loss_of(new_values, wanted, weight)
        is_better = new_loss < loss[going]
        is_done = np.where(
            is_better,
            (new_loss > (1 - 1e-5) * loss[going]) & (damping[going] < 1) | (new_loss < 1e-18),
            damping[going] > 1e6,
        )
        better = going[is_better]
        parameters[better], loss[better] = tried[is_better], new_loss[is_better]
        values[better], slopes[better] = new_values[is_better], new_slopes[is_better]
        damping[going] = (damping[going] * np.where(is_better, 1 / 5, 8)).clip(1e-12)
        going = going[~is_done]
    return parameters, loss


def solve(measure: Callable[[Array], Array], wanted: Array, bounds: tuple[float, float]) -> Array:
    """Where a monotone function is `wanted`, or else the nearer bound, by bisection."""
    low, high = (np.full(wanted.shape, bound) for bound in bounds)
    rises = measure(high) > measure(low)
    for _ in range(44):
        middle = (low + high) / 2
        is_short = (measure(middle) < wanted) == rises
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return (low + high) / 2


def with_standard(
    observed: Array, standard: Array, weights: Array, power: float = 1
) -> tuple[Array, Array]:
    """Rates blended with a standard schedule at their level, and their sparseness.

    Sparseness is the share of the standard's events that fall at ages where none was observed.
    The standard counts for `sparseness ** power`: not at all where every age has events, and
    wholly where none has. It then keeps its own level.
    """
    expected, events = ((rates * weights).sum(-1, keepdims=True) for rates in (standard, observed))
    unseen = (standard * weights * (observed <= 0)).sum(axis=-1, keepdims=True)
    sparseness = np.where(events > 0, ratio(unseen, expected), 1)
    share = np.where(weights > 0, sparseness**power, 1)
    level = np.where(events > 0, ratio(events, expected), 1)
    return (1 - share) * observed + share * level * standard, sparseness[:, 0]


def _step(curvature: Array, descent: Array, is_free: np.ndarray, damping: Array) -> Array:
    """The damped Gauss-Newton step. Parameters that press against a bound stay there."""
    diagonal = curvature.diagonal(axis1=1, axis2=2)
    scale = is_free / np.sqrt(diagonal + 1e-12 * diagonal.max(axis=-1, keepdims=True) + 1e-200)
    scaled = curvature * scale[:, np.newaxis] * scale[..., np.newaxis]
    scaled += damping[:, np.newaxis, np.newaxis] * np.eye(descent.shape[-1])
    return scale * np.linalg.solve(scaled, (scale * descent)[..., np.newaxis])[..., 0]


def _squares(values: Array, observed: Array, weights: Array) -> Array:
    return (weights * (values - observed) ** 2).sum(axis=-1)


def _deviance(values: Array, observed: Array, weights: Array) -> Array:
    logarithm = np.log(observed.clip(1e-300)) - np.log(values.clip(1e-300))
    deviance = (weights * (observed * logarithm - observed + values)).sum(axis=-1)
    return np.where((values > 0).all(axis=-1), deviance, np.inf)
