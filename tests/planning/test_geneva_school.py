"""The Geneva study of 1962, stage by stage.

The study rounds at every step and we do not, so half a person is exact. It exchanges the sexes
between its cohort balance and its rescaling, so each stage starts from printed figures.
"""

import numpy as np
import pandas as pd
import pytest

from app.examples.geneva_school import geneva_1961
from tests.cases import inline
from tests.shared_data import shared

CELL = ["sex", "age"]
BASE, STRUCTURE = "/v1/base-populations", "/v1/migration-structures"


def printed(name):
    return pd.read_csv(shared(f"reference/geneva-school/{name}.csv"))


def table(frame, *dimensions, age_definition=None, **columns):
    """Some columns of a frame, under the names given."""
    picked = frame[list(dimensions)].assign(**{new: frame[old] for new, old in columns.items()})
    return inline(picked) | {"age_definition": age_definition}


def gaps(rows, column, expected, expected_column, cell=CELL):
    rows = pd.DataFrame(rows).set_index(cell)[column]
    expected = expected.set_index(cell)[expected_column]
    return (rows.loc[expected.index] - expected).abs()


def estimated(client, base_year, *estimates):
    return client.calculate(BASE, {"base_year": base_year, "estimates": estimates})["rows"]


def sample_totals():
    totals = printed("sample_totals_1960").eval("age_end = age + 4").assign(year=1960)
    return table(totals, "year", "age", "age_end", population="sample_total")


def from_1950(last_year):
    """The decade as one step, and then 1961, whose gain is printed as one figure per cohort."""
    cohorts = printed("cohort_balance").eval("age = 1960 - birth_year").assign(year=1960)
    census = cohorts.query("birth_year <= 1950").eval("age = age - 10")
    update = printed("update_1961").assign(year=1961, deaths=0, start=lambda f: f.gain_1961)
    update["net_migration"] = update.gain_1961.where(update.age > 0, 0)
    flows = pd.concat([cohorts, update]).query("year <= @last_year")
    return {
        "method": "census",
        "date": "1950-12-31",
        "steps": list(range(1960, last_year + 1)),
        "population": table(census, *CELL, population="start"),
        "births": table(
            flows.query("1950 < birth_year and start == start and (year == 1960 or age == 0)"),
            "sex",
            year="birth_year",
            births="start",
        ),
        "deaths": table(flows, "year", *CELL, "deaths", age_definition="reached"),
        "net_migration": table(flows, "year", *CELL, "net_migration"),
    }


def from_pupils(share_not_enrolled):
    pupils = printed("school_census")
    return {
        "method": "school-census",
        "pupils": table(pupils, *CELL, pupils="pupils_back_solved"),
        "share_not_enrolled": share_not_enrolled,
        "net_migration": table(pupils, *CELL, net_migration="net_migration_early_1962"),
        "relative_error": 0.02,
    }


def test_the_cohort_balance_is_exact(client):
    rows = estimated(client, 1960, from_1950(1960))
    assert gaps(rows, "population", printed("rescaling_1960"), "balance_corrected").max() == 0


def test_rescaling_gives_39_printed_cells_and_one_within_a_person(client):
    expected = printed("rescaling_1960")
    census = {"method": "census", "population": table(expected, *CELL, population="balance")}
    rows = estimated(client, 1960, census | {"totals": sample_totals()})
    off = gaps(rows, "population", expected, "rescaled")
    assert (off <= 0.5).sum() == 39
    assert off.max() < 1


def test_pupils_give_the_printed_ages_7_to_14(client):
    """The pupils are solved back, so this checks the subtraction. The study multiplies by 1.01."""
    for share, tolerance in ((1 / 101, 0.5), (0.01, 0.65)):
        rows = estimated(client, 1961, from_pupils(share))
        assert (
            gaps(rows, "population", printed("school_census"), "population_1961").max() <= tolerance
        )


def base_of_1961(client):
    """From the printed population of 1960."""
    update = printed("update_1961").assign(deaths=0)
    update["net_migration"] = update.gain_1961.where(update.age > 0, 0)
    census = {
        "method": "census",
        "date": "1960-12-31",
        "ages": "0-6,15-19",
        "relative_error": 0.1,
        "population": table(printed("rescaling_1960"), *CELL, population="rescaled"),
        "births": table(update.query("age == 0"), "sex", births="gain_1961"),
        "deaths": table(update, *CELL, "deaths", age_definition="reached"),
        "net_migration": table(update, *CELL, "net_migration"),
    }
    return client.calculate(BASE, {"base_year": 1961, "estimates": [census, from_pupils(1 / 101)]})


def test_the_update_and_the_pupils_join_into_the_printed_base(client):
    rows = base_of_1961(client)["rows"]
    assert gaps(rows, "population", printed("update_1961"), "population_1961").max() == 0
    assert gaps(rows, "population", printed("base_1961"), "population").max() <= 0.5


def test_one_request_from_1950_gives_the_base_with_its_sexes_restored(client):
    census = from_1950(1961) | {
        "ages": "0-6,15-19",
        "totals": sample_totals(),
        "relative_error": 0.1,
    }
    rows = estimated(client, 1961, census, from_pupils(1 / 101))
    assert (
        gaps(rows, "population", printed("base_1961"), "derived_population_sexes_restored").max()
        < 1
    )


def life_table():
    """Survivors are 1 / multiplier. The person-years of age 0 give the printed three months."""
    rows = printed("migrant_births").eval("survivors = 1 / multiplier").set_index(CELL).sort_index()
    dead = 1 - rows.survivors.unstack()
    power = np.log(dead[0] / dead[1]) / np.log(0.25)
    infants = rows.index.get_level_values("age") == 0
    rows.loc[infants, "person_years"] = (1 - dead[1] / (1 + power)).to_numpy()
    rows.loc[infants, "survivors"] = 1
    return table(rows.reset_index(), *CELL, "survivors", "person_years")


def structure(client, **fields):
    body = {
        "observed": inline(printed("migration_1960_61")),
        "observed_totals": {"columns": {"sex": ["m", "f"], "net_migration": [4920, 3369]}},
        "mortality": life_table(),
        "sex_ratio_at_birth": 0.513 / 0.487,
    }
    return client.calculate(STRUCTURE, body | fields)


def test_the_smoothing_of_migration_gives_the_printed_births_line_and_shares(client):
    answer = structure(client)
    details = pd.DataFrame(answer["details"])
    details["truncated"] = np.floor(10 * details.implied_births) / 10
    assert gaps(details, "truncated", printed("migrant_births"), "births").max() < 1e-9
    assert answer["lines"][0]["slope"] == pytest.approx(-1.163, abs=0.005)

    shares = printed("migrant_structure").eval("share = per_thousand / 1000").set_index(CELL)
    shares.loc[[("f", 17), ("m", 18)], "share"] = -0.07094, 0.04593  # Misprints.
    children, others = (shares.reset_index().query(ages) for ages in ("age < 15", "age >= 15"))
    assert gaps(details, "migration_share", children, "share").max() <= 0.015e-3
    assert gaps(details, "share_within_sex", others, "share").max() <= 0.005e-3
    assert gaps(details, "migration_share", others, "derived_projection_share").max() < 1e-8


def trend(client):
    curve = {"a": 3047, "b": 1.0963, "origin": 1951, "band": 0.33}
    years = {"first_year": 1962, "last_year": 1966, "column": "net_migration"}
    return client.calculate("/v1/trajectories", curve | years)


def test_the_exponential_gives_the_yearly_totals_and_their_band(client):
    rows, expected = trend(client)["rows"], printed("migration_trend")
    for column in ("net_migration", "low", "high"):
        assert gaps(rows, column, expected, column, cell="year").max() <= 0.05


def request_with(client, migration):
    """The bundled example, or a run on the calculators' responses, sent on whole."""
    request = geneva_1961() | {"name": None}
    if migration == "example":
        return request
    request["population"] = base_of_1961(client)
    if migration == "shares":
        return request | {"migration": {"totals": trend(client), "shares": structure(client)}}
    migrants = structure(client, totals=trend(client))
    return request | {"migration": None, "hypotheses": [*request["hypotheses"], migrants]}


@pytest.mark.parametrize("migration", ["example", "shares", "counts"])
def test_the_final_table_is_the_printed_one(client, migration):
    run = client.run(request_with(client, migration))
    off = gaps(client.results(run), "population", printed("projection"), "total", ["year", *CELL])
    is_child = off.index.get_level_values("age") < 15
    assert off[is_child].max() <= 2.5
    assert off[~is_child].max() <= 8.5


@pytest.mark.parametrize("migration", ["example", "shares"])
def test_the_probable_errors_are_the_printed_ones_but_for_a_misprint(client, migration):
    run = client.run(request_with(client, migration))
    rows, cell = client.results(run, age_groups="5,10,15", by="year"), ["year", "age"]
    off = gaps(rows, "probable_error_percent", printed("probable_error"), "error_percent", cell)
    assert off.drop((1963, 5)).max() <= 0.1


def test_the_example_gives_the_teachers_of_the_printed_children(client):
    """The printed ages 7-14 add up to 21,365 in 1962 and 24,225 in 1966."""
    run = client.run(geneva_1961() | {"name": None})
    body = {"rates": {"rows": [{"age": 7, "age_end": 14, "need_rate": 0.99}]}, "users_per_unit": 25}
    rows = pd.DataFrame(client.calculate(f"/v1/runs/{run['id']}/needs", body)["rows"]).set_index(
        "year"
    )
    assert rows.units[1961] == pytest.approx(20_653 * 0.99 / 25)
    np.testing.assert_allclose(
        rows.units[[1962, 1966]], np.array([21_365, 24_225]) * 0.99 / 25, atol=0.5
    )
    assert rows.units_probable_error[1961] == pytest.approx(0.02 * rows.units[1961])
    people = client.results(run, by="year", age="7-14")
    np.testing.assert_allclose(rows.users_probable_error[1:], 0.99 * people.probable_error)
