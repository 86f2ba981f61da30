"""Quasi-stable evolution: J. Bourgeois-Pichat, *Populations stables, semi-stables et quasi-stables*
(1979), table 11. Women of a model population keep their fertility while mortality falls."""

from typing import Any

import numpy as np

from app.demography.model_life_tables import coale_demeny
from app.demography.stable import Maternity, stable_population
from app.examples import Example


def quasi_stable() -> dict[str, Any]:
    daughters = Maternity.standard(gross_reproduction=3, mean_age=29)
    women = coale_demeny("west", "f", np.array(5.0), 1966)
    start = stable_population(women, daughters.intrinsic_growth(women) or 0, np.ones(1))
    by_group = np.add.reduceat(start.shares, [0, *range(2, len(start.ages))])
    return {
        "method": "survival-ratio",
        "name": "Quasi-stable model population",
        "base_year": 0,
        "last_year": 80,
        "open_age": 80,
        "population": {
            "columns": {
                "sex": ["f"] * len(by_group),
                "age": list(range(0, 85, 5)),
                "population": (100_000 * by_group).round(2).tolist(),
            }
        },
        "hypotheses": [
            {
                "columns": {
                    "age": list(range(15, 50, 5)),
                    "fertility_rate": daughters.rates.round(6).tolist(),
                }
            }
        ],
        "sex_ratio_at_birth": 0,
        "mortality": {
            "family": "west",
            "levels": {
                "columns": {"year": list(range(5, 85, 5)), "mortality_level": list(range(6, 22))}
            },
        },
    }


EXAMPLES = [
    Example(
        "quasi-stable", "A stable model population whose mortality falls", quasi_stable, rank=60
    )
]
