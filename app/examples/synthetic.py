"""A synthetic canton and a synthetic town. Their figures come from the curves below."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from app.examples import Example
from app.tables.arrays import Array, Axes, to_frame

BASE_YEAR, LAST_YEAR = 2025, 2055
AGES = np.arange(101.0)
CANTON = Axes(
    {
        "scenario": ("high", "low", "reference"),
        "year": range(BASE_YEAR + 1, LAST_YEAR + 1),
        "nationality": ("foreign", "swiss"),
        "sex": ("f", "m"),
        "age": range(len(AGES)),
    }
)


def death_quotients(level: Array | float = 1.0) -> Array:
    """Gompertz mortality with a peak in infancy, for women and men."""
    quotients = 0.00005 + np.array([[0.0000028], [0.0000052]]) * np.exp(0.117 * AGES)
    quotients[:, 0] = 0.003
    return 1 - np.exp(-level * quotients)


def fertility_rates(children: Array | float, mean_age: Array | float) -> Array:
    """A bell over ages 15 to 49 that adds up to `children`."""
    bell = _bell(mean_age, 5.2) * ((AGES >= 15) & (AGES <= 49))
    return children * bell / bell.sum(axis=-1, keepdims=True)


def migration_profile() -> Array:
    """Shares by age: young adults, their children, and few others."""
    profile = _bell(29, 8) + 0.45 * np.exp(-AGES / 9) + 0.12 * _bell(45, 20)
    profile[0] /= 2
    return profile / profile.sum()


def population(swiss: float, foreign: float) -> Array:
    """People by nationality, sex and age, with a baby boom among the Swiss."""
    alive = np.cumprod(1 - death_quotients(1.3), axis=-1)
    shapes = np.array([[0.5 + 1.2 * _bell(39, 12)], [1 + 0.4 * _bell(60, 9)]]) * alive
    shapes[0] *= 1 / (1 + np.exp((AGES - 66) / 8))
    totals = np.array([foreign, swiss]).reshape(2, 1, 1)
    return np.round(totals * shapes / shapes.sum(axis=(1, 2), keepdims=True))


def canton() -> dict[str, Any]:
    """420,000 people, 101 ages, two sexes, two nationalities, three scenarios and 30 years."""
    progress = np.linspace(0, 1, len(CANTON["year"])).reshape(-1, 1, 1, 1)
    variant = np.array([1.0, -1.0, 0.0]).reshape(-1, 1, 1, 1, 1) * progress
    profile = migration_profile()

    def by_nationality(foreign: float, swiss: float) -> Array:
        return np.array([foreign, swiss], dtype=float).reshape(2, 1, 1) * np.ones((2, 1))

    children = by_nationality(1.6, 1.3)[:, :1] + 0.08 * progress + 0.2 * variant
    fertility = fertility_rates(children, by_nationality(31, 32.5)[:, :1] + progress)
    return {
        "method": "component",
        "name": "Synthetic canton",
        "base_year": BASE_YEAR,
        "last_year": LAST_YEAR,
        "population": _table(
            CANTON.keep({"nationality", "sex", "age"}), {"population": population(310e3, 110e3)}
        ),
        "hypotheses": [
            _table(
                CANTON.replace(nationality=None),
                {"death_quotient": death_quotients(np.exp(-0.4 * progress - 0.15 * variant))},
            ),
            _table(
                CANTON.replace(sex=None, age=range(15, 50)),
                {"fertility_rate": fertility[..., 15:50]},
            ),
            _table(CANTON, {"immigrants": by_nationality(3300, 450) * (1 + variant / 4) * profile}),
            _table(
                CANTON.keep({"nationality", "sex", "age"}),
                {
                    "emigration_quotient": by_nationality(2.6, 0.3) * profile,
                    "departure_quotient": by_nationality(1.7, 1.6) * profile,
                    "naturalisation_quotient": by_nationality(1.3, 0) * profile,
                    "arrivals": by_nationality(1500, 2700) * profile,
                },
            ),
            {"rows": [{"swiss_birth_share": 0.25}]},
        ],
    }


def town() -> dict[str, Any]:
    """20,000 people without migration, small enough to read."""
    axes = Axes({"sex": ("f", "m"), "age": range(len(AGES))})
    return {
        "method": "component",
        "name": "Synthetic town",
        "base_year": BASE_YEAR,
        "last_year": BASE_YEAR + 10,
        "population": _table(axes, {"population": population(15e3, 5e3).sum(axis=0)}),
        "hypotheses": [
            _table(axes.without("sex"), {"death_quotient": death_quotients().mean(axis=0)}),
            _table(
                Axes({"age": range(15, 50)}), {"fertility_rate": fertility_rates(1.4, 32)[15:50]}
            ),
        ],
    }


def _bell(centre: Array | float, width: float) -> Array:
    return np.exp(-0.5 * ((AGES - centre) / width) ** 2)


def _table(axes: Axes, arrays: Mapping[str, Array]) -> dict[str, Any]:
    frame = to_frame(axes, {name: array.round(6) for name, array in arrays.items()})
    return {"columns": frame.to_dict("list")}


EXAMPLES = [
    Example("synthetic-town", "A synthetic town, by the component method", town, rank=20),
    Example(
        "synthetic-canton",
        "A synthetic canton at full size, in three scenarios",
        canton,
        rank=30,
        fits_on_a_page=False,
    ),
]
