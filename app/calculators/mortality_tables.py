"""From a table of rates, probabilities, survivors or person-years to life tables on axes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.calculators.inputs import Inputs
from app.calculators.mortality_columns import MortalityColumns
from app.demography import life_table
from app.demography.life_table import LifeTable, Method
from app.faults import InputError, TooLarge, name_cell
from app.schemas.mortality import MEASURES
from app.tables.arrays import Array, Axes
from app.tables.table import Table

POPULATIONS = ("scenario", "year", "region", "nationality", "sex")
"""The axes before age. Each combination of their labels has a life table of its own."""

MAX_CELLS = 5_000_000
_MOST_EXACT_FIRST = ("survivors", "death_probability", "death_rate", "person_years")
# Survivors and person-years may be `start`, as in a life table whose survival ratios are.
_AGE_DEFINITIONS = {
    "death_rate": ("event",),
    "death_probability": ("event",),
    "survivors": ("event", "start"),
    "person_years": ("event", "start"),
    "death_quotient": ("reached",),
}


@dataclass(frozen=True)
class Mortality:
    """Life tables on `axes`, with age after them. `name` is their place in the request.

    `stated_ratios` and `observed_rates` are the survival ratios and death rates that came with
    the tables, on their own groups, with NaN where there is none. `level` is that of a model table.
    `has_rough_deaths` says that nothing but person-years was given.
    """

    axes: Axes
    table: LifeTable
    name: str
    stated_ratios: Array | None = None
    level: float | None = None
    observed_rates: Array | None = None
    has_rough_deaths: bool = False

    @property
    def step(self) -> int:
        return step_of(self.table.ages)

    def own_ratios(self) -> Array:
        """The survival ratios of the tables' own groups. Rows 0 and 1-4 share that of 0-4."""
        bounds = np.append(self.table.ages, np.inf)
        if bounds[:3].tolist() != [0, 1, 5]:
            return life_table.survival_ratios(self.table, bounds, self.step)
        ratios = life_table.survival_ratios(self.table, np.delete(bounds, 1), self.step)
        return np.concatenate([ratios[..., :1], ratios], axis=-1)

    def error(self, message: str, hint: str, where: NDArray[np.bool_]) -> InputError:
        """A refusal that names the first life table at fault, at `{cell}` in the message."""
        cell = self.axes.cell(np.unravel_index(where.argmax(), self.axes.shape))
        message = message.replace("{cell}", name_cell(cell))
        return InputError(message, hint=hint, table=self.name, cell=cell or None)


def step_of(ages: Array) -> int:
    """The years that the survival ratios of a table with these groups span."""
    return 1 if (np.diff(ages) == 1).all() else 5


def axes_of(table: Table, dimensions: tuple[str, ...] = POPULATIONS) -> Axes:
    """The labels of some dimensions of a table, and then those of its ages."""
    axes = Axes({d: table.labels(d) if d in table else None for d in (*dimensions, "age")})
    if axes.size > MAX_CELLS:
        raise TooLarge(
            f"The table spans {axes.size:,} cells; the limit is {MAX_CELLS:,}.",
            hint="Send fewer years or regions at a time.",
            table=table.name,
        )
    return axes


def question_open_group(table: LifeTable, inputs: Inputs, name: str) -> None:
    """Give a notice if those who reach the open group live longer than people do."""
    expectancy = np.nan_to_num(table.life_expectancy[..., -1]).max()
    if expectancy > max(105 - table.ages[-1], 6):
        message = (
            f"Those who reach the open group at {table.ages[-1]:.0f} would live up to "
            f"{expectancy:.0f} more years. If the last group is not open, give its age_end."
        )
        inputs.notice("open_group_lives_long", message, name)


def life_tables_of(
    table: Table,
    inputs: Inputs,
    method: Method | None = None,
    dimensions: tuple[str, ...] = POPULATIONS,
    *,
    will_close: bool = False,
) -> Mortality:
    """The life tables in a table, closed if it says how long people live in its open group.

    Survivors and person-years are taken as they are. With a `method`, they are made anew from the
    rates, or else from the probabilities. `will_close` says that the caller closes the tables.
    """
    given = MortalityColumns(table, axes_of(table, dimensions), inputs)
    basis = given.basis((*(MEASURES if method else _MOST_EXACT_FIRST), "death_quotient"))
    if basis is None:
        raise table.error("The table has no values.", hint=f"Give one of {', '.join(MEASURES)}.")
    allowed = _AGE_DEFINITIONS[
        "survivors" if basis in MEASURES and given.has("survivors") else basis
    ]
    if table.age_definition not in (None, *allowed):
        needed = allowed[0]
        raise table.error(
            f"{basis} must count age as {needed!r} here, not as {table.age_definition!r}.",
            hint="A life table is by age at death; only death_quotient is by the age reached.",
        )
    if basis in ("person_years", "death_quotient"):
        if method:
            raise InputError(
                f"The table gives {basis}, so no method is needed to find the person-years.",
                hint="Leave method out.",
                field="method",
            )
        built = given.from_person_years() if basis == "person_years" else given.from_quotients()
    else:
        built = given.build(basis, method or "reed-merrell")
        if basis != "survivors":
            built = built.on_radix(given.radix())
        if not method and given.has("person_years"):
            built = given.with_its_person_years(built)
        built = given.close(built)
    if not will_close:
        question_open_group(built, inputs, table.name)
    stated, rates = (given.padded(c, len(built.ages)) for c in ("survival_ratio", "death_rate"))
    return Mortality(
        given.axes.without("age"),
        built,
        table.name,
        stated_ratios=stated if given.has("survival_ratio") and not method else None,
        observed_rates=rates if given.has("death_rate") else None,
        has_rough_deaths=basis == "person_years"
        and not (given.has("death_rate") or given.has("death_probability")),
    )
