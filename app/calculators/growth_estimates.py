"""Growth from counts over time: two censuses, or a series of births or marriages."""

from typing import Any

import numpy as np

from app.calculators.distributions import POOLED, bounds_of, by_year_and_age, within
from app.calculators.fitted_points import Points, age_labels, rows_of
from app.calculators.one_population import Picker
from app.demography.stable import distance
from app.demography.stable_estimates import log_ratio
from app.schemas.life_tables import AgeSpan
from app.schemas.stable_estimates import StableEstimateRequest, YearSpan


def two_censuses(request: StableEstimateRequest, picker: Picker) -> dict[str, Any]:
    """r = ln(P2 / P1) / t, over all the ages chosen and in each group."""
    assert request.population is not None
    table = picker.table(request.population, "population", ("year", *POOLED))
    years = table.labels("year") if "year" in table else []
    if len(years) != 2:
        raise table.error(
            f"A population alone must hold two years, not {len(years)}.",
            hint="Give two censuses, or add growth_rate, mortality or deaths to one.",
            column="year",
        )
    are_counts = "population" in table
    counts = by_year_and_age(
        table, "population" if are_counts else "population_share", picker.inputs
    )
    by_age = "age" in table or request.ages is not None or not are_counts
    bounds = bounds_of(table, picker.inputs) if by_age else np.array([0, np.inf])
    used = within(bounds, request.ages or [AgeSpan()])
    counts = counts[:, used]
    totals = counts.sum(axis=1, keepdims=True)
    if not (totals > 1e-100).all():
        raise table.error("A census has nobody at the ages chosen.", hint="Widen ages.")
    interval = request.interval or years[1] - years[0]
    earlier, later = counts / totals
    columns = {name: labels[used] for name, labels in age_labels(bounds).items()}
    columns |= {"earlier_share": earlier, "later_share": later}
    estimate: dict[str, Any] = {"distance": distance(earlier, later) if by_age else None}
    if are_counts:
        columns["growth_rate"] = log_ratio(counts[1], counts[0]) / interval
        estimate["growth_rate"] = log_ratio(totals[1], totals[0])[0] / interval
    else:
        picker.inputs.notice(
            "shares_give_no_growth", "Growth needs counts, not shares.", table.name
        )
    return estimate | {"rows": rows_of(columns)}


def growth_from_series(request: StableEstimateRequest, picker: Picker) -> dict[str, Any]:
    """At constant rates, events grow as the population does: their logarithm has the slope r."""
    assert request.series is not None
    table = picker.table(request.series, "series", ("year", *POOLED))
    if len(table.values) > 1:
        raise table.error("The series has births and marriages.", hint="Give one at a time.")
    counts = by_year_and_age(table, table.values[0], picker.inputs).sum(axis=-1)
    years, span = np.array(table.labels("year")), request.years or YearSpan()
    used = (years >= span.first) & (years <= span.last)
    points = Points({"year": years}, years.astype(float), log_ratio(counts, np.ones(1)), used)
    return {
        "rows": points.rows(),
        "line": points.described("year", f"ln({table.values[0]})"),
        "growth_rate": points.line.slope,
    }
