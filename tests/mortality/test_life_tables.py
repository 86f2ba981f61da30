"""Life tables through HTTP, against print, hand calculations and invariants."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.client import notice_codes
from tests.mortality.published import as_table, columns, gap, published, rows_of
from tests.shared_data import shared

PATH = "/v1/life-tables"
METHODS = ["reed-merrell", "constant-force", "linear"]
GENEVA = published("geneva_life_tables").sort_values(["year", "sex", "age"], ignore_index=True)
CELL = ["year", "sex", "age"]
CLOSED = GENEVA["age"] < 80
AGES = [60, 65, 70, 75, 80]
COUNTS = {
    "deaths": columns(age=AGES, deaths=[40, 80, 120, 200, 500]),
    "population": columns(age=AGES, population=[4000, 4000, 3000, 2500, 2500]),
}


def geneva(**measure):
    """A request for all six tables. Life expectancy at 80 is back-solved."""
    ((name, column),) = measure.items()
    closing = GENEVA[~CLOSED].assign(life_expectancy=GENEVA["back_solved_e80"])
    return {
        "mortality": as_table(GENEVA[CELL].assign(**{name: GENEVA[column]})),
        "closing": as_table(closing[["year", "sex", "life_expectancy"]]),
        "radix": 10_000,
    }


def table(client, request):
    return rows_of(client.calculate(PATH, request))


def test_genevas_probabilities_give_its_tables_1_to_3(client):
    made = table(client, geneva(death_probability="death_probability"))
    assert made[CELL].equals(GENEVA[CELL])
    tolerances = {"survivors": 1.1, "deaths": 1.1, "person_years": 8, "person_years_remaining": 20}
    for name, tolerance in tolerances.items():
        assert gap(made[name], GENEVA[name]) <= tolerance, name
    assert gap(made["life_expectancy"], GENEVA["life_expectancy"]) <= 0.06
    young = GENEVA["age"] <= 70
    assert gap(made["survival_ratio"][young].round(4), GENEVA["survival_ratio"][young]) < 1.01e-4


def test_counts_over_four_years_give_the_table_of_their_rates(client):
    """The rates are solved from the printed probabilities, so this checks only the way there."""
    rates = GENEVA["back_solved_rate"].fillna(1 / GENEVA["back_solved_e80"])
    request = {
        "deaths": as_table(GENEVA[CELL].assign(deaths=rates * 4 * 5000)),
        "population": as_table(GENEVA[CELL].assign(population=5000)),
        "years": 4,
    }
    made = table(client, request)
    assert gap(made["death_rate"], rates) < 1e-12
    assert gap(made["death_probability"], GENEVA["death_probability"]) <= 1e-5
    assert gap(made["life_expectancy"], GENEVA["life_expectancy"]) <= 0.06


@pytest.mark.parametrize(
    ("ages", "survivors", "person_years", "ratios"),
    [
        (
            range(70, 76),
            [51074, 48423, 45668, 42818, 39805, 36882],
            [49749, 47046, 44243, 41312, 38344],
            [0.94567, 0.94043, 0.93374, 0.92816],
        ),
        (
            range(20, 55, 5),
            [99655, 99614, 99561, 99481, 99353, 99157, 98804],
            [498173, 497938, 497605, 497085, 496275, 494903],
            [0.99953, 0.99933, 0.99895, 0.99837, 0.99723],
        ),
    ],
)
def test_the_courses_survivors_give_its_person_years_and_ratios(
    client, ages, survivors, person_years, ratios
):
    response = client.calculate(PATH, {"mortality": columns(age=ages, survivors=survivors)})
    made = rows_of(response)
    assert gap(made["person_years"][:-1], person_years) <= 0.5
    assert gap(made["survival_ratio"][:-2], ratios) <= 5e-6
    assert made["survival_ratio"][-2:].isna().all()
    assert made["life_expectancy"].isna().all()
    assert notice_codes(response) == {"table_not_closed"}


def test_the_courses_person_years_give_its_ratios(client):
    mortality = columns(age=[1, 2, 3, 4], person_years=[9566, 9541, 9519, 9512])
    made = table(client, {"mortality": mortality})
    assert gap(made["survival_ratio"][:3], [0.99739, 0.99769, 0.99926]) <= 5e-6


@pytest.mark.parametrize(
    ("method", "probability", "person_years"),
    [
        ("reed-merrell", 1 - math.exp(-0.51), 2.5 * (1 + math.exp(-0.51))),
        ("constant-force", 1 - math.exp(-0.5), 10 * (1 - math.exp(-0.5))),
        ("linear", 0.4, 4),
    ],
)
def test_each_method_follows_its_formula(client, method, probability, person_years):
    mortality = columns(age=[80, 85], death_rate=[0.1, 0.2])
    first, last = client.calculate(PATH, {"mortality": mortality, "method": method, "radix": 1})[
        "rows"
    ]
    assert first["death_probability"] == pytest.approx(probability)
    assert first["person_years"] == pytest.approx(person_years)
    assert first["force_of_mortality"] == pytest.approx(-math.log(1 - probability) / 5)
    assert (first["age_end"], last["age_end"]) == (84, None)
    assert last["life_expectancy"] == pytest.approx(5)


def test_a_constant_force_gives_one_life_expectancy_in_uneven_groups(client):
    mortality = columns(age=[0, 1, 5, 7, 20, 65, 66], death_rate=[0.04] * 7)
    made = table(client, {"mortality": mortality, "method": "constant-force"})
    assert gap(made["life_expectancy"], 25) < 1e-9


def test_infant_rates_give_the_printed_person_years_of_west_17(client):
    printed = published("west_17")
    rates = printed[["sex", "age"]].assign(death_rate=printed["mx_per_1000"] / 1000)
    made = table(client, {"mortality": as_table(rates), "method": "linear"})
    children = printed["age"] < 5
    assert gap(made["person_years"][children], printed["person_years"][children]) < 4
    assert gap(made["life_expectancy"], printed["ex"]) < 0.003


def test_those_who_die_at_0_to_4_die_early(client):
    first = table(client, {"mortality": columns(age=[0, 5, 10], survivors=[1000, 900, 890])}).iloc[
        0
    ]
    assert 0.5 < (first["person_years"] - 5 * 900) / 100 < 1.2


def test_chiangs_interval_matches_a_hand_calculation(client):
    request = {
        "deaths": columns(age=[80, 85], deaths=[100, 400]),
        "population": columns(age=[80, 85], population=[1000, 2000]),
        "method": "linear",
    }
    # q = 0.4, e85 = 5 and e80 = 4 + 0.6 * 5 = 7.
    errors = np.sqrt([7.5**2 * 0.4**2 * 0.6 / 100 + 0.6**2 * 25 / 400, 25 / 400])
    made = table(client, request)
    assert gap(made["life_expectancy_upper"], [7, 5] + 1.959964 * errors) < 1e-6
    made = table(client, {**request, "confidence": 0.8})
    assert gap(made["life_expectancy_lower"], [7, 5] - 1.281552 * errors) < 1e-6


def test_the_interval_covers_the_truth_in_95_of_100_synthetic_cantons(client):
    ages = np.arange(40, 95, 5)
    rates, people = 0.001 * np.exp(0.1 * (ages - 40)), np.linspace(3000, 400, len(ages))
    truth = table(client, {"mortality": columns(age=ages, death_rate=rates)})["life_expectancy"][0]
    cells = {"region": np.repeat(np.arange(1000), len(ages)), "age": np.tile(ages, 1000)}
    deaths = np.random.default_rng(5).poisson(np.tile(rates * people, 1000))
    request = {
        "deaths": columns(**cells, deaths=deaths),
        "population": columns(**cells, population=np.tile(people, 1000)),
    }
    made = table(client, request).query("age == 40")
    covered = (made["life_expectancy_lower"] < truth) & (truth < made["life_expectancy_upper"])
    assert 0.93 < covered.mean() < 0.97


def test_a_given_life_expectancy_closes_the_table(client):
    assert table(client, COUNTS)["life_expectancy"].iloc[-1] == pytest.approx(5)
    last = table(client, {**COUNTS, "closing": {"life_expectancy": 7}}).iloc[-1]
    assert last["life_expectancy"] == last["life_expectancy_upper"] == pytest.approx(7)


def test_another_life_table_closes_the_table(client):
    other = client.calculate(PATH, {"mortality": columns(age=[75, 80], death_rate=[0.1, 0.125])})
    assert table(client, {**COUNTS, "closing": other})["life_expectancy"].iloc[-1] == pytest.approx(
        8
    )


def test_a_model_table_closes_the_table_at_the_matching_level(client):
    printed = published("west_17").query("age >= 50")
    request = {
        "mortality": as_table(printed[["sex", "age"]].assign(survivors=printed["lx"])),
        "closing": {"family": "west", "edition": 1966},
    }
    response = client.calculate(PATH, request)
    assert gap(rows_of(response)["life_expectancy"], printed["ex"]) < 0.001
    assert [(m["use"], m["sex"], m["level"]) for m in response["matched_levels"]] == [
        ("closing", "f", 17),
        ("closing", "m", 17),
    ]


def test_west_stands_in_for_genevas_last_two_ratios(client):
    """The expected figures are those of a separate computation, by the same recipe."""
    request = {**geneva(survivors="survivors"), "last_survival_ratios": {"family": "west"}}
    response = client.calculate(PATH, request)
    levels = rows_of(response, "matched_levels")["level"]
    assert gap(levels, [20.79, 17.28, 22.25, 19.89, 23.73, 21.45]) < 0.011
    ratios = rows_of(response).set_index("age")["survival_ratio"]
    assert gap(ratios[75], [0.6055, 0.5111, 0.6337, 0.5411, 0.6718, 0.5626]) < 3e-4
    assert gap(ratios[80], [0.3664, 0.3048, 0.3868, 0.3250, 0.4151, 0.3398]) < 3e-4


@pytest.mark.parametrize(
    "option", [{"ages": {"last": 59}}, {"level": 9}, {"family": "south"}, {"edition": 1966}]
)
def test_each_option_of_a_match_changes_the_last_ratios(client, option):
    def last_ratio(match):
        request = {**geneva(survivors="survivors"), "last_survival_ratios": match}
        return table(client, request)["survival_ratio"].iloc[-1]

    assert abs(last_ratio(option) - last_ratio({})) > 1e-3


def test_mortality_below_the_family_gets_a_notice(client):
    mortality = columns(sex=["f"] * 5, age=AGES, death_rate=[0.001, 0.002, 0.004, 0.008, 0.1])
    assert "level_at_edge" in notice_codes(
        client.calculate(PATH, {"mortality": mortality, "closing": {}})
    )


def test_the_last_two_ratios_can_be_given(client):
    last = as_table(GENEVA.query("age >= 75")[[*CELL, "survival_ratio"]])
    made = table(client, {**geneva(survivors="survivors"), "last_survival_ratios": last})
    assert gap(made["survival_ratio"], GENEVA["survival_ratio"]) < 1e-4
    made = table(client, {**COUNTS, "last_survival_ratios": [0.5867, 0.3493]})
    assert made["survival_ratio"][-2:].tolist() == [0.5867, 0.3493]


@pytest.mark.parametrize(
    "options", [{}, {"last_survival_ratios": [0.5, 0.3]}, {"method": "linear"}]
)
def test_a_response_sent_on_whole_gives_the_same_table(client, options):
    response = client.calculate(PATH, {**COUNTS, **options})
    again = client.calculate(PATH, {"mortality": response})
    made = rows_of(again)
    pd.testing.assert_frame_equal(made, rows_of(response)[made.columns])
    assert again["notices"] == []


YEARLY = {"year": np.repeat([2020, 2021], 2), "age": [80, 85] * 2}
BY_YEAR = {
    "deaths": columns(**YEARLY, deaths=[10, 40, 20, 50]),
    "population": columns(**YEARLY, population=[100, 200, 200, 100]),
}


@pytest.mark.parametrize(
    ("change", "rates"),
    [
        ({}, [0.1, 0.2, 0.1, 0.5]),
        ({"by": []}, [0.1, 0.3]),
        ({"years": 2}, [0.1, 0.3]),
        ({"years": 2, "by": ["year"]}, [0.05, 0.1, 0.05, 0.25]),
        ({"population": columns(age=[80, 85], population=[150, 150])}, [0.1, 0.3]),
        ({"deaths": columns(age=[80, 85], deaths=[30, 90]), "years": 2}, [0.1, 0.3]),
    ],
)
def test_years_are_kept_or_pooled(client, change, rates):
    assert table(client, {**BY_YEAR, **change})["death_rate"].tolist() == pytest.approx(rates)


def test_counts_are_merged_into_the_groups_asked_for(client):
    assert table(client, {**COUNTS, "open_age": 70})["death_rate"].tolist() == [0.01, 0.02, 0.1025]
    for groups in ([60, 70, 80], 10):
        made = table(client, {**COUNTS, "age_groups": groups})
        assert made["death_rate"].tolist() == [0.015, 320 / 5500, 0.2]


def test_deaths_and_population_meet_in_the_groups_that_they_share(client):
    population = columns(age=range(58, 91), population=[100] * 33)
    response = client.calculate(PATH, {**COUNTS, "population": population})
    assert rows_of(response)["death_rate"].tolist() == [0.08, 0.16, 0.24, 0.4, 500 / 1100]
    assert "age_groups_merged" in notice_codes(response)


def test_splitting_a_table_into_single_ages_keeps_its_life_expectancy(client):
    west = {"family": "west", "level": 17, "sex": "f"}
    made = table(client, {"mortality": west, "age_groups": 1}).set_index("age")
    printed = published("west_17").query("sex == 'f'")
    assert gap(made["life_expectancy"][printed["age"]], printed["ex"]) < 0.001
    assert made["survivors"].is_monotonic_decreasing
    assert len(made) == 81


def test_prospective_quotients_give_the_table_in_which_they_hold(client):
    made = table(
        client, {"mortality": columns(age=[0, 1, 2], death_quotient=[0.1, 0.2, 0.25]), "radix": 100}
    )
    assert made["person_years"].tolist() == pytest.approx([90, 72, 54 / 0.25])
    assert made["survival_ratio"].tolist() == pytest.approx([0.8, 0.75, 0.75])
    assert made["birth_survival_ratio"][0] == pytest.approx(0.9)
    assert made["life_expectancy"][0] == pytest.approx(3.78)


def test_switzerlands_quotients_of_2020_give_its_life_expectancy(client):
    """The expected figures follow from the federal formulas, which treat infants differently."""
    balance = pd.read_csv(shared("reference/switzerland-2020/balance.csv"))
    cells = balance.groupby(["sex", "age"], as_index=False).sum(numeric_only=True)
    entering = cells["population_start"] + cells["births"]
    migrants = cells["population"] + cells["deaths"] - entering
    quotients = cells[["sex", "age"]].assign(
        death_quotient=cells["deaths"] / (entering + migrants / 2)
    )
    made = table(client, {"mortality": as_table(quotients)}).set_index("age")["life_expectancy"]
    assert gap(made[0], [85.079, 80.998]) < 0.03
    assert gap(made[65], [22.188, 19.223]) < 0.03


def test_a_closed_last_group_ends_in_a_row_of_survivors(client):
    for mortality in (
        columns(age=[20, 25], death_probability=[0.1, 0.5]),
        columns(age=[20, 25], age_end=[24, 29], death_probability=[0.1, 0.5]),
    ):
        made = table(client, {"mortality": mortality, "radix": 100})
        assert made["survivors"].tolist() == [100, 90, 45]
        assert made["person_years"].isna().tolist() == [False, False, True]


@settings(max_examples=80)
@given(
    groups=st.dictionaries(
        st.sampled_from([0, 1, 2, 5, 10, 30, 31, 65, 80, 100, 110]),
        st.tuples(
            st.sampled_from([0, 1, 30, 5000, 1e12]), st.sampled_from([1e-6, 1, 100, 1e4, 1e12])
        ),
        min_size=2,
    ),
    method=st.sampled_from(METHODS),
)
def test_any_counts_give_a_valid_table_or_a_clear_error(client, groups, method):
    deaths, people = zip(*groups.values(), strict=True)
    request = {
        "deaths": columns(age=list(groups), deaths=deaths),
        "population": columns(age=list(groups), population=people),
        "method": method,
    }
    response = client.post(PATH, json=request)
    if response.status_code == 422:
        assert "closing" in response.json()["errors"][0]["hint"]
        return
    made = rows_of(response.json())
    assert made["survivors"].is_monotonic_decreasing
    assert made.fillna(0).ge(0).all(axis=None)
    assert made[["death_probability", "survival_ratio"]].le(1).all(axis=None)
    assert made["deaths"].sum() == pytest.approx(100_000)


def mortality(**given):
    return {"mortality": columns(age=[60, 65, 70], **given)}


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({}, "either deaths and population"),
        ({"deaths": COUNTS["deaths"]}, "either deaths and population"),
        ({**mortality(survivors=[3, 2, 1]), "years": 4}, "years belongs"),
        (mortality(survivors=[100, 101, 50]), "higher than at the age before"),
        (mortality(survivors=[0, 0, 0]), "above 0"),
        (mortality(death_rate=[9.2, 15.1, 58]), "too high"),
        (mortality(death_rate=[0.01, None, 0.2]), "missing for age 65"),
        (mortality(death_rate=[0.01, 0.02, 0]), "too low to close"),
        (mortality(death_rate=[None] * 3), "no values"),
        (mortality(death_rate=[0.1] * 3, age_end=[64, 68, None]), "does not end where"),
        (mortality(death_probability=[0.1] * 3, age_end=[64, 69, None]), "must be 1"),
        (mortality(survivors=[1, 0.9, 0.8], person_years=[475, 425, 800]), "does not fit"),
        (mortality(person_years=[400, 450, 900]), "cannot rise"),
        ({**mortality(person_years=[450, 400, 900]), "method": "linear"}, "no method"),
        (mortality(death_quotient=[0.1] * 3), "every single age"),
        ({"mortality": columns(age=[0, 150], death_probability=[0.5, 0.5])}, "end at age 299"),
        ({"mortality": columns(age=[60], death_rate=[0.1])}, "two ages"),
        ({"mortality": {"level": 17}, "method": "linear"}, "taken as it is"),
        ({**COUNTS, "deaths": {**COUNTS["deaths"], "age_definition": "reached"}}, "age at death"),
        ({**COUNTS, "population": columns(age=AGES, population=[9, 9, 0, 9, 9])}, "age 70"),
        ({**COUNTS, "deaths": columns(age=AGES, deaths=[9, 9, 9, 9, 0])}, "too low to close"),
        ({**COUNTS, "open_age": 72}, "cannot be split"),
        ({**COUNTS, "open_age": 90}, "to 80 and over"),
        ({**COUNTS, "age_groups": [70, 60]}, "must rise"),
        ({**COUNTS, "by": ["sex"]}, "not both by sex"),
        ({**COUNTS, "closing": {"family": "west"}}, "none for both together"),
        ({**COUNTS, "closing": columns(age=[85], life_expectancy=[5])}, "missing for age 80"),
        ({**COUNTS, "last_survival_ratios": [0.5]}, "at least 2"),
        (
            {**BY_YEAR, "population": columns(year=[2020] * 2, age=[80, 85], population=[9, 9])},
            "2021",
        ),
    ],
)
def test_bad_input_is_named(client, request_, words):
    assert words in client.refusal(PATH, request_)["message"]


@pytest.mark.parametrize(
    ("request_", "code"),
    [
        (mortality(death_rate=[0.005, 0.007, 0.01]), "open_group_lives_long"),
        (mortality(death_rate=[0.1, 0.4, 0.5]), "groups_too_wide"),
        ({**COUNTS, "years": 0.25}, "small_population"),
        (
            {**COUNTS, "population": columns(age=AGES, population=[4, 4, 3, 2, 2])},
            "more_deaths_than_people",
        ),
    ],
)
def test_doubtful_tables_get_a_notice(client, request_, code):
    assert code in notice_codes(client.calculate(PATH, request_))


@pytest.mark.parametrize("method", ["reed-merrell", "constant-force", "linear"])
def test_a_response_can_be_made_anew_by_another_method(client, method):
    anew = table(client, {"mortality": client.calculate(PATH, COUNTS), "method": method})
    direct = table(client, {**COUNTS, "method": method})
    np.testing.assert_allclose(anew["life_expectancy"], direct["life_expectancy"])


def test_a_national_table_of_another_year_ends_a_regional_one(client):
    national = columns(
        year=[2019] * 8,
        region=["CH"] * 8,
        sex=["f"] * 4 + ["m"] * 4,
        age=[75, 80, 85, 90] * 2,
        survivors=[100, 80, 50, 20, 100, 60, 30, 10],
        life_expectancy=[None, None, None, 5] * 2,
    )
    national = client.calculate(PATH, {"mortality": national})
    own = columns(year=[2023] * 3, sex=["f"] * 3, age=[70, 75, 80], survivors=[100, 90, 70])
    request = {"mortality": own, "closing": national, "last_survival_ratios": national}
    made = table(client, request)
    # The women's person-years from 75 on are 450, 325, 175 and 100.
    assert made["life_expectancy"].iloc[-1] == pytest.approx(600 / 80)
    assert made["survival_ratio"].tolist()[-2:] == pytest.approx([325 / 450, 275 / 600])


@pytest.mark.parametrize(
    "ratios",
    [
        columns(age=[75, 80], age_end=[79, 84], survival_ratio=[0.7, 0.5]),
        columns(age=[75, 80], survival_ratio=[0.7, 0.5]) | {"age_definition": "reached"},
    ],
)
def test_last_ratios_of_other_groups_are_refused(client, ratios):
    fault = client.refusal(PATH, {**COUNTS, "last_survival_ratios": ratios})
    assert fault["table"] == "last_survival_ratios"


def by_period(frame):
    periods = frame["year"].map(lambda year: f"{year - 3}-{year % 100}")
    return as_table(frame.drop(columns="year").assign(period=periods))


def test_genevas_rates_by_period_end_where_its_closing_begins(client):
    """The rates stop at 75-79 and say nothing of it; the closing is that of age 80."""
    rates = GENEVA[CELL].assign(death_rate=GENEVA["back_solved_rate"])[CLOSED]
    closing = GENEVA[["year", "sex"]].assign(life_expectancy=GENEVA["back_solved_e80"])[~CLOSED]
    request = {"mortality": by_period(rates), "closing": by_period(closing)}
    for fields, assumed in (({}, True), ({"open_age": 80}, False)):
        response = client.calculate(PATH, request | fields)
        made = rows_of(response)
        assert made[CELL].equals(GENEVA[CELL])
        assert gap(made["life_expectancy"], GENEVA["life_expectancy"]) <= 0.06
        assert ("last_group_closed" in notice_codes(response)) == assumed


def test_open_age_says_whether_the_last_group_of_counts_is_open(client):
    ages = [65, 70, 75]
    request = {
        "deaths": columns(age=ages, deaths=[2, 4, 10]),
        "population": columns(age=ages, population=[100] * 3),
        "method": "constant-force",
        "closing": {"life_expectancy": 5},
    }
    assert "last_group_open" in notice_codes(client.calculate(PATH, request))
    assert table(client, request | {"open_age": 75})["age"].tolist() == ages
    last = table(client, request | {"open_age": 80}).iloc[-1]
    assert (last["age"], last["life_expectancy"]) == (80, pytest.approx(5))
    assert last["survivors"] == pytest.approx(100_000 * math.exp(-5 * 0.16))


@pytest.mark.parametrize(
    "cells",
    [
        {"period": ["2010-14", "2015-19"], "deaths": [5, 6]},
        {"period": ["2008-09", "2008-10"], "death_rate": [0.1, 0.2], "deaths": [5, 6]},
    ],
)
def test_counts_by_period_and_months_are_not_taken_for_years(client, cells):
    fault = client.refusal(PATH, COUNTS | {"deaths": columns(age=[60, 60], **cells)})
    assert "last year" in fault["hint"]


@pytest.mark.parametrize(
    ("ages", "lacking"),
    [
        ([50, 55, 65, 70, 80], [60]),
        ([50, 55, 60, 65, 70, 80], [75]),
        ([80, 81, 83, 84], [82]),
        ([0, 1, 5, 10, 80], []),
        ([0, 1, 2, 3, 4, 5, 10, 15], []),
        ([0, 1, 5, 15, 25, 35], []),
    ],
)
def test_a_row_that_seems_lost_gets_a_notice(client, ages, lacking):
    rates = columns(age=ages, death_rate=[0.02] * len(ages))
    notices = client.calculate(PATH, {"mortality": rates})["notices"]
    said = [notice["message"] for notice in notices if notice["code"] == "age_group_widened"]
    assert [message.split(",")[0] for message in said] == [
        f"There is no row for age {age}" for age in lacking
    ]


def test_person_years_alone_give_the_printed_deaths_of_children_and_of_the_oldest(client):
    west = published("west_17")
    made = table(client, {"mortality": as_table(west[["sex", "age", "person_years"]])})
    error = (1000 * made["death_probability"] / west["qx_per_1000"] - 1).abs()
    assert error[west["age"] == 0].max() < 0.001
    assert error[west["age"] == 1].max() < 0.03
    assert error[west["age"] == 75].max() < 0.1


def test_the_symbols_of_a_life_table_name_its_columns_in_json_too(client):
    made = table(client, {"mortality": columns(age=[70, 75], lx=[100, 60], Lx=[410, 480])})
    assert made["life_expectancy"].tolist() == pytest.approx([8.9, 8])


def test_lists_can_be_written_as_in_a_query(client):
    counts = {
        name: {"columns": given["columns"] | {"sex": ["f"] * 5}} for name, given in COUNTS.items()
    }
    made = table(client, counts | {"by": "sex", "age_groups": "60,70"})
    assert made["death_rate"].tolist() == pytest.approx([120 / 8000, 820 / 8000])
