"""Any source of mortality as life tables, and the survival ratios that a projection needs."""

from collections.abc import Sequence

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.model_families import Family, family_of, with_stated
from app.calculators.mortality_tables import POPULATIONS, Mortality, life_tables_of
from app.demography.life_table import LifeTable, survival_ratios
from app.schemas.mortality import ModelTable, MortalityTable
from app.tables.arrays import Array, Axes


def mortality_of(
    source: ModelTable | MortalityTable, inputs: Inputs, place: str, *, every_sex: bool = False
) -> Mortality:
    """The life tables that a request names at `place`, on the axes `POPULATIONS`.

    With `every_sex`, a model table of one sex comes with that of the other, at the same level.
    """
    if isinstance(source, MortalityTable):
        return life_tables_of(inputs.table(source, place), inputs)
    family = family_of(source, inputs, place)
    sexes = [source.sex] if source.sex else list(family.sexes)
    level = source.level
    if level is None:
        if len(sexes) > 1:
            message = "life_expectancy was taken as that of women; men have the same level."
            inputs.notice("life_expectancy_of_women", message)
        level = float(family.level_of(np.array([source.life_expectancy]), [*sexes, None][0])[0])
    if every_sex and set(sexes) < set(family.sexes):
        sexes = list(family.sexes)
    axes = Axes(dict.fromkeys(POPULATIONS)).replace(sex=sexes or None)
    return at_levels(family, np.array(level), axes)


def at_levels(family: Family, levels: Array, axes: Axes) -> Mortality:
    """A family's tables on axes of which sex is the last. `levels` broadcasts to those."""
    level = float(levels.item()) if levels.size == 1 else None
    levels = np.broadcast_to(levels, axes.shape)
    by_sex = [(levels[..., i], sex) for i, sex in enumerate(axes["sex"] or [None])]
    tables = [family.tables(*chosen) for chosen in by_sex]
    stated = [ratios for chosen in by_sex if (ratios := family.stated_ratios(*chosen)) is not None]

    def join(arrays: Sequence[Array]) -> Array:
        return np.stack(arrays, axis=-2)

    table = LifeTable(
        tables[0].ages, join([t.survivors for t in tables]), join([t.person_years for t in tables])
    )
    return Mortality(axes, table, family.place, join(stated) if stated else None, level)


def ratios_for(mortality: Mortality, bounds: Array, step: int, inputs: Inputs) -> Array:
    """Survival ratios over `step` years for the groups between `bounds`, by age at the start.

    `bounds` ends in infinity if the last group is open. NaN where the tables do not reach. Ratios
    that the tables state are kept where their group and their step are the ones asked for.
    """
    table, stated = mortality.table, mortality.stated_ratios
    open_age = table.ages[-1]
    if table.is_closed and bounds[np.isfinite(bounds)].max() > open_age:
        message = (
            f"The life table ends with {open_age:.0f} and over, so all who are older have the same "
            "risk of dying. A table that goes further is more exact."
        )
        inputs.notice("constant_mortality_at_old_ages", message, mortality.name)
    computed = survival_ratios(table, bounds, step)
    if stated is None:
        return computed
    special = (
        ~np.isnan(stated)
        & ~(np.abs(stated - mortality.own_ratios()) < 1e-3)
        & (table.ages >= max(bounds[0], 5))
    )
    marks = with_stated(np.zeros(computed.shape), bounds, step, special.astype(float), table.ages)
    if marks.sum() < special[..., table.ages < bounds[-1]].sum():
        message = (
            "Some of the table's survival ratios are for other age groups or another step than "
            "the run's. There, the ratios were computed from its person-years."
        )
        inputs.notice("survival_ratios_recomputed", message, mortality.name)
    return with_stated(computed, bounds, step, stated, table.ages)
