"""What a request for an estimate gives, and what that allows to be read from an intercept."""

from typing import Any

import numpy as np

from app.calculators.distributions import POOLED, Distribution, distribution_of
from app.calculators.fitted_points import Points
from app.calculators.model_families import Family
from app.calculators.one_population import Picker
from app.demography.life_table import LifeTable
from app.faults import InputError
from app.schemas.stable_estimates import StableEstimateRequest

Figures = dict[str, Any]
"""Fields of the response."""

_CHILDREN_OFF_THE_LINE = 0.05


class KnownData:
    """Reads the tables of one population. The first that is of one sex settles `sex`."""

    def __init__(self, request: StableEstimateRequest, picker: Picker) -> None:
        self.request, self.picker, self.inputs = request, picker, picker.inputs
        self.growth_rate = request.growth_rate or 0.0
        self.sex = picker.labels.sex
        self.sexes_pooled = False

    def population(self) -> Distribution:
        return self._distribution("population", "population_share")

    def deaths(self) -> Distribution:
        return self._distribution("deaths", "death_share")

    def _distribution(self, count: str, share: str) -> Distribution:
        table = self.picker.table(getattr(self.request, count), count, POOLED)
        if count == "deaths" and table.age_definition not in (None, "event"):
            raise table.error(f"Age at death is needed, not age as {table.age_definition!r}.")
        sexes = table.labels("sex") if "sex" in table else []
        if (self.sexes_pooled and len(sexes) == 1) or (self.sex and sexes not in ([], [self.sex])):
            raise table.error("The tables are not of the same sex.", hint="Set sex.", column="sex")
        self.sex, self.sexes_pooled = sexes[0] if len(sexes) == 1 else self.sex, len(sexes) > 1
        return distribution_of(table, count, share, self.inputs)

    def life_table(self, *, for_its_deaths: bool = False) -> LifeTable:
        assert self.request.mortality is not None
        self.picker.labels = self.picker.labels.model_copy(update={"sex": self.sex})
        mortality = self.picker.life_tables(self.request.mortality)
        if len(mortality.axes["sex"]) > (0 if self.sexes_pooled else 1):
            self.require_sex(None)
        if for_its_deaths and mortality.has_rough_deaths:
            message = (
                "Person-years alone give rough deaths, so the growth rate may be 0.001 off. "
                "Give survivors, death_rate or death_probability too."
            )
            self.inputs.notice("life_table_deaths_rough", message, "mortality")
        return mortality.table.pick(self.picker.position(mortality, self.sex) if self.sex else 0)

    def require_sex(self, family: Family | None) -> None:
        self.picker.used.add("sex")
        if self.sex is None and (family is None or family.sexes):
            raise InputError("Mortality is by sex here.", hint="Set sex to f or m.", field="sex")

    def has_intercept(self, table: LifeTable | None, *given: Distribution) -> bool:
        reasons = [f"{d.name} lacks some ages" for d in given if not d.of_the_whole]
        if self.request.complete is False:
            reasons.append("the counts are incomplete")
        if table is not None and table.ages[0] > 0:
            reasons.append("the life table does not start at birth")
        if reasons:
            message = (
                f"The intercept gives no birth or death rate, because {' and '.join(reasons)}. "
                "The slope is not affected."
            )
            self.inputs.notice("intercept_without_meaning", message)
        return not reasons

    def question_children(self, points: Points, given: Distribution) -> None:
        children = given.bounds[1:] <= 5
        if (
            np.abs(np.nan_to_num(points.residuals[children], nan=1)) > _CHILDREN_OFF_THE_LINE
        ).any():
            message = (
                "Children under 5 lie off the line. If they are miscounted, or their mortality is "
                "not the life table's, the intercept and the birth and death rates are wrong too."
            )
            self.inputs.notice("intercept_in_doubt", message, given.name)

    def plausible(self, figures: Figures) -> Figures:
        rates = figures["birth_rate"], figures["death_rate"]
        if None in rates or 0 < min(rates) <= max(rates) < 1:
            return figures
        message = "The intercept gives an impossible birth or death rate, so both are left out."
        self.inputs.notice("intercept_without_meaning", message)
        return figures | {"birth_rate": None, "death_rate": None}
