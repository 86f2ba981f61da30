"""A synthetic canton that has only one year's counts, and beliefs about 2050."""

from typing import Any

import numpy as np

from app.demography.component import Childbearing, Hypotheses, project_year
from app.examples import Example, synthetic
from app.tables.arrays import to_frame

_LEFT_OUT = ("moves_in", "moves_out", "population")


def counts() -> dict[str, Any]:
    """The balance of the base year in whole people, made from the synthetic curves."""
    profile = synthetic.migration_profile()

    def by_nationality(foreign: float, swiss: float) -> Any:
        return np.array([foreign, swiss]).reshape(2, 1, 1) * np.ones((2, 1)) * profile

    given = Hypotheses(
        death_quotient=synthetic.death_quotients()[np.newaxis],
        emigration_quotient=by_nationality(2.6, 0.3),
        departure_quotient=by_nationality(1.7, 1.6),
        naturalisation_quotient=by_nationality(1.3, 0)[:1],
        immigrants=by_nationality(3300, 450),
        arrivals=by_nationality(1500, 2700),
        fertility_rate=synthetic.fertility_rates(np.array([[[1.6]], [[1.3]]]), 32),
        swiss_birth_share=np.full((1, 1, len(profile)), 0.25),
    )
    balance = project_year(
        synthetic.population(310e3, 110e3), given, Childbearing(slice(15, 50), 1.05)
    )
    whole = {n: c.round() + 0.0 for n, c in balance._asdict().items() if n not in _LEFT_OUT}
    gains = ("population_start", "births", "immigrants", "arrivals", "naturalisations")
    whole["population"] = sum(whole[name] for name in gains) - sum(
        whole[name] for name in ("deaths", "emigrants", "departures")
    )
    axes = synthetic.CANTON.without("scenario").replace(year=[synthetic.BASE_YEAR])
    return {"columns": to_frame(axes, whole).to_dict("list")}


def request() -> dict[str, Any]:
    return {
        "method": "component",
        "name": "Synthetic targets",
        "base_year": synthetic.BASE_YEAR,
        "last_year": synthetic.LAST_YEAR,
        "observed": [counts()],
        "targets": [
            {"year": 2050, "mean_age_at_childbearing": 33, "net_international_migration": 2500},
            {"year": 2050, "sex": "f", "life_expectancy_0": 89},
            {"year": 2050, "sex": "m", "life_expectancy_0": 86},
            {"scenario": "low", "year": 2050, "total_fertility": 1.2},
            {"scenario": "high", "year": 2050, "total_fertility": 1.6},
        ],
    }


EXAMPLES = [
    Example(
        "synthetic-targets",
        "A synthetic canton, from one year's counts and five targets",
        request,
        rank=35,
        fits_on_a_page=False,
    )
]
