"""Synthetic regions at full size, with hypotheses that tie them together."""

import numpy as np

from app.examples import synthetic
from app.tables.arrays import Axes, to_frame

BASE_YEAR, LAST_YEAR = 2024, 2055


def country(regions, seed=0, people=9e6):
    """The population, shared rates, entries and moves of `regions` regions of uneven size."""
    rng = np.random.default_rng(seed)
    axes = Axes(
        {
            "year": range(BASE_YEAR + 1, LAST_YEAR + 1),
            "region": [f"R{number:04}" for number in range(regions)],
            "nationality": ("foreign", "swiss"),
            "sex": ("f", "m"),
            "age": range(101),
        }
    )
    cells = axes.without("year")
    sizes = rng.lognormal(0, 1, (regions, 1, 1, 1))
    sizes /= sizes.sum()
    profile = synthetic.migration_profile()
    structure = synthetic.population(0.73 * people, 0.27 * people)
    progress = np.linspace(0, 1, len(axes["year"])).reshape(-1, 1, 1, 1, 1)

    def noisy(values):
        return values * rng.lognormal(0, 0.15, cells.shape)

    foreign = np.array([1.0, 0.0]).reshape(2, 1, 1)
    frames = {
        "population": (cells, {"population": rng.poisson(noisy(sizes * structure)) * 1.0}),
        "rates": (
            axes.replace(region=None),
            {
                "death_quotient": synthetic.death_quotients(np.exp(-0.4 * progress)),
                "fertility_rate": synthetic.fertility_rates(1.4, 32) * np.array([[1], [0]]),
                "swiss_birth_share": np.array(0.25),
                "emigration_quotient": (0.3 + 2.3 * foreign) * profile,
                "departure_quotient": 0.1 * profile,
                "naturalisation_quotient": 1.3 * foreign * profile,
            },
        ),
        "entries": (
            cells,
            {
                "immigrants": noisy(sizes * people * (0.001 + 0.007 * foreign) * profile),
                "arrivals": noisy(sizes * people * 0.0003 * profile),
            },
        ),
        "moves": (
            cells,
            {"move_out_quotient": noisy(1.2 * profile), "move_in_share": noisy(sizes * profile)},
        ),
    }
    tables = {name: to_frame(*arguments) for name, arguments in frames.items()}
    totals = cells.replace(age=None)
    nets = sizes * people * rng.uniform(-1e-4, 1e-4, totals.shape)
    tables["nets"] = to_frame(totals, {"net_moves": nets - sizes * nets.sum(axis=0)})
    return tables


def summed(frame):
    """A table of counts for the whole."""
    cell = ["nationality", "sex", "age"]
    return frame.drop(columns="region").groupby(cell, observed=True, as_index=False).sum()


def regional_totals(parent_rows, population, seed=0):
    """The parent's emigrants and naturalisations, divided among the regions roughly by size."""
    rng = np.random.default_rng(seed)
    group = ["year", "nationality", "sex"]
    sizes = population.groupby("region", observed=True, as_index=False).population.sum()
    sizes["population"] *= rng.uniform(0.8, 1.2, len(sizes))
    totals = parent_rows.groupby(group, as_index=False)[["emigrants", "naturalisations"]].sum()
    totals = totals.merge(sizes, how="cross")
    for column in ("emigrants", "naturalisations"):
        totals[column] *= totals.population / sizes.population.sum()
    return totals.drop(columns="population")


def request(client, population, *hypotheses, **fields):
    """A request whose tables are uploaded first."""
    return {
        "method": "component",
        "base_year": BASE_YEAR,
        "last_year": LAST_YEAR,
        "population": client.upload_frame(population),
        "hypotheses": [client.upload_frame(frame) for frame in hypotheses],
        **fields,
    }


def fitted_request(client, tables):
    """The regions with moves, nets and regional totals, fitted to a run of the whole."""
    population, rates, entries, moves, nets = tables.values()
    whole = rates.assign(death_quotient=rates.death_quotient * 0.95)
    parent = client.run(request(client, summed(population), whole, summed(entries)))
    totals = regional_totals(client.results(parent), population)
    controls = {"run": parent["id"], "regional_totals": [client.upload_frame(totals)]}
    return (
        request(client, population, rates, entries, moves, nets, controls=controls),
        parent,
        totals,
    )
