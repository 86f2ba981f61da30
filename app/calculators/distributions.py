"""Counts or shares of one population, by age or by year, for the estimators of stable theory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.calculators.death_counts import merged
from app.calculators.inputs import Inputs
from app.calculators.mortality_columns import end_of_last_group, likely_open, question_wide_groups
from app.calculators.mortality_tables import POPULATIONS, axes_of
from app.faults import name_some
from app.schemas.life_tables import AgeSpan
from app.tables.arrays import Array, to_array
from app.tables.table import Table

Mask = NDArray[np.bool_]

POOLED = ("region", "nationality", "sex")
"""Counts are added up over these, unless the request picks a label."""


@dataclass(frozen=True)
class Distribution:
    """Shares in the groups between `bounds`, which end in infinity if the last is open.

    `of_the_whole` says whether they are shares of all ages, and not only of those given.
    """

    name: str
    bounds: Array
    shares: Array
    of_the_whole: bool

    def closed_groups(self, first: float = 0, stop: float = np.inf) -> "Distribution":
        """The closed groups that lie between two exact ages."""
        inside = (self.bounds >= first) & (self.bounds <= stop) & np.isfinite(self.bounds)
        shares = self.shares[inside[:-1] & inside[1:]]
        return replace(self, bounds=self.bounds[inside], shares=shares)

    def in_groups(self, bounds: Array) -> "Distribution":
        return replace(self, bounds=bounds, shares=merged(self.shares, self.bounds, bounds))


def within(bounds: Array, spans: Sequence[AgeSpan]) -> Mask:
    """Which groups lie wholly in one of the spans. One that reaches 150 takes in the open group."""
    last_ages = np.minimum(bounds[1:] - 1, AgeSpan().last)
    return np.any([(bounds[:-1] >= s.first) & (last_ages <= s.last) for s in spans], axis=0)


def by_year_and_age(table: Table, column: str, inputs: Inputs) -> Array:
    """A complete column on the axes (year, age), added up over the other dimensions."""
    if pooled := [name for name in POOLED if name in table and len(table.labels(name)) > 1]:
        inputs.notice(
            "dimensions_pooled", f"The table was pooled over {name_some(pooled)}.", table.name
        )
    others = tuple(axis for axis, name in enumerate(POPULATIONS) if name != "year")
    return to_array(table, column, axes_of(table)).sum(axis=others)


def bounds_of(table: Table, inputs: Inputs) -> Array:
    if "age" not in table or len(table.labels("age")) < 2:
        raise table.error("At least two age groups are needed.", column="age")
    ages, end = np.array(table.labels("age"), dtype=float), end_of_last_group(table)
    question_wide_groups(table, inputs)
    if end is None:
        end = np.inf if likely_open(ages) else 2 * ages[-1] - ages[-2]
        taken = "be open" if np.isinf(end) else f"end at age {end - 1:.0f}"
        code = "last_group_open" if np.isinf(end) else "last_group_closed"
        inputs.notice(
            code, f"The last group was taken to {taken}. If not, give age_end.", table.name
        )
    return np.append(ages, end)


def _scale_of(total: float) -> float:
    return float(10 ** np.ceil(np.log10(total)))


def distribution_of(table: Table, count: str, share: str, inputs: Inputs) -> Distribution:
    """Values are scaled to sum to 1, except shares of some ages that leave room for the others."""
    bounds = bounds_of(table, inputs)
    column = count if count in table else share
    values = by_year_and_age(table, column, inputs)[0]
    if not values.sum() > 1e-100:
        raise table.error(f"{column} is 0 at every age.", column=column)
    has_all_ages = bounds[0] == 0 and bool(np.isinf(bounds[-1]) or bounds[-1] >= 100)
    if not has_all_ages and column == share and values.sum() < 0.99:
        message = (
            f"The shares add up to {values.sum():.4g}; the rest was taken to be at other ages."
        )
        inputs.notice("shares_of_all_ages", message, table.name)
        return Distribution(table.name, bounds, values, True)
    if column == share and 0.8 < (total := values.sum() / _scale_of(values.sum())) < 0.99:
        message = (
            f"The shares add up to {total:.1%} of what seems to be their whole, and were scaled "
            "up to it. Is an age group missing?"
        )
        inputs.notice("shares_scaled", message, table.name)
    are_rounded_shares = column == share and abs(values.sum() - 1) < 0.001
    return Distribution(
        table.name, bounds, values / (1 if are_rounded_shares else values.sum()), has_all_ages
    )
