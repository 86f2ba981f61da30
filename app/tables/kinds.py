"""The kinds of dataset, and what each must hold. Any known column is kept beside that."""

from typing import Literal

from app.tables.catalogue import COLUMNS
from app.tables.table import Table, TableSpec

Kind = Literal["population", "deaths", "births", "migration", "balance", "hypotheses", "life-table"]

MIGRATIONS = (
    "immigrants",
    "emigrants",
    "arrivals",
    "departures",
    "moves_in",
    "moves_out",
    "net_migration",
    "net_moves",
)
OF_MORTALITY = (
    "death_rate",
    "death_probability",
    "survivors",
    "person_years",
    "survival_ratio",
    "life_expectancy",
)
_VALUES = tuple(name for name, column in COLUMNS.items() if column.is_value)
_COUNTS = tuple(name for name in _VALUES if COLUMNS[name].type == "count")
_BESIDE_A_COUNT = {"relative_error", "migration_share", "population_share", "death_share"}
_TELLING_COLUMNS: dict[Kind, tuple[str, ...]] = {
    "population": ("population", "population_start"),
    "deaths": ("deaths",),
    "births": ("births", "births_by_mother"),
    "migration": (*MIGRATIONS, "naturalisations"),
    "balance": _COUNTS,
    "life-table": OF_MORTALITY,
    "hypotheses": _VALUES,
}


def dataset_spec(kind: Kind | None) -> TableSpec:
    return TableSpec(any_of=_TELLING_COLUMNS[kind] if kind else _VALUES, optional=tuple(COLUMNS))


def kind_of(table: Table) -> Kind:
    """The narrowest kind that covers the values of a table."""
    values = set(table.values) - _BESIDE_A_COUNT or set(table.values)
    if values & {"death_rate", "death_probability", "survivors", "person_years"}:
        return "life-table"
    if values == {"survival_ratio"}:
        return "hypotheses"
    return next(kind for kind, columns in _TELLING_COLUMNS.items() if values <= set(columns))
