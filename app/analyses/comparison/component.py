"""Re-runs of the component method with inputs from two sides."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from app.analyses.comparison.mixing import cut, differ, exchanged
from app.calculators.inputs import Inputs
from app.demography import random_futures
from app.demography.component import Hypotheses
from app.demography.linking import LinkedYear, Links
from app.demography.random_futures import Centre
from app.faults import InputError
from app.runs.component.plan import ComponentPlan
from app.runs.uncertainty.centres import centres, is_fitted
from app.tables.arrays import Array

# The hypotheses and links of each cause. The totals of controls go with their flow.
_INPUTS = {
    "fertility": ("fertility_rate", "swiss_birth_share", "births", "births_by_mother"),
    "mortality": ("death_quotient", "deaths"),
    "immigration": ("immigrants",),
    "emigration": ("emigration_quotient", "emigrants"),
    "arrivals": ("arrivals",),
    "departures": ("departure_quotient", "departures"),
    "moves": ("move_out_quotient", "move_in_share", "net_moves"),
    "naturalisation": ("naturalisation_quotient", "naturalisations"),
}
_COST_OF_LINKS = 10


def window(plan: ComponentPlan, scenario: int, base: Array, years: range) -> ComponentPlan:
    """One scenario over some of a plan's years, from the population of the year before them."""
    start = plan.axes["year"].index(years[0])
    steps = slice(start, start + len(years))
    return replace(
        plan,
        request=plan.request.model_copy(update={"base_year": years[0] - 1, "last_year": years[-1]}),
        axes=plan.axes.replace(scenario=None, year=years),
        base=base,
        hypotheses=cut(plan.hypotheses, scenario, steps),
        links=Links(*(cut(arrays, scenario, steps) for arrays in plan.links)),
    )


@dataclass
class ComponentMixer:
    first: ComponentPlan
    second: ComponentPlan
    inputs: Inputs

    def __post_init__(self) -> None:
        if is_fitted(self.first) or is_fitted(self.second):
            self.inputs.notice(
                "controls_in_parts",
                "The totals of controls count with their flow. They are numbers of events, so "
                "the births to additional immigrants count as fertility: compare the parents too.",
            )

    @cached_property
    def causes(self) -> dict[str, bool]:
        first, second = self.first, self.second
        causes = {"base_population": bool((first.base != second.base).any())}
        mothers = first.childbearing == second.childbearing
        for cause, names in _INPUTS.items():
            causes[cause] = (
                (cause == "fertility" and not mothers)
                or _shapes(first, names) != _shapes(second, names)
                or differ(first.hypotheses, second.hypotheses, names)
                or any(map(partial(differ, names=names), first.links, second.links))
            )
        return causes

    @property
    def cost(self) -> int:
        return _COST_OF_LINKS if any(self.first.links) or any(self.second.links) else 1

    def mixed(self, of_second: Collection[str]) -> ComponentPlan:
        first, second = self.first, self.second
        names = [name for cause in of_second for name in _INPUTS.get(cause, ())]
        return _Mixed(
            first.request,
            first.axes,
            (second if "base_population" in of_second else first).base,
            exchanged(first.hypotheses, second.hypotheses, names),
            Links(*map(partial(exchanged, names=names), first.links, second.links)),
            (second if "fertility" in of_second else first).childbearing,
            partial(self._as_applied, of_second, names),
        )

    @cached_property
    def _centres(self) -> list[list[Centre]]:
        return [list(centres(side, 0)) for side in (self.first, self.second)]

    def _as_applied(self, of_second: Collection[str], names: Sequence[str], year: int) -> Centre:
        self.inputs.notice(
            "mix_bounded",
            "Some mixes of the two sides' inputs are impossible, such as more deaths and exits "
            "than people. In those years the rates that each side applied were held to the "
            "people present. The parts still sum to the difference.",
        )
        first, second = (side[year] for side in self._centres)
        return Centre(
            Hypotheses(**exchanged(first.given._asdict(), second.given._asdict(), names)),
            (second if "moves" in of_second else first).moves,
            (second if "fertility" in of_second else first).birth_factors,
        )


@dataclass(frozen=True)
class _Mixed(ComponentPlan):
    """A plan that nobody asked for, and that therefore must not fail."""

    as_applied: Callable[[int], Centre]

    def project_year(
        self, population: Array, given: Hypotheses, scenario: int, year: int
    ) -> LinkedYear:
        try:
            return super().project_year(population, given, scenario, year)
        except InputError:
            centre = self.as_applied(year)
            balance = random_futures.project_year(population, centre, self.childbearing)
            return LinkedYear(balance, {}, set())


def _shapes(plan: ComponentPlan, names: Collection[str]) -> list[tuple[int, ...]]:
    """Of the sums among these inputs. A total and as many in every cell are not the same."""
    counts = {n: plan.hypotheses[n] for n in plan.links.shares}
    nets = {n: a for n, a in plan.links.moves.items() if n == "net_moves"}
    sums = counts, nets, plan.links.parent, plan.links.regional
    return [arrays[name].shape[2:] for arrays in sums for name in names if name in arrays]
