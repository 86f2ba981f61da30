import numpy as np
import pandas as pd
import pytest

from tests.cases import grid, random_case, request_for

STRUCTURE = ["median_age", "share_under_20", "share_65_plus", "old_age_dependency_ratio"]


def indicators(client, run, **params):
    return client.table(f"/v1/runs/{run['id']}/indicators", **params)


def flat_case(ages=101):
    """Ten people in each cell of A and twenty in B. Women die at 2% a year, and men at 4%."""
    population = grid(
        region=["A", "B"], nationality=["foreign", "swiss"], sex=["f", "m"], age=range(ages)
    )
    population["population"] = np.where(population.region == "A", 10.0, 20.0)
    mortality = pd.DataFrame({"sex": ["f", "m"], "death_quotient": [0.02, 0.04]})
    fertility = grid(nationality=["foreign", "swiss"], age=range(15, min(50, ages)))
    fertility["fertility_rate"] = fertility.eval(
        "0.2 * (nationality == 'foreign' and 20 <= age < 30)"
        "+ 0.1 * (nationality == 'swiss' and 30 <= age < 44)"
    )
    return population, mortality, fertility


def run_of(client, population, *hypotheses):
    fields = {"last_year": 2022, "fertile_ages": {"first": 15, "last": 49}}
    return client.run(request_for(population, *hypotheses, **fields))


@pytest.fixture(scope="module")
def flat(client):
    return run_of(client, *flat_case())


def test_there_is_one_row_per_year_and_region_by_default(client, flat):
    rows = indicators(client, flat)
    assert rows[["year", "region"]].values.tolist() == [
        [2021, "A"],
        [2021, "B"],
        [2022, "A"],
        [2022, "B"],
    ]
    assert rows.notna().all(axis=None)
    assert list(indicators(client, flat, by="year", indicators="median_age")) == [
        "year",
        "median_age",
    ]


def test_fertility_comes_back_by_nationality(client, flat):
    rows = indicators(client, flat, by="nationality", year=2022)
    assert rows.total_fertility.tolist() == pytest.approx([2.0, 1.4])
    assert rows.mean_age_at_childbearing.tolist() == pytest.approx([24.5, 36.5])
    assert indicators(client, flat, by="year").total_fertility[0] == pytest.approx(1.7)
    by_sex = indicators(client, flat, by="sex", year=2021)
    assert by_sex.total_fertility.tolist() == pytest.approx([1.7, np.nan], nan_ok=True)


def test_life_expectancy_by_sex_is_that_of_a_constant_quotient(client, flat):
    rows, q = indicators(client, flat, by="sex", year=2022), np.array([0.02, 0.04])
    np.testing.assert_allclose(rows.life_expectancy_0, (2 - q) / 2 + (1 - q) ** 2 / q)
    np.testing.assert_allclose(rows.life_expectancy_65, (2 - q) / (2 * q))
    men = indicators(client, flat, sex="m", by="year", year=2022)
    assert men.life_expectancy_0[0] == pytest.approx(rows.life_expectancy_0[1])


def test_the_base_year_has_a_structure_and_no_flows(client, flat):
    base = indicators(client, flat, include_base=True, region="A").iloc[0].dropna().to_dict()
    assert base.pop("region") == "A"
    assert base == pytest.approx(
        {
            "year": 2020,
            "population": 4040,
            "median_age": 50.5,
            "share_under_20": 20 / 101,
            "share_65_plus": 36 / 101,
            "share_80_plus": 21 / 101,
            "youth_dependency_ratio": 20 / 45,
            "old_age_dependency_ratio": 36 / 45,
            "total_dependency_ratio": 56 / 45,
            "share_foreign": 0.5,
        }
    )


def test_crude_rates_are_flows_over_the_mean_population(client):
    run = client.run(request_for(*random_case(scenarios=["high", "low"])))
    rows, sums = indicators(client, run), client.results(run, by="region")
    mean = (sums.population_start + sums.population) / 2
    np.testing.assert_allclose(rows.birth_rate, sums.births / mean)
    np.testing.assert_allclose(rows.death_rate, sums.deaths / mean)
    np.testing.assert_allclose(rows.net_international_migration, sums.immigrants - sums.emigrants)
    np.testing.assert_allclose(rows.net_internal_migration, sums.arrivals - sums.departures)
    np.testing.assert_allclose(rows.growth, rows.net_migration + sums.births - sums.deaths)
    np.testing.assert_allclose(rows.growth_rate, rows.natural_growth_rate + rows.net_migration_rate)


def test_an_open_group_that_straddles_a_bound_leaves_the_indicator_empty(client):
    row = indicators(client, run_of(client, *flat_case(ages=41))).iloc[0]
    assert row[["share_65_plus", "life_expectancy_65", "total_fertility"]].isna().all()
    assert row[["share_under_20", "life_expectancy_0", "median_age"]].notna().all()


def test_nobody_there_gives_no_indicator(client):
    population, *hypotheses = flat_case()
    population.loc[population.region == "A", "population"] = 0
    population.loc[population.age == 30, "population"] = 0
    nobody, gap = (
        row for _, row in indicators(client, run_of(client, population, *hypotheses))[:2].iterrows()
    )
    assert nobody[[*STRUCTURE, "birth_rate", "life_expectancy_65", "share_foreign"]].isna().all()
    assert gap[["total_fertility", "life_expectancy_0"]].isna().all()
    assert gap[[*STRUCTURE, "life_expectancy_65"]].notna().all()


@pytest.mark.parametrize(
    ("missing", "expected"), [("age >= 96", 49.5), ("age == 93", 49.5), ("age >= 80", np.nan)]
)
def test_the_open_group_is_lowered_as_far_as_age_90(client, missing, expected):
    population, *hypotheses = flat_case()
    population.loc[population.eval(missing), "population"] = 0
    rows = indicators(client, run_of(client, population, *hypotheses), sex="f")
    assert rows.life_expectancy_65[0] == pytest.approx(expected, nan_ok=True)


def test_a_run_without_nationality_has_no_share_of_foreigners(client):
    run = client.run(request_for(*random_case(regions=None, nationality=False)))
    rows = indicators(client, run)
    assert rows.year.tolist() == [2021, 2022, 2023]
    assert rows.share_foreign.isna().all()


@pytest.mark.parametrize("params", [{"by": "age"}, {"indicators": "height"}, {"age": "5"}])
def test_what_indicators_cannot_give_is_refused(client, flat, params):
    response = client.get(f"/v1/runs/{flat['id']}/indicators", params=params)
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"] == next(iter(params))


def test_a_result_in_many_chunks_gives_the_same_indicators_and_needs(client, monkeypatch):
    request = request_for(*random_case(regions=list("ABCDEFG"), scenarios=["high", "low"]))
    whole = client.run(request)
    monkeypatch.setattr("app.runs.writer.BAND_CELLS", 1)
    monkeypatch.setattr("app.runs.writer.CHUNK_CELLS", 48)
    monkeypatch.setattr("app.runs.reader._WIDE", 2)
    cut = client.run(request)
    pd.testing.assert_frame_equal(
        *(indicators(client, run, by="region,sex") for run in (whole, cut))
    )
    rates = {"columns": {"region": list("ABCDEFG"), "need_rate": list(range(7))}}
    for by in ("region", "year"):
        body = {"rates": rates, "by": by}
        answers = (client.calculate(f"/v1/runs/{run['id']}/needs", body) for run in (whole, cut))
        pd.testing.assert_frame_equal(*(pd.DataFrame(answer["rows"]) for answer in answers))
