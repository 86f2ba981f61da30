"""The age groups that a table of observations and a run have in common."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.faults import name_some
from app.tables.arrays import Array
from app.tables.layout import Layout
from app.tables.table import Table

BEYOND = 1000
"""The age after the last of an open group."""


def run_bounds(layout: Layout) -> list[int]:
    """The first age of each of a run's groups, and the age after the last."""
    stop = BEYOND if layout.last_age_end is None else layout.last_age_end + 1
    return [*layout.axes["age"], stop]


def with_age_ends(table: Table, layout: Layout, by_age: Array, inputs: Inputs) -> Table:
    """The table with `age` and `age_end` on every row. `by_age` is the run's mean year."""
    frame = table.frame
    if "age" not in table:
        return replace(table, frame=frame.assign(age=0, age_end=BEYOND - 1))
    if "age_end" in table and frame["age_end"].notna().any():
        ends = frame["age_end"].fillna(BEYOND - 1).to_numpy(dtype=int)
    else:
        # Years often come from different publications, each with its own groups.
        ends = np.zeros(len(frame), dtype=int)
        for year in table.labels("year"):
            rows = (frame["year"] == year).to_numpy()
            ends[rows] = _stops(table.where(rows), layout, by_age, inputs) - 1
    table = replace(table, frame=frame.assign(age_end=ends))
    _refuse_overlaps(table)
    return table


def bounds_of(table: Table, layout: Layout, inputs: Inputs) -> list[int]:
    """The run's bounds that lie within the table's ages and cut none of its groups."""
    groups = table.frame[["age", "age_end"]].drop_duplicates()
    first, last = groups["age"].to_numpy(), groups["age_end"].to_numpy()
    own = run_bounds(layout)
    within = [age for age in own if first.min() <= age <= last.max() + 1]
    bounds = [age for age in within if not ((first < age) & (age <= last)).any()]
    observed = span(first.min(), last.max() + 1)
    if len(bounds) < 2:
        raise table.error(
            f"The table's ages, {observed}, have no group in common with the run's.",
            hint=f"The run has {span(own[0], own[-1])}, from {name_some(own[:-1], most=4)}.",
            column="age",
        )
    compared = span(bounds[0], bounds[-1])
    if {observed, span(own[0], own[-1])} != {compared}:
        message = (
            f"Only the ages {compared} were compared: the table has {observed}, "
            f"and the run {span(own[0], own[-1])}."
        )
        inputs.notice("ages_left_out", message, table.name)
    finer = [age for age in {*own, *first} if bounds[0] < age < bounds[-1] and age not in bounds]
    if finer:
        pooled = np.unique(np.searchsorted(bounds, finer))
        names = name_some(span(bounds[i - 1], bounds[i]) for i in pooled)
        message = f"Ages were added up to groups that both sides have: {names}."
        inputs.notice("ages_pooled", message, table.name)
    return bounds


def span(first: int, stop: int) -> str:
    """`5-9`, `80+` or `17`."""
    if stop == BEYOND:
        return f"{first}+"
    return str(first) if stop == first + 1 else f"{first}-{stop - 1}"


def _stops(table: Table, layout: Layout, by_age: Array, inputs: Inputs) -> NDArray[np.int_]:
    """The age after each row's last, for one year of a table that does not say.

    Among single ages, a gap is a missing age; a group runs up to the next. The last is open,
    unless its count is nearer to the run's count of a closed group.
    """
    ages, own = np.array(table.labels("age")), np.array(layout.axes["age"])
    steps = np.diff(ages if len(ages) > 1 else own)
    are_single = len(steps) and np.median(steps) == 1
    stops = ages + 1 if are_single else np.append(ages[1:], ages[-1] + steps[-1:].sum())
    last, is_open = table.frame[table.frame["age"] == ages[-1]], True
    if ages[-1] in own and stops[-1] in run_bounds(layout) and stops[-1] > ages[-1]:
        scenarios = len(table.labels("scenario")) if "scenario" in table else 1
        count = last["population"].sum() / scenarios
        above = by_age[own >= ages[-1]].sum()
        closed = by_age[(own >= ages[-1]) & (own < stops[-1])].sum()
        is_open = stops[-1] in own and count >= np.sqrt(closed) * np.sqrt(above)
    if is_open:
        stops[-1] = BEYOND
    if (ages[-1], stops[-1]) != tuple(run_bounds(layout)[-2:]):
        message = f"The last age was taken as {span(ages[-1], stops[-1])}. If not, give age_end."
        inputs.notice("last_age_assumed", message, table.name)
    return stops[np.searchsorted(ages, table.frame["age"])]


def _refuse_overlaps(table: Table) -> None:
    ordered = replace(table, frame=table.frame.sort_values("age", kind="stable"))
    others = [dimension for dimension in table.dimensions if dimension != "age"]
    end_before = ordered.frame.groupby(others, observed=True)["age_end"].shift()
    if (overlaps := ordered.frame["age"] <= end_before).any():
        raise ordered.error(
            "This age also lies in the group before it.",
            hint="Leave out subtotals, and leave age_end empty for the open group only.",
            position=int(overlaps.argmax()),
            column="age",
        )
