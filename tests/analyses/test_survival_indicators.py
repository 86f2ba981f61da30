"""Indicators of survival-ratio runs, whose ages can be grouped, partial or unknown."""

import pandas as pd
import pytest

from app.examples.geneva_elderly import geneva_1963
from app.examples.geneva_school import geneva_1961
from tests.cases import grid, inline

WEST_17 = {"family": "west", "level": 17}


def indicators(client, request, **params):
    run = client.run(request | {"name": None})
    return client.table(f"/v1/runs/{run['id']}/indicators", **params)


def whole_population(width, step, *hypotheses, **fields):
    """Women have 0.1 child a year from 20 to 39."""
    ages = range(0, 81, width)
    fertility = grid(age=range(15, 50, width)).eval("fertility_rate = 0.1 * (20 <= age < 40)")
    return {
        "method": "survival-ratio",
        "base_year": 2000,
        "last_year": 2010,
        "step": step,
        "open_age": 80,
        "population": inline(grid(sex=["f", "m"], age=ages).assign(population=1000)),
        "mortality": WEST_17,
        "hypotheses": [inline(fertility), *hypotheses],
        **fields,
    }


@pytest.mark.parametrize(("width", "step"), [(5, 5), (1, 1), (1, 5)])
@pytest.mark.parametrize("migrant_mortality", [True, False])
def test_life_expectancy_is_that_of_the_life_table(client, width, step, migrant_mortality):
    """Coale and Demeny print 60.000 years for women and 56.474 for men at West 17."""
    migration = {"rows": [{"net_migration_rate": 0.02}]}
    request = whole_population(width, step, migration, migrant_mortality=migrant_mortality)
    rows = indicators(client, request, by="sex", year=2010)
    assert rows.life_expectancy_0.tolist() == pytest.approx([60.0, 56.474], abs=0.025)
    table = pd.DataFrame(client.get("/v1/model-life-tables", params=WEST_17).json()["rows"])
    at_65 = table.query("age == 65").life_expectancy.tolist()
    assert rows.life_expectancy_65.tolist() == pytest.approx(at_65, abs=0.15)


@pytest.mark.parametrize(("width", "step"), [(5, 5), (1, 1), (1, 5), (5, 1)])
def test_fertility_comes_back_in_any_step(client, width, step):
    row = indicators(client, whole_population(width, step), year=2010).iloc[0]
    assert row.total_fertility == pytest.approx(2, abs=0.005)
    assert row.mean_age_at_childbearing == pytest.approx(30, abs=0.05)


def test_rates_that_count_daughters_give_no_total_fertility(client):
    women = inline(grid(sex=["f"], age=range(0, 81, 5)).assign(population=1000))
    request = whole_population(5, 5, population=women)
    assert indicators(client, request).total_fertility[0] == pytest.approx(2, abs=0.005)
    assert indicators(client, request | {"sex_ratio_at_birth": 0}).total_fertility.isna().all()


def test_a_step_that_straddles_the_groups_gives_no_life_expectancy(client):
    rows = indicators(client, whole_population(5, 1))
    assert rows.life_expectancy_0.isna().all()
    assert rows.death_rate.notna().all()


def test_crude_rates_are_yearly_and_years_between_steps_have_only_a_structure(client):
    request = whole_population(5, 5, interpolate=True)
    rows = indicators(client, request).set_index("year")
    births = client.results(client.run(request), by="year", year=2005).births[0]
    assert rows.birth_rate[2005] == pytest.approx(
        births / 5 / ((34_000 + rows.population[2005]) / 2)
    )
    assert rows.birth_rate.dropna().index.tolist() == [2005, 2010]
    assert rows.median_age.notna().all()
    assert rows.interpolated.tolist() == ([True] * 4 + [False]) * 2


def test_a_population_from_age_55_has_only_what_its_ages_tell(client):
    rows = indicators(
        client, geneva_1963(), scenario="constant", by="sex", year=1968, include_base=True
    )
    known = rows.drop(columns=["scenario", "year", "sex", "interpolated"]).notna()
    assert [list(known.columns[row]) for row in known.to_numpy()] == (
        [["population"]] * 2 + [["life_expectancy_65"]] * 2
    )
    # The study prints 16.5 and 13.5, with a closing of its own that adds half a year at 80.
    assert rows.life_expectancy_65[2:].tolist() == pytest.approx([16.5, 13.5], abs=0.25)


def test_a_population_that_ends_at_19_has_no_shares(client):
    rows = indicators(client, geneva_1961(), include_base=True).set_index("year")
    assert rows.stack().dropna().to_dict() == {(1961, "population"): 60_345}
