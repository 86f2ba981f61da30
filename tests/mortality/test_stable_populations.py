"""Stable populations through HTTP, against tables 7 to 10 of Bourgeois-Pichat and by hand."""

import math
from functools import cache

import numpy as np
import pytest

from tests.client import notice_codes
from tests.mortality.published import columns, gap, published, rows_of

PATH = "/v1/stable-populations"
WOMEN = {"family": "west", "level": 17, "sex": "f"}
BOTH = {"family": "west", "level": 17}
TABLES = {
    7: ("f", "growth_rate"),
    8: ("m", "growth_rate"),
    9: ("f", "gross_reproduction_rate"),
    10: ("m", "gross_reproduction_rate"),
}
SCHEDULE = np.array([0.09, 0.21, 0.28, 0.22, 0.14, 0.05, 0.01])
FERTILITY = columns(age=range(15, 50, 5), fertility_rate=2 * 2.05 * SCHEDULE / 5)


def in_printed_units(response):
    figures = {**response, **response["indices"]}
    figures["percent_15_44"] = 100 * figures["share_15_44"]
    figures["dependency_ratio"] = figures["dependency_ratio_15_59"]
    for name in figures:
        if name.startswith(("birth_rate", "death_rate", "growth_rate")):
            figures[name] *= 1000
    for other in response["reproduction_by_mean_age"]:
        figures[f"grr_{other['mean_age_at_childbearing']:.0f}"] = other["gross_reproduction_rate"]
        figures[f"nrr_{other['mean_age_at_childbearing']:.0f}"] = other["net_reproduction_rate"]
    return figures


def test_tables_7_to_10_match_to_the_last_printed_digit(client):
    shares = published("stable_distributions").set_index(["table", "given_value", "measure"])
    indices = published("stable_indices", dtype=str).set_index(["table", "given_value"])

    @cache
    def stable(number, given):
        sex, pace = TABLES[number]
        return client.calculate(PATH, {"mortality": {**BOTH, "sex": sex}, pace: float(given)})

    cells = 0
    for (table, given), printed in indices.iterrows():
        number = int(table[:-1])
        response = stable(number, given)
        figures = in_printed_units(response)
        for name, text in printed.dropna().items():
            unit = 10.0 ** -len(text.partition(".")[2])
            assert abs(figures[name] - float(text)) <= 0.51 * unit, (table, given, name)
        column, measure = {"a": ("population", "population"), "b": ("death", "deaths")}[table[-1]]
        expected = shares.loc[number, float(given), f"{measure}_percent"]
        assert gap(100 * rows_of(response)[f"{column}_share"], expected) <= 0.0051
        cells += printed.count() + len(expected)
    assert cells == 3081


def test_both_sexes_share_one_growth_and_the_sex_ratio_follows_survival(client):
    request = {"mortality": BOTH, "gross_reproduction_rate": 2, "sex_ratio_at_birth": 1.1}
    response = client.calculate(PATH, request)
    women = client.calculate(PATH, {**request, "sex": "f"})
    rows, lived = rows_of(response).set_index("sex"), published("west_17").set_index("sex")
    assert response["growth_rate"] == women["growth_rate"]
    assert rows[["population_share", "death_share"]].sum().tolist() == pytest.approx([1, 1])
    men_per_woman = rows["population"]["m"].to_numpy() / rows["population"]["f"].to_numpy()
    expected = 1.1 * lived["person_years"]["m"].to_numpy() / lived["person_years"]["f"].to_numpy()
    assert gap(men_per_woman[:-1], expected[:-1]) < 2e-5


def test_fertility_rates_give_the_growth_of_their_gross_reproduction(client):
    response = client.calculate(PATH, {"mortality": WOMEN, "fertility": FERTILITY})
    printed = published("stable_indices").set_index(["table", "given_value"]).loc["9a", 2]
    assert 1000 * response["growth_rate"] == pytest.approx(printed["growth_rate"], abs=0.0051)
    assert response["net_reproduction_rate"] == pytest.approx(printed["nrr_29"], abs=0.00051)
    assert response["gross_reproduction_rate"] == 2
    assert response["mean_age_at_childbearing"] == 29
    again = client.calculate(PATH, {"mortality": WOMEN, "fertility": response})
    assert again["growth_rate"] == pytest.approx(response["growth_rate"])


@pytest.mark.parametrize(("definition", "age"), [("event", 25.5), ("reached", 25), ("start", 26)])
def test_lotkas_equation_by_hand(client, definition, age):
    """Nobody dies young, and each woman has 1.5 daughters, at one age."""
    mortality = columns(age=[0, 50], survivors=[1, 1], life_expectancy=[None, 10])
    fertility = columns(age=[24, 25, 26], fertility_rate=[1, 1, 1])
    request = {
        "mortality": mortality,
        "fertility": {**fertility, "age_definition": definition},
        "sex_ratio_at_birth": 1,
    }
    r = client.calculate(PATH, request)["growth_rate"]
    assert 0.5 * sum(math.exp(-r * (age + k)) for k in (-1, 0, 1)) == pytest.approx(1)


def test_a_mean_age_between_two_schedules_gives_a_growth_between_theirs(client):
    request = {"mortality": WOMEN, "gross_reproduction_rate": 3}
    early, middle, late = (
        client.calculate(PATH, {**request, "mean_age_at_childbearing": age}) for age in (29, 30, 31)
    )
    assert early["growth_rate"] > middle["growth_rate"] > late["growth_rate"]
    assert middle["mean_age_at_childbearing"] == 30


def test_the_responses_of_both_life_table_routes_serve_as_mortality(client):
    expected = client.calculate(PATH, {"mortality": BOTH, "growth_rate": 0.02})
    model = client.get("/v1/model-life-tables", params=BOTH).json()
    for mortality in (model, client.calculate("/v1/life-tables", {"mortality": model})):
        response = client.calculate(PATH, {"mortality": mortality, "growth_rate": 0.02})
        assert response["indices"] == pytest.approx(expected["indices"])
        assert response["notices"] == []


def test_labels_pick_one_of_several_life_tables(client):
    cells = {"region": ["A", "A", "B", "B"], "age": [0, 50] * 2}
    mortality = columns(**cells, survivors=[1] * 4, life_expectancy=[None, 10, None, 30])
    request = {"mortality": mortality, "growth_rate": 0}
    assert "several values of region" in client.refusal(PATH, request)["message"]
    response = client.calculate(PATH, {**request, "region": "B"})
    assert response["birth_rate"] == pytest.approx(1 / 80)
    assert response["indices"]["share_15_44"] is None


def test_rows_come_in_the_groups_and_at_the_size_asked_for(client):
    request = {"mortality": WOMEN, "growth_rate": 0.01}
    shares = rows_of(client.calculate(PATH, request))["population_share"]
    wide = rows_of(client.calculate(PATH, {**request, "age_groups": [0, 15, 60], "size": 50}))
    assert gap(wide["population"], 50 * np.add.reduceat(shares.to_numpy(), [0, 4, 13])) < 1e-12
    single = rows_of(client.calculate(PATH, {**request, "age_groups": 1}))["population_share"]
    assert gap(np.add.reduceat(single.to_numpy(), [0, 1, *range(5, 85, 5)]), shares) < 5e-5


def test_rough_groups_and_an_idle_option_get_a_notice(client):
    mortality = columns(sex=["m", "m"], age=[0, 80], death_rate=[0.01, 0.2])
    request = {"mortality": mortality, "growth_rate": 0.02, "sex_ratio_at_birth": 1}
    assert notice_codes(client.calculate(PATH, request)) == {"groups_too_wide", "unused_option"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"growth_rate": None}, "exactly one"),
        ({"gross_reproduction_rate": 2}, "exactly one"),
        ({"mortality": None}, "either mortality or run"),
        ({"run": "x"}, "does not go with run"),
        ({"growth_rate": 1.5}, "0.2"),
        ({"sex": "m"}, "differs"),
        ({"year": 2020}, "No table has a column year"),
        ({"age_groups": [5, 10]}, "start at 0"),
        ({"mortality": columns(age=[50, 80], death_rate=[0.02, 0.2])}, "start at birth"),
        ({"mortality": columns(age=[0, 80], survivors=[9, 5])}, "after age 80"),
        ({"growth_rate": None, "gross_reproduction_rate": 1e-9}, "Net reproduction"),
        ({"growth_rate": None, "fertility": columns(age=[25], fertility_rate=[1])}, "ends"),
        (
            {"growth_rate": None, "fertility": columns(age=[20, 25, 35], fertility_rate=[0.1] * 3)},
            "uneven",
        ),
        (
            {
                "growth_rate": None,
                "fertility": FERTILITY,
                "mortality": columns(sex=["m", "m"], age=[0, 80], death_rate=[0.01, 0.2]),
            },
            "sex f is needed",
        ),
    ],
)
def test_bad_input_is_named(client, change, words):
    request = {"mortality": WOMEN, "growth_rate": 0.01, **change}
    assert words in client.refusal(PATH, request)["message"]
