"""A request that is wrong outside its tables is told where, and what would be right."""

import pytest

WEST = {"mortality": {"level": 17}, "gross_reproduction_rate": 3}
RUN = {"method": "component", "base_year": 2024, "last_year": 2025}
PEOPLE = [{"age": 0, "population": 1}]


@pytest.mark.parametrize(
    ("route", "body", "field", "value", "said"),
    [
        ("stable-populations", WEST | {"mean_age": 29}, "mean_age", 29, "mean mean_age_at_child"),
        (
            "stable-populations",
            WEST | {"mortality": {"level": 9, "e0": 5}},
            "mortality.e0",
            5,
            "life_exp",
        ),
        ("runs", RUN | {"openage": 90}, "openage", 90, "Did you mean open_age?"),
        ("runs", RUN | {"population": PEOPLE}, "population", None, "dataset, rows, columns"),
        ("runs", RUN | {"fertile_ages": [15, 49]}, "fertile_ages", None, "first, last"),
        ("runs", RUN | {"method": "cohort"}, "method", "cohort", "'survival-ratio'"),
        ("runs", {}, "method", None, "required"),
        ("runs", [], None, None, "Content-Type"),
        ("runs?wait=61", RUN, "wait", "61", "60"),
        (
            "life-tables",
            {"mortality": {"rows": [{"age": 0, "risk": 1}]}},
            None,
            None,
            "has age, risk",
        ),
    ],
)
def test_the_fault_leads_to_the_fix(client, route, body, field, value, said):
    fault = client.refusal(f"/v1/{route}", body)
    assert (fault["field"], fault["value"]) == (field, value)
    assert said in f"{fault['message']} {fault['hint']}"


def test_an_unknown_field_hides_no_other_fault(client):
    errors = client.post("/v1/runs", json={"method": "component", "base_year": 1, "end": 2}).json()
    assert {fault["field"] for fault in errors["errors"]} == {"last_year", "end"}
