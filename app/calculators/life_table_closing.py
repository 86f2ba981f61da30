"""The end of a life table: life expectancy in its open group, and its last two survival ratios."""

from dataclasses import dataclass, field, replace

import numpy as np

from app.calculators.inputs import Inputs
from app.calculators.model_families import Family, family_of
from app.calculators.mortality import ratios_for
from app.calculators.mortality_tables import POPULATIONS, Mortality, life_tables_of
from app.demography import ratio
from app.demography.life_table import at_exact_ages, survival_ratios
from app.demography.model_life_tables import best_match
from app.faults import InputError
from app.schemas.base import Row
from app.schemas.life_tables import (
    AgeSpan,
    LastRatios,
    LastRatiosTable,
    ModelMatch,
    OpenLifeExpectancy,
)
from app.schemas.mortality import MEASURES
from app.tables.arrays import Array, to_array, to_frame
from app.tables.exports import json_rows
from app.tables.table import Table


@dataclass
class TableEnd:
    """Finds what ends the life tables, and keeps the model levels that it took."""

    mortality: Mortality
    inputs: Inputs
    matched_levels: list[Row] = field(default_factory=list)

    def life_expectancy(self, closing: OpenLifeExpectancy | ModelMatch | Table) -> Array | float:
        """The years that remain at the open age, on the axes of the life tables."""
        open_age = self.mortality.table.ages[-1:]
        if isinstance(closing, OpenLifeExpectancy):
            return closing.life_expectancy
        if isinstance(closing, ModelMatch):
            family = family_of(closing, self.inputs, "closing", edition=1983)
            if open_age[0] > family.open_age:
                message = (
                    f"Life expectancy at {family.open_age:.0f}, the family's last age, served."
                )
                self.inputs.notice("constant_mortality_at_old_ages", message, "closing")
            by_sex = []
            for levels, sex in self._match(closing, family):
                model = family.tables(levels, sex)
                alive, remaining = at_exact_ages(model, open_age)
                by_sex.append(ratio(remaining, alive)[..., 0] * model.is_closed)
            return _known(np.stack(by_sex, axis=-1), family, "life expectancy at the open age")
        table = self._borrowed(closing)
        axes = self.mortality.axes.replace(age=[int(open_age[0])])
        if "age" in table:
            table = table.where(table.frame["age"] == open_age[0])
        expectancy = to_array(table, "life_expectancy", axes, source="the life table")[..., 0]
        if (expectancy <= 0).any():
            raise table.error("life_expectancy must be above 0.", column="life_expectancy")
        return expectancy

    def last_ratios(self, given: LastRatios) -> Array:
        """The ratios of the last two groups, which broadcast against the life tables."""
        place = "last_survival_ratios"
        ages = self.mortality.table.ages[-2:]
        if isinstance(given, list):
            return np.array(given)
        if isinstance(given, LastRatiosTable):
            return self._ratios_in(self._borrowed(self.inputs.table(given, place)))
        family = family_of(given, self.inputs, place, edition=1983)
        by_sex = [
            family.ratios(levels, sex, np.append(ages, np.inf), self.mortality.step)
            for levels, sex in self._match(given, family)
        ]
        return _known(np.stack(by_sex, axis=-2), family, "survival ratios for the last two groups")

    def _borrowed(self, table: Table) -> Table:
        """The rows that serve. One label that the life tables lack, as of a nation, serves all."""
        for name in POPULATIONS:
            if name not in table:
                continue
            labels, is_own = table.labels(name), table.frame[name].isin(self.mortality.axes[name])
            if is_own.any():
                table = table.where(is_own)
            elif len(labels) == 1 and name != "sex":
                message = f"The figures of {name} {labels[0]} were used for every life table."
                self.inputs.notice("table_borrowed", message, table.name)
                table = table.without(name)
        return table

    def _ratios_in(self, table: Table) -> Array:
        """Those of a whole life table, for the same groups; or else the two that are stated."""
        ages, step = self.mortality.table.ages[-2:], self.mortality.step
        axes = self.mortality.axes.replace(age=ages.astype(int).tolist())
        if table.age_definition not in (None, "start"):
            raise table.error(
                f"These ratios must count age as 'start', not as {table.age_definition!r}.",
                hint="Give each ratio the age of its group at the start of the step.",
            )
        if any(name in table for name in MEASURES):
            other = life_tables_of(table, self.inputs)
            ratios = ratios_for(other, np.append(ages, np.inf), step, self.inputs)
            frame = to_frame(other.axes.replace(age=axes["age"]), {"survival_ratio": ratios})
            table = replace(table, frame=frame.set_axis(frame.index + 1))
        elif "age_end" in table:
            closed = (table.frame["age"] == ages[-1]) & table.frame["age_end"].notna()
            if closed.any():
                raise table.error(
                    f"This is the ratio of a closed group, but {ages[-1]:.0f}+ is open.",
                    hint="Give the ratio of the whole open group, or the whole life table.",
                    position=int(closed.argmax()),
                    column="age_end",
                )
        return to_array(table, "survival_ratio", axes, source="the last two groups")

    def _match(self, choice: ModelMatch, family: Family) -> list[tuple[Array, str | None]]:
        """Each sex, with its levels on the axes before sex."""
        axes, table, step = self.mortality.axes, self.mortality.table, self.mortality.step
        sexes = axes["sex"] or [None]
        levels, distances = np.full(axes.shape, choice.level or 0.0), np.full(axes.shape, np.nan)
        if choice.level is None:
            span = choice.ages or AgeSpan()
            observed = survival_ratios(table, table.ages, step)
            wanted = (table.ages[:-1] >= span.first) & (table.ages[1:] <= span.last + 1)
            wanted &= table.ages[1:] + step <= min(table.ages[-1], family.open_age)
            candidates = family.candidates()
            for i, sex in enumerate(sexes):
                modelled = family.ratios(candidates, sex, table.ages, step)
                compared = wanted & ~np.isnan(modelled).any(axis=0)
                if not compared.any():
                    raise InputError(
                        "The life table and the family share no survival ratio at younger ages.",
                        hint="Give more age groups, wider ages, or the level itself.",
                        field=family.place,
                    )
                nearest, distances[..., i] = best_match(
                    observed[..., i, :][..., compared], modelled[:, compared]
                )
                levels[..., i] = candidates[nearest]
            if np.isin(levels, (family.lowest, family.highest)).any():
                message = (
                    f"The nearest level is at the edge of the family ({family.lowest} to "
                    f"{family.highest}), so this mortality probably lies outside it. Figures from "
                    "a national table would serve better."
                )
                self.inputs.notice("level_at_edge", message, family.place)
        rows = json_rows(to_frame(axes, {"level": levels, "distance": distances}))
        self.matched_levels += [{"use": family.place, **row} for row in rows]
        return [(levels[..., i], sex) for i, sex in enumerate(sexes)]


def _known(values: Array, family: Family, what: str) -> Array:
    if not (values > 0).all():
        raise InputError(
            f"The family has no {what}.",
            hint="Give a family whose tables reach these ages and are closed, or the figures.",
            field=family.field("family"),
        )
    return values
