"""The forms of net migration, migrants apart, and the probable error. By hand calculation."""

import pytest

from tests.cases import grid, inline
from tests.client import notice_codes
from tests.mortality.published import columns, rows_of
from tests.survival.cases import close, constant, family, groups, project, ratios_of, request

AT_60 = columns(age=[60, 65, 70], net_migration=[100, 0, 0])


def single_ages(*hypotheses, error=None, **fields):
    """100 people at each age from 0 to 9, of whom a tenth dies in a step."""
    people = grid(age=range(10)).assign(population=100)
    if error is not None:
        people["relative_error"] = error
    return request(people, constant(survival_ratio=0.9), *hypotheses, **fields)


def shared(totals, shares, definition="reached"):
    ages = range(len(shares))
    table = columns(age=ages, migration_share=shares) | {"age_definition": definition}
    return {"totals": totals, "shares": table}


@pytest.mark.parametrize("a", [0.2, -0.3])
def test_the_coefficient_follows_formula_5(client, a):
    row = project(client, groups(constant(migration_coefficient=a))).loc[2025, 65]
    close(row.population, 1000 * (2 * 0.9 + a * 0.95) / (2 - a * 0.95))
    close(row.net_migration, a * (1000 + row.population) / 2)


def test_counted_migrants_are_at_risk_for_half_their_first_step(client):
    rows = project(client, groups(AT_60 | {"applies_to": {"year": 2025}}))
    close(rows[["base_survivors", "accumulated_migrants"]], [[900, 95], [3100, 0]])
    assert "counts_per_step" in notice_codes(client.run(groups(AT_60)))


@pytest.mark.parametrize(("dying", "alive"), [(True, 0.9 * 0.95 * 10), (False, 10)])
def test_migrants_die_later_like_the_others_unless_that_is_turned_off(client, dying, alive):
    counts = grid(year=[2021, 2022], age=range(9)).assign(net_migration=[10] + [0] * 17)
    rows = project(client, single_ages(counts, years=2, migrant_mortality=dying))
    close(rows.loc[2022, 2][["base_survivors", "accumulated_migrants"]], [81, alive])


def test_counts_and_a_coefficient_add_up(client):
    row = project(client, groups(AT_60, constant(migration_coefficient=0.1))).loc[2025, 65]
    close(row.net_migration, 100 + 0.1 * (1000 + row.population) / 2)


@pytest.mark.parametrize(
    ("definition", "migrants"), [("start", [20, 80]), ("reached", [60, 20]), ("event", [40, 50])]
)
def test_counts_join_the_cohorts_that_their_definition_of_age_says(client, definition, migrants):
    people = columns(age=[60, 65, 70], population=[1000] * 3)
    counts = columns(age=[60, 65, 70], net_migration=[20, 60, 20]) | {"age_definition": definition}
    rows = project(client, request(people, constant(survival_ratio=1), counts, open_age=70))
    close(rows.net_migration, migrants)


def test_yearly_counts_grow_older_until_the_step_ends(client):
    counts = grid(year=range(2021, 2026), age=range(10))
    counts["net_migration"] = (counts.age == 4) * (counts.year - 2020)
    rows = project(client, single_ages(counts, step=5))
    close(rows.net_migration, [5, 4, 3, 2, 1])


def test_yearly_counts_of_a_group_end_the_step_in_two_groups(client):
    counts = grid(year=range(2021, 2026), age=[60, 65, 70])
    counts["net_migration"] = 10 * (counts.age == 65)
    close(project(client, groups(counts)).net_migration, [8 + 6 + 4 + 2, 2 + 4 + 6 + 8 + 10])


def test_counts_of_a_group_are_spread_over_its_ages_in_one_year_steps(client):
    counts = columns(age=[60, 65, 70], net_migration=[0, 50, 5])
    close(project(client, groups(counts, step=1, years=1)).net_migration, [40, 15])


def test_a_yearly_rate_by_age_reached_is_the_coefficient_of_a_one_year_step(client):
    rates = grid(age=range(10)).assign(net_migration_rate=lambda rows: rows.age / 100)
    for definition, first in (("reached", 0.01), ("event", 0.005), ("start", 0)):
        run = client.run(single_ages(inline(rates) | {"age_definition": definition}, years=1))
        close(ratios_of(client, run).migration_coefficient, [first + a / 100 for a in range(9)])


def test_totals_are_divided_by_shares_that_are_not_scaled(client):
    totals = columns(year=[2021, 2022], net_migration=[100, -50])
    body = single_ages(years=2, migration=shared(totals, [0, 0, 0.3, -0.1, *[0] * 6, 0.5]))
    close(project(client, body, age="2-3").net_migration, [30, -10, -15, 5])
    assert "unused_values" in notice_codes(client.run(body))


def test_yearly_totals_serve_five_year_steps(client):
    totals = columns(year=range(2021, 2026), net_migration=[10, 20, 30, 40, 50])
    body = single_ages(step=5, migration=shared(totals, [0] * 5 + [1] + [0] * 4))
    close(project(client, body).net_migration, [50, 40, 30, 20, 10])


def test_each_region_and_scenario_has_its_own_total(client):
    totals = grid(scenario=["high", "low"], region=["A", "B"]).assign(net_migration=[4, 3, 2, 1])
    people = grid(region=["A", "B"], age=[0, 1]).assign(population=0)
    migration = shared(inline(totals), [0, 0.5])
    body = request(people, constant(survival_ratio=1), years=1, migration=migration)
    close(project(client, body).population, [2, 1.5, 1, 0.5])


def test_migrant_women_bear_children_who_are_counted_as_births(client):
    women = grid(sex=["f"], age=[0, 5, 10, 15]).assign(net_migration=[0, 100, 0, 0])
    fertility = columns(age=[10], fertility_rate=[0.2])
    survive = constant(birth_survival_ratio=1)
    body = family(women, fertility, survive, sexes=["f"], sex_ratio_at_birth=0)
    close(project(client, body, age=0).surviving_births, [5 * 0.2 * (300 + 180 + 95) / 2])


def test_the_error_of_the_base_stays_with_its_cohort(client):
    body = single_ages(error=[0.1] + [0.02] * 9, years=3)
    rows = project(client, body, year=2023, age="3-4")
    close(rows.probable_error, [7.29, 1.458])
    close(rows.probable_error_percent, [10, 2])
    close(project(client, body, year=2023, age="3-4", by="year").probable_error_percent, [6])


def test_children_inherit_the_relative_error_of_their_mothers(client):
    body = family(columns(age=[10], fertility_rate=[0.2]), years=20)
    body["population"]["columns"]["relative_error"] = [0.05] * 8
    close(project(client, body).probable_error_percent, 5)


@pytest.mark.parametrize("migrants", [20, -20])
def test_the_error_of_migration_adds_to_that_of_the_base_whatever_its_sign(client, migrants):
    counts = grid(age=range(9)).assign(net_migration=migrants, relative_error=0.5)
    totals = constant(net_migration=migrants, relative_error=0.5)
    for body in (
        single_ages(counts, error=0.1, years=1),
        single_ages(error=0.1, years=1, migration=shared(totals, [1] * 10)),
    ):
        close(project(client, body).probable_error, 9 + 9.5)


def test_yearly_counts_bring_their_error_into_a_five_year_step(client):
    counts = grid(year=range(2021, 2026), age=range(10)).assign(net_migration=2, relative_error=0.5)
    close(project(client, single_ages(counts, step=5)).probable_error, 5 * 0.95)


def test_an_error_that_is_not_given_gets_a_notice(client):
    counts = grid(age=range(9)).assign(net_migration=1)
    assert "error_missing" in notice_codes(client.run(single_ages(counts, error=0.1)))
    assert "probable_error" not in client.run(single_ages(counts))["counts"]


def test_a_stored_request_with_a_trajectory_gives_the_same_result_again(client):
    curve = {"a": 10, "b": 2, "origin": 2020, "band": 0.25, "first_year": 2021, "last_year": 2022}
    totals = client.calculate("/v1/trajectories", curve)
    body = single_ages(years=2, migration=shared(totals, [1] * 10), migrant_mortality=False)
    again = client.get(f"/v1/runs/{client.run(body)['id']}/request").json()
    close(project(client, again, age=9).probable_error, [5, 15])


@pytest.mark.parametrize("column", ["fertility_rate", "net_migration_rate"])
@pytest.mark.parametrize(
    ("definition", "said"),
    [(None, {"age_definition_assumed"}), ("start", {"yearly_rate_by_cohort"}), ("event", set())],
)
def test_a_run_says_how_it_read_the_age_of_a_yearly_rate(client, column, definition, said):
    rates = columns(age=[0, 5, 10, 15], **{column: [0, 0, 0.1, 0]})
    codes = notice_codes(client.run(family(rates | {"age_definition": definition})))
    assert codes & {"age_definition_assumed", "yearly_rate_by_cohort"} == said


def test_the_groups_0_and_1_to_4_are_passed_over_in_fertility_and_refused_in_migration(client):
    ages = [0, 1, 5, 10, 15]
    rows = project(client, family(columns(age=ages, fertility_rate=[0, 0, 0, 0.1, 0])))
    close(rows.births.sum(), 5 * 0.1 * (300 + 0.9 * 200) / 2)
    fault = client.refusal("/v1/runs", family(columns(age=ages, net_migration_rate=[0.1] * 5)))
    assert "0 and 1-4" in fault["message"]


def test_an_observed_population_cannot_be_by_age_at_the_start(client):
    observed = columns(year=[2021], age=[70], population=[1]) | {"age_definition": "start"}
    assert client.refusal("/v1/runs", groups(observed=observed))["table"] == "observed"


def structure(client, **dimensions):
    observed = grid(**dimensions, sex=["f", "m"], age=range(10)).assign(net_migration=5)
    return client.calculate("/v1/migration-structures", {"observed": inline(observed)})


def children(*hypotheses, dimensions=None, **fields):
    people = grid(**dimensions or {}, sex=["f", "m"], age=range(10)).assign(population=100)
    fertility = columns(age=[8], fertility_rate=[0])
    return request(people, constant(survival_ratio=1), fertility, *hypotheses, open_age=9, **fields)


@pytest.mark.parametrize("step", [1, 5])
def test_a_migration_structure_brings_its_migrants_every_year(client, step):
    rows = project(client, children(structure(client), step=step))
    close(rows.net_migration.sum(), 5 * 100)


@pytest.mark.parametrize(
    "dimensions",
    [{"region": ["A", "B"]}, {"region": ["A", "B"], "nationality": ["swiss", "foreign"]}],
)
def test_one_total_is_not_repeated_in_regions_that_each_have_whole_shares(client, dimensions):
    migration = {"totals": constant(net_migration=60), "shares": structure(client, **dimensions)}
    fault = client.refusal("/v1/runs", children(dimensions=dimensions, migration=migration))
    assert (fault["table"], fault["column"]) == ("migration.totals", "region")
    totals = grid(**dimensions).assign(net_migration=60)
    body = children(dimensions=dimensions, migration=migration | {"totals": inline(totals)})
    close(project(client, body).net_migration.sum(), 5 * 60 * len(totals))
    assert "shares_of_which_total" not in notice_codes(client.run(body))


def test_totals_by_sex_with_shares_of_both_sexes_get_a_notice(client):
    totals = columns(sex=["f", "m"], net_migration=[30, 30])
    run = client.run(children(migration={"totals": totals, "shares": structure(client)}))
    assert "shares_of_which_total" in notice_codes(run)


@pytest.mark.parametrize("form", ["columns", "dataset"])
def test_a_trajectory_keeps_its_band_in_every_form_of_table(client, form):
    curve = {"a": 10, "b": 2, "origin": 2020, "band": 0.25, "first_year": 2021, "last_year": 2022}
    if form == "dataset":
        path = client.calculate("/v1/trajectories", curve | {"column": "net_migration"})
        stored = client.post("/v1/datasets", json=path).json()
        assert stored["kind"] == "migration"
        totals = {"dataset": stored["id"]}
    else:
        totals = columns(**rows_of(client.calculate("/v1/trajectories", curve)))
    body = single_ages(years=2, migration=shared(totals, [1] * 10), migrant_mortality=False)
    close(project(client, body, age=9).probable_error, [5, 15])


def test_a_bound_that_is_no_number_is_named(client):
    totals = {"rows": [{"net_migration": 20, "low": "few", "high": 25}]}
    fault = client.refusal("/v1/runs", single_ages(migration=shared(totals, [1] * 10)))
    assert (fault["row"], fault["column"], fault["value"]) == (1, "low", "few")
