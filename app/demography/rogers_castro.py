"""The age schedule of migration of Rogers and Castro (1981), fitted by least squares.

    M(x) = a1 exp(-alpha1 x)                                          children
         + a2 exp(-alpha2 (x - mu2) - exp(-beta2 (x - mu2)))          work
         + a3 exp(-alpha3 (x - mu3) - exp(-beta3 (x - mu3))) + c      retirement

No parameter is negative, so no value is. A peak is fitted by its height and its age, which unlike
a and mu do not make up for each other. Arrays have the axes (series, age).
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from app.demography import Array, curve_fitting, ratio

# c, a1 and alpha1; then the height, alpha, age and beta of each peak. The highest value is 1.
_LOWER = np.array([0, 0, 0.005, 0, 0.005, 12, 0.03, 0, 0.02, 50, 0.03])
_UPPER = np.array([1, 9, 1.5, 2, 1, 48, 2, 2, 1.5, 90, 1.5])
_STANDARD = np.array([0.02, 0.5, 0.1, 0.9, 0.1, 26, 0.25, 0.03, 0.2, 63, 0.3])
_LATE_PEAK = np.array([0.01, 0.6, 0.04, 0.6, 0.12, 36, 0.12, 0.1, 0.1, 55, 0.1])
_WITHOUT_RETIREMENT = 7


class RogersCastroFit(NamedTuple):
    values: Array
    parameters: dict[str, Array]
    sparseness: Array


def fit(
    observed: Array, ages: np.ndarray, at_risk: Array | None = None, *, retirement: bool = True
) -> RogersCastroFit:
    """Smooth quotients, counts or shares. Age 0, which covers half a year, stays as observed.

    The curve is scaled to the observed sum or, with `at_risk`, to the observed number of events.
    Ages with fewer people at risk than the average then weigh less.
    """
    size = len(_STANDARD) if retirement else _WITHOUT_RETIREMENT
    first = int(ages[0] == 0)
    model = partial(_curve, ages[first:].astype(float))
    smoothed = observed[:, first:]
    people = np.ones(smoothed.shape) if at_risk is None else at_risk[:, first:]
    weights = ratio(people, people.mean(axis=-1, keepdims=True)).clip(1e-3, 1)
    standard = model(_STANDARD[np.newaxis, :size])[0]
    blended, sparseness = curve_fitting.with_standard(smoothed, standard, people)
    blended = ratio(blended, (blended * weights).max(axis=-1, keepdims=True))

    starts = np.array([_STANDARD, _LATE_PEAK])[:, :size]
    found, loss = curve_fitting.fit(
        model,
        starts.repeat(len(observed), axis=0),
        np.tile(blended, (len(starts), 1)),
        np.tile(weights, (len(starts), 1)),
        bounds=(_LOWER[:size], _UPPER[:size]),
    )
    best = loss.reshape(len(starts), -1).argmin(axis=0)
    found = found.reshape(len(starts), -1, size)[best, np.arange(len(observed))]
    curve = model(found)[0]
    scale = ratio((smoothed * people).sum(axis=-1), (curve * people).sum(axis=-1))
    values = np.c_[observed[:, :first], scale[:, np.newaxis] * curve]
    return RogersCastroFit(values, _named(found, scale), sparseness)


def _curve(ages: Array, parameters: Array) -> tuple[Array, Array]:
    c, a1, alpha1, *peaks = parameters.T[..., np.newaxis]
    slopes = np.ones((*parameters.shape, len(ages)))
    slopes[:, 1] = np.exp(-alpha1 * ages)
    children = a1 * slopes[:, 1]
    slopes[:, 2] = -ages * children
    values = c + children
    for at in range(0, len(peaks), 4):
        height, alpha, age, beta = peaks[at : at + 4]
        since = ages - age
        rise = np.expm1(np.minimum(-beta * since, 30)) / beta
        slopes[:, at + 3] = shape = np.exp(np.maximum(-alpha * (since + rise), -60))
        peak = height * shape
        slopes[:, at + 4] = -peak * (since + rise)
        slopes[:, at + 5] = -peak * rise * (alpha * beta)
        slopes[:, at + 6] = peak * (rise * (1 + beta * since) + since) * (alpha / beta)
        values = values + peak
    return values, slopes


def _named(parameters: Array, scale: Array) -> dict[str, Array]:
    """The parameters of the published formula."""
    c, a1, alpha1, *peaks = parameters.T
    named = {"a1": scale * a1, "alpha1": alpha1}
    for number, at in enumerate(range(0, len(peaks), 4), start=2):
        height, alpha, age, beta = peaks[at : at + 4]
        lag = np.log(alpha / beta) / beta
        a = scale * height * np.exp(alpha / beta - alpha * lag)
        names = (f"{name}{number}" for name in ("a", "alpha", "mu", "beta"))
        named |= dict(zip(names, (a, alpha, age + lag, beta), strict=True))
    return named | {"c": scale * c}
