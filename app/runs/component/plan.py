"""A component run in arrays, and its years one after the other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from app.demography import component
from app.demography.component import Balance, Childbearing, Hypotheses, NegativePopulation
from app.faults import InputError, name_cell
from app.runs.plan import Output
from app.schemas.component import ComponentRequest
from app.tables.arrays import Array, Axes
from app.tables.layout import Layout


@dataclass(frozen=True)
class ComponentPlan:
    request: ComponentRequest
    axes: Axes
    """(scenario, year, region, nationality, sex, age), with the projected years only."""
    base: Array
    """The base population, on the axes without the year."""
    hypotheses: Mapping[str, Array]
    """Each field of `Hypotheses`, broadcasting against the axes."""
    childbearing: Childbearing

    @property
    def layout(self) -> Layout:
        years = range(self.request.base_year, self.request.last_year + 1)
        return Layout(self.axes.replace(year=years), Balance._fields)

    @property
    def work(self) -> int:
        return self.axes.size

    def compute(self, output: Output) -> None:
        for scenario, base in enumerate(self.base):
            output.year({"population": base})
            for balance in self.years(scenario):
                output.year(balance._asdict())

    def years(self, scenario: int) -> Iterator[Balance]:
        population = self.base[scenario]
        yearly = [self._yearly(self.hypotheses[name], scenario) for name in Hypotheses._fields]
        for year, given in enumerate(map(Hypotheses, *yearly)):
            try:
                balance = component.project_year(population, given, self.childbearing)
            except NegativePopulation as error:
                raise self._below_zero(error, scenario, year) from None
            yield balance
            population = balance.population

    def _yearly(self, array: Array, scenario: int) -> Array:
        """One scenario of an array, with every year on its first axis."""
        return np.broadcast_to(array, self.axes.shape[:2] + array.shape[2:])[scenario]

    def _below_zero(self, error: NegativePopulation, scenario: int, year: int) -> InputError:
        cell = self.axes.cell((scenario, year, *error.index[-4:]))
        return InputError(
            f"The hypotheses take the population to {error.population:.6g} in {name_cell(cell)}.",
            hint="Deaths and exits there exceed the people present: lower their quotients.",
            cell=cell,
            value=error.population,
        )
