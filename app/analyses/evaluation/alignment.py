"""Observed rows, put on the cells of a run."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.analyses.evaluation.ages import bounds_of, with_age_ends
from app.calculators.inputs import Inputs
from app.faults import name_some
from app.tables.arrays import Array, Axes, Placement
from app.tables.layout import Layout
from app.tables.table import Table, in_natural_order

Mask = NDArray[np.bool_]
_LABELLED = ("region", "nationality", "sex")


@dataclass(frozen=True)
class Observed:
    """Counts in the finest cells that both the table and the run have."""

    axes: Axes
    """Those of the run, less what the table does not tell apart, and with its years only."""
    counts: Array
    """NaN where a cell was not observed, or only in part."""
    age_bounds: list[int]
    """The first age of each group, and the age after the last."""

    def on_cells(self, projected: Array, cells: Axes) -> tuple[Array, Mask]:
        """The counts on the cells of the run, and whether a cell can be compared.

        Each count is put into the first of the cells that it covers, so that any sum of whole
        groups is right. A group of which the run lacks a cell cannot be compared.
        """
        group = np.searchsorted(self.age_bounds, cells["age"], side="right") - 1
        inside = (group >= 0) & (group < len(self.axes["age"]))
        group = group.clip(0, len(self.axes["age"]) - 1)
        starts = np.searchsorted(cells["age"], self.axes["age"])
        lacking = tuple(i for i, d in enumerate(cells) if d in _LABELLED and d not in self.axes)
        unknown = (np.isnan(projected) & inside).any(axis=lacking, keepdims=True)
        usable = ~np.isnan(self.counts) & ~np.logical_or.reduceat(unknown, starts, axis=-1)
        counts = np.zeros(projected.shape)
        first = tuple(slice(1 if axis in lacking else None) for axis in range(counts.ndim - 1))
        counts[(*first, starts)] = np.where(usable, self.counts, 0)
        return counts, np.broadcast_to(usable[..., group] & inside, counts.shape)


def projected_years(layout: Layout) -> list[int]:
    """The years of a result that are neither its base nor observations of its own."""
    years = layout.axes["year"]
    observed = layout.year_flags.get("observed", [False] * len(years))
    return [year for year, flag in zip(years[1:], observed[1:], strict=True) if not flag]


def in_common(table: Table, layout: Layout, inputs: Inputs) -> Table:
    """The rows whose labels the run has. What either side has alone gets a notice."""
    if table.age_definition in ("start", "event"):
        raise table.error(
            f"A population is counted by age on 31 December, not as {table.age_definition!r}.",
            hint="Leave age_definition out.",
        )
    if "scenario" in table and len(table.labels("scenario")) == 1:
        table = table.without("scenario")
    axes = layout.axes.replace(year=projected_years(layout))
    for dimension in ("scenario", "year", *_LABELLED):
        if dimension in table and (dimension in axes or dimension == "scenario"):
            table = _with_labels(table, dimension, list(axes[dimension]), inputs)
        elif dimension in table:
            labels = name_some(table.labels(dimension))
            message = f"The run has no {dimension}, so these were added up: {labels}."
            inputs.notice("observed_summed", message, table.name)
        elif dimension != "scenario" and axes[dimension]:
            labels = name_some(axes[dimension])
            message = f"The table has no {dimension}, and was taken as the total of: {labels}."
            inputs.notice("run_summed", message, table.name)
    return table


def align(table: Table, layout: Layout, cells: Axes, by_age: Array, inputs: Inputs) -> Observed:
    """`cells` are the run's axes with the years to compare, and `by_age` is its mean year."""
    table = with_age_ends(table, layout, by_age, inputs)
    first, stop = table.frame["age"].to_numpy(), table.frame["age_end"].to_numpy() + 1
    bounds = bounds_of(table, layout, inputs)
    axes = cells.keep(table.dimensions).replace(age=bounds[:-1])

    inside = (first >= bounds[0]) & (stop <= bounds[-1])
    rows = table.frame.assign(
        age=np.array(bounds)[(np.searchsorted(bounds, first, side="right") - 1).clip(0)],
        width=np.where(table.frame["population"].isna(), 0, stop - first),
    )[inside]
    kept = [d for d in table.dimensions if d in axes]
    sums = rows.groupby(kept, observed=True, as_index=False)[["population", "width"]].sum()
    # A sum is whole if it has every age of its group, for every label that it is summed over.
    summed = [len(table.labels(d)) for d in table.dimensions if d not in axes]
    widths = pd.Series(np.diff(bounds), bounds[:-1])[sums["age"]].to_numpy()
    sums = sums[sums["width"] == widths * np.prod(summed)].drop(columns="width")
    placement = Placement(replace(table, frame=sums), axes, ignoring=kept)
    return Observed(axes, placement.array("population"), bounds)


def _with_labels(table: Table, dimension: str, labels: list[object], inputs: Inputs) -> Table:
    given = set(table.labels(dimension))
    if given.isdisjoint(labels):
        whole = " A table without region is taken as the whole." * (dimension == "region")
        raise table.error(
            f"The table has no {dimension} that the run projects.",
            hint=f"The run has: {name_some(labels) or 'none'}.{whole}",
            position=0,
            column=dimension,
        )
    if others := in_natural_order(list(given.difference(labels))):
        message = f"The run does not project these, so they were left out: {dimension} "
        inputs.notice("observed_left_out", f"{message}{name_some(others)}.", table.name)
    if unobserved := [label for label in labels if label not in given]:
        message = f"These were not observed, so they were left out: {dimension} "
        inputs.notice("run_left_out", f"{message}{name_some(unobserved)}.", table.name)
    return table.where(table.frame[dimension].isin(labels))
