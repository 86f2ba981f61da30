"""Bad input gets a 422 that names the place, and stores nothing."""

import pandas as pd
import pytest

from tests.cases import inline, random_case, request_for
from tests.client import started


@pytest.fixture(scope="module")
def refusal(tmp_path_factory):
    with started(f"sqlite:///{tmp_path_factory.mktemp('empty')}/cohorta.db") as client:

        def refuse(request, status=422):
            fault = client.refusal("/v1/runs", request, status)
            assert client.get("/v1/runs").json()["items"] == []
            return fault

        yield refuse


@pytest.mark.parametrize(
    ("table", "column", "value", "shown"),
    [
        ("population", "population", -1, -1),
        ("population", "population", float("nan"), "NaN"),
        ("population", "population", float("inf"), "inf"),
        ("population", "population", 1e300, 1e300),
        ("population", "population", 10**400, "1" + "0" * 119 + "…"),
        ("population", "population", "many", "many"),
        ("population", "population", True, True),
        ("population", "population", [1], "[1]"),
        ("population", "population", None, None),
        ("population", "age", 2.5, 2.5),
        ("population", "age", None, None),
        ("population", "sex", "x", "x"),
        ("population", "region", "a\x00b", "a\x00b"),
        ("population", "region", None, None),
        ("hypotheses[0]", "death_quotient", 3.2, 3.2),
        ("hypotheses[0]", "emigration_quotient", -0.1, -0.1),
        ("hypotheses[0]", "immigrants", -5, -5),
        ("hypotheses[0]", "arrivals", None, None),
        ("hypotheses[0]", "region", "C", "C"),
        ("hypotheses[0]", "age", 6, 6),
        ("hypotheses[0]", "nationality", "martian", "martian"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_a_bad_cell_is_named(refusal, table, column, value, shown):
    request = request_for(*random_case())
    given = request["population"] if table == "population" else request["hypotheses"][0]
    given["columns"][column][6] = value
    fault = refusal(request)
    assert [fault[key] for key in ("table", "row", "column", "value")] == [table, 7, column, shown]


def test_a_missing_cell_is_named(refusal):
    population, hypotheses = random_case()
    fault = refusal(request_for(population.drop(index=9), hypotheses))
    assert fault["cell"] == {"region": "A", "nationality": "foreign", "sex": "m", "age": 3}


def test_a_repeated_cell_names_both_rows(refusal):
    population, hypotheses = random_case()
    fault = refusal(request_for(pd.concat([population, population.iloc[[2]]]), hypotheses))
    assert fault["row"] == 49
    assert "row 3" in fault["message"]


def test_a_cell_given_in_two_tables_is_refused(refusal):
    fault = refusal(request_for(*random_case(), pd.DataFrame({"death_quotient": [0.1]})))
    assert fault["table"] == "hypotheses[1]"
    assert "twice" in fault["message"]


@pytest.mark.parametrize(
    ("kept", "named"),
    [
        ("year != 2022", "year 2022"),
        ("region != 'B'", "region B"),
        ("nationality != 'swiss'", "nationality swiss"),
    ],
)
def test_a_year_or_region_without_hypotheses_is_named(refusal, kept, named):
    population, hypotheses = random_case()
    assert named in refusal(request_for(population, hypotheses.query(kept)))["message"]


def test_a_scenario_that_one_table_lacks_is_named(refusal):
    population, hypotheses = random_case(scenarios=["high", "low"])
    mortality = pd.DataFrame({"scenario": ["high"], "death_quotient": [0.1]})
    request = request_for(population, hypotheses.drop(columns="death_quotient"), mortality)
    assert refusal(request)["cell"] == {"scenario": "low"}


def test_a_population_of_another_year_is_refused(refusal):
    population, hypotheses = random_case()
    fault = refusal(request_for(population.assign(year=2019), hypotheses))
    assert (fault["table"], fault["column"], fault["value"]) == ("population", "year", 2019)


def test_nationality_in_the_hypotheses_alone_is_refused(refusal):
    population, _ = random_case(nationality=False)
    assert refusal(request_for(population, random_case()[1]))["column"] == "nationality"


def test_a_count_is_never_repeated_over_a_dimension(refusal):
    population, hypotheses = random_case()
    without_region = hypotheses.query("region == 'A'").drop(columns="region")
    fault = refusal(request_for(population, without_region))
    assert fault["column"] == "immigrants"
    assert "no region" in fault["message"]


def test_mortality_is_required(refusal):
    population, hypotheses = random_case()
    request = request_for(population, hypotheses.drop(columns="death_quotient"))
    assert refusal(request)["column"] == "death_quotient"


def test_fertility_on_the_rows_of_men_alone_is_refused(refusal):
    population, hypotheses = random_case()
    exchanged = hypotheses.replace({"sex": {"f": "m", "m": "f"}})
    assert refusal(request_for(population, exchanged))["column"] == "fertility_rate"


def test_age_groups_are_refused(refusal):
    population, hypotheses = random_case()
    grouped = population.assign(age=population.age * 5, age_end=population.age * 5 + 4)
    assert refusal(request_for(grouped, hypotheses))["column"] == "age_end"


def test_quotients_by_another_definition_of_age_are_refused(refusal):
    request = request_for(*random_case())
    request["hypotheses"][0]["age_definition"] = "start"
    assert "age reached" in refusal(request)["message"]


@pytest.mark.parametrize("misspelt", ["emigration_quotent", "Emigration Quotients", "emi_intt"])
def test_a_column_that_is_nearly_a_known_name_is_refused(refusal, misspelt):
    population, hypotheses = random_case()
    request = request_for(population, hypotheses.rename(columns={"emigration_quotient": misspelt}))
    fault = refusal(request)
    assert fault["column"] == misspelt
    assert "Did you mean emi" in fault["hint"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"last_yeer": 2030}, "last_yeer"),
        ({"base_year": "soon"}, "base_year"),
        ({"base_year": True}, "base_year"),
        ({"last_year": 2020}, None),
        ({"method": "magic"}, "method"),
        ({"name": "a\x00"}, "name"),
        ({"open_age": 9}, "open_age"),
        ({"scenarios": ["low"]}, "scenarios[0]"),
        ({"sex_ratio_at_birth": 105}, "sex_ratio_at_birth"),
        ({"population": {"file": "population.csv"}}, "population"),
        ({"population": {}}, "population"),
        ({"hypotheses": [{"rowz": []}]}, "hypotheses[0].rowz"),
    ],
)
def test_a_bad_field_is_named(refusal, change, field):
    assert refusal(request_for(*random_case()) | change)["field"] == field


@pytest.mark.parametrize(
    "table",
    [{"rows": []}, {"columns": {}}, {"rows": [1]}, {"columns": {"age": [1], "population": []}}],
)
def test_a_table_without_shape_is_refused(refusal, table):
    assert refusal(request_for(*random_case()) | {"population": table})["table"] == "population"


def test_an_unknown_dataset_is_not_found(refusal):
    request = request_for(*random_case()) | {"population": {"dataset": "nothing"}}
    assert refusal(request, 404)["table"] == "population"


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\xfe", b'"\\ud800"'], ids=repr)
def test_a_body_that_is_no_request_is_refused(client, body):
    response = client.post("/v1/runs", content=body, headers={"content-type": "application/json"})
    assert response.status_code == 422
    assert response.json()["errors"]


def test_a_run_beyond_the_limit_is_refused(sqlite_url):
    population, hypotheses = random_case()
    with started(sqlite_url, max_run_cells=100) as client:
        request = request_for(population) | {"hypotheses": [inline(hypotheses)], "last_year": 2023}
        assert "144 cells" in client.refusal("/v1/runs", request, 413)["message"]
