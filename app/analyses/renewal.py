"""The fertility and mortality that a stored run has in a year, for any set of its regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.calculators.inputs import Inputs
from app.demography import component
from app.demography.component import Balance
from app.demography.renewal import Renewal
from app.demography.survival_ratio import AgeGrid, shares_at_birth
from app.faults import InputError
from app.runs.component.plan import ComponentPlan
from app.runs.execution import stored_plan
from app.runs.reader import ResultReader
from app.runs.survival_ratio.plan import SurvivalRatioPlan
from app.runs.uncertainty.plan import UncertainPlan
from app.schemas.selection import Selection
from app.storage.models import RunRecord
from app.tables.arrays import Array

_REGION_AND_NATIONALITY = (0, 1)


@dataclass
class RunRates:
    """Regions and nationalities are pooled, each weighted by its people of the same sex and age."""

    run: RunRecord
    regions: list[str]
    inputs: Inputs

    @cached_property
    def _plan(self) -> ComponentPlan | SurvivalRatioPlan:
        plan = stored_plan(self.inputs.store, self.run.id, self.inputs.settings)
        plan = plan.plain if isinstance(plan, UncertainPlan) else plan
        assert isinstance(plan, ComponentPlan | SurvivalRatioPlan)
        return plan

    @cached_property
    def step(self) -> int:
        return (
            1 if self.run.method == "component" else self._plan.axes["year"][0] - self.run.base_year
        )

    def counts(self, scenario: str | None, year: int, *by: str) -> dict[str, Array]:
        """A year's counts on the axes (region, nationality, sex, age), summed if not in `by`."""
        reader = self._reader(scenario, year)
        kept = [name for name in (*by, "sex", "age") if name in reader.axes]
        block = self._reader(scenario, year, kept).whole()
        return {name: array[0, 0] for name, array in block.counts.items()}

    def in_year(self, scenario: str | None, year: int) -> Renewal:
        """The rates of the step that ends in a year or passes it; for the base year, the first."""
        step = max(year - self.run.base_year - 1, 0) // self.step
        if self.run.method == "component":
            return self._of_component(scenario, step)
        return self._of_survival_ratio(scenario, step)

    def _reader(self, scenario: str | None, year: int, by: list[str] | None = None) -> ResultReader:
        scenarios = [] if scenario is None else [scenario]
        selection = Selection(
            scenario=scenarios, year=[str(year)], region=self.regions, by=by or []
        )
        return ResultReader(self.inputs.store, self.run, selection)

    def _given(self, name: str, scenario: str | None, step: int) -> Array:
        """A hypothesis of the regions, on the axes (region, nationality, sex, age or cohort)."""
        picked = self._reader(scenario, self.run.base_year).view.picked
        values: Array = getattr(self._plan.hypotheses_at(int(picked["scenario"][0]), step), name)
        return values[picked["region"]] if len(values) > 1 else values

    def _of_component(self, scenario: str | None, step: int) -> Renewal:
        """The rates applied, which controls may have changed; in empty cells, those given."""
        balance = Balance(**self.counts(scenario, self.run.base_year + step + 1))
        applied = component.applied_hypotheses(balance)
        dying, fertility = applied["death_quotient"][0, 0], applied["fertility_rate"][0, 0, 0]
        girls, boys = balance.births.sum(axis=-1).ravel()
        if girls <= 0:
            raise no_fertility(self.run)
        present = (balance.population_start + balance.population + balance.deaths)[0, 0]
        if (empty := present < 1e-6).any():
            plan = self._plan
            assert isinstance(plan, ComponentPlan)
            quotients, rates = (
                self._given(name, scenario, step).mean(axis=_REGION_AND_NATIONALITY)
                for name in ("death_quotient", "fertility_rate")
            )
            fertile = plan.childbearing.ages
            dying = np.where(empty, quotients, dying)
            fertility[fertile] = np.where(empty[0], rates[0], fertility)[fertile]
        # Those who stay in the open group are a cohort of their own, with the same rates.
        survival, fertility = (np.concatenate([a, a[..., -1:]], -1) for a in (1 - dying, fertility))
        grid = AgeGrid(first=0, size=dying.shape[-1], width=1, step=1, is_open=True)
        return Renewal(grid, survival, fertility, fertility, shares_at_birth(boys / girls, 2))

    def _of_survival_ratio(self, scenario: str | None, step: int) -> Renewal:
        plan = self._plan
        assert isinstance(plan, SurvivalRatioPlan)
        if plan.birth_shares is None:
            raise no_fertility(self.run)
        grid, start = plan.grid, self.run.base_year + step * self.step
        people = self.counts(scenario, start, "region", "nationality")["population"]
        people = np.nan_to_num(people)[
            ..., np.searchsorted(plan.axes["age"], grid.ages, "right") - 1
        ]
        weights = grid.by_cohort(people, people[..., :1]) + 1e-12

        def pooled(name: str) -> Array:
            values = self._given(name, scenario, step)
            return (values * weights).sum(_REGION_AND_NATIONALITY) / weights.sum(
                _REGION_AND_NATIONALITY
            )

        survival = pooled("survival_ratio")
        if not grid.is_open:
            survival[:, grid.size :] = 0
            message = (
                "The run has no open group, so those who outgrow its last age count as deaths."
            )
            self.inputs.notice("last_group_closed", message)
        if np.isnan(survival).any():
            raise InputError(
                "The run lacks survival ratios at some ages, so it leads to no stable population.",
                hint="Run it with mortality at every age.",
                field="run",
                value=self.run.id,
            )
        at_start, at_end = pooled("fertility_at_start")[0], pooled("fertility_at_end")[0]
        return Renewal(grid, survival, at_start, at_end, plan.birth_shares)


def no_fertility(run: RunRecord) -> InputError:
    return InputError(
        "The run has no births here, so it leads to no stable population.",
        hint="Choose a run with fertility rates, and a region with women of fertile age.",
        field="run",
        value=run.id,
    )
