"""The yearly path of an indicator, from its first value and slope through its targets.

The last axis is the target, or the year; leading axes are series that share their periods.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from app.demography import Array, ratio
from app.demography.trends import Start

Curve = Literal["bezier", "cubic", "linear", "constant"]
Period = tuple[int, int]
"""A first and a last year. They are the same for a target at a horizon."""


def trajectory(
    years: range,
    start: Start,
    periods: Sequence[Period],
    targets: Array,
    curve: Curve = "bezier",
    slopes: Array | None = None,
) -> Array:
    """The value in each of `years`. Over each period, its average is that period's target.

    Periods ascend, do not overlap and begin no earlier than `years`; they may end later. Each puts
    a knot at its middle, and a target for the first year alone replaces the first value. Where
    `slopes` has none (NaN), the path is flat from its last knot on, and passes the others without
    overshooting. `constant` holds each target from the end of the period before.
    """
    span = np.arange(years[0], max(years[-1], periods[-1][1]) + 1.0)
    first, last = np.array(periods).T
    if curve == "constant":
        return targets[..., np.searchsorted(last, years).clip(max=len(periods) - 1)]

    knots = (first + last) / 2
    averaging = (span >= first[:, None]) & (span <= last[:, None])
    averaging = averaging / averaging.sum(axis=-1, keepdims=True)
    slopes = np.full(targets.shape, np.nan) if slopes is None else slopes
    if knots[0] > span[0]:
        knots, averaging = np.r_[span[0], knots], np.vstack([span == span[0], averaging])
        targets, slopes = _prepend(start.value, targets), _prepend(start.slope, slopes)
    elif len(knots) > 1:
        slopes = _prepend(
            np.where(np.isnan(slopes[..., 0]), start.slope, slopes[..., 0]), slopes[..., 1:]
        )
    slopes = np.where(np.isnan(slopes), _gentle_slopes(knots, targets), slopes)

    # The path is linear in the values at the knots, so the averages determine these.
    weights, bend = _shape(span, knots, targets, slopes, curve)
    values = np.linalg.solve(averaging @ weights, (targets - bend @ averaging.T)[..., None])
    return ((weights @ values)[..., 0] + bend)[..., : len(years)]


def _prepend(first: Array, others: Array) -> Array:
    return np.concatenate([np.broadcast_to(first, others.shape[:-1])[..., None], others], axis=-1)


def _gentle_slopes(knots: Array, values: Array) -> Array:
    """The harmonic mean of the chords on either side; 0 at a turning point and at both ends."""
    chords = np.diff(values) / np.diff(knots)
    before, after = chords[..., :-1], chords[..., 1:]
    slopes = np.zeros(values.shape)
    slopes[..., 1:-1] = np.sign(before) * ratio(2 * (before * after).clip(0), abs(before + after))
    return slopes


def _shape(
    years: Array, knots: Array, values: Array, slopes: Array, curve: Curve
) -> tuple[Array, Array]:
    """Each knot's weight in each year, on the axes (..., year, knot), and what the slopes add."""
    beyond = slopes[..., -1:] * (years - knots[-1]).clip(0)
    if len(knots) == 1:
        return np.ones((len(years), 1)), beyond
    left = (np.searchsorted(knots, years, side="right") - 1).clip(max=len(knots) - 2)
    width = np.diff(knots)[left]
    elapsed = ((years - knots[left]) / width).clip(max=1)
    ahead, bend = elapsed, np.zeros(1)
    if curve != "linear":
        rises = slopes[..., left] * width, slopes[..., left + 1] * width
        # A cubic polynomial is the Bézier curve whose handles span a third of the segment.
        out, back, t = np.array(1 / 3), np.array(1 / 3), elapsed
        if curve == "bezier":
            change = abs(np.diff(values))[..., left]
            out, back = (_handle(rise, change) for rise in rises)
            t = _bezier_parameter(elapsed, out, back)
        ahead = t * t * (3 - 2 * t)
        bend = 3 * t * (1 - t) * ((1 - t) * out * rises[0] - t * back * rises[1])
    knot = np.eye(len(knots))
    return (1 - ahead)[..., None] * knot[left] + ahead[..., None] * knot[left + 1], bend + beyond


def _handle(rise: Array, change: Array) -> Array:
    """Half of the segment, or less where the slope would carry further than the whole change."""
    return np.where(abs(rise) > 2 * change, ratio(change, abs(rise)), 1 / 2)


def _bezier_parameter(elapsed: Array, out: Array, back: Array) -> Array:
    """Where the curve with the abscissas 0, `out`, 1 - `back` and 1 is at `elapsed`: bisection."""
    t = np.zeros(out.shape)
    for step in 0.5 ** np.arange(1, 41):
        u = t + step
        t = np.where(3 * u * (1 - u) * ((1 - u) * out + u * (1 - back)) + u**3 <= elapsed, u, t)
    return np.where(elapsed == 1, 1, t)
