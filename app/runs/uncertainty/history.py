"""The size of each component's errors, as a history of its indicator shows it."""

import numpy as np

from app.demography.indicators import life_expectancy
from app.demography.intervals import shock_size
from app.demography.random_futures import with_odds_times
from app.runs.component.plan import ComponentPlan
from app.tables.arrays import Array
from app.tables.catalogue import COLUMNS
from app.tables.table import Table

INDICATOR_OF = {
    "fertility": "total_fertility",
    "mortality": "life_expectancy",
    "immigration": "immigrants",
    "emigration": "emigrants",
    "arrivals": "arrivals",
    "departures": "departures",
    "moves": "moves_out",
}
_FEWEST_CHANGES = 5
_MOST_CELLS = 5_000_000


def estimate(
    history: Table, column: str, persistence: float, plan: ComponentPlan
) -> dict[str, float]:
    """The `deviation` and, from several regions, the `regional_correlation` of a `Law`."""
    series = _series(history, column)
    if np.isfinite(np.diff(series, axis=0)).sum(axis=0).max(initial=0) < _FEWEST_CHANGES:
        raise history.error(
            f"{column} has fewer than {_FEWEST_CHANGES} changes from one year to the next.",
            hint=f"Give {_FEWEST_CHANGES + 1} consecutive years or more, or leave the column out.",
            column=column,
        )
    if column == "life_expectancy":
        series = series / _years_lost_per_error(plan, history)
    elif (series == 0).any():
        frame = history.frame
        sums = frame.groupby(_places(history), observed=True)[column].transform("sum")
        raise history.error(
            f"{column} is 0, so its relative change is not defined.",
            hint="Pool small regions, or leave the cell empty.",
            position=int(((sums == 0) & frame[column].notna()).argmax()),
            column=column,
        )
    else:
        series = np.log(series)
    deviation, correlation = shock_size(series, persistence)
    if deviation > 1:
        raise history.error(
            f"{column} changes too wildly: its deviation would be {deviation:.3g}, above 1.",
            hint="Are all years in the same unit?",
            column=column,
        )
    found = {"deviation": deviation, "regional_correlation": correlation}
    return {name: value for name, value in found.items() if value is not None}


def _places(history: Table) -> list[str]:
    return [dimension for dimension in history.dimensions if dimension != "sex"]


def _series(history: Table, column: str) -> Array:
    """A column on the axes (year, region). A year that lacks one of the sexes is unknown."""
    frame = history.frame[history.frame[column].notna()]
    cells = frame.groupby(_places(history), observed=True)[column]
    values = cells.sum() if COLUMNS[column].type == "count" else cells.mean()
    values = values.where(cells.size() == cells.size().max())
    years = history.labels("year")
    span = range(years[0], years[-1] + 1)
    if "region" not in history:
        return values.reindex(span).to_numpy()[:, np.newaxis]
    if len(span) * len(history.labels("region")) > _MOST_CELLS:
        message = f"The history spans more than {_MOST_CELLS:,} years and regions."
        raise history.error(message, hint="Is one of its years mistyped?", column="year")
    return values.unstack("region").reindex(span).to_numpy(dtype=float)


def _years_lost_per_error(plan: ComponentPlan, history: Table) -> float:
    """How life expectancy falls with the logarithm of the odds of dying, in the first year."""
    quotients = plan.hypotheses["death_quotient"][:, 0].mean(axis=(0, 1, 2, 3))
    longer, shorter = (
        life_expectancy(with_odds_times(quotients, np.exp(e))) for e in (-0.01, 0.01)
    )
    slope = float(longer - shorter) / 0.02
    if not slope > 1e-6:
        raise history.error(
            "The run's death quotients give no life expectancy to relate this history to.",
            hint="Give a quotient above 0 for the open age, or state the deviation of mortality.",
            column="life_expectancy",
        )
    return slope
