"""A life table as the mortality of the component method."""

from dataclasses import replace

import numpy as np
import pandas as pd

from app.calculators.inputs import Inputs
from app.calculators.mortality import ratios_for
from app.calculators.mortality_tables import Mortality, life_tables_of
from app.demography.life_table import birth_survival_ratios, quotients_of
from app.faults import InputError, name_some
from app.schemas.mortality import LIFE_TABLE_COLUMNS
from app.tables.arrays import Array, Axes, to_frame
from app.tables.table import Table


def with_death_quotients(table: Table, axes: Axes, inputs: Inputs) -> Table:
    """A life table as `death_quotient` at the ages of a run; other hypotheses as they are."""
    own = [name for name in table.values if name in LIFE_TABLE_COLUMNS]
    if not own:
        return table
    if own != table.values:
        inputs.notice(
            "unused_columns", f"These columns were not used: {name_some(own)}.", table.name
        )
        return table.without(*own)
    if "age" not in table:
        raise table.error("A life table needs a column age.", column="age")
    mortality = life_tables_of(table, inputs)
    inputs.check_size(mortality.axes.size * len(axes["age"]))
    quotients = _quotients(mortality, axes["age"][-1], inputs)
    frame = to_frame(mortality.axes.replace(age=axes["age"]), {"death_quotient": quotients})
    frame = frame.set_axis(_first_rows(table, frame))
    years = mortality.axes["year"]
    if len(years) == 1 and years[0] < axes["year"][0]:
        message = f"The life table of {years[0]} was taken to hold for every year."
        inputs.notice("mortality_constant", message, table.name)
        frame = frame.drop(columns="year")
    message = "The life table was converted to death_quotient by age reached."
    inputs.notice("age_converted", message, table.name)
    return replace(table, frame=frame, age_definition="reached")


def _quotients(mortality: Mortality, open_age: int, inputs: Inputs) -> Array:
    table = mortality.table
    if table.ages[0] > 0:
        raise InputError(
            f"The life table starts at age {table.ages[0]:.0f}.",
            hint="The component method needs one from birth.",
            table=mortality.name,
            column="age",
        )
    if not table.is_closed:
        raise mortality.error(
            "Nothing says how long people live in the open group of {cell}.",
            "Give the last row a life_expectancy, or set closing in /v1/life-tables.",
            np.isnan(table.person_years[..., -1]),
        )
    if mortality.step > 1:
        message = "Survivors within the life table's groups were interpolated to single ages."
        inputs.notice("age_groups_split", message, mortality.name)
    ratios = ratios_for(mortality, np.append(np.arange(open_age + 1.0), np.inf), 1, inputs)
    return quotients_of(birth_survival_ratios(table, np.array([0.0, 1.0])), ratios)


def _first_rows(table: Table, frame: pd.DataFrame) -> pd.Index:
    """For each row of `frame`, the first row of its life table, which errors then cite."""
    labels = [name for name in table.dimensions if name != "age"]
    firsts = table.frame[labels].assign(row=table.frame.index)
    if not labels:
        return pd.Index([firsts["row"].min()] * len(frame))
    return pd.Index(frame[labels].merge(firsts.drop_duplicates(labels), how="left")["row"].tolist())
