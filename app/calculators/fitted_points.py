"""Points, the line through them and its residuals, as an estimate's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from app.calculators.distributions import Mask
from app.demography.stable_estimates import Line, fit_line
from app.faults import InputError
from app.schemas.base import Row
from app.schemas.stable_estimates import FittedLine
from app.tables.arrays import Array
from app.tables.exports import json_rows


def age_labels(bounds: Array) -> dict[str, Array]:
    ends = np.where(np.isfinite(bounds[1:]), bounds[1:] - 1, np.nan)
    return {"age": bounds[:-1].astype(int), "age_end": ends}


def rows_of(columns: Mapping[str, Array | Mask]) -> list[Row]:
    return json_rows(pd.DataFrame(columns))


@dataclass(frozen=True)
class Points:
    """`labels` starts with `age` or `year`. y is NaN where a count is 0."""

    labels: Mapping[str, Array]
    x: Array
    y: Array
    used: Mask

    def __post_init__(self) -> None:
        dimension, labels = next(iter(self.labels.items()))
        field = f"{dimension}s"
        if len(empty := labels[self.used & np.isnan(self.y)]):
            raise InputError(
                f"A count at {dimension} {empty[0]} is 0, and has no logarithm.",
                hint=f"Leave it out through {field}, or give wider groups.",
                field=field,
                cell={dimension: int(empty[0])},
            )
        x = self.x[self.used]
        if len(x) < 2 or not 1e-9 * x.max() < np.ptp(x) < 1e100:
            raise InputError(
                "A line needs at least two different points.",
                hint=f"Widen {field}, or give more data. An open age group is never a point.",
                field=field,
            )

    @cached_property
    def line(self) -> Line:
        return fit_line(self.x[self.used], self.y[self.used])

    @property
    def residuals(self) -> Array:
        return self.y - self.line.intercept - self.line.slope * self.x

    def described(self, x: str, y: str) -> FittedLine:
        return FittedLine(x=x, y=y, **self.line._asdict())

    def rows(self) -> list[Row]:
        fitted = self.line.intercept + self.line.slope * self.x
        points = {"x": self.x, "y": self.y, "fitted": fitted, "residual": self.residuals}
        return rows_of({**self.labels, **points, "used": self.used})
