import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.demography import calot, rogers_castro
from tests.cases import inline
from tests.client import notice_codes
from tests.scenarios.counts import canton, country

PATH = "/v1/age-schedules"
AGES, FERTILE = np.arange(101), np.arange(15, 50)


def table(ages, **columns):
    return inline(pd.DataFrame({"age": ages, **columns}))


def schedule(client, component, observed, **fields):
    found = client.calculate(PATH, {"component": component, "observed": observed, **fields})
    return found, pd.DataFrame(found["rows"])


def calot_curve(parameters, ages):
    z = (ages - parameters["centre"]) / parameters["half_width"]
    polynomial = sum(parameters.get(f"a{power}", 0) * z**power for power in range(12))
    return np.exp(-np.exp(polynomial))


@pytest.fixture(scope="module")
def rates(client):
    return client.calculate("/v1/rates", {"observed": [inline(canton())], "by": []})


def test_calots_fertility_curve_is_recovered_from_its_rates(client):
    known = {"a0": -0.4, "a1": -3.2, "a2": -0.2, "a3": -0.5, "a4": 0.1, "a5": -0.1}
    known |= {"centre": 32, "half_width": 17}
    observed = 1.5 * np.diff(calot_curve(known, FERTILE[:-1]), prepend=0, append=1)
    found, rows = schedule(client, "fertility", table(FERTILE, fertility_rate=observed))
    assert found["fits"][0]["parameters"] == pytest.approx(known, abs=1e-4)
    assert found["fits"][0]["r_squared"] == pytest.approx(1)
    np.testing.assert_allclose(rows.fertility_rate, observed, atol=1e-6)


def test_rogers_and_castros_curve_is_recovered_from_its_values(client):
    known = {"a1": 0.02, "alpha1": 0.12, "a2": 0.06, "alpha2": 0.09, "mu2": 21, "beta2": 0.4}
    known |= {"a3": 0.004, "alpha3": 0.3, "mu3": 69, "beta3": 0.15, "c": 0.003}
    observed = known["c"] + known["a1"] * np.exp(-known["alpha1"] * AGES)
    for peak in "23":
        a, alpha, mu, beta = (known[name + peak] for name in ("a", "alpha", "mu", "beta"))
        observed += a * np.exp(-alpha * (AGES - mu) - np.exp(-beta * (AGES - mu)))
    observed[0] = 0.5
    found, rows = schedule(client, "migration", table(AGES, departure_quotient=observed))
    assert found["fits"][0]["parameters"] == pytest.approx(known, rel=1e-4)
    np.testing.assert_allclose(rows.departure_quotient, observed, rtol=1e-5)
    found, _ = schedule(client, "naturalisation", table(AGES, naturalisation_quotient=observed))
    assert "a3" not in found["fits"][0]["parameters"]


def test_entries_keep_their_total_and_shares_sum_to_one(client, rates):
    _, rows = schedule(client, "migration", rates)
    assert rows.immigrants.sum() == pytest.approx(canton().immigrants.sum())
    assert rows.immigrant_share.sum() == pytest.approx(1)
    _, rows = schedule(client, "migration", table(AGES, share=7 * rows.arrivals))
    assert rows.share.sum() == pytest.approx(1)


def test_fertility_meets_its_targets_by_moving_one_parameter(client, rates):
    target = {"total_fertility": 1.5, "mean_age_at_childbearing": 33}
    found, rows = schedule(client, "fertility", rates, target=target)
    assert rows.fertility_rate.sum() == pytest.approx(1.5)
    assert np.average(rows.age, weights=rows.fertility_rate) == pytest.approx(33)
    moved, plain = (
        f["fits"][0]["parameters"] for f in (found, schedule(client, "fertility", rates)[0])
    )
    assert [name for name in plain if moved[name] != plain[name]] == ["a0"]
    np.testing.assert_allclose(
        rows.fertility_rate.cumsum()[:-1], 1.5 * calot_curve(moved, FERTILE[:-1])
    )


def test_mortality_meets_its_target(client, rates):
    found, rows = schedule(client, "mortality", rates, target={"life_expectancy_0": 90})
    alive = (1 - rows.death_quotient.to_numpy()).cumprod()
    years = (1 + alive[0]) / 2 + alive[1:-1].sum() + alive[-1] / rows.death_quotient.iloc[-1]
    assert years == pytest.approx(90)
    np.testing.assert_allclose(alive, calot_curve(found["fits"][0]["parameters"], AGES))


@pytest.mark.parametrize(
    ("component", "indicator", "value"),
    [
        ("mortality", "life_expectancy_0", 150),
        ("fertility", "mean_age_at_childbearing", 48),
        ("fertility", "total_fertility", 30),
    ],
)
def test_a_target_out_of_reach_is_refused_with_a_range_whose_ends_are_met(
    client, rates, component, indicator, value
):
    request = {"component": component, "observed": rates}
    fault = client.refusal(PATH, request | {"target": {indicator: value}})
    assert fault["field"] == f"target.{indicator}"
    for end in map(float, fault["message"].rstrip(".").split("reach ")[1].split(" to ")):
        found = client.calculate(PATH, request | {"target": {indicator: end}})
        assert found["fits"][0]["fitted"][indicator] == pytest.approx(end)


@pytest.mark.parametrize(
    ("component", "column", "ages"),
    [
        ("fertility", "fertility_rate", [20, 24, 28, 32, 36, 40, 44]),
        ("fertility", "fertility_rate", [20, 25, 30, 35, 40]),
        ("mortality", "death_quotient", [0, 35, 45, 55, 65, 75, 85, 90, 95, 100]),
        ("mortality", "death_quotient", [0, 35, 45, 55, 65, 72, 80, 85, 90, 95, 100]),
    ],
)
def test_a_curve_passes_through_chosen_ages_and_stays_valid(client, rates, component, column, ages):
    _, rows = schedule(client, component, rates, ages=ages)
    fitted, observed = (
        frame.set_index("age")[column] for frame in (rows, pd.DataFrame(rates["rows"]))
    )
    cumulated = [
        r.cumsum() if component == "fertility" else (1 - r).cumprod() for r in (fitted, observed)
    ]
    np.testing.assert_allclose(cumulated[0][ages], cumulated[1][ages], rtol=1e-7)
    assert fitted.between(0, 1).all()


@pytest.mark.parametrize(("component", "k"), [("fertility", 6), ("mortality", 11)])
def test_the_higher_degree_has_one_more_parameter(client, rates, component, k):
    assert f"a{k}" not in schedule(client, component, rates)[0]["fits"][0]["parameters"]
    assert schedule(client, component, rates, k=k)[0]["fits"][0]["parameters"][f"a{k}"] != 0


def test_a_small_region_borrows_a_pattern_and_keeps_its_deaths(client):
    counts = country()
    is_valley = counts.region == "valley"
    counts.loc[is_valley, "deaths"] = (1.5 * counts.deaths[is_valley]).round()
    observed = client.calculate("/v1/rates", {"observed": [inline(counts)], "by": ["region"]})
    whole = client.calculate("/v1/rates", {"observed": [inline(counts)], "by": []})
    at_risk = pd.DataFrame(observed["rows"]).query("region == 'valley'").at_risk.to_numpy()
    for pattern in ("pooled", whole):
        _, rows = schedule(client, "mortality", observed, pattern=pattern)
        town, valley = rows.death_quotient.to_numpy().reshape(2, -1)
        assert np.ptp(np.log1p(-valley) / np.log1p(-town)) < 1e-6
        assert valley @ at_risk == pytest.approx(counts.deaths[is_valley].sum(), rel=1e-4)
    assert "sparse_schedule" in notice_codes(schedule(client, "mortality", observed)[0])


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.02, 0.3, 1]), st.sampled_from([1e-9, 0.1, 1]))
def test_any_rates_give_a_valid_schedule(seed, filled, highest):
    rng = np.random.default_rng(seed)
    observed = (2 * highest * rng.random((2, 101))).clip(max=1) * (rng.random((2, 101)) < filled)
    at_risk = rng.integers(0, 3, (2, 101)) * 1.0 if seed % 2 else None
    for through in ((), range(0, 101, 10)):
        dying = calot.fit_mortality(observed, AGES, at_risk, through=through).rates
        assert ((dying >= 0) & (dying <= 1)).all() and (dying[:, -1] > 0).all()
    for through in ((), range(2, 33, 6)):
        shares = calot.fit_fertility(observed[:, 15:50], FERTILE, through=through).rates
        assert (shares >= 0).all() and np.allclose(shares.sum(axis=-1), 1)
    moving = rogers_castro.fit(observed, AGES, at_risk)
    assert (moving.values >= 0).all() and np.isfinite([*moving.parameters.values()]).all()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"k": 10}, "k is 5 or 6"),
        ({"ages": [20, 30]}, "k + 1"),
        ({"ages": [15, 20, 25, 30, 35, 49]}, "15 to 48"),
        ({"target": {"life_expectancy_0": 80}}, "no target for fertility"),
        ({"component": "mortality"}, "No column holds mortality"),
        ({"pattern": "pooled"}, "no regions"),
        ({"fertile_ages": {"first": 30, "last": 33}}, "13 ages"),
        ({"observed": table(np.delete(FERTILE, 4), fertility_rate=0.1)}, "missing for age 19"),
        ({"observed": table(FERTILE[::5], fertility_rate=0.1)}, "age group"),
    ],
)
def test_a_schedule_that_cannot_be_fitted_is_refused(client, fields, words):
    request = {"component": "fertility", "observed": table(FERTILE, fertility_rate=0.04)}
    assert words in client.refusal(PATH, request | fields)["message"]
