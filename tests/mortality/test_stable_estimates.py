"""Part II of Bourgeois-Pichat through HTTP. Expected values are recomputed by least squares."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.client import notice_codes
from tests.mortality.published import as_table, columns, gap, published, rows_of

PATH = "/v1/stable-estimates"
SOUTH_13, WEST_13, WEST_15 = (published(name) for name in ("south_13", "west_13", "west_15"))
SYRIA = as_table(published("syria_ages").rename(columns={"per_10000": "population_share"}))
BIRTHS = as_table(published("syria_births"))
UNDISTURBED = [{"first": 5, "last": 14}, {"first": 30, "last": 59}]


def column(frame, name, new_name=None):
    return as_table(frame[["age", name]].rename(columns={name: new_name or name}))


def printed(value, digits=5):
    return pytest.approx(value, abs=0.51 * 10**-digits)


AGES = {"population": column(SOUTH_13, "population_share")}
TABLE_1 = {**AGES, "mortality": column(SOUTH_13, "person_years")}
DEATHS = {"deaths": column(WEST_13, "death_share")}
TABLE_4 = {
    "population": column(WEST_15, "population_share"),
    "deaths": column(WEST_15, "death_share"),
}


def test_ages_and_survival_give_growth_and_the_birth_rate(client):
    estimate = client.calculate(PATH, TABLE_1)
    assert estimate["method"] == "growth-from-ages"
    assert estimate["growth_rate"] == estimate["line"]["slope"] == printed(0.02998)
    assert estimate["birth_rate"] == printed(0.04665)
    points = rows_of(estimate).query("used")
    assert points["x"].tolist() == list(np.arange(7.5, 80, 5))
    assert gap(points["y"], SOUTH_13["log_ratio"].dropna()) < 0.001
    assert (
        gap(points["fitted"], np.polyval(np.polyfit(points["x"], points["y"], 1), points["x"]))
        < 1e-9
    )
    assert gap(points["y"] - points["fitted"], points["residual"]) < 1e-12
    error = np.sqrt(np.polyfit(points["x"], points["y"], 1, cov=True)[1][0, 0])
    assert estimate["line"]["slope_error"] == pytest.approx(error)


def test_deaths_and_survival_give_growth_birth_and_death_rates(client):
    mortality = WEST_13[["age", "person_years"]].assign(death_rate=WEST_13["mu"])
    estimate = client.calculate(PATH, {**DEATHS, "mortality": as_table(mortality)})
    assert estimate["growth_rate"] == printed(0.02773)
    assert estimate["line"]["intercept"] == printed(-1.0244, 4)
    assert estimate["birth_rate"] == printed(0.04326)
    assert estimate["death_rate"] == printed(0.01553)


def test_ages_and_survival_give_growth_by_age(client):
    mortality = column(
        WEST_15.dropna(subset="stationary_share"), "stationary_share", "person_years"
    )
    request = {
        "method": "growth-by-age",
        "population": TABLE_4["population"],
        "mortality": mortality,
    }
    estimate = client.calculate(PATH, request)
    assert estimate["growth_rate"] == printed(0.01496)
    assert gap(rows_of(estimate)["y"], WEST_15["difference"].dropna()) < 1.1e-5


def test_ages_and_deaths_give_growth_and_the_death_rate(client):
    estimate = client.calculate(PATH, {**TABLE_4, "ages": {"first": 5, "last": 74}})
    assert rows_of(estimate)["used"].sum() == 13
    assert estimate["growth_rate"] == printed(0.01493)
    assert estimate["death_rate"] == printed(0.01450)


def test_ages_and_growth_give_survival(client):
    estimate = client.calculate(PATH, {**AGES, "growth_rate": 0.03})
    lived = SOUTH_13["person_years"][2:-1]
    assert gap(rows_of(estimate)["relative_survival"], lived / lived.iloc[0]) < 0.0015
    assert (estimate["from_age"], estimate["to_age"]) == (7.5, 77.5)
    assert "survival_rises" not in notice_codes(estimate)


def test_deaths_and_growth_give_survivors(client):
    request = {**DEATHS, "growth_rate": 0.02774, "sex": "f"}
    request["deaths"] = as_table(WEST_13[["age", "death_share"]].assign(sex="f"))
    model = client.get("/v1/model-life-tables", params={"level": 13, "sex": "f", "radix": 1}).json()
    estimate = client.calculate(PATH, request)
    assert gap(rows_of(estimate)["survivors"], rows_of(model)["survivors"]) < 0.00012
    assert rows_of(estimate)["life_expectancy"][0] == pytest.approx(50, abs=0.02)
    # 6.8 years put the open group at 85.
    other = client.calculate(PATH, {**request, "open_life_expectancy": 6.8})
    assert gap(rows_of(other)["survivors"], rows_of(model)["survivors"]) == printed(0.0044, 4)
    adults = client.calculate(PATH, {**request, "ages": {"first": 15, "last": 59}})
    lived = WEST_13["person_years"][4:13].sum() / model["rows"][4]["survivors"]
    assert adults["partial_life_expectancy"] == pytest.approx(lived, abs=0.01)
    assert (adults["from_age"], adults["to_age"]) == (15, 60)


@pytest.mark.parametrize(("year", "years_lived"), [(1960, 49.62), (1970, 44.41)])
def test_syrias_men_live_the_recomputed_years_though_their_survival_rises(
    client, year, years_lived
):
    request = {"population": SYRIA, "sex": "m", "year": year, "growth_rate": 0.032}
    estimate = client.calculate(PATH, request)
    assert estimate["partial_life_expectancy"] == printed(years_lived, 2)
    assert "survival_rises" in notice_codes(estimate)


@pytest.mark.parametrize(
    ("year", "family", "level", "ages", "slope"),
    [
        (1960, "west", 13, {"first": 5, "last": 59}, 0.02712),
        (1960, "west", 13, UNDISTURBED, 0.02965),
        (1970, "west", 12, UNDISTURBED, 0.03246),
        (1970, "west", 13, UNDISTURBED, 0.03341),
        (1970, "west", 14, UNDISTURBED, 0.03426),
        (1970, "south", 13, UNDISTURBED, 0.03534),
    ],
)
def test_syrias_ages_give_a_slope_but_no_birth_rate(client, year, family, level, ages, slope):
    mortality = {"family": family, "level": level, "sex": "m"}
    estimate = client.calculate(
        PATH, {"population": SYRIA, "year": year, "mortality": mortality, "ages": ages}
    )
    assert estimate["growth_rate"] == printed(slope)
    assert estimate["birth_rate"] is estimate["death_rate"] is None
    assert "intercept_without_meaning" in notice_codes(estimate)


@pytest.mark.parametrize(
    ("request_", "level"),
    [
        ({**AGES, "sex": "f", "growth_rate": 0.03, "ages": {"first": 5, "last": 59}}, 15.58),
        (
            {
                "population": SYRIA,
                "sex": "m",
                "year": 1960,
                "growth_rate": 0.032,
                "ages": UNDISTURBED,
            },
            15.95,
        ),
        (
            {
                "population": SYRIA,
                "sex": "m",
                "year": 1970,
                "growth_rate": 0.032,
                "ages": UNDISTURBED,
            },
            11.53,
        ),
    ],
)
def test_the_model_level_has_the_slope_of_the_known_growth(client, request_, level):
    estimate = client.calculate(PATH, {**request_, "model": {"family": "west"}})
    assert estimate["level"] == printed(level, 2)
    assert estimate["line"]["slope"] == pytest.approx(request_["growth_rate"], abs=1e-7)


@pytest.mark.parametrize(
    ("counts", "rate"),
    [
        ([1834852, 2565678], 0.03353),
        ([1754964, 2444295], 0.03313),
        ([2344224, 3233110], 0.03215),
        ([2220897, 3071575], 0.03243),
    ],
)
def test_syrias_two_censuses_give_its_growth(client, counts, rate):
    population = columns(year=[1960, 1970], population=counts)
    assert client.calculate(PATH, {"population": population})["growth_rate"] == printed(rate)


def test_two_censuses_give_the_distance_between_their_structures(client):
    cells = {"year": [2000] * 3 + [2010] * 3, "age": [0, 20, 65] * 2}
    request = {"population": columns(**cells, population=[50, 30, 20, 80, 60, 60])}
    estimate = client.calculate(PATH, {**request, "interval": 8})
    assert estimate["distance"] == pytest.approx(0.1)
    assert gap(rows_of(estimate)["growth_rate"], np.log([1.6, 2, 3]) / 8) < 1e-12
    adults = client.calculate(PATH, {**request, "ages": {"first": 20}})
    assert adults["growth_rate"] == pytest.approx(np.log(2.4) / 10)
    shares = client.calculate(PATH, {"population": SYRIA, "sex": "m"})
    assert (shares["growth_rate"], shares["distance"]) == (None, pytest.approx(0.0615, abs=1e-4))


@pytest.mark.parametrize(
    ("years", "rate"),
    [({"first": 1965, "last": 1968}, 0.02918), ({"first": 1965}, 0.03945), (None, 0.04916)],
)
def test_syrias_births_give_a_growth_that_depends_on_the_years(client, years, rate):
    assert client.calculate(PATH, {"series": BIRTHS, "years": years})["growth_rate"] == printed(
        rate
    )


def test_marriages_give_growth(client):
    series = columns(year=[2000, 2010, 2020], marriages=[100, 200, 400])
    assert client.calculate(PATH, {"series": series})["growth_rate"] == pytest.approx(
        np.log(2) / 10
    )


@settings(max_examples=10)
@given(
    family=st.sampled_from(["west", "south"]),
    level=st.floats(3, 23),
    sex=st.sampled_from("fm"),
    growth=st.floats(-0.015, 0.045),
    groups=st.sampled_from([None, 1]),
)
def test_each_estimator_recovers_a_generated_stable_population(
    client, family, level, sex, growth, groups
):
    model = {"family": family, "level": level, "sex": sex}
    truth = client.calculate(
        "/v1/stable-populations", {"mortality": model, "growth_rate": growth, "age_groups": groups}
    )
    table = rows_of(
        client.calculate("/v1/life-tables", {"mortality": model, "age_groups": groups, "radix": 1})
    )

    def estimate(**request):
        return client.calculate(PATH, request)

    from_ages = estimate(population=truth, mortality=model)
    assert [from_ages[n] for n in ("growth_rate", "birth_rate")] == pytest.approx(
        [growth, truth["birth_rate"]], abs=1e-9
    )
    by_age = estimate(method="growth-by-age", population=truth, mortality=model)
    assert gap(rows_of(by_age)["y"], growth) < 1e-9
    from_deaths = estimate(deaths=truth, mortality=model)
    assert from_deaths["growth_rate"] == pytest.approx(growth, abs=1e-9)
    assert from_deaths["birth_rate"] == pytest.approx(truth["birth_rate"], rel=0.03)
    from_both = estimate(population=truth, deaths=truth)
    assert from_both["growth_rate"] == pytest.approx(growth, abs=0.001)
    assert from_both["death_rate"] == pytest.approx(truth["death_rate"], abs=0.0015)

    lived = table.query("5 <= age < 80")["person_years"]
    survival = rows_of(estimate(population=truth, growth_rate=growth))["relative_survival"]
    assert gap(survival, lived / lived.iloc[0]) < 1e-9
    survivors = rows_of(estimate(deaths=truth, growth_rate=growth))["survivors"]
    assert gap(survivors, table["survivors"]) < 0.003
    found = estimate(population=truth, growth_rate=growth, model={"family": family})
    assert found["level"] == pytest.approx(level, abs=0.01)

    earlier = rows_of(truth)[["age", "population"]].assign(year=2000)
    later = earlier.assign(year=2010, population=earlier["population"] * np.exp(10 * growth))
    censuses = estimate(population={"rows": as_table(earlier)["rows"] + as_table(later)["rows"]})
    assert [censuses["growth_rate"], censuses["distance"]] == pytest.approx([growth, 0], abs=1e-9)
    births = columns(year=range(8), births=truth["birth_rate"] * np.exp(growth * np.arange(8)))
    assert estimate(series=births)["growth_rate"] == pytest.approx(growth, abs=1e-9)


def test_undercounted_children_leave_the_slope_and_put_the_intercept_in_doubt(client):
    counted = SOUTH_13.assign(
        population=SOUTH_13["population_share"] * np.where(SOUTH_13["age"] < 5, 0.8, 1)
    )
    request = {**TABLE_1, "population": column(counted, "population")}
    estimate = client.calculate(PATH, request)
    assert estimate["growth_rate"] == printed(0.02998)
    assert "intercept_in_doubt" in notice_codes(estimate)
    assert "intercept_in_doubt" not in notice_codes(client.calculate(PATH, TABLE_1))
    assert client.calculate(PATH, {**request, "complete": False})["birth_rate"] is None


def test_shares_of_some_ages_keep_the_birth_rate_if_they_are_shares_of_all(client):
    request = {**TABLE_1, "population": column(SOUTH_13[2:-1], "population_share")}
    assert client.calculate(PATH, request)["birth_rate"] == printed(0.04665)


def test_estimated_survival_serves_as_a_life_table(client):
    for request in (AGES, DEATHS):
        estimate = client.calculate(PATH, {**request, "growth_rate": 0.028})
        table = rows_of(client.calculate("/v1/life-tables", {"mortality": estimate}))
        assert gap(table["person_years"].dropna(), rows_of(estimate)["person_years"]) < 1e-9


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({}, "one of these sets"),
        ({**TABLE_1, "growth_rate": 0.03}, "one of these sets"),
        ({**AGES, "method": "growth-by-age"}, "needs mortality"),
        ({**TABLE_1, "interval": 10}, "does not use interval"),
        (AGES, "two years"),
        ({**TABLE_1, "ages": {"first": 5, "last": 9}}, "two different points"),
        ({**AGES, "mortality": {"level": 13}}, "by sex"),
        ({"population": SYRIA, "year": 1960, "mortality": {"level": 13}}, "by sex"),
        ({"population": SYRIA, "sex": "m", "growth_rate": 0.03}, "several values of year"),
        ({**AGES, "sex": "f", "growth_rate": 0.06, "method": "model-level"}, "No level"),
        ({**TABLE_1, "population": columns(age=[5, 10, 15], population=[9, 0, 7])}, "age 10 is 0"),
        ({"deaths": columns(age=[5, 10, 15], deaths=[9, 8, 7]), "growth_rate": 0}, "must be open"),
        ({"series": columns(year=[2000, 2001], births=[0, 5])}, "year 2000 is 0"),
        ({"series": BIRTHS, "region": "Aleppo"}, "No table has a column region"),
    ],
)
def test_bad_input_is_named(client, request_, words):
    assert words in client.refusal(PATH, request_)["message"]


def test_a_life_table_estimated_for_women_does_not_serve_for_men(client):
    stable = {"mortality": {"level": 17}, "growth_rate": 0.01}
    stable = client.calculate("/v1/stable-populations", stable)
    estimate = client.calculate(PATH, {"deaths": stable, "growth_rate": 0.01, "sex": "f"})
    run = {"method": "survival-ratio", "base_year": 0, "last_year": 5, "population": stable}
    assert client.refusal("/v1/runs", run | {"mortality": estimate})["cell"]["sex"] == "m"


def test_table_2_serves_as_it_is_printed(client):
    """Its probabilities are not the rates from which 0.02773 was recomputed; the truth is this."""
    estimate = client.calculate(PATH, {**DEATHS, "mortality": as_table(WEST_13)})
    assert estimate["growth_rate"] == printed(0.02774)
    assert "life_table_deaths_rough" not in notice_codes(estimate)


def test_person_years_alone_are_said_to_give_rough_deaths(client):
    estimate = client.calculate(PATH, {**DEATHS, "mortality": column(WEST_13, "person_years")})
    assert estimate["growth_rate"] == pytest.approx(0.02774, abs=0.001)
    assert "life_table_deaths_rough" in notice_codes(estimate)


def test_table_4_without_its_lost_row_gets_notices(client):
    lacking = as_table(WEST_15[WEST_15["age"] != 75])
    estimate = client.calculate(PATH, {"population": lacking, "deaths": lacking})
    assert {"age_group_widened", "shares_scaled"} <= notice_codes(estimate)
    assert not {"age_group_widened", "shares_scaled"} & notice_codes(
        client.calculate(PATH, TABLE_4)
    )


def test_spans_can_be_written_as_in_a_filter(client):
    request = {"population": SYRIA, "sex": "m", "year": 1960, "mortality": {"level": 13}}
    assert client.calculate(PATH, request | {"ages": "5-14,30-59"})["growth_rate"] == printed(
        0.02965
    )
    series = client.calculate(PATH, {"series": BIRTHS, "years": "1965-1968"})
    assert series["growth_rate"] == printed(0.02918)


def test_a_family_without_a_level_points_to_model(client):
    request = {**AGES, "growth_rate": 0.03, "mortality": {"family": "west", "sex": "f"}}
    assert '"model"' in client.refusal(PATH, request)["message"]
