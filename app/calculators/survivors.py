"""The survivors of any source of mortality, on the axes of another table."""

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.mortality import mortality_of
from app.demography.life_table import at_exact_ages
from app.faults import InputError, name_some
from app.schemas.mortality import ModelTable, MortalityTable
from app.tables.arrays import Array, Axes


def survivors_on(
    source: ModelTable | MortalityTable, axes: Axes, ages: Array, inputs: Inputs, place: str
) -> Array:
    """Survivors at exact ages, out of 1 at the table's first age; NaN where it does not reach.

    `axes` are some of `POPULATIONS`, in that order. The result broadcasts to them, with age last.
    """
    mortality = mortality_of(source, inputs, place)
    survivors = at_exact_ages(mortality.table.on_radix(1), ages)[0]
    for axis, dimension in enumerate(mortality.axes):
        given, wanted = list(mortality.axes[dimension]), axes[dimension]
        if dimension == "sex" and not wanted:
            survivors = survivors.mean(axis=axis, keepdims=True)
        elif len(given) > 1 or (given and dimension == "sex"):
            if not wanted or not set(wanted) <= set(given):
                raise InputError(
                    f"The life tables are for {dimension} {name_some(given)}, "
                    f"but are needed for {name_some(wanted) or 'the whole'}.",
                    hint="Give one life table for each, or one for all.",
                    table=place,
                    column=dimension,
                )
            position = {label: i for i, label in enumerate(given)}
            survivors = survivors.take([position[label] for label in wanted], axis=axis)
    unused = tuple(axis for axis, d in enumerate(mortality.axes) if d not in axes.labels)
    return np.squeeze(survivors, axis=unused)
