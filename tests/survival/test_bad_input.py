"""What a survival-ratio request can get wrong, and what it is told."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cases import grid, inline, random_case, request_for
from tests.client import notice_codes, started
from tests.mortality.published import columns
from tests.survival.cases import constant, family, groups, project, request

AGES = [60, 65, 70]
PEOPLE = columns(age=AGES, population=[1, 2, 3])
RATIO = constant(survival_ratio=0.9)
FERTILE = columns(age=[5, 10], fertility_rate=[0.1, 0.2])
COUNTS = columns(age=AGES, net_migration=[1, 1, 1])
SHARED = {
    "totals": constant(net_migration=10),
    "shares": columns(age=AGES, migration_share=[0.1] * 3),
}
RISING = columns(year=[2010, 2020], survival_ratio=[0.8, 0.99])


def people(**given):
    return request(columns(population=[1] * len(given["age"]), **given), RATIO)


def having(table, definition):
    return table | {"age_definition": definition}


REFUSED = {
    "no mortality": (request(PEOPLE), "No table has survival_ratio"),
    "a missing ratio": (request(PEOPLE, columns(age=[60], survival_ratio=[1])), "age 65"),
    "a missing step": (request(PEOPLE, RATIO | {"applies_to": {"year": 2020}}), "year 2025"),
    "a ratio twice": (groups(RATIO), "given twice"),
    "ratios and a model": (family(mortality={"level": 17}), "given twice"),
    "a ratio beyond the open age": (groups(open_age=65), "age 70 is not in"),
    "a closed ratio for the open group": (
        request(
            PEOPLE, columns(age=AGES, age_end=[64, 69, 74], survival_ratio=[1] * 3), open_age=70
        ),
        "closed group",
    ),
    "ratios between steps": (request(PEOPLE, constant(year=2023, survival_ratio=1)), "between"),
    "ratios at the event": (
        request(PEOPLE, having(constant(age=60, survival_ratio=1), "event")),
        "cohort",
    ),
    "single ratios for groups": (
        request(PEOPLE, grid(age=range(60, 75)).assign(survival_ratio=1)),
        "other age groups",
    ),
    "two definitions of age": (
        request(
            PEOPLE,
            constant(age=60, survival_ratio=1),
            having(constant(age=70, survival_ratio=1), "reached"),
        ),
        "counts age as",
    ),
    "a label twice": (
        request(PEOPLE, constant(year=2025, survival_ratio=1) | {"applies_to": {"year": 2025}}),
        "applies_to",
    ),
    "half a step": (groups(years=7), "do not end in 2027"),
    "a step of two years": (groups(step=2), "1 or 5"),
    "an open age inside a group": (groups(open_age=67), "no group"),
    "ten-year groups": (people(age=[0, 10, 20]), "10 years wide"),
    "a missing group": (people(age=[0, 5, 15]), "age 10"),
    "uneven groups": (people(age=[0, 5, 12]), "age 12"),
    "a wide last group": (people(age=[0, 5], age_end=[4, 19]), "this row is not"),
    "an error in percent": (people(age=[0], relative_error=[2]), "above 1"),
    "a life table that starts late": (
        request(PEOPLE, columns(age=[65, 70, 75], survivors=[3, 2, 1])),
        "age 60",
    ),
    "a life table that is not closed": (
        request(PEOPLE, columns(age=AGES, survivors=[3, 2, 1]), open_age=70),
        "No survival ratio",
    ),
    "a life table by region": (
        request(PEOPLE, columns(region=["A"] * 3, age=AGES, survivors=[3, 2, 1])),
        "region",
    ),
    "a model without sex": (request(PEOPLE, mortality={"level": 17}), "both together"),
    "one sex's model for both": (family(mortality={"level": 17, "sex": "f"}), "another sex"),
    "a level beyond the family": (family(mortality={"level": 26}), "1 to 25"),
    "two ways to a level": (family(mortality={"level": 1, "life_expectancy": 50}), "exactly one"),
    "a trend of one table": (
        request(PEOPLE, survival_trend={"tables": [constant(year=2020, survival_ratio=1)]}),
        "two years",
    ),
    "a trend without years": (request(PEOPLE, survival_trend={"tables": [RATIO]}), "its year"),
    "a trend beyond 1": (request(PEOPLE, survival_trend={"tables": [RISING]}), "The trend takes"),
    "fertility without children": (
        request(columns(sex=["f"], age=[20], population=[1]), RATIO, FERTILE),
        "starts at age 20",
    ),
    "fertility without women": (family(FERTILE, sexes=["m"]), "needs women"),
    "fertility without age": (family(constant(fertility_rate=0.1)), "no age"),
    "fertility of infants": (family(constant(age=0, fertility_rate=0.1)), "below age 5"),
    "fertility of men": (
        family(columns(sex=["f", "m"], age=[10, 10], fertility_rate=[0, 0.1])),
        "only for men",
    ),
    "a gap in fertility": (family(columns(age=[5, 15], fertility_rate=[0.1, 0.1])), "age 10"),
    "fertility by a year's age": (family(having(FERTILE, "reached")), "yearly rate"),
    "mothers who leave the table": (
        family(having(constant(age=15, fertility_rate=0.1), "start"), open_age=None),
        "leave the table",
    ),
    "no boys among two sexes": (family(FERTILE, sex_ratio_at_birth=0), "boys per girl"),
    "a count without age": (groups(constant(net_migration=5)), "has no age"),
    "a count without sex": (family(columns(age=[0], net_migration=[5])), "has no sex"),
    "a year of counts missing": (groups(COUNTS | {"applies_to": {"year": 2021}}), "year 2022"),
    "rates and coefficients": (
        groups(constant(migration_coefficient=0, net_migration_rate=0)),
        "same migration twice",
    ),
    "rates in percent": (groups(constant(net_migration_rate=0.5)), "between -2 and 2"),
    "counts and totals": (groups(COUNTS, migration=SHARED), "cannot stand beside"),
    "shares without sex": (family(migration=SHARED), "has no sex"),
    "an observed end of a step": (
        groups(observed=constant(year=2025, age=70, population=1)),
        "between two steps",
    ),
    "a gap in an observed year": (
        groups(observed=columns(year=[2021] * 2, age=[60, 70], population=[1, 1])),
        "age 65",
    ),
}


@pytest.mark.parametrize(("body", "words"), REFUSED.values(), ids=REFUSED)
def test_a_fault_is_named(client, body, words):
    assert words in client.refusal("/v1/runs", body)["message"]


@pytest.mark.parametrize(
    "option",
    [{"sex_ratio_at_birth": 1.1}, {"migrant_mortality": False}, {"interpolate": True, "step": 1}],
)
def test_an_option_without_effect_gets_a_notice(client, option):
    assert "unused_option" not in notice_codes(client.run(groups()))
    assert "unused_option" in notice_codes(client.run(groups(**option)))


@pytest.mark.parametrize("column", ["birth_survival_ratio", "relative_error", "life_expectancy"])
def test_a_column_without_effect_gets_a_notice(client, column):
    run = client.run(request(PEOPLE, constant(survival_ratio=1, **{column: 1})))
    assert "unused_columns" in notice_codes(run)


def test_more_emigrants_than_people_fail_the_run_with_the_cell(client):
    run = client.run(groups(columns(age=AGES, net_migration=[-1000, 0, 0])), status="failed")
    fault = run["error"]["errors"][0]
    assert (fault["cell"], fault["value"]) == ({"year": 2025, "age": 65}, pytest.approx(-50))


def test_growth_beyond_all_bounds_fails_the_run(client):
    body = family(FERTILE, constant(migration_coefficient=1.9999), years=1000)
    assert "Lower" in client.run(body, status="failed")["error"]["detail"]


def test_a_run_beyond_the_limit_is_refused(sqlite_url):
    with started(sqlite_url, max_run_cells=10) as client:
        client.run(groups())
        client.refusal("/v1/runs", groups(interpolate=True), status=413)


def test_a_component_run_has_no_survival_ratios(client):
    run = client.run(request_for(*random_case()))
    assert client.get(f"/v1/runs/{run['id']}/survival-ratios").status_code == 409


@st.composite
def careless_requests(draw):
    """Requests that are nearly right, with every kind of table and the edges of each value."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    width, first = one(1, 5), one(0, 0, 0, 60)
    ages = range(first, first + one(1, 2, 4, 12) * width, width)
    cell = {"region": one(None, ["A", "B"]), "sex": one(["f", "m"], ["f"], None)}

    def table(column, values, ages=ages):
        years = one(None, None, None, [2025, 2030], range(2021, 2031))
        rows = grid(scenario=one(None, None, ["a", "b"]), year=years, **cell, age=ages)
        definition = one(None, None, None, "start", "reached", "event")
        return inline(rows.assign(**{column: one(*values)})) | {"age_definition": definition}

    old = range(0, 90, 5)
    life_table = columns(age=old, death_rate=[one(0, 0.01, 1)] * len(old))
    trend = columns(year=[2000, 2010], survival_ratio=[one(0, 0.9, 1), one(0, 0.9, 1)])
    fields = one(
        {"hypotheses": [table("survival_ratio", [0, 0.9, 1])]},
        {"hypotheses": [life_table]},
        {"mortality": {"level": 17}},
        {"survival_trend": {"tables": [trend], "method": one("linear", "log-linear")}},
    )
    others = [
        table("fertility_rate", [0, 0.2, 1], ages[len(ages) // 2 :]),
        table(one("migration_coefficient", "net_migration_rate"), [-0.3, 0, 0.3]),
        table("net_migration", [-1, 0, 1e12]),
        table("relative_error", [0, 0.3]),
    ]
    hypotheses = fields.pop("hypotheses", []) + [t for t in others if one(False, True)]
    if one(False, False, False, True):
        totals = constant(net_migration=one(-5, 0, 5), relative_error=0.3)
        fields["migration"] = {"totals": totals, "shares": table("migration_share", [-1, 1])}
    return request(
        grid(**cell, age=ages).assign(population=one(0, 100, 1e12), relative_error=0.1),
        *hypotheses,
        years=10,
        step=one(None, 1, 5),
        open_age=one(None, ages[-1]),
        interpolate=one(False, True),
        migrant_mortality=one(True, False),
        **fields,
    )


@settings(max_examples=60)
@given(careless_requests())
def test_a_careless_request_is_refused_or_gives_a_sound_result(client, body):
    response = client.post("/v1/runs", json=body)
    assert response.status_code in (201, 422), response.text
    run = response.json()
    if response.status_code == 201 and run["status"] == "failed":
        assert run["error"]["status"] == 422, json.dumps(body)
    elif response.status_code == 201:
        project(client, body)
        assert client.get(f"/v1/runs/{run['id']}/survival-ratios").status_code == 200
