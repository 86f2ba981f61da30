"""A component run in arrays, and its years one after the other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from app.demography import component, linking
from app.demography.component import Balance, Childbearing, Hypotheses, NegativePopulation
from app.demography.linking import LinkedYear, Links, Unattainable
from app.faults import InputError, name_cell
from app.runs.component.fitting_report import FittingReport
from app.runs.component.totals import cell_of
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
    """Each field of `Hypotheses`. Like the arrays of `links`, they have all six axes."""
    links: Links
    childbearing: Childbearing

    @property
    def layout(self) -> Layout:
        years = range(self.request.base_year, self.request.last_year + 1)
        return Layout(self.axes.replace(year=years), Balance._fields)

    @property
    def work(self) -> int:
        return self.axes.size

    def compute(self, output: Output) -> None:
        report = FittingReport(self.axes)
        for scenario, base in enumerate(self.base):
            output.year({"population": base})
            for year in self.years(scenario):
                output.year(year.balance._asdict())
                report.add(year)
        if (fitting := report.frame()) is not None:
            output.attach("fitting", fitting)
        for notice in report.notices():
            output.notice(notice)

    def years(self, scenario: int) -> Iterator[LinkedYear]:
        population = self.base[scenario]
        for year in range(len(self.axes["year"])):
            given = self.hypotheses_at(scenario, year)
            projected = self.project_year(population, given, scenario, year)
            yield projected
            population = projected.balance.population

    def hypotheses_at(self, scenario: int, year: int) -> Hypotheses:
        """The hypotheses at a position on the first two axes."""
        return Hypotheses(**_at(self.hypotheses, scenario, year))

    def links_at(self, scenario: int, year: int) -> Links:
        return Links(*(_at(arrays, scenario, year) for arrays in self.links))

    def project_year(
        self, population: Array, given: Hypotheses, scenario: int, year: int
    ) -> LinkedYear:
        """One year under the run's links. Refuses, with the cell named, what has no solution."""
        try:
            if not any(self.links):
                balance = component.project_year(population, given, self.childbearing)
                return LinkedYear(balance, {}, set())
            links = self.links_at(scenario, year)
            return linking.project_year(population, given, links, self.childbearing)
        except NegativePopulation as error:
            raise self._below_zero(error, scenario, year) from None
        except Unattainable as error:
            raise self._unattainable(error, scenario, year) from None

    def _below_zero(self, error: NegativePopulation, scenario: int, year: int) -> InputError:
        cell = self.axes.cell((scenario, year, *error.index[-4:]))
        return InputError(
            f"The hypotheses take the population to {error.population:.6g} in {name_cell(cell)}.",
            hint="Deaths and exits there exceed the people present: lower their quotients.",
            cell=cell,
            value=error.population,
        )

    def _unattainable(self, error: Unattainable, scenario: int, year: int) -> InputError:
        axes, cause = self.axes, error.cause
        if error.flow == "births_by_mother":
            axes = axes.replace(sex=None, age=axes["age"][self.childbearing.ages])
        elif error.flow == "naturalisations":
            axes = axes.replace(nationality=["foreign"])
        shape = (*axes.shape[:2], *cause.shape[-4:])
        cell = cell_of(axes, shape, (scenario, year, *cause.index[-4:]))
        return InputError(
            f"{error.flow} should come to {cause.total:.9g} in {name_cell(cell)}, "
            f"but no solution comes closer than {cause.reached:.9g}.",
            hint="The people there do not allow this total together with the others.",
            column=error.flow,
            cell=cell,
            value=cause.total,
        )


def _at(arrays: Mapping[str, Array], scenario: int, year: int) -> dict[str, Array]:
    """Arrays at a scenario and a year; along an axis of length 1, at its one position."""
    return {name: a[scenario % len(a), year % a.shape[1]] for name, a in arrays.items()}
