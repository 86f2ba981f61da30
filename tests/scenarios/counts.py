"""Synthetic observed counts."""

from functools import cache

import pandas as pd

from app.examples import synthetic_targets
from tests.cases import inline

LABELS = ["year", "region", "nationality", "sex", "age"]


@cache
def canton():
    """The balance of 2025, with arrivals and departures."""
    return pd.DataFrame(synthetic_targets.counts()["columns"])


def scaled(counts, factor, **factors):
    values = [column for column in counts if column not in LABELS]
    return counts.assign(**{c: counts[c] * factor * factors.get(c, 1) for c in values})


def country():
    """A town and a valley a hundredth its size, which exchange people with each other only."""
    town = canton().assign(region="town")
    valley = scaled(canton(), 0.01, births=1.2, births_by_mother=1.2).assign(region="valley")
    town["moves_out"], valley["moves_out"] = town.departures, 2 * valley.departures
    moving = town.moves_out + valley.moves_out
    town["moves_in"], valley["moves_in"] = 0.99 * moving, 0.01 * moving
    return pd.concat([town, valley], ignore_index=True).drop(columns=["arrivals", "departures"])


def run_request(*observed, **fields):
    years = {"base_year": 2025, "last_year": 2030}
    return {"method": "component", **years, "observed": [*map(inline, observed)], **fields}
