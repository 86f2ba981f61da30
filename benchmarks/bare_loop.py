"""The baseline: a bare numpy loop that keeps only the population and checks nothing."""

import numpy as np

from app.runs.component.plan import ComponentPlan
from app.tables.arrays import Array


def bare_loop(plan: ComponentPlan) -> Array:
    population = plan.base[0]
    sexes = np.array([100, 105]) / 205
    sign = np.array([-1.0, 1.0]).reshape(2, 1, 1)
    for year in range(len(plan.axes["year"])):
        q, emigration, departure, naturalisation, immigrants, arrivals, fertility, swiss = (
            plan.hypotheses_at(0, year)
        )
        start = np.zeros(population.shape)
        start[..., 1:] = population[..., :-1]
        start[..., -1] += population[..., -1]
        entries, exits = immigrants + arrivals, emigration + departure
        net = entries - exits * start + sign * (naturalisation * start[:, :1])
        population = start * (1 - q) + net * (1 - q / 2)
        births = fertility[:, :, 0] * (start[:, :, 0] + population[:, :, 0]) / 2
        births = (births + sign[:, 0] * swiss[:, :, 0] * births[:, :1]).sum(-1)[..., None] * sexes
        net = entries[..., 0] - exits[..., 0] * births
        net = net + sign[..., 0] * naturalisation[..., 0] * births[:, :1]
        population[..., 0] = births * (1 - q[..., 0]) + net * (1 - 2 / 3 * q[..., 0])
    return population


def core(plan: ComponentPlan) -> Array:
    """The engine on the same arrays: every flow of every cell, and the checks."""
    for year in plan.years(0):
        population = year.balance.population
    return population
