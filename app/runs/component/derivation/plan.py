"""A component plan whose hypotheses are derived, or steered to targets."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.calculators.inputs import Inputs
from app.demography.component import Balance, Hypotheses
from app.demography.linking import Links, by_population
from app.faults import InputError, TooLarge
from app.runs.component.derivation.goals import Goal, cells_moved, check_targets, goals_of
from app.runs.component.derivation.history import observed_start
from app.runs.component.derivation.levers import LEVERS, Given, turned
from app.runs.component.derivation.past import Past
from app.runs.component.derivation.pursuit import Course, Pursuit, Trial
from app.runs.component.derivation.record import ATTACHMENT, Record
from app.runs.component.derivation.steering import Steering
from app.runs.component.plan import ComponentPlan
from app.runs.plan import Output
from app.schemas.observed import Derivation
from app.tables.arrays import Array

MAX_SCENARIOS = 100
_MOST_YEARS_SOLVED_AT_ONCE = 1000


@dataclass(frozen=True)
class SteeredPlan(ComponentPlan):
    """`hypotheses` and the moves of `links` are the baseline, which the levers move each year."""

    steerings: Sequence[Steering]
    """By scenario."""

    def hypotheses_at(self, scenario: int, year: int) -> Hypotheses:
        return _hypotheses_of(self._given(scenario, year))

    def links_at(self, scenario: int, year: int) -> Links:
        links = super().links_at(scenario, year)
        given = self._given(scenario, year) if links.moves else {}
        return links._replace(moves={column: given[column] for column in links.moves})

    def compute(self, output: Output) -> None:
        super().compute(output)
        years = range(len(self.axes["year"]))
        settings = {
            name: np.array([[one.settings(year)[name] for year in years] for one in self.steerings])
            for name in self.steerings[0].settings(0)
        }
        record = Record({**self.hypotheses, **self.links.moves}, settings, self.links.shares)
        output.attach(ATTACHMENT, record.frame())

    def _given(self, scenario: int, year: int) -> Given:
        settings = self.steerings[scenario].settings(year)
        return turned(_baseline(self, scenario, year), settings, self.childbearing.ages)


def steered(
    plan: ComponentPlan, past: Past | None, derived: Collection[str], inputs: Inputs
) -> SteeredPlan:
    """A small run is solved here, so that all it cannot reach is refused. A large one, as it runs.

    Either way, targets are met before any fitting to controls.
    """
    options, targets = plan.request.derivation or Derivation(), plan.request.targets or []
    scenarios = plan.axes["scenario"] or [None]
    if targets and len(scenarios) > MAX_SCENARIOS:
        raise TooLarge(f"A run with targets can have {MAX_SCENARIOS} scenarios.")
    check_targets(targets, plan.axes)
    goals = [goals_of(targets, scenario, plan.axes) for scenario in scenarios]
    indicators = sorted({goal.indicator for some in goals for goal in some})
    levers = {indicator: _lever_for(indicator, plan, derived, inputs) for indicator in indicators}
    at_rest = {
        name: np.zeros(cells_moved(i, plan.axes.replace(age=None))) for i, name in levers.items()
    }
    if "net_moves" in at_rest and "move_in_share" not in plan.links.moves:
        moves = {**plan.links.moves, "move_in_share": by_population(plan.base)[:, np.newaxis]}
        plan = replace(plan, links=plan.links._replace(moves=moves))
    if targets and (plan.links.parent or plan.links.regional):
        message = "Targets are met before the fitting to controls, so the result can miss them."
        inputs.notice("targets_before_fitting", message)

    def pursuit(course: Course, goal: Goal, first: Trial) -> Pursuit:
        name, start = levers[goal.indicator], None
        if past and all(column in derived for column in LEVERS[name].columns):
            start = observed_start(
                past, LEVERS[name], goal, course.years[0], course.fertile, inputs
            )
        pursued = Pursuit(course, goal, name, start, options.curve, first)
        if pursued.steps_to_targets:
            message = f"A curve to the averages of {goal.indicator} would fall below 0 for some "
            inputs.notice("path_constant", message + "groups. These hold each target throughout.")
        return pursued

    steerings = []
    for scenario, its_goals in enumerate(goals):
        course = _course(plan, scenario)
        first = course.trial(course.base, at_rest, 0)
        pursuits = [pursuit(course, goal, first) for goal in its_goals]
        steerings.append(Steering(course, pursuits, at_rest))
    years = len(plan.axes["year"])
    if (
        plan.work <= inputs.settings.small_run_cells
        and years * len(goals) <= _MOST_YEARS_SOLVED_AT_ONCE
    ):
        for steering in steerings:
            steering.settings(years - 1)
    request = plan.request.model_copy(update={"derivation": options})
    return SteeredPlan(**vars(replace(plan, request=request)), steerings=steerings)


def _lever_for(
    indicator: str, plan: ComponentPlan, derived: Collection[str], inputs: Inputs
) -> str:
    name, links = indicator, plan.links
    if (
        indicator == "net_internal_migration"
        and links.moves
        and not plan.hypotheses["arrivals"].any()
    ):
        name = "net_moves"
    columns = LEVERS[name].columns
    if shared := [c for c in links.shares if c in columns] + [name] * (name in links.moves):
        hint = "Leave out the target." if name == "net_moves" else "Give them for every cell."
        message = f"{indicator} cannot be a target where {shared[0]} are given as totals."
        raise InputError(message, hint=hint, field="targets")
    arrays: Mapping[str, Array] = {**plan.hypotheses, **links.moves}
    for column in columns:
        if column not in derived and column in arrays and arrays[column].any():
            message = f"{column} of hypotheses is the starting point, which targets then move."
            inputs.notice("hypothesis_moved", message)
    return name


def _course(plan: ComponentPlan, scenario: int) -> Course:
    unfitted = replace(plan, links=plan.links._replace(parent={}, regional={}))

    def project(population: Array, given: Given, year: int) -> Balance:
        one_year = _with_moves(unfitted, given)
        return one_year.project_year(population, _hypotheses_of(given), scenario, year).balance

    years = plan.axes["year"]
    return Course(
        labels=plan.axes.keep({"scenario"}).cell((scenario, 0, 0, 0, 0, 0)),
        years=range(years[0], years[-1] + 1),
        fertile=plan.childbearing.ages,
        base=plan.base[scenario],
        baseline=partial(_baseline, plan, scenario),
        project=project,
    )


def _baseline(plan: ComponentPlan, scenario: int, year: int) -> Given:
    """The hypotheses and the moves with the levers at rest, even of a `SteeredPlan`."""
    hypotheses = ComponentPlan.hypotheses_at(plan, scenario, year)
    return {**hypotheses._asdict(), **ComponentPlan.links_at(plan, scenario, year).moves}


def _hypotheses_of(given: Given) -> Hypotheses:
    return Hypotheses(*(given[column] for column in Hypotheses._fields))


def _with_moves(plan: ComponentPlan, given: Given) -> ComponentPlan:
    """A plain plan whose moves are one year's."""
    moves = {column: given[column][np.newaxis, np.newaxis] for column in plan.links.moves}
    links = plan.links._replace(moves=moves)
    return ComponentPlan(
        plan.request, plan.axes, plan.base, plan.hypotheses, links, plan.childbearing
    )
