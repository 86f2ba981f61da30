"""The figures of the parent to which regions are fitted, from a stored run or from tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.calculators.inputs import Inputs
from app.demography.component import FOREIGN, Childbearing
from app.faults import InputError, name_some
from app.runs.component.population import pool_ages, require_single_ages
from app.runs.component.totals import GAP, totals_of
from app.runs.reader import ResultReader
from app.schemas.controls import CONTROLLED_FLOWS, Controls
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table


@dataclass(frozen=True)
class Parent:
    """Totals on the run's axes, in the form of `Links.parent`."""

    flows: dict[str, Array]
    base: Array | None
    """The population of the base year."""


def parent_scenarios(run: RunRecord, controls: Controls) -> list[str]:
    """The scenarios that a stored parent offers for matching by name."""
    return [] if controls.scenario else run.dimensions.get("scenario", [])


def parent_from_run(
    run: RunRecord, controls: Controls, axes: Axes, childbearing: Childbearing, inputs: Inputs
) -> Parent:
    _check_coverage(run, controls, axes)
    offered = run.dimensions.get("scenario", [])
    wanted = [controls.scenario] if controls.scenario else offered
    if len(wanted) > 1:
        wanted = list(axes["scenario"])
    selection = Selection(
        by=[d for d in ("nationality", "sex", "age") if d in axes],
        scenario=wanted,
        region=[controls.region] if controls.region else [],
        year=[f"{axes['year'][0] - 1}-{axes['year'][-1]}"],
    )
    counts = ResultReader(inputs.store, run, selection).whole().counts
    counts = {name: pool_ages(array, axes["age"][-1]) for name, array in counts.items()}
    flows = {name: counts[name][:, 1:] for name in CONTROLLED_FLOWS}
    if controls.region:
        # Seen from inside one region, the run's other regions are the rest of the country.
        flows["arrivals"] = flows["arrivals"] + counts["moves_in"][:, 1:]
        flows["departures"] = flows["departures"] + counts["moves_out"][:, 1:]
    if "nationality" in axes:
        flows["naturalisations"] = np.abs(flows["naturalisations"][FOREIGN])
    else:
        del flows["naturalisations"]
    return Parent(
        _with_births_in_form(flows, childbearing, "controls.run"), counts["population"][:, :1]
    )


def parent_from_tables(tables: Sequence[Table], axes: Axes, childbearing: Childbearing) -> Parent:
    tables = [_of_the_whole(table) for table in tables]
    flows = {}
    for column in CONTROLLED_FLOWS:
        if placements := _place([table for table in tables if column in table], axes):
            if column == "births":
                needed = np.arange(len(axes["age"])) == 0
            elif column == "births_by_mother":
                needed = np.zeros((2, len(axes["age"])), dtype=bool)
                needed[childbearing.mothers] = True
            else:
                flows[column] = totals_of(placements, column, axes)
                continue
            needed = np.broadcast_to(needed, axes.keep({"sex", "age"}).shape)
            flows[column] = np.nan_to_num(gather(placements, column, axes, needed))
    base_axes = axes.replace(year=[axes["year"][0] - 1])
    placements = _place([table for table in tables if "population" in table], base_axes)
    placements = [placement for placement in placements if placement.inside.any()]
    base = totals_of(placements, "population", base_axes) if placements else None
    return Parent(_with_births_in_form(flows, childbearing, "controls.tables"), base)


def _place(tables: Sequence[Table], axes: Axes) -> list[Placement]:
    ignoring = {"scenario", "year"}
    return [Placement(table, axes, ignoring=ignoring, source="the population") for table in tables]


def _of_the_whole(table: Table) -> Table:
    require_single_ages(table)
    if table.age_definition in ("start", "event") and "age" in table:
        raise table.error("The parent's flows must be by the age reached during the year.")
    if "region" in table and len(table.labels("region")) > 1:
        regions = name_some(table.labels("region"))
        raise table.error(
            f"The parent is one whole, but the table has the regions {regions}.",
            hint="Add them up. Totals by region belong in controls.regional_totals.",
            column="region",
        )
    return table.without("region")


def _with_births_in_form(
    flows: dict[str, Array], childbearing: Childbearing, place: str
) -> dict[str, Array]:
    """Births without their age axis, and births by mother at the fertile ages only."""
    flows = dict(flows)
    if "births" in flows:
        flows["births"] = flows["births"].sum(axis=-1, keepdims=True)
    if "births_by_mother" in flows:
        given = flows["births_by_mother"]
        fertile = given[childbearing.mothers] if given.shape[-1] > 1 else given[..., :1, :]
        if given.sum() - fertile.sum() > GAP + 1e-12 * given.sum():
            raise InputError(
                "The parent has births to mothers who are not women of this run's fertile ages.",
                hint="Set fertile_ages to the parent's.",
                field=place,
            )
        flows["births_by_mother"] = fertile
    return flows


def _check_coverage(run: RunRecord, controls: Controls, axes: Axes) -> None:
    has = run.dimensions
    base_year, last_year = axes["year"][0] - 1, axes["year"][-1]

    def refuse(message: str, hint: str, field: str = "run") -> InputError:
        return InputError(message, hint=hint, field=f"controls.{field}")

    if run.method != "component":
        raise refuse(f"The parent is a {run.method} run.", "Fit to a component run.")
    if run.base_year > base_year or run.last_year < last_year:
        message = f"The parent covers {run.base_year} to {run.last_year}"
        raise refuse(f"{message}, not {base_year} to {last_year}.", "Stay within its years.")
    if "nationality" in axes and "nationality" not in has:
        raise refuse("The parent has no nationality.", "Leave it out of the population too.")
    if has["age"][-1] < axes["age"][-1]:
        message = f"The parent's open group starts at age {has['age'][-1]}."
        raise refuse(message, f"Set open_age to {has['age'][-1]}.")
    for dimension, label in (("scenario", controls.scenario), ("region", controls.region)):
        if label and label not in has.get(dimension, []):
            hint = f"It has: {name_some(has.get(dimension, [])) or 'none'}."
            raise refuse(f"The parent has no {dimension} {label}.", hint, dimension)
    offered = parent_scenarios(run, controls)
    if len(offered) > 1 and (unmatched := [s for s in axes["scenario"] if s not in offered]):
        hint = f"It has {name_some(offered)}. Use these names, or set controls.scenario."
        raise refuse(f"The parent has no scenario {name_some(unmatched)}.", hint)
