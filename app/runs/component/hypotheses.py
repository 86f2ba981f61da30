"""The tables of hypotheses of a component run, as arrays on its axes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.demography.component import FOREIGN, Childbearing
from app.runs.component.population import require_single_ages
from app.runs.component.totals import totals_of
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

_WHERE_IT_APPLIES = {
    "fertility_rate": "women of fertile age",
    "naturalisation_quotient": "foreigners",
}
_NEEDING_NATIONALITY = ("naturalisation_quotient", "swiss_birth_share")


class HypothesisTables:
    """Gives each hypothesis as an array on (scenario, year, region, nationality, sex, age).

    An array has length 1 along the dimensions that its tables do not have, so that one mortality
    table for 2,000 communes stays one table. `derived` holds those that come from no table.
    """

    def __init__(
        self, tables: Sequence[Table], axes: Axes, childbearing: Childbearing, inputs: Inputs
    ) -> None:
        self.axes = axes
        self.childbearing = childbearing
        self.inputs = inputs
        self.placements = [self._place(table) for table in tables]
        self.derived: Mapping[str, Array] = {}

    def __contains__(self, column: str) -> bool:
        return column in self.derived or bool(self.having(column))

    def having(self, column: str) -> list[Placement]:
        return [placement for placement in self.placements if column in placement.table]

    def applies(self, column: str) -> bool:
        return column not in _NEEDING_NATIONALITY or "nationality" in self.axes

    def zeros(self) -> Array:
        return np.zeros(self.axes.keep({"age"}).shape)

    def rate(self, column: str) -> Array:
        """A rate at every age, with only women or foreigners where it concerns only them."""
        if column in self.derived:
            return self.derived[column]
        if not self.applies(column):
            message = f"{column} was not used, because the population has no nationality."
            self.inputs.notice("unused_columns", message, self.having(column)[0].table.name)
            return self.zeros()
        needed = self._cells_needing(column)
        array = gather(self.placements, column, self.axes, needed)
        if needed is not None:
            self._check_unneeded_cells(column, array, needed)
            array = np.nan_to_num(array)
        if column in _NEEDING_NATIONALITY:
            array = array[FOREIGN]
        if column in ("fertility_rate", "swiss_birth_share"):
            array = array[..., :1, :]
        return np.broadcast_to(array, (*array.shape[:-1], len(self.axes["age"])))

    def lacking(self, column: str) -> list[str]:
        """The dimensions of a cell that the first table of a count does not have."""
        if column in self.derived:
            return []
        table = self.having(column)[0].table
        cell = ("region", "nationality", "sex", "age")
        return [d for d in cell if len(self.axes[d]) > 1 and d not in table]

    def count(self, column: str, may_lack: Sequence[str] = ()) -> Array:
        """A count, which is never repeated over the cells of a dimension that it lacks."""
        if column in self.derived:
            return self.derived[column]
        if lacking := [d for d in self.lacking(column) if d not in may_lack]:
            raise self.having(column)[0].table.error(
                f"{column} is a count, but the table has no {' or '.join(lacking)}.",
                hint="Give it for every cell, or say in share_out how to divide it.",
                column=column,
            )
        return totals_of(self.placements, column, self.axes)

    def _place(self, table: Table) -> Placement:
        require_single_ages(table)
        table = _by_age_reached(table, self.inputs)
        if "fertility_rate" in table and "age" in table and table.values == ["fertility_rate"]:
            beyond = table.frame["age"] > self.axes["age"][-1]
            table = table.where(~beyond | (table.frame["fertility_rate"] > 0))
        return Placement(table, self.axes, ignoring={"scenario", "year"}, source="the population")

    def _cells_needing(self, column: str) -> NDArray[np.bool_] | None:
        if column not in (*_NEEDING_NATIONALITY, "fertility_rate"):
            return None
        needed = np.zeros(self.axes.keep({"nationality", "sex", "age"}).shape, dtype=bool)
        concerned = needed if column == "fertility_rate" else needed[FOREIGN]
        concerned[... if column == "naturalisation_quotient" else self.childbearing.mothers] = True
        return needed

    def _check_unneeded_cells(self, column: str, array: Array, needed: NDArray[np.bool_]) -> None:
        """Values where a rate has no use get a notice, or an error if there are no others."""
        if column not in _WHERE_IT_APPLIES:
            return
        absent = tuple(axis for axis, length in enumerate(array.shape) if length == 1)
        needed = np.asarray(needed.any(axis=absent, keepdims=True))
        positive = array > 0
        if not (stray := positive & ~needed).any():
            return
        index = np.unravel_index(stray.argmax(), stray.shape)
        placement = next(p for p in self.having(column) if p.position_of(index) is not None)
        concerned = _WHERE_IT_APPLIES[column]
        if not (positive & needed).any():
            raise placement.table.error(
                f"{column} applies to {concerned} only, but is above 0 only for others.",
                hint="Are the labels exchanged, or should fertile_ages be set?",
                position=placement.position_of(index),
                column=column,
            )
        message = f"{column} applies to {concerned} only; its values for others were not used."
        self.inputs.notice("unused_values", message, placement.table.name)


def _by_age_reached(table: Table, inputs: Inputs) -> Table:
    """Convert fertility from another definition of age. Quotients and counts cannot be."""
    if table.age_definition in (None, "reached") or "age" not in table:
        return table
    if table.values != ["fertility_rate"]:
        raise table.error(
            f"The table counts age as {table.age_definition!r}, but the component method needs "
            "the age reached during the year.",
            hint="Only a table of nothing but fertility_rate is converted.",
        )
    frame = table.without("age_end").frame
    older = frame.assign(age=frame["age"] + 1)
    if table.age_definition == "event":
        # Half of the births at completed age x fall in the year in which the mother turns x + 1.
        halves = pd.concat([frame, older]).rename_axis("row").reset_index()
        halves["fertility_rate"] /= 2
        cells = halves.groupby(table.dimensions, observed=True)
        older = cells.agg(row=("row", "min")).assign(
            fertility_rate=cells["fertility_rate"].sum(skipna=False)
        )
        older = older.reset_index().set_index("row")
    else:
        youngest = frame[frame["age"] == frame["age"].min()].assign(fertility_rate=0.0)
        older = pd.concat([youngest, older])
    message = f"fertility_rate was converted from age {table.age_definition!r} to age reached."
    inputs.notice("age_converted", message, table.name)
    return replace(table, frame=older, age_definition="reached")
