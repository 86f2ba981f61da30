"""From the people of a run to the users of a service, and the units that they need."""

from typing import Annotated

from pydantic import Field

from app.schemas.base import Calculation, Numeric
from app.schemas.mortality import NO_TABLE, TABLE, TABLE_OR_NOT
from app.schemas.selection import Quantiles, Selection, Terms
from app.schemas.tables import CELL, TableInput
from app.tables.catalogue import COLUMNS
from app.tables.table import TableSpec

_RULES = COLUMNS["users_per_unit"]
UsersPerUnit = Annotated[float, Field(ge=_RULES.minimum, le=_RULES.maximum), Numeric]


class NeedRatesTable(TableInput):
    """Users per person, by age on 31 December. Ages that it lacks have no users.

    A dimension that is left out holds for all its values. Years between those given are
    interpolated.
    """

    spec = TableSpec(required=("need_rate",), optional=CELL)


class UsersPerUnitTable(TableInput):
    """A ratio that varies, under the same rules as the rates."""

    spec = TableSpec(required=("users_per_unit",), optional=CELL)


class NeedsRequest(Selection):
    rates: NeedRatesTable
    users_per_unit: (
        Annotated[
            Annotated[UsersPerUnit, NO_TABLE] | Annotated[UsersPerUnitTable, TABLE], TABLE_OR_NOT
        ]
        | None
    ) = None
    """Pupils per class or teacher, or people per bed. Without it, only users are returned."""
    by: Terms = []
    """Dimensions to keep beside `scenario` and `year`. By default `region`; `year` is the whole."""
    include_base: bool = True
    """Show the base year. Changes are counted from it in any case."""
    quantiles: Quantiles = []
    """Quantiles of the run's draws, such as `[0.1, 0.5, 0.9]`, in place of its plain result."""


class Needs(Calculation):
    """`rows` has `users` and `units`, and their change from the base year."""
