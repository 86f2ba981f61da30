"""The children of school age, from a count of pupils."""

import numpy as np

from app.calculators.age_groups import require_age_reached
from app.calculators.base_populations.cells import Cells, Estimated
from app.demography.reconstruction import from_pupils
from app.faults import InputError
from app.schemas.base_populations import SchoolCensusEstimate
from app.tables.arrays import Array
from app.tables.table import Table


def from_school_census(
    estimate: SchoolCensusEstimate, table: Table, base_year: int, cells: Cells, place: str
) -> Estimated:
    require_age_reached(table)
    known = cells.given_ages(table)
    known[-1] &= not cells.is_open
    ages = cells.chosen(estimate.ages, known, place, "Those are the pupils' ages.")
    pupils = cells.counts([table], "pupils", [base_year], ages[None])[0]

    not_enrolled: Array | float = estimate.share_not_enrolled or 0
    if "share_not_enrolled" in table:
        if estimate.share_not_enrolled is not None:
            message = "share_not_enrolled is given twice: here and as a column of pupils."
            raise InputError(message, hint="Keep one.", field=f"{place}.share_not_enrolled")
        not_enrolled = cells.counts([table], "share_not_enrolled", [base_year], ages[None])[0]
    elif estimate.share_not_enrolled is None:
        cells.inputs.notice("all_enrolled", "Every child was taken to be enrolled.", place)

    migrants = np.zeros(pupils.shape)
    if tables := cells.inputs.tables(estimate.net_migration, f"{place}.net_migration"):
        tables = [_of_one_period(given) for given in tables]
        migrants = cells.net_migration(tables, [base_year], ages[None])[0]
    else:
        cells.inputs.notice("component_missing", "net_migration was taken as 0.", place)
    children = from_pupils(pupils, not_enrolled, migrants)
    return Estimated(cells.not_negative(children, base_year, place), ages)


def _of_one_period(table: Table) -> Table:
    if "year" in table:
        raise table.error(
            "The migration up to a school census has no year.",
            hint="Give the net migrants from 31 December to the count, by their age on that "
            "31 December.",
            column="year",
        )
    return table
