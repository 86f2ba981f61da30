"""Geneva's people aged 55 and over in 1963, under the two hypotheses of a study of 1965.

Source: Bureau cantonal de statistique, *Estimation de l'effectif des personnes âgées de plus de
65 ans à fin 1968 et fin 1973*, tables 3, 8, 9 and 11. The study does not print its population
under 65; that is solved back from its results. Its ratio of 0.9558 for women aged 60 in table 8
is a misprint of 0.9358.
"""

from typing import Any

from app.examples import Example

_CELLS = {"sex": ["m"] * 6 + ["f"] * 6, "age": [55, 60, 65, 70, 75, 80] * 2}


def geneva_1963() -> dict[str, Any]:
    population = _table(
        "population", [7826, 6268, 4790, 3373, 2135, 1686], [9435, 8445, 7200, 5622, 3972, 3695]
    )
    observed = _table(
        "survival_ratio",
        [0.9096, 0.8658, 0.7953, 0.6972, 0.5867, 0.3493],
        [0.9557, 0.9266, 0.8778, 0.7960, 0.6745, 0.3976],
    )
    extended = _table(
        "survival_ratio",
        [0.9177, 0.8804, 0.8046, 0.7088, 0.6013, 0.3575],
        [0.9622, 0.9358, 0.8883, 0.8103, 0.6889, 0.4044],
    )
    return {
        "method": "survival-ratio",
        "name": "Geneva 1963",
        "base_year": 1963,
        "last_year": 1973,
        "step": 5,
        "open_age": 80,
        "interpolate": True,
        "population": population,
        "hypotheses": [
            {"applies_to": {"scenario": "constant"}, **observed},
            {"applies_to": {"scenario": "declining", "year": 1968}, **observed},
            {"applies_to": {"scenario": "declining", "year": 1973}, **extended},
            _table("migration_coefficient", [0.0125, 0, 0, 0, 0, 0], [0.01, 0, 0, 0, 0, 0]),
        ],
    }


def _table(column: str, men: list[float], women: list[float]) -> dict[str, Any]:
    return {"columns": {**_CELLS, column: men + women}}


EXAMPLES = [
    Example(
        "geneva-1963",
        "Geneva's elderly from 1963 to 1973, by survival ratios, under two hypotheses",
        geneva_1963,
        rank=10,
    )
]
