"""Switzerland's counts of 2020 and Aargau's rates of 2025."""

import numpy as np
import pandas as pd
import pytest

from tests.aargau import aargau_file
from tests.cases import assert_sums_to, by_cell, inline
from tests.switzerland import NATIONAL_TARGETS, TARGETS, swiss_counts, swiss_file, swiss_request


@pytest.fixture(scope="module")
def counts(client):
    return swiss_counts(client)


@pytest.fixture(scope="module")
def cantonal_rates(client, counts):
    return client.calculate("/v1/rates", {"observed": counts})


@pytest.fixture(scope="module")
def aargau():
    return pd.read_csv(aargau_file("hypotheses.csv")).query("year == 2025")


def test_switzerland_has_its_indicators_of_2020(client, counts):
    found = client.calculate("/v1/rates", {"observed": counts, "by": ["sex"]})
    women, men = ([*group.values()][1:] for group in found["indicators"])
    assert women == pytest.approx([1.472, 31.63, 85.079, 22.188], abs=0.01)
    assert men == pytest.approx([None, None, 80.998, 19.223], abs=0.01)
    assert found["rows"][0]["swiss_birth_share"] == pytest.approx(0.277, abs=0.001)


def test_the_quotients_replay_the_deaths_of_every_cell(cantonal_rates):
    cells = by_cell(pd.read_csv(swiss_file("balance.csv")).drop(columns="year"))
    newborn = cells.index.get_level_values("age") == 0
    entries = cells.eval("immigrants - emigrants + moves_in - moves_out + naturalisations")
    at_risk = (
        cells.population_start + cells.births * newborn + np.where(newborn, 2 / 3, 0.5) * entries
    )
    deaths = by_cell(pd.DataFrame(cantonal_rates["rows"])).death_quotient * at_risk
    assert (deaths - cells.deaths).abs().max() < 1e-13


def test_the_rates_of_all_cantons_serve_as_hypotheses(client, counts, cantonal_rates):
    request = swiss_request(
        counts, None, base_year=2019, last_year=2020, hypotheses=[cantonal_rates]
    )
    found = client.results(client.run(request), by="year").iloc[0]
    observed = pd.read_csv(swiss_file("balance.csv")).sum(numeric_only=True)
    flows = ["births", "deaths", "immigrants", "emigrants", "moves_out"]
    assert found[flows].tolist() == pytest.approx(observed[flows].tolist(), rel=0.002)


@pytest.mark.parametrize("component", ["fertility", "mortality", "migration", "naturalisation"])
def test_every_canton_sex_and_nationality_has_a_valid_fit(client, cantonal_rates, component):
    found = client.calculate(
        "/v1/age-schedules", {"component": component, "observed": cantonal_rates}
    )
    rows = by_cell(pd.DataFrame(found["rows"]))
    groups = rows.groupby(["region", "nationality", "sex"])
    assert groups.ngroups == (104 if component in ("mortality", "migration") else 52)
    assert (rows >= 0).all(axis=None) and (rows.filter(regex="quotient|rate") <= 1).all(axis=None)
    if component == "migration":
        np.testing.assert_allclose(groups.immigrant_share.sum(), 1)
    if component == "mortality":
        assert (rows.death_quotient > 0).all()
        assert all(75 < fit["fitted"]["life_expectancy_0"] < 95 for fit in found["fits"])


@pytest.mark.parametrize(
    ("component", "k", "indicator"),
    [("mortality", k, "life_expectancy_0") for k in (10, 11)]
    + [("fertility", k, "mean_age_at_childbearing") for k in (5, 6)],
)
def test_smoothing_keeps_the_indicators_of_aargaus_swiss(client, aargau, component, k, indicator):
    observed = inline(aargau.query("nationality == 'swiss'"))
    found = client.calculate(
        "/v1/age-schedules", {"component": component, "observed": observed, "k": k}
    )
    for fit in found["fits"]:
        assert fit["fitted"][indicator] == pytest.approx(fit["observed"][indicator], abs=0.05)
        assert fit["r_squared"] > 0.99
    assert (pd.DataFrame(found["rows"]).iloc[:, -1] > 0).all()


@pytest.mark.parametrize("column", ["departure_quotient", "immigrants"])
def test_rogers_and_castro_explain_aargaus_migration(client, aargau, column):
    observed = aargau.query("age >= 1")[["nationality", "sex", "age", column]]
    found = client.calculate(
        "/v1/age-schedules", {"component": "migration", "observed": inline(observed)}
    )
    values = by_cell(observed)[column]
    errors = (by_cell(pd.DataFrame(found["rows"]))[column] - values) ** 2
    groups = ["nationality", "sex"]
    assert (errors.groupby(groups).mean() / values.groupby(groups).var(ddof=0) <= 0.03).all()


def test_26_cantons_meet_a_dozen_targets_in_three_scenarios(client, counts):
    run = client.run(swiss_request(counts))
    path = f"/v1/runs/{run['id']}"
    for target in TARGETS:
        group = {d: target[d] for d in ("scenario", "region", "sex") if d in target}
        years = target.get("year") or f"{target['first_year']}-{target['last_year']}"
        by = ",".join(["year", *group])
        found = client.table(f"{path}/indicators", by=by, year=years, **group)
        found["naturalisations"] = client.results(
            run, by=by, year=years, nationality="swiss", **group
        ).naturalisations
        for name in found.columns.intersection(target).difference([*group, "year"]):
            tolerance = {"total": 0.001, "mean": 0.01, "life": 0.01}.get(name.split("_")[0], 0.5)
            means = found.groupby("scenario")[name].mean()
            assert (means - target[name]).abs().max() <= tolerance, (target, name)

    first = client.table(f"{path}/hypotheses", year=2021, scenario="reference")
    rates = first.query("sex == 'f'").pivot(
        index="age", columns=["nationality", "region"], values="fertility_rate"
    )
    shares = (rates / rates.sum())["swiss"]
    assert (shares.max(axis=1) - shares.min(axis=1)).max() < 1e-4
    born = (
        client.results(run, by="region", year=2021, scenario="reference").set_index("region").births
    )
    observed = pd.read_csv(swiss_file("balance.csv")).groupby("region").births.sum()
    np.testing.assert_allclose(born, observed, rtol=0.04)


def test_26_cantons_sum_to_a_national_run(client, counts):
    country = client.run(swiss_request(counts, NATIONAL_TARGETS, regions="sum"))
    cantons = client.run(swiss_request(counts, controls={"run": country["id"]}))
    assert_sums_to(client.results(cantons, by="nationality,sex,age"), client.results(country))
