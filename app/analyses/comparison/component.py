"""Re-runs of the component method with inputs from two sides."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from app.analyses.comparison.mixing import differ, exchanged
from app.calculators.inputs import Inputs
from app.demography import random_futures
from app.demography.component import Hypotheses
from app.demography.linking import LinkedYear, Links
from app.demography.random_futures import Centre, Moves
from app.faults import InputError
from app.runs.component.plan import ComponentPlan
from app.runs.plan import Output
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
_MOVES = ("move_out_quotient", "move_in_share")
_COST_OF_LINKS = 10


@dataclass(frozen=True)
class Window:
    """One scenario over some of a plan's years, from the population of the year before them."""

    plan: ComponentPlan
    scenario: int
    base: Array
    years: range

    @property
    def start(self) -> int:
        return self.years[0] - self.plan.axes["year"][0]

    def inputs_at(self, year: int) -> list[Mapping[str, Array]]:
        """The hypotheses, then each field of `Links`. Targets have moved them by now."""
        at = self.scenario, self.start + year
        return [self.plan.hypotheses_at(*at)._asdict(), *self.plan.links_at(*at)]

    @cached_property
    def centres(self) -> list[Centre]:
        stop = self.start + len(self.years)
        return list(itertools.islice(centres(self.plan, self.scenario), self.start, stop))

    def sums(self, names: Collection[str]) -> list[tuple[int, ...]]:
        """The shapes of the totals among some inputs: a total of 5 is not 5 in every cell."""
        links = self.plan.links
        shared = {name: self.plan.hypotheses[name] for name in links.shares}
        nets = {name: array for name, array in links.moves.items() if name == "net_moves"}
        totals = shared, nets, links.parent, links.regional
        return [arrays[name].shape[2:] for arrays in totals for name in names if name in arrays]


@dataclass
class ComponentMixer:
    first: Window
    second: Window
    inputs: Inputs

    def __post_init__(self) -> None:
        if is_fitted(self.first.plan) or is_fitted(self.second.plan):
            self.inputs.notice(
                "controls_in_parts",
                "The totals of controls count with their flow. They are numbers of events, so "
                "the births to additional immigrants count as fertility: compare the parents too.",
            )

    @cached_property
    def causes(self) -> dict[str, bool]:
        first, second = self.first, self.second
        differs = {
            cause: first.sums(names) != second.sums(names) for cause, names in _INPUTS.items()
        }
        differs["fertility"] |= first.plan.childbearing != second.plan.childbearing
        for year in range(len(first.years)):
            for one, other in zip(first.inputs_at(year), second.inputs_at(year), strict=True):
                for cause, names in _INPUTS.items():
                    differs[cause] = differs[cause] or differ(one, other, names)
        return {"base_population": bool((first.base != second.base).any()), **differs}

    @property
    def cost(self) -> int:
        return _COST_OF_LINKS if any(self.first.plan.links) or any(self.second.plan.links) else 1

    def mixed(self, of_second: Collection[str]) -> ComponentPlan:
        first, second = self.first, self.second
        names = [name for cause in of_second for name in _INPUTS.get(cause, ())]
        period = {"base_year": first.years[0] - 1, "last_year": first.years[-1]}
        return _Mixed(
            first.plan.request.model_copy(update=period),
            first.plan.axes.replace(scenario=None, year=first.years),
            (second if "base_population" in of_second else first).base,
            {},
            Links(*map(partial(exchanged, names=names), first.plan.links, second.plan.links)),
            (second if "fertility" in of_second else first).plan.childbearing,
            self,
            names,
        )


@dataclass(frozen=True)
class _Mixed(ComponentPlan):
    """A plan that asks both sides for each year's inputs. Nobody sent it, so it must not fail."""

    mixer: ComponentMixer
    of_second: Collection[str]
    """The names of the inputs that come from the second side."""

    def compute(self, output: Output) -> None:
        """Without a report on the fitting, which a year that was held to its people lacks."""
        output.year({"population": self.base[0]})
        for year in self.years(0):
            output.year(year.balance._asdict())

    def hypotheses_at(self, scenario: int, year: int) -> Hypotheses:
        return Hypotheses(**self._inputs_at(year)[0])

    def links_at(self, scenario: int, year: int) -> Links:
        return Links(*self._inputs_at(year)[1:])

    def project_year(
        self, population: Array, given: Hypotheses, scenario: int, year: int
    ) -> LinkedYear:
        try:
            return super().project_year(population, given, scenario, year)
        except InputError:
            centre = self._as_applied(year)
            balance = random_futures.project_year(population, centre, self.childbearing)
            return LinkedYear(balance, {}, set())

    def _inputs_at(self, year: int) -> list[dict[str, Array]]:
        sides = self.mixer.first.inputs_at(year), self.mixer.second.inputs_at(year)
        return [exchanged(one, other, self.of_second) for one, other in zip(*sides, strict=True)]

    def _as_applied(self, year: int) -> Centre:
        self.mixer.inputs.notice(
            "mix_bounded",
            "Some mixes of the two sides' inputs are impossible, such as more deaths and exits "
            "than people. In those years the rates that each side applied were held to the "
            "people present. The parts still sum to the difference.",
        )
        first, second = self.mixer.first.centres[year], self.mixer.second.centres[year]
        one, other = _rates_of(first), _rates_of(second)
        rates = exchanged(one, other, self.of_second)
        # The same inputs can come out as other rates. Their mean favours neither side.
        for cause, names in _INPUTS.items():
            if not self.mixer.causes[cause]:
                rates |= {name: (one[name] + other[name]) / 2 for name in names if name in one}
        births = rates.pop("births")
        moves = [rates.pop(name) for name in _MOVES if name in rates]
        return Centre(Hypotheses(**rates), Moves(*moves) if moves else None, births)


def _rates_of(centre: Centre) -> dict[str, Array]:
    """A year's rates, under the names of the inputs that they stem from."""
    births = np.ones(1) if centre.birth_factors is None else centre.birth_factors
    moves = dict(zip(_MOVES, centre.moves or (), strict=False))
    return {**centre.given._asdict(), **moves, "births": births}
