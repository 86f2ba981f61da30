import numpy as np
import pandas as pd
import pytest

from tests.cases import assert_sound, grid, inline, random_case, request_for
from tests.client import notice_codes, started
from tests.scenarios.counts import canton, country, run_request, scaled

TARGET = {
    "total_fertility": 1.6,
    "mean_age_at_childbearing": 33,
    "life_expectancy_0": 87,
    "net_international_migration": 1000,
    "net_internal_migration": -500,
}


def indicators(client, run, by="year", **filters):
    return client.table(f"/v1/runs/{run['id']}/indicators", by=by, **filters)


def hypotheses(client, run, **filters):
    return client.table(f"/v1/runs/{run['id']}/hypotheses", **filters)


def assert_meets(row, target):
    for name, value in target.items():
        assert row[name] == pytest.approx(value, abs=0.1 if name.startswith("net") else 2e-4), name


def assert_download_reproduces(client, run, request):
    file = client.get(f"/v1/runs/{run['id']}/hypotheses", params={"format": "csv"}).content
    again = {k: v for k, v in request.items() if k not in ("targets", "share_out")}
    again = client.run(again | {"hypotheses": [client.upload_bytes(file, "hypotheses.csv")]})
    pd.testing.assert_frame_equal(client.results(again), client.results(run), rtol=0, atol=1e-6)


def test_without_targets_the_observed_year_is_projected_much_as_it_was(client):
    run = client.run(run_request(canton(), base_year=2024, last_year=2025))
    assert client.results(run).population_start.tolist() == canton().population_start.tolist()
    first = client.results(run, by="nationality")
    observed = canton().groupby("nationality").sum(numeric_only=True)
    flows = [
        "births",
        "deaths",
        "emigrants",
        "departures",
        "naturalisations",
        "immigrants",
        "arrivals",
    ]
    np.testing.assert_allclose(first[flows], observed[flows], rtol=0.01)
    np.testing.assert_allclose(first[flows[-2:]], observed[flows[-2:]])


def test_a_run_meets_its_targets_and_its_hypotheses_give_it_again(client):
    targets = [{"year": 2029, **TARGET, "naturalisations": 3000}]
    request = run_request(canton(), targets=targets)
    run = client.run(request)
    for _, row in indicators(client, run, year="2029-2030").iterrows():
        assert_meets(row, TARGET)
    rows = client.results(run)
    assert_sound(rows)
    naturalised = rows.query("year == 2029 and nationality == 'swiss'").naturalisations
    assert naturalised.sum() == pytest.approx(3000, abs=0.1)
    assert_download_reproduces(client, run, request)


def test_a_net_below_the_exits_raises_them(client):
    targets = [{"year": 2027, "net_international_migration": -20_000}]
    run = client.run(run_request(canton(), targets=targets))
    totals = client.results(run, by="year", year=2027).iloc[0]
    assert totals.immigrants - totals.emigrants == pytest.approx(-20_000, abs=0.1)
    assert totals.immigrants > 0


def test_a_scenarios_own_target_prevails_and_a_period_has_its_average(client):
    period = {"first_year": 2027, "last_year": 2030}
    targets = [
        {**period, "net_international_migration": 100},
        {**period, "scenario": "high", "net_international_migration": 9000},
        {"year": 2030, "scenario": "low", "total_fertility": 1},
    ]
    found = indicators(client, client.run(run_request(canton(), targets=targets)), year="2027-")
    means = found.groupby("scenario").net_international_migration.mean()
    assert means.to_dict() == pytest.approx({"high": 9000, "low": 100}, abs=0.1)


def test_regions_keep_their_differences_unless_each_has_the_target(client):
    target = {"year": 2028, "total_fertility": 1.7}
    run = client.run(run_request(country(), targets=[target]))
    town, valley = indicators(client, run, "region", year=2028).total_fertility
    assert valley / town == pytest.approx(1.2, abs=0.02)
    assert_meets(indicators(client, run, year=2028).iloc[0], {"total_fertility": 1.7})
    run = client.run(run_request(country(), targets=[target | {"for_each": ["region"]}]))
    each = indicators(client, run, "region", year=2028).total_fertility
    assert each.tolist() == pytest.approx([1.7, 1.7], abs=1e-4)


def test_a_wider_target_is_met_by_the_people_whom_narrower_ones_leave(client):
    groups = [({"region": "valley"}, 2, 30), ({"nationality": "foreign"}, 1.9, 800), ({}, 1.5, 900)]
    names = ("total_fertility", "net_international_migration")
    targets = [
        {"year": 2028, **g, **dict(zip(names, values, strict=True))} for g, *values in groups
    ]
    run = client.run(run_request(country(), targets=targets))
    for group, *values in groups:
        row = indicators(client, run, next(iter(group), "year"), year=2028, **group).iloc[0]
        assert_meets(row, dict(zip(names, values, strict=True)))


@pytest.mark.parametrize("nets", [{"valley": 40}, {"town": -40}, {"valley": 40, "town": -40}])
def test_in_a_whole_country_net_internal_migration_is_made_by_moves(client, nets):
    targets = [{"year": 2028, "region": r, "net_internal_migration": n} for r, n in nets.items()]
    request = run_request(country(), targets=targets)
    run = client.run(request)
    rows = client.results(run, by="region", year=2028)
    assert (rows.moves_in - rows.moves_out).tolist() == pytest.approx([-40, 40], abs=0.1)
    assert not rows.arrivals.any()
    if len(nets) == 2:
        assert_download_reproduces(client, run, request)


def test_moves_become_arrivals_for_one_region_and_cancel_out_for_the_sum(client):
    valley = client.results(client.run(run_request(country(), regions=["valley"])), by="year")
    assert valley.arrivals[0] == pytest.approx(country().query("region == 'valley'").moves_in.sum())
    assert valley.departures[0] > 0 and not valley.moves_out.any()
    whole = client.results(client.run(run_request(country(), regions="sum")), by="year")
    assert whole.population_start[0] == pytest.approx(country().population.sum())
    assert not whole[["arrivals", "departures", "moves_in", "moves_out"]].any(axis=None)


def test_arrivals_and_departures_that_balance_are_moves(client):
    counts = country().rename(columns={"moves_in": "arrivals", "moves_out": "departures"})
    found, expected = (client.results(client.run(run_request(c))) for c in (counts, country()))
    pd.testing.assert_frame_equal(found, expected)


def test_communes_take_their_cantons_rates_and_entries_per_person(client):
    people = canton()[["nationality", "sex", "age", "population"]]
    parts = {"A": 0.1, "B": 0.02}
    communes = pd.concat(scaled(people, part).assign(region=r) for r, part in parts.items())
    run = client.run(run_request(canton(), population=inline(communes)))
    whole = client.results(client.run(run_request(canton())), by="year", year=2030).population[0]
    found = client.results(run, by="region", year=2030).population
    assert found.tolist() == pytest.approx([0.1 * whole, 0.02 * whole])
    assert "observed_elsewhere" in notice_codes(run)


def test_a_table_replaces_what_would_be_derived_and_a_target_moves_it(client):
    fertility = inline(grid(age=range(15, 50)).assign(fertility_rate=0.02))
    request = run_request(canton(), hypotheses=[fertility])
    assert indicators(client, client.run(request)).total_fertility.tolist() == pytest.approx(
        [0.7] * 5
    )
    targets = [{"year": 2030, "total_fertility": 1.1}]
    run = client.run(request | {"targets": targets, "derivation": {"curve": "linear"}})
    expected = [0.7, 0.8, 0.9, 1.0, 1.1]
    assert indicators(client, run).total_fertility.tolist() == pytest.approx(expected, abs=1e-4)
    assert {"hypothesis_given", "hypothesis_moved"} <= notice_codes(run)


def test_a_path_starts_from_the_trend_and_levels_come_from_the_latest_years(client):
    past = pd.concat(
        scaled(canton(), 1, immigrants=1 + i / 10).assign(year=2016 + i) for i in range(12)
    )
    request = run_request(past)
    immigrants, emigrants = canton().immigrants.sum(), canton().emigrants.sum()
    targets = [{"year": 2030, "net_international_migration": 0}]
    run = client.run(request | {"targets": targets})
    assert_meets(
        indicators(client, run).iloc[0], {"net_international_migration": 2 * immigrants - emigrants}
    )
    for derivation, factor in (({}, 1.7), ({"years": 1}, 1.9)):
        first = client.results(client.run(request | {"derivation": derivation}), by="year").iloc[0]
        assert first.immigrants == pytest.approx(factor * immigrants)


def test_a_group_has_its_own_pattern_only_with_enough_events(client):
    counts = country()
    is_valley = counts.region == "valley"
    counts.loc[is_valley, "immigrants"] = np.roll(counts.immigrants[is_valley], 10)
    peaks = []
    for derivation in ({}, {"own_pattern_events": 10}):
        run = client.run(run_request(counts, derivation=derivation))
        by_age = hypotheses(client, run, region="valley", year=2026).groupby("age").immigrants.sum()
        peaks.append(by_age.idxmax())
    assert peaks == pytest.approx([29, 39], abs=2)


def test_births_without_mothers_follow_a_standard_pattern_at_their_level(client):
    run = client.run(run_request(canton().drop(columns="births_by_mother"), base_year=2024))
    born = client.results(run, by="nationality", year=2025).births
    np.testing.assert_allclose(born, canton().groupby("nationality").births.sum(), rtol=0.002)
    assert "standard_pattern" in notice_codes(run)


def test_a_large_run_is_steered_as_it_is_computed(client, sqlite_url):
    request = run_request(canton(), targets=[{"year": 2029, **TARGET}])
    with started(sqlite_url, small_run_cells=10) as other:
        found = other.results(other.run(request))
        impossible = request | {"targets": [{"year": 2029, "life_expectancy_0": 150}]}
        assert "it can reach" in other.refusal("/v1/runs", impossible)["message"]
    pd.testing.assert_frame_equal(found, client.results(client.run(request)), check_exact=True)


def test_the_hypotheses_of_a_plain_run_with_nets_and_shares_give_it_again(client):
    population, given = random_case(scenarios=["a", "b"])
    whole = given.query("region == 'A'")[
        ["scenario", "year", "nationality", "sex", "age", "arrivals"]
    ]
    nets = pd.DataFrame({"region": ["A", "B"], "net_moves": [25, -25]})
    tables = given.drop(columns="arrivals").assign(move_out_quotient=0.05), whole, nets
    request = request_for(population, *tables, share_out={"arrivals": "population"})
    assert_download_reproduces(client, client.run(request), request)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"targets": [{"year": 2030, "life_expectancy_0": 150}]}, ".life_expectancy_0", "reach"),
        ({"targets": [{"year": 2090, "total_fertility": 40}]}, ".total_fertility", "reach 0.00 to"),
        ({"targets": [{"year": 2030, "net_international_migration": -1e5}]}, "migration", "reach"),
        ({"targets": [{"year": 2030, "net_internal_migration": 9}]}, "migration", "sum to 0"),
        ({"targets": [{"year": 2025, "total_fertility": 1}]}, ".total_fertility", "between 2026"),
        ({"targets": [{"year": 2030, "total_fertility": 1}] * 2}, "[1].total_fertility", "two"),
        (
            {"targets": [{"year": 2030, "region": "x", "total_fertility": 1}]},
            ".region",
            "no region",
        ),
        ({"targets": [{"year": 2030, "sex": "m", "total_fertility": 1}]}, "[0]", "women"),
        ({"targets": [{"year": 2030}]}, "[0]", "indicator"),
        ({"base_year": 2020}, "base_year", "2024, 2025"),
        ({"regions": ["hill"]}, "regions", "no region hill"),
        ({"observed": None}, "population", "required"),
    ],
)
def test_what_cannot_be_derived_is_refused(client, fields, field, words):
    fault = client.refusal("/v1/runs", run_request(country(), **fields))
    assert fault["field"].endswith(field) and words in fault["message"]


def test_a_target_that_narrower_ones_leave_no_room_is_refused(client):
    targets = [{"year": 2030, "total_fertility": 1, "for_each": each} for each in ([], ["region"])]
    fault = client.refusal("/v1/runs", run_request(country(), targets=targets))
    assert fault["field"] == "targets[0].total_fertility"


def test_random_futures_leave_the_derived_hypotheses_as_they_are(client):
    request = run_request(canton(), targets=[{"year": 2029, **TARGET}])
    plain, uncertain = (
        client.run(request | more) for more in ({}, {"uncertainty": {"draws": 100}})
    )
    pd.testing.assert_frame_equal(hypotheses(client, uncertain), hypotheses(client, plain))


def test_a_listed_scenario_needs_no_target_of_its_own(client):
    targets = [
        {"year": 2030, "total_fertility": 1.4},
        {"year": 2030, "scenario": "low", "total_fertility": 1.1},
    ]
    request = run_request(canton(), targets=targets, scenarios=["low", "reference"])
    found = indicators(client, client.run(request), year=2030)
    assert found.total_fertility.tolist() == pytest.approx([1.1, 1.4], abs=2e-4)
    misspelt = client.refusal("/v1/runs", request | {"scenarios": ["lwo", "reference"]})
    assert misspelt["value"] == "lwo"


def test_a_commune_can_be_named_by_its_number(client):
    counts = country().replace({"region": {"town": "261", "valley": "3101"}})
    targets = [{"year": 2030, "region": 261, "total_fertility": 1.1}]
    run = client.run(run_request(counts, regions=[261], targets=targets))
    assert_meets(indicators(client, run, year=2030).iloc[0], {"total_fertility": 1.1})


def test_a_wide_target_is_in_reach_where_a_narrower_one_takes_most_people_there(client):
    targets = [
        {"year": 2030, "region": "town", "total_fertility": 1.0, "life_expectancy_0": 90},
        {"year": 2030, "total_fertility": 1.001, "life_expectancy_0": 89.99},
    ]
    run = client.run(run_request(country(), targets=targets))
    whole = {"total_fertility": 1.001, "life_expectancy_0": 89.99}
    assert_meets(indicators(client, run, year=2030).iloc[0], whole)


def test_an_average_far_below_the_start_is_met_without_negative_years(client):
    targets = [{"first_year": 2026, "last_year": 2030, "naturalisations": 50}]
    run = client.run(run_request(canton(), targets=targets))
    yearly = client.results(run, by="year", nationality="swiss").naturalisations
    assert yearly.mean() == pytest.approx(50, abs=0.1)
    assert "path_constant" in notice_codes(run)


def test_a_table_replaces_departures_that_would_have_become_moves(client):
    counts = country().rename(columns={"moves_in": "arrivals", "moves_out": "departures"})
    run = client.run(run_request(counts, hypotheses=[{"rows": [{"departure_quotient": 0}]}]))
    first = client.results(run, by="year").iloc[0]
    assert first.departures == first.moves_out == 0
    assert first.arrivals == pytest.approx(counts.arrivals.sum())


def test_a_gap_after_the_counts_and_births_outside_the_fertile_ages_get_notices(client):
    request = run_request(
        canton().assign(year=2020),
        population=inline(canton()[["nationality", "sex", "age", "population"]]),
        fertile_ages={"first": 20, "last": 39},
        targets=[{"year": 2030, "total_fertility": 1.5}],
    )
    assert {"history_ends_early", "unused_values"} <= notice_codes(client.run(request))


def test_a_base_from_the_start_of_a_balance_has_people_in_its_open_group(client):
    run = client.run(run_request(canton(), base_year=2024))
    base = client.results(run, by="age", year=2024, include_base=True).population
    observed = canton().groupby("age").sum(numeric_only=True)
    assert base[99] + base[100] == pytest.approx(observed.population_start[100])
    assert base[100] / base[99] == pytest.approx(
        observed.population[100] / observed.population[99], rel=0.05
    )
    assert any("(from 2025)" in notice["message"] for notice in run["notices"])


@pytest.mark.parametrize("regions", [None, "sum"])
@pytest.mark.parametrize("by", [None, ["year", "region", "sex", "age"]])
def test_nobody_leaves_the_country_where_moves_in_are_unknown_or_coarser(client, regions, by):
    tables = [country().drop(columns="moves_in")]
    if by:
        tables.append(country().groupby(by, as_index=False).moves_in.sum())
    first = client.results(client.run(run_request(*tables, regions=regions)), by="year").iloc[0]
    assert first.arrivals == first.departures == 0
    assert first.moves_in == pytest.approx(first.moves_out)
    assert (first.moves_out > 0) == (regions is None)
