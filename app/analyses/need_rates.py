"""A table of rates or ratios, on the cells and years of a stored run."""

import math

import numpy as np

from app.calculators.age_groups import AgeGroups, Mask, groups_of, require_age_reached
from app.calculators.inputs import Inputs
from app.faults import TooLarge, name_some
from app.runs.view import View
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.layout import Layout
from app.tables.table import Table

MAX_CELLS = 30_000_000
YEAR = 1


def run_age_groups(layout: Layout) -> AgeGroups:
    stops = [np.inf if end is None else end + 1 for end in layout.age_ends]
    return AgeGroups(np.array(layout.axes["age"], dtype=float), np.array(stops, dtype=float))


def on_run(table: Table, column: str, view: View, inputs: Inputs) -> Array:
    """The column on the layout's six axes, with NaN at the ages that the table lacks.

    It has every age, and length 1 along the other dimensions that the table lacks. Labels that the
    view does not pick need not be given.
    """
    require_age_reached(table)
    run = view.layout.axes
    axes = run.replace(**{d: table.labels(d) for d in ("year", "age") if d in table})
    for shown in (axes, run):
        check_cells(shown.keep({*table.dimensions, "age"}).shape)
    needed = np.zeros(axes.keep({"scenario", "region", "nationality", "sex"}).shape, dtype=bool)
    picked = view.picked | {d: np.zeros(1, dtype=np.intp) for d in ("year", "age")}
    needed[np.ix_(*(picked[d] for d in run))] = True
    placement = Placement(table, axes, ignoring={"scenario"})
    values = gather([placement], column, axes, needed)
    if "year" in table:
        values = _in_every_year(values, table, run, inputs)
    if "age" not in table:
        return values * np.ones(len(run["age"]))
    is_used = at_any_cell(values > 0) & (column == "need_rate")
    group = _group_of_each_age(table, run_age_groups(view.layout), is_used)
    return np.where(group >= 0, values[..., group], np.nan)


def at_any_cell(holds: Mask) -> Mask:
    """For each age, whether something holds anywhere."""
    return np.asarray(holds.reshape(-1, holds.shape[-1]).any(axis=0))


def check_cells(shape: tuple[int, ...]) -> None:
    if (cells := math.prod(shape)) > MAX_CELLS:
        raise TooLarge(
            f"The rates and ratios span {cells:,} cells; the limit is {MAX_CELLS:,}.",
            hint="Leave out a dimension along which they do not vary.",
        )


def _in_every_year(values: Array, table: Table, run: Axes, inputs: Inputs) -> Array:
    """On straight lines between the years given, and constant outside them."""
    given = table.labels("year")
    if not set(run["year"]) <= set(given):
        message = (
            f"Values are given for {name_some(given)}. They were interpolated between those years, "
            "and kept constant before and after."
        )
        inputs.notice("years_interpolated", message, table.name)
    position = np.interp(run["year"], given, np.arange(len(given)))
    before, after = (values.take(f(position).astype(int), YEAR) for f in (np.floor, np.ceil))
    return before + (after - before) * (position % 1).reshape(-1, 1, 1, 1, 1)


def _group_of_each_age(table: Table, run: AgeGroups, is_used: Mask) -> np.ndarray:
    """For each of the run's ages, the table's group that holds it, or -1."""
    groups = groups_of(table, last_is_open=False) if "age_end" in table else _as_run(table, run)
    starts, stops = groups.starts[:, np.newaxis], groups.stops[:, np.newaxis]
    holds = (starts <= run.starts) & (stops >= run.stops)
    cuts = (starts < run.stops) & (stops > run.starts) & ~holds
    covered = AgeGroups(run.starts[:1], run.stops[-1:])
    beyond = is_used & ((groups.starts < covered.starts) | (groups.stops > covered.stops))
    for wrong, problem in (
        (cuts.any(axis=1), f"cuts through the run's group {run.name(int(cuts.any(0).argmax()))}"),
        (beyond, f"goes beyond the run's ages, {covered.name(0)}"),
    ):
        if wrong.any():
            group = int(wrong.argmax())
            raise table.error(
                f"The group {groups.name(group)} {problem}.",
                hint="Give values for whole age groups of the run.",
                position=int((table.frame["age"] == groups.starts[group]).argmax()),
                column="age",
            )
    return np.where(holds.any(axis=0), holds.argmax(axis=0), -1)


def _as_run(table: Table, run: AgeGroups) -> AgeGroups:
    """Without `age_end`, each row is one of the run's groups. A gap would be ambiguous."""
    ages = table.labels("age")
    taken = slice(first := int(np.searchsorted(run.starts, ages[0])), first + len(ages))
    if run.starts[taken].tolist() != ages:
        raise table.error(
            f"The ages {name_some(ages)} are not consecutive ages of the run.",
            hint=f"The run has {name_some(map(run.name, range(len(run.starts))), most=3)}. "
            "Give age_end for groups: the last age, or null for an open group.",
            column="age",
        )
    return AgeGroups(run.starts[taken], run.stops[taken])
