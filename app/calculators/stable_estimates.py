"""Estimates for a population whose age structure is constant, from what is known of it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from app.calculators.distributions import Distribution, Mask, within
from app.calculators.fitted_points import Points, age_labels, rows_of
from app.calculators.growth_estimates import growth_from_series, two_censuses
from app.calculators.inputs import Inputs
from app.calculators.known_data import Figures, KnownData
from app.calculators.model_families import family_of
from app.calculators.one_population import Picker
from app.demography import ratio, stable_estimates
from app.demography.life_table import (
    LifeTable,
    at_exact_ages,
    from_survivors,
    person_years_between,
)
from app.demography.stable import FASTEST_GROWTH, mid_ages, open_group_age, stable_population
from app.demography.stable_estimates import log_ratio
from app.faults import InputError, name_some
from app.schemas.life_tables import AgeSpan
from app.schemas.mortality import ModelFamily
from app.schemas.stable_estimates import StableEstimate, StableEstimateRequest
from app.tables.arrays import Array

_FITTED_AGES = [AgeSpan(first=5, last=79)]
_NEARLY_STATIONARY = 0.005


def stable_estimate(request: StableEstimateRequest, inputs: Inputs) -> StableEstimate:
    sex = request.sex or getattr(request.mortality, "sex", None)
    picker = Picker(request.model_copy(update={"sex": sex}), inputs)
    estimators = _Estimators(request, picker)
    methods: dict[str | None, Callable[[], Figures]] = {
        "survival-from-ages": estimators.survival_from_ages,
        "growth-from-ages": estimators.growth_from_ages,
        "growth-by-age": estimators.growth_by_age,
        "survival-from-deaths": estimators.survival_from_deaths,
        "growth-from-deaths": estimators.growth_from_deaths,
        "growth-from-ages-and-deaths": estimators.growth_from_ages_and_deaths,
        "model-level": estimators.model_level,
        "two-censuses": lambda: two_censuses(request, picker),
        "growth-from-series": lambda: growth_from_series(request, picker),
    }
    figures = methods[request.method]()
    picker.refuse_unused()
    if abs(figures.get("growth_rate") or 0) > FASTEST_GROWTH / 2:
        inputs.notice(
            "implausible_growth", "No closed population changes this fast. Check the data."
        )
    return StableEstimate(
        method=request.method, age_definition="event", notices=inputs.notices, **figures
    )


class _Estimators(KnownData):
    """Each estimator returns the fields of the response that it fills."""

    def survival_from_ages(self) -> Figures:
        people = self.population().closed_groups()
        x, used = mid_ages(people.bounds), self._used(people.bounds)
        survival = stable_estimates.survival_from_ages(
            people.bounds, people.shares, self.growth_rate
        )
        if used.sum() < 2 or survival[used][0] < 1e-100:
            message = "At least two closed age groups are needed, with people in the first."
            raise InputError(message, hint="Choose other ages.", field="ages")
        survival /= survival[used][0]
        if len(rising := people.bounds[:-1][used][1:][np.diff(survival[used]) > 1e-9]):
            message = (
                f"Survival rises at age {name_some(rising)}. Migration, misreported ages, "
                "omissions or too high a growth rate do that; the curve is no life table."
            )
            self.inputs.notice("survival_rises", message, "population")
        columns = {
            "x": x,
            "relative_survival": survival,
            "person_years": survival * np.diff(people.bounds),
        }
        return {
            "rows": rows_of({n: a[used] for n, a in (age_labels(people.bounds) | columns).items()}),
            "growth_rate": self.growth_rate,
            **_partial_life(np.trapezoid(survival[used], x[used]), x[used]),
        }

    def growth_from_ages(self) -> Figures:
        people = self.population()
        return self._line_of_ages(people, self.life_table())

    def growth_by_age(self) -> Figures:
        people, table = self.population(), self.life_table()
        people = _within_table(people, table)
        bounds, lived = people.bounds, person_years_between(table, people.bounds)
        rates = stable_estimates.growth_by_age(bounds, people.shares, lived)
        points = self._between_groups(bounds, bounds[1:-1], rates)
        return {
            "rows": points.rows(),
            "line": points.described("age", "growth rate"),
            "growth_rate": rates[points.used].mean(),
        }

    def survival_from_deaths(self) -> Figures:
        deaths = self.deaths()
        if np.isfinite(deaths.bounds[-1]):
            message = "Survivors are the sum of all later deaths, so the last group must be open."
            hint = "Add the deaths at the oldest ages, with an empty age_end."
            raise InputError(message, hint=hint, table="deaths", column="age_end")
        used = within(deaths.bounds, self.request.ages or [AgeSpan()])
        first, last = (used.argmax(), len(used) - used[::-1].argmax()) if used.any() else (0, 0)
        ages, shares = deaths.bounds[first:-1], deaths.shares[first:]
        if used.sum() < max(last - first, 2) or shares.sum() < 1e-100:
            message = "One span of at least two age groups is needed, with deaths from there on."
            raise InputError(message, hint="Choose other ages.", field="ages")

        def survivors(open_life_expectancy: float) -> Array:
            x = np.append(mid_ages(ages), open_group_age(ages[-1], np.array(open_life_expectancy)))
            return stable_estimates.survivors_from_deaths(x, shares, self.growth_rate)

        expectancy = self.request.open_life_expectancy or self._open_life_expectancy(
            ages, survivors
        )
        male_share = {"f": 0, "m": 1, None: 0.5}[self.sex]
        table = from_survivors(ages, survivors(expectancy), "linear", male_share).closed_with(
            expectancy
        )
        names = ("survivors", "person_years", "life_expectancy")
        columns = age_labels(deaths.bounds[first:]) | {name: getattr(table, name) for name in names}
        span = ages[: last - first + 1]
        rows = rows_of({name: values[: last - first] for name, values in columns.items()})
        return {
            "rows": [{"sex": self.sex, **row} for row in rows] if self.sex else rows,
            "growth_rate": self.growth_rate,
            **_partial_life(table.person_years[: len(span) - 1].sum(), span),
        }

    def growth_from_deaths(self) -> Figures:
        deaths, table = self.deaths(), self.life_table(for_its_deaths=True)
        deaths = _within_table(deaths, table)
        dying = -np.diff(at_exact_ages(table, deaths.bounds)[0])
        points = self._at_mid_ages(deaths, dying)
        line, birth_rate = points.line, None
        if self.has_intercept(table, deaths):
            self.question_children(points, deaths)
            if abs(line.slope) >= _NEARLY_STATIONARY and line.slope * line.intercept < -1e-12:
                birth_rate = stable_estimates.birth_rate_from_deaths(line)
            elif table.is_closed and abs(line.slope) <= FASTEST_GROWTH:
                birth_rate = stable_population(table, line.slope, np.ones(1)).birth_rate
                message = (
                    "Near zero growth the intercept tells little, so the birth rate is that of the "
                    "life table's stable population at the growth found."
                )
                self.inputs.notice("birth_rate_from_life_table", message)
        y = "ln(life-table deaths / death share)"
        return self.plausible(_with_rates(points, "age", y, birth_rate))

    def growth_from_ages_and_deaths(self) -> Figures:
        people, deaths = self.population().closed_groups(), self.deaths().closed_groups()
        bounds = np.intersect1d(people.bounds, deaths.bounds)
        if len(bounds) < 4:
            message = "Population and deaths must share at least three closed age groups."
            raise InputError(
                message, hint="Give both in the same groups.", table="deaths", column="age"
            )
        shares = (given.in_groups(bounds).shares for given in (people, deaths))
        points = self._between_groups(bounds, *stable_estimates.balance_points(bounds, *shares))
        birth_rate = None
        if self.has_intercept(None, people, deaths):
            birth_rate = points.line.intercept + points.line.slope
        y = "fall of the population share per year of age / death share"
        return self.plausible(_with_rates(points, "population share / death share", y, birth_rate))

    def model_level(self) -> Figures:
        people = self.population()
        family = family_of(self.request.model or ModelFamily(), self.inputs, "model")
        self.require_sex(family)
        levels = family.candidates()
        tables = family.tables(levels, self.sex)
        points = self._at_mid_ages(inside := _within_table(people, tables), np.ones(1))
        y = log_ratio(person_years_between(tables, inside.bounds), inside.shares)
        slopes = stable_estimates.slopes(points.x[points.used], y[:, points.used])
        order = np.argsort(slopes)[: np.isfinite(slopes).sum()]
        if not len(order) or not slopes[order[0]] <= self.growth_rate <= slopes[order[-1]]:
            reach = (
                f"from {slopes[order[0]]:.4f} to {slopes[order[-1]]:.4f}" if len(order) else "none"
            )
            raise InputError(
                f"No level has this slope. On these ages the family's slopes are {reach}.",
                hint="Check the growth rate, or choose other ages or another family.",
                field="growth_rate",
                value=self.growth_rate,
            )
        level = float(np.interp(self.growth_rate, slopes[order], levels[order]))
        table = family.tables(np.array(level), self.sex)
        ends = points.x[points.used][[0, -1]]
        alive, remaining = at_exact_ages(table, ends)
        return {
            **self._line_of_ages(people, table),
            **_partial_life(ratio(remaining[0] - remaining[1], alive[0]), ends),
            "level": level,
            "life_expectancy": table.life_expectancy[0] if table.is_closed else None,
        }

    def _used(self, bounds: Array) -> Mask:
        return within(bounds, self.request.ages or _FITTED_AGES)

    def _at_mid_ages(self, given: Distribution, per_birth: Array) -> Points:
        bounds, y = given.bounds, log_ratio(per_birth, given.shares)
        return Points(age_labels(bounds), mid_ages(bounds), y, self._used(bounds))

    def _between_groups(self, bounds: Array, x: Array, y: Array) -> Points:
        """Points that each stand for a group and the next, on the row of the first."""
        used = self._used(bounds)
        return Points(age_labels(bounds[:-1]), x, y, used[:-1] & used[1:])

    def _line_of_ages(self, people: Distribution, table: LifeTable) -> Figures:
        people = _within_table(people, table)
        points = self._at_mid_ages(people, person_years_between(table, people.bounds))
        birth_rate = None
        if self.has_intercept(table, people):
            self.question_children(points, people)
            birth_rate = float(np.exp(min(-points.line.intercept, 1)))
        y = "ln(person-years / population share)"
        return self.plausible(_with_rates(points, "age", y, birth_rate))

    def _open_life_expectancy(self, ages: Array, survivors: Callable[[float], Array]) -> float:
        """That of the West table with the same survival over the 20 years before the open age."""
        west = family_of(ModelFamily(), self.inputs, "", edition=1966 if ages[-1] <= 80 else 1983)
        before = min(int(np.searchsorted(ages, ages[-1] - 20)), len(ages) - 2)
        tables = west.tables(west.candidates(), self.sex or "f")
        alive, remaining = at_exact_ages(tables, ages[[before, -1]])
        expectancy = 5.0
        for _ in range(4):
            found = survivors(expectancy)
            surviving = ratio(found[-1], found[before])
            nearest = np.abs(ratio(alive[:, 1], alive[:, 0]) - surviving).argmin()
            expectancy = max(float(ratio(remaining, alive)[nearest, 1]), 0.5)
        message = (
            f"Life expectancy at {ages[-1]:.0f} was taken as {expectancy:.2f}, from the West "
            "family. Give open_life_expectancy if it is known."
        )
        self.inputs.notice("open_life_expectancy_assumed", message, "deaths")
        return expectancy


def _within_table(given: Distribution, table: LifeTable) -> Distribution:
    """The closed groups that the life table's closed groups cover."""
    inside = given.closed_groups(table.ages[0], table.ages[-1])
    if len(inside.shares) < 2:
        message = f"The life table covers fewer than two closed age groups of {given.name}."
        raise InputError(
            message, hint="Give both for the same ages.", table=given.name, column="age"
        )
    return inside


def _partial_life(years: Any, ages: Array) -> Figures:
    return {"partial_life_expectancy": float(years), "from_age": ages[0], "to_age": ages[-1]}


def _with_rates(points: Points, x: str, y: str, birth_rate: float | None) -> Figures:
    return {
        "rows": points.rows(),
        "line": points.described(x, y),
        "growth_rate": points.line.slope,
        "birth_rate": birth_rate,
        "death_rate": None if birth_rate is None else birth_rate - points.line.slope,
    }
