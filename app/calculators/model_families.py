"""Families of model life tables, built in or uploaded, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.mortality_tables import axes_of, life_tables_of, step_of
from app.demography import model_life_tables as models
from app.demography.life_table import LifeTable, survival_ratios
from app.demography.model_life_tables import OPEN_AGE, Edition, between_levels
from app.faults import InputError
from app.schemas.mortality import MEASURES, ModelFamily
from app.tables.arrays import Array, Placement, gather
from app.tables.table import Table

_MOST_CANDIDATES = 2400


@dataclass(frozen=True)
class Family(ABC):
    """Model life tables at any level from `lowest` to `highest`.

    `place` is where the request names the family. Without `sexes`, one table serves both.
    """

    place: str
    lowest: int
    highest: int
    sexes: Sequence[str]
    open_age: float

    @abstractmethod
    def _tables(self, levels: Array, sex: str | None) -> LifeTable: ...

    def tables(self, levels: Array, sex: str | None) -> LifeTable:
        """The tables of one sex, on the axes of `levels` and then age, with radix 1."""
        self._check(levels, sex)
        return self._tables(levels, sex)

    def stated_ratios(self, levels: Array, sex: str | None) -> Array | None:
        """The survival ratios that the family gives for its own groups, if it gives any."""
        return None

    def ratios(self, levels: Array, sex: str | None, bounds: Array, step: int) -> Array:
        """Survival ratios of the groups between `bounds`; NaN where the family has none."""
        return survival_ratios(self.tables(levels, sex), bounds, step)

    def candidates(self) -> Array:
        """Levels so close together that the best of them is as good as the best of all."""
        span = self.highest - self.lowest
        parts = next(n for n in (100, 20, 10, 2) if n * span <= _MOST_CANDIDATES)
        return np.arange(self.lowest * parts, self.highest * parts + 1) / parts

    def level_of(self, life_expectancy: Array, sex: str | None) -> Array:
        """The levels at which a sex has these life expectancies at the tables' first age."""

        def expectancy(levels: Array) -> Array:
            return self.tables(levels, sex).person_years.sum(axis=-1)

        low, high = np.sort(expectancy(np.array([self.lowest, self.highest], dtype=float)))
        if np.isnan(high):
            raise InputError(
                "The family's tables are not closed, so they have no life expectancy.",
                hint="Give life_expectancy in their last group, or choose a table by its level.",
                table=self.field("family"),
            )
        outside = np.abs(life_expectancy - np.clip(life_expectancy, low, high)) > 1e-6
        if outside.any():
            raise InputError(
                f"In this family, life expectancy goes from {low:.2f} to {high:.2f}.",
                hint="Choose one in that range, or give a life table or a family of your own.",
                field=self.field("life_expectancy"),
                value=life_expectancy[outside][0],
            )
        levels = models.solve(
            expectancy, np.clip(life_expectancy, low, high), self.lowest, self.highest
        )
        return np.round(levels, 10)

    def field(self, name: str) -> str:
        return f"{self.place}.{name}".lstrip(".")

    def _check(self, levels: Array, sex: str | None) -> None:
        if self.sexes and sex not in self.sexes:
            raise InputError(
                f"The family has tables for sex {' and '.join(self.sexes)}, "
                + (f"but none for {sex}." if sex else "but none for both together."),
                hint="Give the data by sex, or a family that has what is needed.",
                field=self.field("family"),
            )
        if (outside := (levels < self.lowest) | (levels > self.highest)).any():
            raise InputError(
                f"The family has levels from {self.lowest} to {self.highest}.",
                hint="Choose a level in that range; it may be fractional.",
                field=self.field("level"),
                value=levels[outside][0],
            )


@dataclass(frozen=True)
class _CoaleDemeny(Family):
    name: str
    edition: Edition

    def _tables(self, levels: Array, sex: str | None) -> LifeTable:
        if np.array_equal(levels, self.candidates()):
            return _candidate_tables(replace(self, place=""), str(sex))
        return models.coale_demeny(self.name, str(sex), levels, self.edition)


@cache
def _candidate_tables(family: _CoaleDemeny, sex: str) -> LifeTable:
    return models.coale_demeny(family.name, sex, family.candidates(), family.edition)


@dataclass(frozen=True)
class _Uploaded(Family):
    """Arrays have the axes (level, sex, age). A family may give survival ratios only."""

    levels: Array
    ages: Array
    table: LifeTable | None
    given_ratios: Array | None

    def _at(self, values: Array, levels: Array, sex: str | None) -> Array:
        position = self.sexes.index(sex) if self.sexes else 0
        return between_levels(self.levels, values[:, position], levels)

    def _tables(self, levels: Array, sex: str | None) -> LifeTable:
        if self.table is None:
            raise InputError(
                "The family gives survival ratios only, and here its life tables are needed.",
                hint=f"Add one of {', '.join(MEASURES)}.",
                table=self.field("family"),
            )
        columns = (self.table.survivors, self.table.person_years)
        return LifeTable(self.ages, *(self._at(values, levels, sex) for values in columns))

    def stated_ratios(self, levels: Array, sex: str | None) -> Array | None:
        self._check(levels, sex)
        return None if self.given_ratios is None else self._at(self.given_ratios, levels, sex)

    def ratios(self, levels: Array, sex: str | None, bounds: Array, step: int) -> Array:
        ratios = np.full((*levels.shape, len(bounds) - 1), np.nan)
        if self.table is not None:
            ratios = super().ratios(levels, sex, bounds, step)
        return with_stated(ratios, bounds, step, self.stated_ratios(levels, sex), self.ages)


def with_stated(
    ratios: Array, bounds: Array, step: int, stated: Array | None, ages: Array
) -> Array:
    """`ratios`, but with those `stated` for the groups of `ages` wherever groups and step agree."""
    if stated is None or step != step_of(ages):
        return ratios
    own = np.append(ages, np.inf)
    group = np.minimum(np.searchsorted(ages, bounds[:-1]), len(ages) - 1)
    same = (own[group] == bounds[:-1]) & (own[group + 1] == bounds[1:])
    if ages[:3].tolist() == [0, 1, 5]:
        same &= bounds[:-1] >= 5  # The rows 0 and 1-4 carry the ratio of both together.
    return np.where(same & ~np.isnan(stated[..., group]), stated[..., group], ratios)


def family_of(choice: ModelFamily, inputs: Inputs, place: str, edition: Edition = 1966) -> Family:
    """The family that a request names at `place`. `edition` serves if it names none."""
    if isinstance(choice.family, str):
        levels = models.LOWEST_LEVEL, models.HIGHEST_LEVEL
        edition = choice.edition or edition
        return _CoaleDemeny(place, *levels, ("f", "m"), OPEN_AGE[edition], choice.family, edition)
    return _uploaded(inputs.table(choice.family, f"{place}.family".lstrip(".")), inputs, place)


def _uploaded(table: Table, inputs: Inputs, place: str) -> _Uploaded:
    axes = axes_of(table, ("level", "sex"))
    levels = axes["level"]
    if len(levels) < 2:
        raise table.error(
            "A family needs at least two levels.",
            hint="A single life table can be given as it is, without level.",
            column="level",
        )
    ages, tables = np.array(axes["age"], dtype=float), None
    if any(name in table for name in MEASURES):
        given = life_tables_of(table, inputs, dimensions=("level", "sex"))
        ages, tables, ratios = given.table.ages, given.table.on_radix(1), given.stated_ratios
    else:
        ratios = gather([Placement(table, axes)], "survival_ratio", axes)
    extent = (levels[0], levels[-1], axes["sex"], ages[-1])
    return _Uploaded(place, *extent, np.array(levels, dtype=float), ages, tables, ratios)
