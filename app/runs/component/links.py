"""Moves, shares and controls of a request, checked against each other and made into `Links`."""

from collections.abc import Mapping, Sequence

import numpy as np

from app.calculators.inputs import Inputs
from app.demography import calibration, ratio
from app.demography.component import FOREIGN, REGION, SWISS
from app.demography.linking import by_population
from app.faults import InputError
from app.runs.component.hypotheses import HypothesisTables
from app.runs.component.parent import Parent
from app.runs.component.totals import refuse_gaps, require_regional, totals_of
from app.schemas.component import ComponentRequest
from app.schemas.controls import Controls, SharesTable
from app.tables.arrays import Array, Axes, Placement, gather
from app.tables.table import Table

ENTRIES = ("immigrants", "arrivals")


def moves_of(given: HypothesisTables, inputs: Inputs) -> dict[str, Array]:
    if "move_out_quotient" not in given:
        for column in ("move_in_share", "net_moves"):
            if column in given:
                raise given.having(column)[0].table.error(
                    f"{column} is given, but no table has move_out_quotient.",
                    hint="It gives the leavers who are then split over the regions.",
                    column=column,
                )
        return {}
    if len(given.axes["region"]) < 2:
        message = "The run has one region, so those who move out of it move back in. "
        inputs.notice("moves_in_one_region", message + "Exits from it are departure_quotient.")
    moves = {c: given.rate(c) for c in ("move_out_quotient", "move_in_share") if c in given}
    if "net_moves" in given:
        require_regional(given.placements, "net_moves")
        moves["net_moves"] = nets = totals_of(given.placements, "net_moves", given.axes)
        refuse_gaps(
            nets.sum(axis=REGION, keepdims=True),
            np.zeros(1),
            given.axes,
            "net_moves must sum to 0 over the regions, but sums to {found}",
            hint="Net migration with other places belongs in arrivals and departure_quotient.",
            table=given.having("net_moves")[0].table.name,
            column="net_moves",
        )
    return moves


def share_tables(request: ComponentRequest, inputs: Inputs) -> dict[str, Table | None]:
    """For each count that is to be shared out, its table of shares, or None for by population."""
    tables: dict[str, Table | None] = {}
    for column in ENTRIES:
        rule = getattr(request.share_out, column, request.share_out)
        if isinstance(rule, SharesTable):
            tables[column] = inputs.table(rule, f"share_out.{column}")
        elif rule is not None:
            tables[column] = None
    return tables


def shares_of(
    tables: Mapping[str, Table | None], given: HypothesisTables, parent: Parent, inputs: Inputs
) -> dict[str, Array]:
    """The weights of the counts that are given for a whole. Zeros stand for by population.

    A count that only the parent has is such a count too.
    """
    shares = {}
    for column, table in tables.items():
        if column not in given and column in parent.flows:
            if table is not None:
                _require_dimensions(table, column, parent.flows[column], given.axes)
                shares[column] = _weights(table, given.axes)
        elif column not in given or not given.lacking(column):
            message = f"share_out was not used for {column}: none is given for a whole."
            inputs.notice("share_out_unused", message)
        else:
            shares[column] = given.zeros() if table is None else _weights(table, given.axes)
    return shares


def _weights(shares: Table, axes: Axes) -> Array:
    placement = Placement(shares, axes, ignoring={"scenario", "year"}, source="the population")
    return gather([placement], "share", axes)


def _require_dimensions(shares: Table, column: str, totals: Array, axes: Axes) -> None:
    cell = zip(list(axes)[2:], totals.shape[2:], strict=True)
    if lacking := [d for d, length in cell if length < len(axes[d]) and d not in shares]:
        raise shares.error(
            f"The parent's {column} have no {' or '.join(lacking)}, and neither have the shares.",
            hint="Give shares along every dimension that the count lacks.",
        )


def regional_totals(
    tables: Sequence[Table], parent: Parent, controls: Controls, axes: Axes, inputs: Inputs
) -> dict[str, Array]:
    ignoring = {"scenario", "year"}
    placements = [Placement(t, axes, ignoring=ignoring, source="the population") for t in tables]
    totals = {}
    for column in ("emigrants", "naturalisations"):
        names = [table.name for table in tables if column in table]
        if not names:
            continue
        require_regional(placements, column)
        totals[column] = totals_of(placements, column, axes)
        if column not in parent.flows:
            continue
        found, expected = calibration.common_sums(totals[column], parent.flows[column])
        if controls.scale_totals:
            inputs.notice("totals_scaled", f"The totals of {column} were scaled to the parent's.")
            found = np.where(found > 0, expected, found)
        refuse_gaps(
            found,
            expected,
            axes,
            f"The regions' {column} sum to {{found}}, but the parent has {{expected}}",
            hint="Make them agree, or set controls.scale_totals.",
            table=names[0],
            column=column,
        )
    return totals


def fitted_base(
    base: Array, parent: Parent, controls: Controls, axes: Axes, inputs: Inputs
) -> Array:
    """The base population, which must sum to the parent's unless it may be scaled."""
    if parent.base is None:
        if controls.scale_base:
            raise InputError(
                "There is no parent population of the base year to scale to.",
                hint="Give it in controls.tables, or give controls.run.",
                field="controls.scale_base",
            )
        if parent.flows:
            message = "The parent has no population of the base year, so the base was not checked."
            inputs.notice("base_unchecked", message)
        return base
    regions = base[:, np.newaxis]
    found = calibration.sum_like(regions, parent.base)
    if controls.scale_base:
        total, expected = np.broadcast_arrays(found, parent.base)
        inputs.notice(
            "base_scaled",
            f"The base population was scaled to the parent's, from {total[0].sum():,.0f} to "
            f"{expected[0].sum():,.0f} people; the largest gap in a cell was "
            f"{np.abs(total - expected).max():,.1f}.",
            "population",
        )
    else:
        refuse_gaps(
            found,
            parent.base,
            axes.replace(year=[axes["year"][0] - 1]),
            "The regions hold {found} people, but the parent {expected}",
            hint="Make them agree, or set controls.scale_base.",
            table="population",
            column="population",
        )
    return calibration.scale_to_totals(regions, parent.base, lambda: by_population(regions)).counts[
        :, 0
    ]


def implied_swiss_birth_share(parent: Parent, axes: Axes) -> Array | None:
    """The share that the parent's births by mother and by child imply, if it has both."""
    births, by_mother = parent.flows.get("births"), parent.flows.get("births_by_mother")
    if births is None or by_mother is None or min(births.shape[-3], by_mother.shape[-3]) < 2:
        return None
    births, by_mother = (array.sum(axis=(-2, -1), keepdims=True) for array in (births, by_mother))
    share = ratio(births[SWISS] - by_mother[SWISS], by_mother[FOREIGN]).clip(0, 1)
    return share * np.ones(len(axes["age"]))
