"""A life table as the mortality of a component run."""

import numpy as np
import pytest

from tests.cases import grid, inline
from tests.client import notice_codes
from tests.mortality.published import as_table, columns, gap, rows_of

AGES = [0, 1, 2, 3]
BY_HAND = columns(age=AGES, survivors=[100, 90, 70, 50], person_years=[92, 80, 60, 100])


def request(*hypotheses, ages=AGES, **fields):
    people = inline(grid(sex=["f", "m"], age=ages).assign(population=1000))
    years = {"method": "component", "base_year": 2024, "last_year": 2025}
    return years | {"population": people, "hypotheses": list(hypotheses), **fields}


def quotients(client, body):
    applied = client.table(f"/v1/runs/{client.run(body)['id']}/hypotheses")
    return applied.query("sex == 'f'")["death_quotient"]


def test_the_quotients_are_one_less_the_ratios_of_the_person_years(client):
    table = client.calculate("/v1/life-tables", {"mortality": BY_HAND})
    stored = {"dataset": client.post("/v1/datasets", json=table).json()["id"]}
    for form in (table, stored, BY_HAND):
        assert gap(quotients(client, request(form)), [0.08, 12 / 92, 20 / 80, 60 / 160]) < 1e-12
    assert gap(quotients(client, request(table, open_age=2)), [0.08, 12 / 92, 80 / 240]) < 1e-12


def test_quotients_come_back_from_their_life_table(client):
    given = [0.004, 0.001, 0.02, 0.3]
    table = client.calculate(
        "/v1/life-tables", {"mortality": columns(age=AGES, death_quotient=given)}
    )
    assert gap(quotients(client, request(table)), given) < 1e-12


def test_given_last_ratios_are_pooled_as_in_the_stationary_population(client):
    """For each person aged 2, 0.8 / (1 - 0.6) = 2 are older."""
    asked = {"mortality": BY_HAND, "last_survival_ratios": [0.8, 0.6]}
    last = quotients(client, request(client.calculate("/v1/life-tables", asked))).iloc[-1]
    assert last == pytest.approx((0.2 + 2 * 0.4) / 3)


@pytest.mark.parametrize("open_age", [80, 100])
def test_the_stationary_population_of_a_model_table_stays_as_it_is(client, open_age):
    model = {"level": 20, "edition": 1983}
    single = {"mortality": model, "age_groups": 1, "open_age": open_age}
    table = client.calculate("/v1/life-tables", single)
    people = rows_of(table)[["sex", "age", "person_years"]].set_axis(
        ["sex", "age", "population"], axis=1
    )
    for mortality in (table, client.calculate("/v1/life-tables", {"mortality": model})):
        rows = client.results(client.run(request(mortality, population=as_table(people))))
        assert np.allclose(rows["population"][rows.age > 0], people["population"][people.age > 0])


def test_a_past_table_holds_for_every_year(client):
    past = {"columns": BY_HAND["columns"] | {"year": [2020] * 4}}
    assert "mortality_constant" in notice_codes(client.run(request(past, last_year=2027)))


def test_columns_of_a_life_table_beside_other_hypotheses_are_not_used(client):
    body = request({"rows": [{"death_quotient": 0.1, "death_rate": 0.5}]})
    assert "unused_columns" in notice_codes(client.run(body))
    assert set(quotients(client, body)) == {0.1}


@pytest.mark.parametrize(
    ("hypotheses", "said"),
    [
        ([columns(age=[1, 2, 3], death_rate=[0.1] * 3)], "starts at age 1"),
        ([columns(age=AGES, survivors=[100, 90, 70, 50])], "open group"),
        ([{"rows": [{"death_rate": 0.1}]}], "column age"),
        ([BY_HAND, {"rows": [{"death_quotient": 0.1}]}], "given twice"),
        ([{"columns": BY_HAND["columns"] | {"sex": ["f"] * 4}}], "missing for sex m"),
        ([{"columns": BY_HAND["columns"] | {"region": ["A"] * 4}}], "column region"),
    ],
)
def test_a_life_table_that_cannot_serve_is_refused(client, hypotheses, said):
    assert said in client.refusal("/v1/runs", request(*hypotheses))["message"]
