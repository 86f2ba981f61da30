"""Stating uncertainty, estimating it, and asking a run with draws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.runs import draw_pieces, writer
from app.runs.execution import stored_plan
from app.runs.uncertainty.laws import DEFAULT_LAWS
from app.settings import Settings
from app.storage import Store
from app.storage.attempts import Attempt
from tests.cases import grid, inline, random_case, request_for
from tests.client import eventually, notice_codes, started

CERTAIN = {"fertility": 0, "mortality": 0, "migration": 0}
YEARS = range(2000, 2007)


def uncertain(case=None, **uncertainty):
    return request_for(*(case or random_case()), uncertainty={"draws": 5, **uncertainty})


def plan_of(client, run):
    return stored_plan(Store(client.app.state.database), run["id"], Settings())


def history(years=YEARS, **columns):
    return inline(pd.DataFrame({"year": years, **columns}))


@pytest.fixture(scope="module")
def run(client):
    return client.run(uncertain())


def test_the_stored_request_has_the_defaults_and_gives_the_same_draws(client):
    first = client.run(uncertain(migration={"persistence": 0.5}, arrivals=0.2))
    request = client.get(f"/v1/runs/{first['id']}/request").json()
    laws = request["uncertainty"]
    assert laws["arrivals"] == {"deviation": 0.2, "persistence": 0.5, "regional_correlation": 0.3}
    assert laws["fertility"] == DEFAULT_LAWS["fertility"]._asdict()
    again = client.run(request)
    assert again["notices"] == first["notices"]
    pd.testing.assert_frame_equal(*(client.results(r, quantiles=0.3) for r in (first, again)))


@pytest.mark.parametrize("stated", [{"moves": 0.1}, {"fertility": {"regional_correlation": 0.5}}])
def test_a_law_without_effect_gets_a_notice(client, stated):
    run = client.run(uncertain(random_case(regions=None), **stated))
    assert "unused_option" in notice_codes(run)


@pytest.mark.parametrize(
    ("stated", "field"),
    [
        ({"draws": 1}, "draws"),
        ({"draws": 10_001}, "draws"),
        ({"seed": -1}, "seed"),
        ({"fertility": 5}, "fertility"),
        ({"fertility": True}, "fertility"),
        ({"mortality": float("nan")}, "mortality"),
        ({"migration": {"persistence": 1.1}}, "migration.persistence"),
        ({"migration": {"sd": 0.1}}, "migration.sd"),
    ],
)
def test_a_bad_law_is_refused_by_its_field(client, stated, field):
    assert client.refusal("/v1/runs", uncertain(**stated))["field"] == f"uncertainty.{field}"


def test_draws_count_towards_the_size_limit(sqlite_url):
    with started(sqlite_url, max_run_cells=144 * 11) as client:
        assert plan_of(client, client.run(uncertain(draws=10))).work == 144 * 11
        assert "at most 10 draws" in client.refusal("/v1/runs", uncertain(draws=11), 413)["hint"]


def test_a_history_gives_the_deviation_of_its_changes_around_their_trend(client):
    changes = np.array([0, 0.1, -0.1, 0.1, -0.1, 0.1, -0.1]) - 0.02
    run = client.run(uncertain(history=history(total_fertility=np.exp(changes.cumsum()))))
    laws = plan_of(client, run).laws
    assert laws["fertility"].deviation == pytest.approx(np.sqrt(6 * 0.1**2 / 5))
    assert laws["mortality"] == DEFAULT_LAWS["mortality"]
    assert "law_estimated" in notice_codes(run)


def test_a_long_history_gives_back_the_law_that_made_it(client):
    covariance = 0.2**2 * (0.4 + 0.6 * np.eye(4))
    shocks = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, 2000)
    for year in range(1, len(shocks)):
        shocks[year] += 0.5 * shocks[year - 1]
    table = grid(year=range(2000), region="WXYZ", sex="fm")
    table["immigrants"] = 50 * np.exp(shocks).repeat(2)
    table = table.sample(frac=0.95, random_state=0)
    run = client.run(uncertain(history=inline(table), immigration={"persistence": 0.5}))
    assert plan_of(client, run).laws["immigration"] == pytest.approx((0.2, 0.5, 0.4), rel=0.06)


@pytest.mark.parametrize("column", ["life_expectancy_0", "life_expectancy"])
def test_changes_in_life_expectancy_become_changes_in_the_odds_of_dying(client, column):
    # With one quotient at all ages, life expectancy is 1 / odds + odds / (1 + odds) / 2.
    case = random_case()[0], pd.DataFrame({"death_quotient": [0.02]})
    odds = 0.02 / 0.98 * np.exp(0.01 * np.array([1, -1, 1, -1, 1, -1, 1]))
    run = client.run(uncertain(case, history=history(**{column: 1 / odds + 0.01})))
    deviation = plan_of(client, run).laws["mortality"].deviation
    assert deviation == pytest.approx(np.sqrt(6 * 0.02**2 / 5), rel=1e-3)


def test_the_indicators_of_observed_rates_are_a_history(client):
    balance = grid(year=YEARS, sex="fm", age=range(101)).assign(population=100, deaths=2)
    balance["deaths"] += balance.year % 2 / 1000
    is_mother = (balance.sex == "f") & balance.age.between(20, 39)
    balance["births_by_mother"] = is_mother * (7 + balance.year % 2)
    rates = client.calculate("/v1/rates", {"observed": [inline(balance)], "by": ["year", "sex"]})
    run = client.run(uncertain(history={"rows": rates["indicators"]}))
    estimated = [n["message"] for n in run["notices"] if n["code"] == "law_estimated"]
    assert [message.split()[0] for message in estimated] == ["total_fertility", "life_expectancy"]


def test_what_is_stated_goes_before_the_history(client):
    table = history(total_fertility=[1, 2, 1, 2, 1, 2, 1], moves_out=5)
    run = client.run(uncertain(history=table, fertility=0.01))
    assert plan_of(client, run).laws["fertility"].deviation == 0.01
    unused = [n["message"] for n in run["notices"] if n["table"] == "uncertainty.history"]
    assert [message.split()[0] for message in unused] == ["total_fertility", "moves_out"]


@pytest.mark.parametrize(
    ("table", "words", "row"),
    [
        (history(range(2000, 2005), immigrants=9), "fewer than 5", None),
        (history(range(1950, 2000, 5), immigrants=9), "fewer than 5", None),
        (history(immigrants=[None] * 7, emigrants=4), "fewer than 5", None),
        (history(immigrants=[5, 6, 0, 4, 5, 6, 7]), "is 0", 3),
        (history(immigrants=[5, 6000, 5, 4000, 5, 6, 7]), "too wildly", None),
    ],
)
def test_a_history_that_shows_no_size_is_refused(client, table, words, row):
    fault = client.refusal("/v1/runs", uncertain(history=table))
    assert words in fault["message"]
    assert (fault["table"], fault["row"]) == ("uncertainty.history", row)


def test_a_life_expectancy_needs_quotients_that_give_one(client):
    case = random_case()[0], pd.DataFrame({"death_quotient": [0.1, 0], "age": [0, 1]})
    request = uncertain(case, history=history(life_expectancy=80))
    request |= {"open_age": 1, "fertile_ages": {"first": 1, "last": 1}}
    assert client.refusal("/v1/runs", request)["column"] == "life_expectancy"


def test_flows_by_age_are_left_out_or_refused(client, run):
    rows = client.results(run, quantiles=0.5, by="sex", age_groups="0,3")
    assert list(rows) == ["year", "sex", "age", "age_end", "quantile", "population"]
    assert rows.age_end[:2].fillna(-1).tolist() == [2, -1]
    path = f"/v1/runs/{run['id']}/results?quantiles=0.5&counts=deaths&by=year"
    assert client.get(path).status_code == 200
    assert client.get(path + "&age=3").json()["errors"][0]["value"] == "deaths"


@pytest.mark.parametrize("levels", ["0", "1", "50", "-0.1", "nan", "half", "0.1,,0.9"])
def test_a_bad_quantile_is_refused(client, run, levels):
    response = client.get(f"/v1/runs/{run['id']}/results", params={"quantiles": levels})
    assert response.status_code == 422
    assert response.json()["errors"][0]["field"].startswith("quantiles")


def test_the_probability_by_a_year_counts_the_draws_that_passed_before(client, monkeypatch):
    monkeypatch.setattr(draw_pieces, "PIECE_VALUES", 1)
    population = grid(region="AB", sex="fm", age=range(6)).assign(population=10)
    rates = grid(scenario=["x", "y"], region="AB", sex="fm", age=range(6))
    rates["immigrants"] = np.repeat([10, 11, 12, 9], 12)
    request = uncertain(
        (population, rates.assign(death_quotient=0)),
        draws=10_000,
        immigration={"deviation": 0.2, "persistence": 0},
    )
    path = f"/v1/runs/{client.run(request | {'last_year': 2024})['id']}/probabilities"
    query = {"count": "immigrants", "by": "region", "year": "2021,2024"}
    rows = client.table(path, above=144, **query)
    # The years are independent, and each region's immigrants are lognormal around 12 cells' worth.
    yearly = stats.lognorm(0.2, scale=12 * np.array([10, 11, 10, 11, 12, 9, 12, 9])).sf(144)
    np.testing.assert_allclose(rows.probability, yearly, atol=0.015)
    by_then = 1 - (1 - yearly) ** (rows.year - 2020)
    np.testing.assert_allclose(rows.cumulative_probability, by_then, atol=0.015)
    np.testing.assert_allclose(
        client.table(path, below=144, **query).probability, 1 - rows.probability
    )
    totals = client.table(path, above=0)
    assert list(totals) == ["scenario", "year", "probability", "cumulative_probability"]
    assert (totals.probability == 1).all()


@pytest.mark.parametrize(
    "query",
    [
        "",
        "above=1&below=2",
        "above=inf",
        "above=1&count=births,deaths",
        "above=1&year=2020",
        "above=1&count=deaths&age=3",
    ],
)
def test_a_bad_threshold_is_refused(client, run, query):
    assert client.get(f"/v1/runs/{run['id']}/probabilities?{query}").status_code == 422


def test_draws_are_stored_as_they_come_and_progress_counts_them(any_client, monkeypatch):
    saves, save = [], Attempt.save

    def recording(attempt, writes, **state):
        saves.append((state["progress"], sum(len(a["content"]) for a in writes.attachments)))
        save(attempt, writes, **state)

    monkeypatch.setattr(Attempt, "save", recording)
    monkeypatch.setattr(writer, "PENDING_BYTES", 30_000)
    monkeypatch.setattr(draw_pieces, "BLOCK_CELLS", 48 * 20)
    run = any_client.run(uncertain(draws=200))
    shares, sizes = np.transpose(saves)
    assert (np.diff(shares) >= 0).all()
    assert shares[0] < 0.2 < 0.8 < shares[-1] < 1
    assert sizes.max() < 60_000
    assert len(any_client.results(run, quantiles="0.1,0.9")) == 2 * 144


def test_a_shutdown_while_drawing_puts_the_run_back_in_the_queue(sqlite_url, monkeypatch):
    monkeypatch.setattr(draw_pieces, "BLOCK_CELLS", 1)
    with started(sqlite_url) as client:
        store = Store(client.app.state.database)
        run = client.post("/v1/runs?wait=0", json=uncertain(draws=10_000)).json()
        eventually(lambda: store.runs.get(run["id"]).progress > 0.001)
    assert store.runs.get(run["id"]).status == "queued"
    store.database.close()
