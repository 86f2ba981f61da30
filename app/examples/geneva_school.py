"""Geneva's children and young people in 1961, projected to 1966 as in a study of 1962.

Source: Bureau cantonal de statistique, *Evolution des effectifs scolaires et besoins en maîtres*,
part 1. The base is as printed, although the study exchanged the sexes at ages 1-6 and 15-19. It
does not print its survival ratios: those of ages 1-13 follow from its multipliers, and the others
are solved back from its results.
"""

from typing import Any

from app.examples import Example

# Men, then women, by age from 0.
_POPULATION = """
    1862 1572 1522 1433 1382 1277 1434 1364 1352 1291 1227 1322 1293 1299 1285
    1423 1714 2345 2215 2009
    1753 1587 1544 1565 1466 1373 1537 1339 1309 1220 1228 1259 1304 1306 1255
    1624 2093 1404 1606 1952"""
_DEATHS_PER_MILLION = """
    3683 2197 1503 1244 1077 932 807 734 672 641 642 674 716 811 773 1150 1314 1316 1537
    2508 1908 1292 952 777 654 549 478 436 416 416 426 458 489 779 661 558 558 821"""
# Smoothed shares per 100,000 at ages 0-14, and observed net migrants at ages 15-19.
_BOYS = "152 293 285 277 271 264 257 250 242 235 228 222 215 208 200", "34 86 60 226 400"
_GIRLS = "146 281 274 267 259 253 246 240 233 227 220 214 206 199 193", "149 544 -239 35 306"
_MIGRANTS_OF_ALL_AGES = 8289


def geneva_1961() -> dict[str, Any]:
    shares = [
        share
        for smoothed, observed in (_BOYS, _GIRLS)
        for share in (*_figures(smoothed, 1e5), *_figures(observed, _MIGRANTS_OF_ALL_AGES))
    ]
    errors = [0.02 if 7 <= age <= 14 else 0.1 for age in range(20)] * 2
    ratios = [round(1 - dying, 6) for dying in _figures(_DEATHS_PER_MILLION, 1e6)]
    totals = [
        {"year": year, "net_migration": 3047 * 1.0963 ** (year - 1951), "relative_error": 0.33}
        for year in range(1962, 1967)
    ]
    return {
        "method": "survival-ratio",
        "name": "Geneva 1961",
        "base_year": 1961,
        "last_year": 1966,
        "population": _table(20, population=_figures(_POPULATION), relative_error=errors),
        "hypotheses": [_table(19, survival_ratio=ratios)],
        "migration": {
            "totals": {"rows": totals},
            "shares": {"age_definition": "reached", **_table(20, migration_share=shares)},
        },
        "migrant_mortality": False,
    }


def _figures(text: str, per: float = 1) -> list[float]:
    return [int(figure) / per for figure in text.split()]


def _table(ages: int, **columns: list[float]) -> dict[str, Any]:
    return {"columns": {"sex": ["m"] * ages + ["f"] * ages, "age": [*range(ages)] * 2, **columns}}


EXAMPLES = [
    Example(
        "geneva-1961",
        "Geneva's school-age population from 1961, with migrants and probable errors",
        geneva_1961,
        rank=40,
    )
]
