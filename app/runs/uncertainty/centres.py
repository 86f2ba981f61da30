"""The years around which a run's draws wander."""

from collections.abc import Iterator

import numpy as np

from app.demography import component, random_futures, ratio
from app.demography.component import FOREIGN, REGION, Balance, Hypotheses
from app.demography.random_futures import Centre, Moves
from app.faults import InputError, name_cell
from app.runs.component.plan import ComponentPlan
from app.runs.component.totals import GAP
from app.tables.arrays import Array


def centres(plan: ComponentPlan, scenario: int) -> Iterator[Centre]:
    """Each year's hypotheses. What links decide is taken as it came out in the plain run."""
    if not any(plan.links):
        for year in range(len(plan.axes["year"])):
            yield Centre(plan.hypotheses_at(scenario, year))
        return
    population = plan.base[scenario]
    for year, (balance, _, _) in enumerate(plan.years(scenario)):
        given = plan.hypotheses_at(scenario, year)
        given = given._replace(immigrants=balance.immigrants, arrivals=balance.arrivals)
        centre = Centre(given, _moves(balance) if plan.links.moves else None)
        if is_fitted(plan):
            centre = _as_fitted(centre, balance, plan)
            _require_replay(centre, population, balance, plan, (scenario, year))
        yield centre
        population = balance.population


def is_fitted(plan: ComponentPlan) -> bool:
    return bool(plan.links.parent or plan.links.regional)


def _moves(balance: Balance) -> Moves:
    quotient = ratio(balance.moves_out, balance.population_start + balance.births)
    movers = balance.moves_in.sum(axis=REGION, keepdims=True)
    return Moves(quotient * (movers > 0), ratio(balance.moves_in, movers))


def _as_fitted(centre: Centre, balance: Balance, plan: ComponentPlan) -> Centre:
    """The rates that the fit applied, where there was anybody to apply them to."""
    applied = component.applied_hypotheses(balance)
    cohorts = balance.population_start + balance.births
    exposure = component.migrant_exposure(cohorts.shape[-1])
    at_risk = cohorts + exposure * (balance.population + balance.deaths - cohorts)
    women = (balance.population_start + balance.population)[..., :1, :]
    rates = {
        "death_quotient": (ratio(balance.deaths, at_risk), at_risk),
        "fertility_rate": (applied["fertility_rate"][..., :1, :], women),
        "emigration_quotient": (applied["emigration_quotient"], cohorts),
        "departure_quotient": (applied["departure_quotient"], cohorts),
    }
    if "naturalisation_quotient" in applied:
        rates["naturalisation_quotient"] = (
            applied["naturalisation_quotient"][FOREIGN],
            cohorts[FOREIGN],
        )
    given: Hypotheses = centre.given._replace(
        **{
            name: np.where(people > 0, rate, getattr(centre.given, name))
            for name, (rate, people) in rates.items()
        }
    )
    if "swiss_birth_share" in applied:
        share = applied["swiss_birth_share"] * np.ones(cohorts.shape[-1])
        given = given._replace(swiss_birth_share=share)
    mothers = plan.childbearing.mothers
    unfitted = component.births_by_child(
        balance.births_by_mother[mothers],
        given.swiss_birth_share[mothers],
        plan.childbearing.sex_ratio,
    )
    factors = np.where(unfitted > 0, ratio(balance.births[..., :1], unfitted), 1)
    return centre._replace(given=given, birth_factors=factors)


def _require_replay(
    centre: Centre, last_year: Array, balance: Balance, plan: ComponentPlan, at: tuple[int, int]
) -> None:
    """Refuse a fit that no rates express, such as one with emigrants from an empty cohort."""
    replay = random_futures.project_year(last_year, centre, plan.childbearing).population
    gaps = np.abs(replay - balance.population) - 1e-12 * balance.population
    if gaps.max() > GAP:
        cell = plan.axes.cell((*at, *np.unravel_index(gaps.argmax(), gaps.shape)))
        raise InputError(
            f"The fit to the controls put events where nobody is exposed to them, in "
            f"{name_cell(cell)}, so there are no rates for the draws to wander around.",
            hint="Leave out uncertainty, or the control of that flow.",
            field="uncertainty",
            cell=cell,
        )
